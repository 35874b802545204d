"""The doubles on which interval code tends to fail, and steps from one double to the next."""

import struct
import sys
from math import inf, pi

from gmpy2 import mpq

LARGEST, LEAST_NORMAL, SMALLEST = sys.float_info.max, sys.float_info.min, 5e-324
# Plain ones come first, since Hypothesis shrinks toward the start of a list.
HARD_MAGNITUDES = (
    *(0.0, 1.0, 2.0, 0.5, 3.0, 10.0, 0.1),
    *(2.0**-53, 2.0**-27, 2.0**31, 2.0**52, 2.0**53, 2.0**63, 1e22),  # digits or integers run out
    *(709.782712893384, 745.1332191019412),  # exp overflows, or underflows to zero
    *(2.0**-537, 2.0**512, 1e-160, 1e160),  # squares underflow or overflow
    *(LEAST_NORMAL, 1e-310, SMALLEST, 1e300, LARGEST),
)

_HALF_PI = (mpq(pi) + mpq(1.2246467991473532e-16)) / 2  # to 106 bits


def rank_of(x: float) -> int:
    """The number of doubles from zero to `x`, with its sign."""
    (bits,) = struct.unpack("<q", struct.pack("<d", abs(x)))
    return int(-bits if x < 0 else bits)


def double_at(rank: int) -> float:
    """The inverse of `rank_of`. It stops at the largest finite double."""
    (size,) = struct.unpack("<d", struct.pack("<q", min(abs(rank), rank_of(LARGEST))))
    return float(-size if rank < 0 else size)


def moved(x: float, places: int) -> float:
    """The finite double that is so many places above `x`."""
    return double_at(rank_of(x) + places)


def nearest_double(number: mpq) -> float:
    """The nearest finite double."""
    if abs(number) > LARGEST:
        return LARGEST if number > 0 else -LARGEST
    return int(number.numerator) / int(number.denominator) + 0.0


def quarter_turns(count: int) -> float:
    """The double nearest to `count * pi/2`."""
    return nearest_double(count * _HALF_PI)


def finite_part(lo: float, hi: float) -> tuple[float, float]:
    return (-LARGEST if lo == -inf else lo), (LARGEST if hi == inf else hi)


def share_of(lo: float, hi: float, share: float) -> float:
    """The double that lies this share of the way between two finite ones."""
    return min(max(lo * (1 - share) + hi * share, lo), hi)
