"""Pi and related constants for the trigonometric functions and their inverses."""

from math import inf, nextafter

from gmpy2 import mpq

from contractors.arithmetic.lanes import Lanes
from contractors.arithmetic.series import nearest_double
from contractors.arithmetic.span import Span, span


def _atan_series(x: mpq) -> mpq:
    """Within 2**-200 of atan(x) for `0 <= x <= 1/2`, since the series alternates."""
    return sum((-1) ** n * x ** (2 * n + 1) / (2 * n + 1) for n in range(100))


ATAN_HALF = _atan_series(mpq(1, 2))
HALF_PI = 2 * (ATAN_HALF + _atan_series(mpq(1, 3)))

HALF_PI_BELOW = nearest_double(HALF_PI)
HALF_PI_ABOVE = nextafter(HALF_PI_BELOW, inf)
PI_ABOVE = 2 * HALF_PI_ABOVE


def multiple_of_pi(count: Lanes) -> Span:
    return Span(count, count).times_positive(span(2 * HALF_PI_BELOW, PI_ABOVE))
