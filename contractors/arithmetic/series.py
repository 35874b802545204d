"""What the elementary functions share: Horner's rule, and the final widening.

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
    """Holds the true value if its relative distance is safely below `units - 1` roundoffs.

    The last unit pays for rounding the two ends, and the smallest double for underflow.
    """
    margin = where(is_exact, 0.0, abs(value) * (units * UNIT_ROUNDOFF) + SMALLEST)
    return Span(value - margin, value + margin)


def odd_increasing(at: Callable[[Lanes], Span], x: Span) -> Span:
    """The range of an odd increasing function, from its enclosure at points `>= 0`."""
    first, last = at(abs(x.lo)), at(abs(x.hi))
    return Span(where(x.lo < 0.0, -first.hi, first.lo), where(x.hi < 0.0, -last.lo, last.hi))
