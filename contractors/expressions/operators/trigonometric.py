"""The trigonometric functions and their inverses."""

from math import inf
from typing import Any

from gmpy2 import mpq

from contractors.arithmetic.angles import HALF_PI_ABOVE, PI_ABOVE
from contractors.arithmetic.arcs import acos, asin, atan, atan2
from contractors.arithmetic.circular import (
    cos,
    cos_solutions,
    may_hold_pole,
    sin,
    sin_solutions,
    tan,
    tan_at,
    tan_solutions,
)
from contractors.arithmetic.lanes import Lanes, where
from contractors.arithmetic.rows import CONTINUOUS, DEFINED, SMOOTH, UNKNOWN
from contractors.arithmetic.span import Span, factors_within, non_negative, span
from contractors.expressions.operators.record import Operator, rational_only_at


def _narrow_asin(z: Span, x: Span) -> Span:
    z = z & span(-HALF_PI_ABOVE, HALF_PI_ABOVE)
    return sin(z).unless(z.is_empty())


def _narrow_acos(z: Span, x: Span) -> Span:
    z = z & span(0.0, PI_ABOVE)
    return cos(z).unless(z.is_empty())


def _narrow_atan(z: Span, x: Span) -> Span:
    lo = where(z.lo > -HALF_PI_ABOVE, tan_at(z.lo).lo, -inf)
    hi = where(z.hi < HALF_PI_ABOVE, tan_at(z.hi).hi, inf)
    return Span(lo, hi).unless((z.lo >= HALF_PI_ABOVE) | (z.hi <= -HALF_PI_ABOVE))


def _narrow_atan2(z: Span, y: Span, x: Span) -> tuple[Span, Span]:
    # (x, y) = radius * (cos z, sin z), for some radius > 0.
    z = z & span(-PI_ABOVE, PI_ABOVE)
    sine, cosine = sin(z), cos(z)
    radius = factors_within(factors_within(non_negative(), x, cosine), y, sine)
    y, x = y & sine.times_positive(radius), x & cosine.times_positive(radius)
    is_empty = z.is_empty() | radius.is_empty() | (radius.hi <= 0.0) | x.is_empty() | y.is_empty()
    return y.unless(is_empty), x.unless(is_empty)


def _grade_of_arc(x: Span) -> Lanes:
    size = abs(x).hi
    return where(size < 1.0, SMOOTH, where(size > 1.0, UNKNOWN, CONTINUOUS))


def _grade_of_atan2(y: Span, x: Span) -> Lanes:
    # The negative x axis belongs to the upper half plane: the jump lies just below it.
    on_axis = where(x.holds(0.0), UNKNOWN, where(y.lo < 0.0, DEFINED, CONTINUOUS))
    return where(y.holds(0.0) & (x.lo <= 0.0), on_axis, SMOOTH)


def _slope_of_asin(g: Any, x: int) -> int:
    return int(g.power(g.apply("sqrt", g.scale(-1, g.power(x, 2), 1)), -1))


def _partials_of_atan2(g: Any, z: int, y: int, x: int) -> tuple[int, int]:
    inverse = g.power(g.add(g.power(x, 2), g.power(y, 2)), -1)
    return g.multiply(x, inverse), g.scale(-1, g.multiply(y, inverse))


TRIGONOMETRIC = (
    Operator(
        "sin",
        1,
        value=sin,
        narrow=lambda z, x: sin_solutions(x, z),
        partials=lambda g, z, x: (g.apply("cos", x),),
        exact=rational_only_at(0, 0),
        spellings=("sin",),
        sympy_name="sin",
    ),
    Operator(
        "cos",
        1,
        value=cos,
        narrow=lambda z, x: cos_solutions(x, z),
        partials=lambda g, z, x: (g.scale(-1, g.apply("sin", x)),),
        exact=rational_only_at(0, 1),
        spellings=("cos",),
        sympy_name="cos",
    ),
    Operator(
        "tan",
        1,
        value=tan,
        narrow=lambda z, x: tan_solutions(x, z),
        partials=lambda g, z, x: (g.scale(1, g.power(z, 2), 1),),
        grade=lambda x: where(may_hold_pole(x), UNKNOWN, SMOOTH),
        domain="cos(x) != 0",
        exact=rational_only_at(0, 0),
        spellings=("tan",),
        sympy_name="tan",
    ),
    Operator(
        "asin",
        1,
        value=asin,
        narrow=_narrow_asin,
        partials=lambda g, z, x: (_slope_of_asin(g, x),),
        grade=_grade_of_arc,
        domain="-1 <= x <= 1",
        exact=rational_only_at(0, 0),
        spellings=("asin", "arcsin"),
        sympy_name="asin",
    ),
    Operator(
        "acos",
        1,
        value=acos,
        narrow=_narrow_acos,
        partials=lambda g, z, x: (g.scale(-1, _slope_of_asin(g, x)),),
        grade=_grade_of_arc,
        domain="-1 <= x <= 1",
        exact=rational_only_at(1, 0),
        spellings=("acos", "arccos"),
        sympy_name="acos",
    ),
    Operator(
        "atan",
        1,
        value=atan,
        narrow=_narrow_atan,
        partials=lambda g, z, x: (g.power(g.scale(1, g.power(x, 2), 1), -1),),
        exact=rational_only_at(0, 0),
        spellings=("atan", "arctan"),
        sympy_name="atan",
    ),
    Operator(
        "atan2",
        2,
        value=atan2,
        narrow=_narrow_atan2,
        partials=_partials_of_atan2,
        grade=_grade_of_atan2,
        domain="x != 0 or y != 0",
        exact=lambda y, x: mpq(0) if y == 0 and x > 0 else None,
        precise=lambda y, x: None if y.contains(0) and x.contains(0) else type(y).atan2(y, x),
        spellings=("atan2", "arctan2"),
        sympy_name="atan2",
    ),
)
