"""What the trigonometric functions and their inverses share: pi, and the final widening.

The error bounds are derived in docs/trigonometric-functions.md.
"""

from collections.abc import Sequence
from math import inf, nextafter

from gmpy2 import mpq

from contractors.arithmetic.lanes import Lanes, Mask, fma, spread, where
from contractors.arithmetic.span import Span, span

UNIT_ROUNDOFF = 2.0**-53
_SMALLEST = 2.0**-1074


def _atan_series(x: mpq) -> mpq:
    """Within 2**-200 of atan(x) for `0 <= x <= 1/2`, since the series alternates."""
    return sum((-1) ** n * x ** (2 * n + 1) / (2 * n + 1) for n in range(100))


def nearest_double(value: mpq) -> float:
    return int(value.numerator) / int(value.denominator)


ATAN_HALF = _atan_series(mpq(1, 2))
HALF_PI = 2 * (ATAN_HALF + _atan_series(mpq(1, 3)))

HALF_PI_BELOW = nearest_double(HALF_PI)
HALF_PI_ABOVE = nextafter(HALF_PI_BELOW, inf)
PI_ABOVE = 2 * HALF_PI_ABOVE


def multiple_of_pi(count: Lanes) -> Span:
    return Span(count, count).times_positive(span(2 * HALF_PI_BELOW, PI_ABOVE))


def horner(coefficients: Sequence[float], z: Lanes) -> Lanes:
    """The polynomial with these coefficients, the constant first."""
    total = spread(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = fma(total, z, coefficient)
    return total


def widened(value: Lanes, units: int, is_exact: Mask) -> Span:
    """Holds the true value if its relative distance is safely below `units - 1` roundoffs.

    The last unit pays for rounding the two ends, and the smallest double for underflow.
    """
    margin = where(is_exact, 0.0, abs(value) * (units * UNIT_ROUNDOFF) + _SMALLEST)
    return Span(value - margin, value + margin)
