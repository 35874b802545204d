"""The exponential, the logarithm, and the functions that are built from them."""

from collections.abc import Callable
from math import inf
from typing import Any

from contractors.arithmetic.entropy import estimate_solutions, xlogx
from contractors.arithmetic.gaussian import erf, erfc, estimate_below_inverse, estimate_erfc_inverse
from contractors.arithmetic.hyperbolic import acosh, asinh, atanh, cosh, sinh, tanh
from contractors.arithmetic.lanes import Lanes, where
from contractors.arithmetic.logarithms import exp, expm1, log, log1p
from contractors.arithmetic.rows import CONTINUOUS, SMOOTH, UNKNOWN
from contractors.arithmetic.span import Span, non_negative, with_magnitude
from contractors.expressions.operators.record import Operator, rational_only_at


def _trimmed(function: Callable[[Span], Span], z: Span, x: Span, estimate: Span) -> Span:
    """Moves each end of `x` to its estimate, if the part cut off provably misses `z`."""

    def misses(part: Span) -> Any:
        return (z & function(part)).is_empty()

    cuts_below = (estimate.lo > x.lo) & (estimate.lo < inf) & misses(Span(x.lo, estimate.lo))
    cuts_above = (estimate.hi < x.hi) & (estimate.hi > -inf) & misses(Span(estimate.hi, x.hi))
    trimmed = Span(where(cuts_below, estimate.lo, x.lo), where(cuts_above, estimate.hi, x.hi))
    return trimmed.unless(misses(x))


def _narrow_erf(z: Span, x: Span) -> Span:
    estimate = Span(estimate_below_inverse(z.lo), -estimate_below_inverse(-z.hi))
    return _trimmed(erf, z, x, estimate).unless((z.lo >= 1.0) | (z.hi <= -1.0))


def _narrow_erfc(z: Span, x: Span) -> Span:
    estimate = Span(estimate_erfc_inverse(z.hi, -1.0), estimate_erfc_inverse(z.lo, 1.0))
    return _trimmed(erfc, z, x, estimate).unless((z.lo >= 2.0) | (z.hi <= 0.0))


def _narrow_xlogx(z: Span, x: Span) -> Span:
    x = non_negative() & x
    return _trimmed(xlogx, z, x, estimate_solutions(x, z)).unless(x.hi <= 0.0)


def _needs_positive(x: Span) -> Lanes:
    return where(x.lo > 0.0, SMOOTH, UNKNOWN)


def _over_root(g: Any, node: int) -> int:
    return int(g.power(g.apply("sqrt", node), -1))


def _partials_of_erf(g: Any, z: int, x: int) -> tuple[int]:
    bell = g.apply("exp", g.scale(-1, g.power(x, 2)))
    return (g.scale(2, g.multiply(_over_root(g, g.pi()), bell)),)


