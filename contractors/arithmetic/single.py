"""The tightest range of a function on one interval, in plain Python, so nothing is compiled.

MPFR rounds each end correctly. The inclusion contract is that of `Span`: no argument is empty, and
the result holds the value at every point where there is one.
"""

from collections.abc import Callable
from math import inf

import gmpy2

from contractors.arithmetic.balls import EMPTY, ENTIRE, Ends, hull


def _context(direction: int) -> gmpy2.context:
    context = gmpy2.ieee(64)
    context.round = direction
    return context


# Contexts of our own, since users may change gmpy2's.
DOWN, UP = _context(gmpy2.RoundDown), _context(gmpy2.RoundUp)

# No double but 0 is within 2**-62 of a multiple of pi/2, so these bits of 2/pi decide its quadrant.
_BITS = 1200
_PI_TOP, _PI_BOTTOM = gmpy2.context(precision=_BITS + 8).const_pi().as_integer_ratio()
_TWO_OVER_PI = int((_PI_BOTTOM << (_BITS + 1)) // _PI_TOP)


def rising(name: str, least: float = -inf, most: float = inf) -> Callable[[float, float], Ends]:
    """MPFR's function of this name, which has a value or a limit from `least` to `most`."""
    down, up = getattr(DOWN, name), getattr(UP, name)

    def on_interval(lo: float, hi: float) -> Ends:
        if hi < least or lo > most:
            return EMPTY
        lo, hi = float(down(max(lo, least))), float(up(min(hi, most)))
        # An infinite limit is no value.
        return (lo, hi) if lo < inf and hi > -inf else EMPTY

    return on_interval


def falling(name: str, least: float = -inf, most: float = inf) -> Callable[[float, float], Ends]:
    down, up = getattr(DOWN, name), getattr(UP, name)

    def on_interval(lo: float, hi: float) -> Ends:
        if hi < least or lo > most:
            return EMPTY
        return float(down(min(hi, most))), float(up(max(lo, least)))

    return on_interval


def magnitude(lo: float, hi: float) -> Ends:
    return max(lo, -hi, 0.0), max(-lo, hi)


def add(a: float, b: float, c: float, d: float) -> Ends:
    return float(DOWN.add(a, c)), float(UP.add(b, d))


def multiply(a: float, b: float, c: float, d: float) -> Ends:
    if a >= 0:
        least, most = (a if c >= 0 else b, c), (b if d >= 0 else a, d)
    elif b <= 0:
        least, most = (a if d >= 0 else b, d), (b if c >= 0 else a, c)
    else:  # each half has one sign
        (p, q), (r, s) = multiply(a, 0.0, c, d), multiply(0.0, b, c, d)
        return min(p, r), max(q, s)
    # Zero times an infinite end is zero.
    return float(DOWN.mul(*least) if all(least) else 0), float(UP.mul(*most) if all(most) else 0)


def extreme_factors(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    """The factors of the lower end of `[a, b] * [c, d]`, then of the upper; infinite if unsure.

    It holds in every direction of rounding, but not under flush-to-zero.
    """
    if c >= 0.0:
        return (a, c, b, d) if a >= 0.0 else (a, d, b, c) if b <= 0.0 else (a, d, b, d)
    if d <= 0.0:
        return (b, c, a, d) if a >= 0.0 else (b, d, a, c) if b <= 0.0 else (b, c, a, c)
    if a >= 0.0:
        return b, c, b, d
    if b <= 0.0:
        return a, d, a, c
    # Both hold zero. Rounding keeps the order of two products, but may make them equal.
    if a == c and b == d:
        return (a, b, b, b) if b > -a else (a, b, a, a)
    if (a * d == b * c or a * c == b * d) and not (a == -b and c == -d):
        return inf, inf, inf, inf
    return ((a, d) if a * d < b * c else (b, c)) + ((a, c) if a * c > b * d else (b, d))


def divide(a: float, b: float, c: float, d: float) -> Ends:
    if c == d == 0:
        return EMPTY
    if a == b == 0:
        return 0.0, 0.0
    if c < 0 < d:
        return ENTIRE
    if d <= 0:
        a, b, c, d = -b, -a, -d, -c
    lo = DOWN.div(a, d) if a >= 0 else DOWN.div(a, c) if c else -inf
    hi = UP.div(b, d) if b <= 0 else UP.div(b, c) if c else inf
    return float(lo), float(hi)


def whole_power(lo: float, hi: float, n: int) -> Ends:
    if n % 2 == 0:
        lo, hi = magnitude(lo, hi)
    if n >= 0:
        return float(DOWN.pow(lo, n)), float(UP.pow(hi, n))
    if lo == hi == 0:
        return EMPTY
    if lo < 0 < hi:
        return ENTIRE
    return float(DOWN.pow(hi, n)) if hi else -inf, float(UP.pow(lo, n)) if lo else inf


def power(a: float, b: float, c: float, d: float) -> Ends:
    if b <= 0:
        return (0.0, 0.0) if b == 0 and d > 0 else EMPTY
    # It is monotone in each argument. At 0 and at infinity, MPFR gives the limits.
    corners = {(x, y) for x in (a if a > 0 else 0.0, b) for y in (c, d)}
    return float(min(DOWN.pow(*xy) for xy in corners)), float(max(UP.pow(*xy) for xy in corners))


def quadrant(x: float) -> int:
    """Exactly `floor(x / (pi/2))`."""
    top, bottom = x.as_integer_ratio()
    return (top * _TWO_OVER_PI) >> (_BITS + bottom.bit_length() - 1)


def wave(name: str, peak: int) -> Callable[[float, float], Ends]:
    """The sine or the cosine, which is 1 at `peak * pi/2`."""
    down, up = getattr(DOWN, name), getattr(UP, name)

    def on_interval(lo: float, hi: float) -> Ends:
        if lo == -inf or hi == inf:
            return -1.0, 1.0
        first, last = quadrant(lo) - peak, quadrant(hi) - peak
        return (
            -1.0 if (first + 2) // 4 < (last + 2) // 4 else float(min(down(lo), down(hi))),
            1.0 if first // 4 < last // 4 else float(max(up(lo), up(hi))),
        )

    return on_interval


def holds_pole_of_tan(lo: float, hi: float) -> bool:
    return lo == -inf or hi == inf or (quadrant(lo) + 1) // 2 < (quadrant(hi) + 1) // 2


def tan(lo: float, hi: float) -> Ends:
    return ENTIRE if holds_pole_of_tan(lo, hi) else (float(DOWN.tan(lo)), float(UP.tan(hi)))


def cosh(lo: float, hi: float) -> Ends:
    least, most = magnitude(lo, hi)
    return float(DOWN.cosh(least)), float(UP.cosh(most))


def atan2(y_lo: float, y_hi: float, x_lo: float, x_hi: float) -> Ends:
    """The extremes are at corners of the parts above and below the x axis, but not the origin."""

    def above(lo: float, hi: float) -> list[Ends]:
        heights = (y if y > 0 else 0.0 for y in (lo, hi))
        corners = [(y, x) for y in heights for x in (x_lo, x_hi) if x or y]
        return [(float(DOWN.atan2(*yx)), float(UP.atan2(*yx))) for yx in corners]

    angles = above(y_lo, y_hi) if y_hi >= 0 else []
    if y_lo < 0:
        angles += [(-hi, -lo) for lo, hi in above(-y_hi, -y_lo)]
    return hull([EMPTY, *angles])
