"""The inverses of `erf`, `erfc` and `w*exp(w)`. They are monotone, and Arb computes their ends."""

from math import inf
from typing import Any

from gmpy2 import mpq

from contractors.arithmetic.balls import EMPTY, Ball, Ends, at
from contractors.arithmetic.callback import in_python
from contractors.arithmetic.gaussian import erf, erfc
from contractors.arithmetic.lanes import where
from contractors.arithmetic.logarithms import exp_at
from contractors.arithmetic.rows import SMOOTH, UNKNOWN
from contractors.arithmetic.span import Span, span
from contractors.expressions.operators.record import Operator, rational_only_at

# The first double above -1/e, where the two branches of Lambert's W meet.
ABOVE_BRANCH_POINT = -0.3678794411714423


def _erfinv(x: Ball) -> Ball:
    return x.erfinv() if abs(x) < 1 else x.nan()


def _erfcinv(x: Ball) -> Ball:
    return x.erfcinv() if 0 < x < 2 else x.nan()


def _lambertw(x: Ball, branch: int = 0) -> Ball:
    is_inside = x * x.const_e() > -1 and (branch == 0 or x < 0)
    return x.lambertw(branch) if is_inside else x.nan()


# For an end outside the domain, `at` gives the whole line.
def _erfinv_range(lo: float, hi: float) -> Ends:
    return (at(_erfinv, lo)[0], at(_erfinv, hi)[1]) if lo < 1 and hi > -1 else EMPTY


def _erfcinv_range(lo: float, hi: float) -> Ends:
    return (at(_erfcinv, hi)[0], at(_erfcinv, lo)[1]) if lo < 2 and hi > 0 else EMPTY


def _principal_range(lo: float, hi: float) -> Ends:
    if hi < ABOVE_BRANCH_POINT:
        return EMPTY
    return max(at(_lambertw, lo)[0], -1.0), at(_lambertw, hi)[1]


def _lower_range(lo: float, hi: float) -> Ends:
    if hi < ABOVE_BRANCH_POINT or lo >= 0:
        return EMPTY
    return at(_lambertw, hi, -1)[0], min(at(_lambertw, lo, -1)[1], -1.0)


def _narrow_principal(z: Span, x: Span) -> Span:
    w = span(-1.0, inf) & z
    return Span((exp_at(w.lo) * w.lo).lo, (exp_at(w.hi) * w.hi).hi).unless(w.is_empty())


def _narrow_lower(z: Span, x: Span) -> Span:
    w = span(-inf, -1.0) & z
    return Span((exp_at(w.hi) * w.hi).lo, (exp_at(w.lo) * w.lo).hi).unless(w.is_empty())


def _partials_of_lambertw(g: Any, z: int, x: int) -> tuple[int]:
    return (g.divide(g.apply("exp", g.scale(-1, z)), g.scale(1, z, 1)),)


def _slope_of_erfinv(g: Any, z: int) -> int:
    growth = g.multiply(g.apply("sqrt", g.pi()), g.apply("exp", g.power(z, 2)))
    return int(g.scale(mpq(1, 2), growth))


INVERSES = (
    Operator(
        "erfinv",
        1,
        value=in_python("erfinv", _erfinv_range),
        narrow=lambda z, x: erf(z),
        partials=lambda g, z, x: (_slope_of_erfinv(g, z),),
        grade=lambda x: where(abs(x).hi < 1.0, SMOOTH, UNKNOWN),
        domain="-1 < x < 1",
        exact=rational_only_at(0, 0),
        precise=_erfinv,
        spellings=("erfinv",),
        sympy_name="erfinv",
    ),
    Operator(
        "erfcinv",
        1,
        value=in_python("erfcinv", _erfcinv_range),
        narrow=lambda z, x: erfc(z),
        partials=lambda g, z, x: (g.scale(-1, _slope_of_erfinv(g, z)),),
        grade=lambda x: where((x.lo > 0.0) & (x.hi < 2.0), SMOOTH, UNKNOWN),
        domain="0 < x < 2",
        exact=rational_only_at(1, 0),
        precise=_erfcinv,
        definition=lambda g, x: g.apply("erfinv", g.scale(-1, x, 1)),
        spellings=("erfcinv",),
        sympy_name="erfcinv",
    ),
    Operator(
        "lambertw",
        1,
        value=in_python("lambertw", _principal_range),
        narrow=_narrow_principal,
        partials=_partials_of_lambertw,
        grade=lambda x: where(x.lo >= ABOVE_BRANCH_POINT, SMOOTH, UNKNOWN),
        domain="x >= -1/e",
        exact=rational_only_at(0, 0),
        precise=_lambertw,
        curvature=lambda exponent: -1,
        spellings=("LambertW", "lambertw"),
        sympy_name="LambertW",
    ),
    Operator(
        "lambertw_lower",
        1,
        value=in_python("lambertw_lower", _lower_range),
        narrow=_narrow_lower,
        partials=_partials_of_lambertw,
        grade=lambda x: where((x.lo >= ABOVE_BRANCH_POINT) & (x.hi < 0.0), SMOOTH, UNKNOWN),
        domain="-1/e <= x < 0",
        precise=lambda x: _lambertw(x, -1),
        spellings=("lambertw_lower",),
    ),
)
