"""Products, quotients, squares and square roots."""

from typing import Any

from gmpy2 import is_square, isqrt, mpq

from contractors.arithmetic.lanes import where
from contractors.arithmetic.rows import CONTINUOUS, SMOOTH, UNKNOWN
from contractors.arithmetic.span import Span, factors_within, non_negative, with_magnitude
from contractors.expressions.operators.record import Operator


def _narrow_product(z: Span, x: Span, y: Span) -> tuple[Span, Span]:
    x = factors_within(x, z, y)
    return x, factors_within(y, z, x).unless(x.is_empty())


def _narrow_quotient(z: Span, x: Span, y: Span) -> tuple[Span, Span]:
    x = x & (z * y)
    y = factors_within(y, x, z)
    return x, y.unless(x.is_empty() | (y.lo.equals(0.0) & y.hi.equals(0.0)))


def _exact_sqrt(x: Any) -> Any:
    if x >= 0 and is_square(x.numerator) and is_square(x.denominator):
        return mpq(isqrt(x.numerator), isqrt(x.denominator))
    return None


ALGEBRAIC = (
    Operator(
        "multiply",
        2,
        value=lambda x, y: x * y,
        narrow=_narrow_product,
        partials=lambda g, z, x, y: (y, x),
        precise=lambda x, y: x * y,
    ),
    Operator(
        "divide",
        2,
        value=lambda x, y: x / y,
        narrow=_narrow_quotient,
        partials=lambda g, z, x, y: (g.power(y, -1), g.scale(-1, g.multiply(x, g.power(y, -2)))),
        grade=lambda x, y: where(y.holds(0.0), UNKNOWN, SMOOTH),
        domain="y != 0",
        precise=lambda x, y: x / y,
    ),
    Operator(
        "square",
        1,
        value=Span.square,
        narrow=lambda z, x: with_magnitude(x, z.sqrt()),
        partials=lambda g, z, x: (g.scale(2, x),),
        precise=lambda x: x * x,
        curvature=lambda exponent: 1,
    ),
    Operator(
        "sqrt",
        1,
        value=Span.sqrt,
        narrow=lambda z, x: (non_negative() & z).square().unless(z.hi < 0.0),
        partials=lambda g, z, x: (g.scale(mpq(1, 2), g.power(z, -1)),),
        grade=lambda x: where(x.lo > 0.0, SMOOTH, where(x.lo < 0.0, UNKNOWN, CONTINUOUS)),
        domain="x >= 0",
        exact=_exact_sqrt,
        curvature=lambda exponent: -1,
        spellings=("sqrt",),
    ),
)