EXPONENTIAL = (
    Operator(
        "exp",
        1,
        value=exp,
        narrow=lambda z, x: log(z),
        partials=lambda g, z, x: (z,),
        exact=rational_only_at(0, 1),
        curvature=lambda exponent: 1,
        spellings=("exp",),
        sympy_name="exp",
    ),
    Operator(
        "log",
        1,
        value=log,
        narrow=lambda z, x: exp(z).unless(x.hi <= 0.0),
        partials=lambda g, z, x: (g.power(x, -1),),
        grade=_needs_positive,
        domain="x > 0",
        exact=rational_only_at(1, 0),
        curvature=lambda exponent: -1,
        spellings=("log", "ln"),
        sympy_name="log",
    ),
    Operator(
        "expm1",
        1,
        value=expm1,
        narrow=lambda z, x: log1p(z),
        partials=lambda g, z, x: (g.apply("exp", x),),
        exact=rational_only_at(0, 0),
        definition=lambda g, x: g.scale(1, g.apply("exp", x), -1),
        curvature=lambda exponent: 1,
        spellings=("expm1",),
        sympy_name="expm1",
    ),
    Operator(
        "log1p",
        1,
        value=log1p,
        narrow=lambda z, x: expm1(z).unless(x.hi <= -1.0),
        partials=lambda g, z, x: (g.power(g.scale(1, x, 1), -1),),
        grade=lambda x: where(x.lo > -1.0, SMOOTH, UNKNOWN),
        domain="x > -1",
        exact=rational_only_at(0, 0),
        definition=lambda g, x: g.apply("log", g.scale(1, x, 1)),
        curvature=lambda exponent: -1,
        spellings=("log1p",),
        sympy_name="log1p",
    ),
    # Presolve puts this in place of x*log(x), whose natural enclosure is far too wide.
    Operator(
        "xlogx",
        1,
        value=xlogx,
        narrow=_narrow_xlogx,
        partials=lambda g, z, x: (g.scale(1, g.apply("log", x), 1),),
        grade=_needs_positive,
        domain="x > 0",
        exact=rational_only_at(1, 0),
        precise=lambda x: x * x.log(),
        curvature=lambda exponent: 1,
    ),
    Operator(
        "sinh",
        1,
        value=sinh,
        narrow=lambda z, x: asinh(z),
        partials=lambda g, z, x: (g.apply("cosh", x),),
        exact=rational_only_at(0, 0),
        spellings=("sinh",),
        sympy_name="sinh",
    ),
    Operator(
        "cosh",
        1,
        value=cosh,
        narrow=lambda z, x: with_magnitude(x, acosh(z)),
        partials=lambda g, z, x: (g.apply("sinh", x),),
        exact=rational_only_at(0, 1),
        curvature=lambda exponent: 1,
        spellings=("cosh",),
        sympy_name="cosh",
    ),
    Operator(
        "tanh",
        1,
        value=tanh,
        narrow=lambda z, x: atanh(z),
        partials=lambda g, z, x: (g.scale(-1, g.power(z, 2), 1),),
        exact=rational_only_at(0, 0),
        spellings=("tanh",),
        sympy_name="tanh",
    ),
    Operator(
        "asinh",
        1,
        value=asinh,
        narrow=lambda z, x: sinh(z),
        partials=lambda g, z, x: (_over_root(g, g.scale(1, g.power(x, 2), 1)),),
        exact=rational_only_at(0, 0),
        spellings=("asinh", "arcsinh"),
        sympy_name="asinh",
    ),
    Operator(
        "acosh",
        1,
        value=acosh,
        narrow=lambda z, x: cosh(non_negative() & z).unless(z.hi < 0.0),
        partials=lambda g, z, x: (_over_root(g, g.scale(1, g.power(x, 2), -1)),),
        grade=lambda x: where(x.lo > 1.0, SMOOTH, where(x.lo < 1.0, UNKNOWN, CONTINUOUS)),
        domain="x >= 1",
        exact=rational_only_at(1, 0),
        curvature=lambda exponent: -1,
        spellings=("acosh", "arccosh"),
        sympy_name="acosh",
    ),
    Operator(
        "atanh",
        1,
        value=atanh,
        narrow=lambda z, x: tanh(z),
        partials=lambda g, z, x: (g.power(g.scale(-1, g.power(x, 2), 1), -1),),
        grade=lambda x: where(abs(x).hi < 1.0, SMOOTH, UNKNOWN),
        domain="-1 < x < 1",
        exact=rational_only_at(0, 0),
        spellings=("atanh", "arctanh"),
        sympy_name="atanh",
    ),
    Operator(
        "erf",
        1,
        value=erf,
        narrow=_narrow_erf,
        partials=_partials_of_erf,
        exact=rational_only_at(0, 0),
        spellings=("erf",),
        sympy_name="erf",
    ),
    Operator(
        "erfc",
        1,
        value=erfc,
        narrow=_narrow_erfc,
        partials=lambda g, z, x: (g.scale(-1, *_partials_of_erf(g, z, x)),),
        exact=rational_only_at(0, 1),
        definition=lambda g, x: g.scale(-1, g.apply("erf", x), 1),
        spellings=("erfc",),
        sympy_name="erfc",
    ),
)
