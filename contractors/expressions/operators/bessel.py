"""Bessel's J and I: one operator for each whole order n >= 0. Arb computes their ranges."""

from functools import partial
from typing import Any

from gmpy2 import mpq

from contractors.arithmetic.bessel import bessel_i, bessel_i_range, bessel_j, bessel_j_range
from contractors.arithmetic.callback import in_python
from contractors.expressions.operators.record import Operator, rational_only_at


def _partials(family: str, n: int, sign: int, g: Any, z: int, x: int) -> tuple[int]:
    """Half of (order n - 1) + sign * (order n + 1). Order -1 is `sign` times order 1."""
    above = g.apply(f"{family}_{n + 1}", x)
    if n == 0:
        return (g.scale(sign, above),)
    return (g.linear([(mpq(1, 2), g.apply(f"{family}_{n - 1}", x)), (mpq(sign, 2), above)]),)


def besselj_operator(n: int) -> Operator:
    return Operator(
        f"besselj_{n}",
        1,
        value=in_python(f"besselj_{n}", partial(bessel_j_range, n)),
        narrow=lambda z, x: x,
        partials=partial(_partials, "besselj", n, -1),
        exact=rational_only_at(0, int(n == 0)),
        precise=lambda x: bessel_j(x, n),
        family="besselj",
    )


def besseli_operator(n: int) -> Operator:
    return Operator(
        f"besseli_{n}",
        1,
        value=in_python(f"besseli_{n}", partial(bessel_i_range, n)),
        narrow=lambda z, x: x,
        partials=partial(_partials, "besseli", n, 1),
        exact=rational_only_at(0, int(n == 0)),
        precise=lambda x: bessel_i(x, n),
        # An even order is a sum of even powers with positive weights.
        curvature=lambda exponent: int(n % 2 == 0),
        family="besseli",
    )
