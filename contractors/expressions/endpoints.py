"""The exact ends of the numbers, and other libraries' intervals, that `Interval` accepts."""

import re
from decimal import Decimal
from fractions import Fraction
from math import inf, isnan
from numbers import Rational, Real
from typing import Any, TypeAlias

from gmpy2 import mpq

from contractors.arithmetic.balls import working_precision
from contractors.arithmetic.exact import enclose_rational
from contractors.errors import InputError
from contractors.expressions.literals import MAX_BINARY_EXPONENT, decimal_value, exact_value
from contractors.expressions.names import describe

# Python compares these two types exactly.
End: TypeAlias = Fraction | float

_DECIMAL = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_QUOTIENT = re.compile(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?")
_INFINITY = re.compile(r"[+-]?inf(?:inity)?")
# Exponents are clamped to this: numbers beyond 2**(+-this) all round to the same doubles.
_FARTHEST_EXPONENT = 2_000


def _fraction(value: Any) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def _read(text: str) -> End:
    plain = text.strip().lower()
    if _INFINITY.fullmatch(plain):
        return float(plain)
    match = _QUOTIENT.fullmatch(plain)
    if not match:
        expected = "a decimal such as '0.1' or a ratio such as '1/3'"
        raise InputError(f"{describe(text)} is not {expected}")
    top, bottom = map(decimal_value, match.groups("1"))
    if not bottom:
        raise InputError(f"division by zero in {describe(text)}")
    return _fraction(top / bottom)


def _mpmath_end(sign: int, mantissa: int, exponent: int, bits: int) -> End:
    if not mantissa and exponent:
        if bits == -1:
            raise InputError("a bound is NaN")
        return -inf if sign else inf
    exponent = min(max(exponent, -_FARTHEST_EXPONENT - bits), _FARTHEST_EXPONENT)
    return Fraction(-int(mantissa) if sign else int(mantissa)) * Fraction(2) ** int(exponent)


def _is_pyinterval(value: object) -> bool:
    return isinstance(value, tuple) and hasattr(type(value), "extrema")


def _is_ball(value: object) -> bool:
    return type(value).__name__ == "arb" and type(value).__module__.startswith("flint")


def _ball_ends(ball: Any) -> tuple[End, End]:
    if ball.mid().is_nan():
        raise InputError("a bound is NaN")
    if not ball.rad().is_finite():
        return -inf, inf
    if not ball.is_finite():
        return float(ball.mid()), float(ball.mid())
    (middle, power), (radius, scale) = (map(int, x.man_exp()) for x in (ball.mid(), ball.rad()))
    if max(abs(power), abs(scale)) <= MAX_BINARY_EXPONENT:
        centre, reach = middle * Fraction(2) ** power, radius * Fraction(2) ** scale
        return centre - reach, centre + reach
    # The exact ends would be too long, so Arb rounds them outward.
    with working_precision(128):
        ends = [tuple(map(int, end.man_exp())) for end in (ball.lower(), ball.upper())]
    lo, hi = (_mpmath_end(m < 0, abs(m), e, m.bit_length()) for m, e in ends)
    return lo, hi


def has_ends(value: object) -> bool:
    """Whether `exact_ends` knows the type of this value."""
    if hasattr(value, "_mpi_") or _is_pyinterval(value) or _is_ball(value):
        return True
    # Constants such as mpmath.pi, which are callable, are refused: their digits are not exact.
    is_number = isinstance(value, str | Real | Decimal) or hasattr(value, "_mpf_")
    return is_number and not isinstance(value, bool) and not callable(value)


def _number(value: Any) -> End:
    if isinstance(value, float):
        if isnan(value):
            raise InputError("a bound is NaN")
        return float(value)
    if isinstance(value, str):
        return _read(value)
    if isinstance(value, Rational):
        return _fraction(value)
    if isinstance(value, Decimal):
        return _read(str(value))
    return float(value) if value in (inf, -inf) else _fraction(exact_value(value))


def exact_ends(value: Any) -> tuple[End, End]:
    """The least and the greatest member; `(inf, -inf)` for an empty set."""
    if not has_ends(value):
        raise InputError(f"expected a number, a decimal string or an interval: {describe(value)}")
    if _is_pyinterval(value):
        return (_number(value[0][0]), _number(value[-1][1])) if value else (inf, -inf)
    if _is_ball(value):
        return _ball_ends(value)
    if hasattr(value, "_mpi_"):
        lo, hi = value._mpi_
        return _mpmath_end(*lo), _mpmath_end(*hi)
    number = _number(value)
    return number, number


def enclose_end(end: End) -> tuple[float, float]:
    """The tightest doubles around an end."""
    if isinstance(end, float):
        return end, end
    return enclose_rational(mpq(end.numerator, end.denominator))
