"""Operators with kinks or jumps, and the choice between two expressions."""

from math import inf

from gmpy2 import mpq

from contractors.arithmetic.lanes import Lanes, Mask, ceil, floor, maximum, minimum, where
from contractors.arithmetic.rounding import add_up
from contractors.arithmetic.rows import CONTINUOUS, DEFINED, LIPSCHITZ, SMOOTH
from contractors.arithmetic.span import Span, span, with_magnitude
from contractors.expressions.operators.record import Operator


def _sign(x: Lanes) -> Lanes:
    return where(x > 0.0, 1.0, where(x < 0.0, -1.0, 0.0))


def _narrow_sign(z: Span, x: Span) -> Span:
    negative = (x & span(-inf, 0.0)).unless(~z.holds(-1.0) | (x.lo >= 0.0))
    positive = (x & span(0.0, inf)).unless(~z.holds(1.0) | (x.hi <= 0.0))
    return negative | positive | (x & span(0.0, 0.0)).unless(~z.holds(0.0))


def _max(x: Span, y: Span) -> Span:
    return Span(maximum(x.lo, y.lo), maximum(x.hi, y.hi))


def _narrow_max(z: Span, x: Span, y: Span) -> tuple[Span, Span]:
    # Both arguments are at most z.hi. One must be at least z.lo only if the other cannot be.
    return Span(where(y.hi < z.lo, z.lo, -inf), z.hi), Span(where(x.hi < z.lo, z.lo, -inf), z.hi)


def _grade_of_crossing(x: Span, y: Span) -> Lanes:
    return where((x & y).is_empty(), SMOOTH, LIPSCHITZ)


def _narrow_floor(z: Span, x: Span) -> Span:
    first, last = ceil(z.lo), floor(z.hi)
    return Span(first, add_up(last, 1.0)).unless((first > last) | (floor(x.lo) > last))


def _grade_of_floor(x: Span) -> Lanes:
    level = floor(x.lo)
    is_level = level.equals(floor(x.hi))
    return where(is_level, where(level < x.lo, SMOOTH, CONTINUOUS), DEFINED)


def _either(first_applies: Mask, first: Span, second_applies: Mask, second: Span) -> Span:
    return first.unless(~first_applies) | second.unless(~second_applies)


def _narrow_select(z: Span, test: Span, a: Span, b: Span) -> Span:
    a_fits, b_fits = ~(z & a).is_empty(), ~(z & b).is_empty() & (test.hi > 0.0)
    return _either(a_fits, test & span(-inf, 0.0), b_fits, test & span(0.0, inf))


def _grade_of_select(test: Span, a: Span, b: Span, a_grade: Lanes, b_grade: Lanes) -> Lanes:
    undecided = where(
        test.hi <= 0.0, minimum(a_grade, CONTINUOUS), minimum(minimum(a_grade, b_grade), DEFINED)
    )
    return where(test.hi < 0.0, a_grade, where(test.lo > 0.0, b_grade, undecided))


def _grade_of_one_sided(test: Span, a: Span, b: Span, a_grade: Lanes, b_grade: Lanes) -> Lanes:
    # At zero both branches apply, even where the test is never positive.
    both = minimum(minimum(a_grade, b_grade), DEFINED)
    return where(test.hi < 0.0, a_grade, where(test.lo > 0.0, b_grade, both))


PIECEWISE = (
    Operator(
        "abs",
        1,
        value=abs,
        narrow=lambda z, x: with_magnitude(x, z),
        partials=lambda g, z, x: (g.apply("one_sided", x, g.number(-1), g.number(1)),),
        grade=lambda x: where(x.holds(0.0), LIPSCHITZ, SMOOTH),
        exact=abs,
        precise=abs,
        curvature=lambda exponent: 1,
        spellings=("abs", "Abs"),
        sympy_name="Abs",
    ),
    Operator(
        "sign",
        1,
        value=lambda x: Span(_sign(x.lo), _sign(x.hi)),
        narrow=_narrow_sign,
        partials=lambda g, z, x: (g.number(0),),
        grade=lambda x: where(x.holds(0.0), DEFINED, SMOOTH),
        exact=lambda x: (x > 0) - (x < 0),
        precise=lambda x: x.sgn(),
        spellings=("sign",),
        sympy_name="sign",
    ),
    Operator(
        "max",
        2,
        value=_max,
        narrow=_narrow_max,
        chain=lambda g, args, slopes: g.apply("one_sided", g.subtract(*args), *slopes[::-1]),
        grade=_grade_of_crossing,
        exact=max,
        spellings=("max", "Max"),
        sympy_name="Max",
    ),
    Operator(
        "min",
        2,
        value=lambda x, y: -_max(-x, -y),
        narrow=lambda z, x, y: [-limits for limits in _narrow_max(-z, -x, -y)],
        chain=lambda g, args, slopes: g.apply("one_sided", g.subtract(*args), *slopes),
        grade=_grade_of_crossing,
        exact=min,
        spellings=("min", "Min"),
        sympy_name="Min",
    ),
    Operator(
        "floor",
        1,
        value=lambda x: Span(floor(x.lo), floor(x.hi)),
        narrow=_narrow_floor,
        partials=lambda g, z, x: (g.number(0),),
        grade=_grade_of_floor,
        exact=lambda x: mpq(x.numerator // x.denominator),
        spellings=("floor",),
        sympy_name="floor",
    ),
    Operator(
        "ceil",
        1,
        value=lambda x: Span(ceil(x.lo), ceil(x.hi)),
        narrow=lambda z, x: -_narrow_floor(-z, -x),
        partials=lambda g, z, x: (g.number(0),),
        grade=lambda x: _grade_of_floor(-x),
        exact=lambda x: mpq(-(-x.numerator // x.denominator)),
        spellings=("ceil", "ceiling"),
        sympy_name="ceiling",
    ),
    # select(test, a, b) is a where test <= 0, and b elsewhere.
    Operator(
        "select",
        3,
        value=lambda test, a, b: _either(test.lo <= 0.0, a, test.hi > 0.0, b),
        narrow=_narrow_select,
        chain=lambda g, args, slopes: g.apply("select", args[0], *slopes[1:]),
        grade=_grade_of_select,
        exact=lambda test, a, b: a if test <= 0 else b,
        is_conditional=True,
    ),
    # The derivative at a kink: a where test < 0, b where test > 0, and their hull where test = 0.
    Operator(
        "one_sided",
        3,
        value=lambda test, a, b: _either(test.lo <= 0.0, a, test.hi >= 0.0, b),
        narrow=lambda z, test, a, b: test,
        chain=lambda g, args, slopes: g.apply("one_sided", args[0], *slopes[1:]),
        grade=_grade_of_one_sided,
        is_conditional=True,
    ),
    # Two forms of one function, of which the second is defined wherever the first is. It has no
    # derivative, since the forms may agree only for some values of their unknown constants.
    Operator(
        "meet",
        2,
        value=lambda a, b: a & b,
        narrow=lambda z, a, b: z,
        grade=lambda a, b, b_grade: maximum(minimum(b_grade, DEFINED), DEFINED),
        is_conditional=True,
    ),
    # An unknown constant between two constants.
    Operator(
        "between",
        2,
        value=lambda a, b: Span(a.lo, b.hi),
        narrow=lambda z, a, b: (a, b),
        precise=lambda a, b: a.union(b),
    ),
)
