"""The ranges of Bessel's J and I of a whole order n >= 0, from values that Arb computes.

J solves `y'' + y'/x + q*y = 0` with `q = 1 - (n/x)**2`. Let `s = max(n, 1)`. Then, for x > 0:

1. J is monotone up to s. For n > 0, `(x*y')' = -x*q*y` is positive there; J_0 falls until 3.8.
2. Beyond s, the zeros of J' are simple and more than 2 apart. The angle of (y', y) grows by pi from
   one to the next, at the rate `cos**2 + q*sin**2 + sin*cos/x <= 3/2`.
3. Beyond s, `y**2 + y'**2/q` falls, since its derivative is `-(y'/q)**2 * (2*q/x + q')`. So the
   peaks and troughs of J get ever closer to zero.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import count
from math import floor, inf

from contractors.arithmetic.balls import Ball, Ends, at, hull, sign_change, sign_of

# Beyond this, doubles are too sparse to find the turning points of J.
_FAR = 2.0**40
# I is not evaluated beyond this, where it has overflowed for every order that is in use.
_OVERFLOWED = 1e4


def bessel_j(x: Ball, n: int) -> Ball:
    return x.bessel_j(n)


def bessel_i(x: Ball, n: int) -> Ball:
    return x.bessel_i(n)


def _slope(x: Ball, n: int) -> Ball:
    return (x.bessel_j(n - 1) - x.bessel_j(n + 1)) / 2


def _amplitude(x: Ball, n: int) -> Ball:
    """By fact 3, this bounds |J| from x on."""
    value, slope = x.bessel_j(n), _slope(x, n)
    return (value * value + slope * slope / (1 - (n / x) ** 2)).sqrt()


def _at_turn(x: Ball, n: int, end: float) -> Ball:
    """J at a zero of J' between x and `end`, by Taylor's theorem about that zero: |J''| <= 1."""
    error = (end - x) * (end - x) / 2
    return x.bessel_j(n) + error.union(-error)


@lru_cache(maxsize=2**14)
def _turn(n: int, start: float) -> tuple[float, float, Ends] | None:
    """Two doubles around the turning point in `[start, start + 2]`, and J there. See fact 2."""
    first, last = (sign_of(at(_slope, x, n)) for x in (start, start + 2))
    if not (first and last):
        return start, start + 2, (-1.0, 1.0)
    if first == last:
        return None
    left, right = sign_change(lambda x: last * sign_of(at(_slope, x, n)), start, start + 2)
    return left, right, at(_at_turn, left, n, right)


def _j_of_positive(n: int, lo: float, hi: float) -> Ends:
    if lo == hi:
        return at(bessel_j, lo, n)
    if lo > _FAR:
        most = at(_amplitude, lo, n)[1]
        return -most, most
    first, turns = max(n, 1), list[Ends]()
    for start in count(float(first + 2 * (max(floor(lo) - first, 0) // 2)), 2.0):
        if start > hi:
            break
        if (turn := _turn(n, start)) and turn[0] <= hi and turn[1] >= lo:
            turns.append(turn[2])
        if len(turns) == 2:  # by fact 3, all later values lie between these two
            return hull([at(bessel_j, lo, n), *turns])
    return hull([at(bessel_j, lo, n), at(bessel_j, hi, n), *turns])


def _i_of_positive(n: int, lo: float, hi: float) -> Ends:
    """I rises, since its power series has no negative coefficient."""
    least = at(bessel_i, min(lo, _OVERFLOWED), n)[0]
    return least, at(bessel_i, hi, n)[1] if hi <= _OVERFLOWED else inf


def _by_parity(
    of_positive: Callable[[int, float, float], Ends], n: int, lo: float, hi: float
) -> Ends:
    """Both functions are even or odd, as their order is."""
    parts = [of_positive(n, max(lo, 0.0), hi)] if hi >= 0 else []
    if lo < 0:
        least, most = of_positive(n, max(-hi, 0.0), -lo)
        parts.append((-most, -least) if n % 2 else (least, most))
    return hull(parts)


def bessel_j_range(n: int, lo: float, hi: float) -> Ends:
    least, most = _by_parity(_j_of_positive, n, lo, hi)
    return max(least, -1.0), min(most, 1.0)


def bessel_i_range(n: int, lo: float, hi: float) -> Ends:
    return _by_parity(_i_of_positive, n, lo, hi)
