"""Shared parts of the elementary functions: Horner's rule, and widening by an error bound.

The error bounds are derived in docs/trigonometric-functions.md, under "Shared steps".
"""

from collections.abc import Callable, Sequence

from gmpy2 import mpq

from contractors.arithmetic.lanes import Lanes, Mask, fma, spread, where
from contractors.arithmetic.span import Span

UNIT_ROUNDOFF = 2.0**-53
SMALLEST = 2.0**-1074


def nearest_double(value: mpq) -> float:
    return int(value.numerator) / int(value.denominator)


def horner(coefficients: Sequence[float], z: Lanes) -> Lanes:
    """The polynomial with these coefficients, the constant first."""
    total = spread(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = fma(total, z, coefficient)
    return total


def widened(value: Lanes, units: int, is_exact: Mask) -> Span:
    """Encloses the true value if the relative error is safely below `units - 1` roundoffs.

    The spare roundoff covers the rounding of the two ends, and SMALLEST covers underflow.
    """
    margin = where(is_exact, 0.0, abs(value) * (units * UNIT_ROUNDOFF) + SMALLEST)
    return Span(value - margin, value + margin)


def odd_increasing(at: Callable[[Lanes], Span], x: Span) -> Span:
    """The range of an odd increasing function, from its enclosure at points `>= 0`."""
    first, last = at(abs(x.lo)), at(abs(x.hi))
    return Span(where(x.lo < 0.0, -first.hi, first.lo), where(x.hi < 0.0, -last.lo, last.hi))
