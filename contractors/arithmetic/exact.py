"""From exact rationals to doubles, rounded in a known direction."""

import sys
from functools import lru_cache
from math import inf, nextafter

from gmpy2 import mpq

_LARGEST = mpq(sys.float_info.max)


@lru_cache(maxsize=4096)
def enclose_rational(value: mpq) -> tuple[float, float]:
    """The tightest doubles `lo <= value <= hi`."""
    if abs(value) > _LARGEST:
        return (sys.float_info.max, inf) if value > 0 else (-inf, -sys.float_info.max)
    # Python divides integers with correct rounding, whatever gmpy2's context says.
    nearest = int(value.numerator) / int(value.denominator)
    exact = mpq(nearest)
    if exact == value:
        return nearest, nearest
    if exact < value:
        return nearest, nextafter(nearest, inf)
    return nextafter(nearest, -inf), nearest
