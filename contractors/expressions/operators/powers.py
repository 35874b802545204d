"""Powers with a whole, a fractional or a variable exponent."""

from typing import Any

from contractors.arithmetic.lanes import Lanes, Mask, floor, repeat, where
from contractors.arithmetic.logarithms import exp, log
from contractors.arithmetic.rounding import mul_up
from contractors.arithmetic.rows import CONTINUOUS, SMOOTH, UNKNOWN
from contractors.arithmetic.span import (
    Span,
    as_span,
    choose,
    choose_lazily,
    factors_within,
    non_negative,
    quotients_within,
    span,
    with_magnitude,
)
from contractors.expressions.operators.record import Operator


def _is_odd(n: Lanes) -> Mask:
    return floor(n * 0.5) < n * 0.5


def _signed_power_up(x: Lanes, n: Lanes) -> Lanes:
    """An upper bound of `sign(x) * |x|**n`, for a whole `n >= 1`, by repeated squaring."""

    def step(n: Lanes, product: Lanes, square: Lanes) -> tuple[Lanes, ...]:
        # `product` and `square` both have the sign of x, so rounding up keeps them upper bounds.
        square = mul_up(square, abs(square))
        return floor(n * 0.5), where(_is_odd(n), mul_up(product, abs(square)), product), square

    first = where(_is_odd(n), x, where(x < 0.0, -1.0, 1.0))
    return repeat((floor(n * 0.5), first, x), lambda n, *_: n > 0.0, step)[1]


def _natural_power(x: Span, n: Lanes) -> Span:
    x = choose(_is_odd(n), x, abs(x))
    return Span(-_signed_power_up(-x.lo, n), _signed_power_up(x.hi, n))


def _integer_power(x: Span, exponent: Span) -> Span:
    power = _natural_power(x, abs(exponent.lo))
    return choose_lazily(exponent.lo < 0.0, lambda: 1.0 / power, power)


def _odd_root(z: Span, n: Lanes) -> Span:
    def below(end: Lanes) -> Lanes:
        size = log(as_span(abs(end))).over_positive(as_span(n))
        root = exp(as_span(where(end < 0.0, size.hi, size.lo)))
        return where(end.equals(0.0), 0.0, where(end < 0.0, -root.hi, root.lo))

    return Span(below(z.lo), -below(-z.hi))


def _narrow_integer_power(z: Span, x: Span, exponent: Span) -> Span:
    n = abs(exponent.lo)
    z = choose_lazily(
        exponent.lo < 0.0, lambda: quotients_within(_natural_power(x, n), span(1.0, 1.0), z), z
    )
    z = choose(_is_odd(n), z, non_negative() & z)
    root = _odd_root(z, n)
    return choose(_is_odd(n), root, with_magnitude(x, root)).unless(z.is_empty())


def _power(x: Span, y: Span) -> Span:
    at_zero = span(0.0, 0.0).unless((x.hi < 0.0) | (y.hi <= 0.0))
    return choose(x.hi > 0.0, exp(y * log(x)), at_zero)


def _narrow_power(z: Span, x: Span, y: Span) -> tuple[Span, Span]:
    # Either log(z) = y * log(x), or z = x = 0 < y.
    log_z = log(z)
    log_x = factors_within(log(x), log_z, y)
    exponents = factors_within(y, log_z, log_x)
    no_positive = (z.hi <= 0.0) | (x.hi <= 0.0) | log_x.is_empty() | exponents.is_empty()
    no_zero = ~(z.holds(0.0) & x.holds(0.0) & (y.hi > 0.0))
    return (
        exp(log_x).unless(no_positive) | span(0.0, 0.0).unless(no_zero),
        exponents.unless(no_positive) | (non_negative() & y).unless(no_zero),
    )


def _grade_of_power(x: Span, is_positive: Mask) -> Lanes:
    return where(x.lo > 0.0, SMOOTH, where(x.lo.equals(0.0) & is_positive, CONTINUOUS, UNKNOWN))


def _partials_of_fixed_power(g: Any, z: int, x: int) -> tuple[int]:
    return (g.scale(g[z].number, g.power(x, g[z].number - 1)),)


def _partials_of_power(g: Any, z: int, x: int, y: int) -> tuple[int, int]:
    return g.multiply(y, g.apply("pow", x, g.scale(1, y, -1))), g.multiply(z, g.apply("log", x))


def _precise_integer_power(x: Any, n: Any) -> Any:
    whole = int(n.unique_fmpz())
    if not x.contains(0):
        return x**whole
    # Arb's power is NaN for a base that contains zero, so bound the magnitude instead.
    largest = x.abs_upper() ** whole
    return largest.union(-largest) if whole > 0 else None


POWERS = (
    Operator(
        "integer_power",
        1,
        value=_integer_power,
        narrow=_narrow_integer_power,
        partials=_partials_of_fixed_power,
        grade=lambda x, n: where((n.lo < 0.0) & x.holds(0.0), UNKNOWN, SMOOTH),
        domain="x != 0 if the exponent is negative",
        precise=_precise_integer_power,
        curvature=lambda exponent: int(exponent > 0 and exponent % 2 == 0),
        has_exponent=True,
    ),
    Operator(
        "real_power",
        1,
        value=_power,
        narrow=lambda z, x, exponent: _narrow_power(z, x, exponent)[0],
        partials=_partials_of_fixed_power,
        grade=lambda x, exponent: _grade_of_power(x, exponent.hi > 0.0),
        domain="x > 0, or x = 0 if the exponent is positive",
        precise=lambda x, y: x**y if x > 0 else None,
        curvature=lambda exponent: -1 if 0 < exponent < 1 else 1,
        has_exponent=True,
    ),
    Operator(
        "pow",
        2,
        value=_power,
        narrow=_narrow_power,
        partials=_partials_of_power,
        grade=lambda x, y: _grade_of_power(x, y.lo > 0.0),
        domain="x > 0, or x = 0 and y > 0",
        precise=lambda x, y: x**y if x > 0 else None,
    ),
)
