"""The gamma function, its logarithm, and the derivatives of that. Arb computes their ranges."""

from functools import partial
from typing import Any

from gmpy2 import fac, mpq

from contractors.arithmetic.callback import in_python
from contractors.arithmetic.gamma import (
    gamma_range,
    log_magnitude,
    log_magnitude_range,
    loggamma_range,
    polygamma,
    polygamma_range,
)
from contractors.arithmetic.lanes import Lanes, ceil, minimum, where
from contractors.arithmetic.rows import SMOOTH, UNKNOWN
from contractors.arithmetic.span import Span, non_negative
from contractors.expressions.operators.record import Operator

_OFF_POLES = "x is not 0, -1, -2 ..."
_MOST_FOLDED = 171  # the last whole number whose gamma does not overflow


def _grade(x: Span) -> Lanes:
    return where(ceil(x.lo) > minimum(x.hi, 0.0), SMOOTH, UNKNOWN)


def _exact_gamma(x: Any) -> Any:
    return mpq(fac(int(x) - 1)) if x.denominator == 1 and 0 < x <= _MOST_FOLDED else None


def _exact_logarithm(x: Any) -> Any:
    return mpq(0) if x in (1, 2) else None


def polygamma_operator(n: int) -> Operator:
    """Derivative n of `digamma`."""
    name = f"polygamma_{n}" if n else "digamma"
    return Operator(
        name,
        1,
        value=in_python(name, partial(polygamma_range, n)),
        narrow=lambda z, x: x,
        partials=lambda g, z, x: (g.apply(f"polygamma_{n + 1}", x),),
        grade=_grade,
        domain=_OFF_POLES,
        precise=lambda x: polygamma(x, n),
        spellings=() if n else ("digamma", "psi"),
        sympy_name=None if n else "digamma",
        family="polygamma" if n else None,
    )


GAMMA = (
    Operator(
        "gamma",
        1,
        value=in_python("gamma", gamma_range),
        narrow=lambda z, x: x,
        partials=lambda g, z, x: (g.multiply(z, g.apply("digamma", x)),),
        grade=_grade,
        domain=_OFF_POLES,
        exact=_exact_gamma,
        spellings=("gamma",),
        sympy_name="gamma",
    ),
    Operator(
        "loggamma",
        1,
        value=in_python("loggamma", loggamma_range),
        narrow=lambda z, x: non_negative().unless(x.hi <= 0.0),
        partials=lambda g, z, x: (g.apply("digamma", x),),
        grade=lambda x: where(x.lo > 0.0, SMOOTH, UNKNOWN),
        domain="x > 0",
        exact=_exact_logarithm,
        precise=lambda x: x.lgamma() if x > 0 else None,
        curvature=lambda exponent: 1,
        spellings=("loggamma",),
        sympy_name="loggamma",
    ),
    Operator(
        "lgamma",
        1,
        value=in_python("lgamma", log_magnitude_range),
        narrow=lambda z, x: x,
        partials=lambda g, z, x: (g.apply("digamma", x),),
        grade=_grade,
        domain=_OFF_POLES,
        exact=_exact_logarithm,
        precise=log_magnitude,
        spellings=("lgamma", "gammaln"),
    ),
    polygamma_operator(0),
)
