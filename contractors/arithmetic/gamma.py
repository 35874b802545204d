"""The ranges of the gamma function and its relatives, from values that Arb computes.

The poles 0, -1, -2 ... cut the line into pieces. On each, the polygamma function of an odd order n
is `n! * sum(1/(x + k)**(n + 1))`, which is positive. So on each piece the even orders rise, while
the odd orders, `log|gamma|` and `|gamma|` are convex, and tend to infinity at the poles.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from math import ceil, factorial, floor, inf
from typing import NamedTuple

from contractors.arithmetic.balls import EMPTY, ENTIRE, Ball, Ends, at, hull, sign_change, sign_of

# An interval with more poles, or that reaches where all doubles are poles, gets a crude range.
_MOST_POLES, _FARTHEST = 32, -(2.0**52)


def log_magnitude(x: Ball) -> Ball:
    """`log|gamma(x)|`. Arb takes only x > 0, and `gamma(x) * gamma(1 - x) = pi / sin(pi*x)`."""
    return x.lgamma() if x > 0 else (x.pi() / abs(x.sin_pi())).log() - (1 - x).lgamma()


def polygamma(x: Ball, n: int) -> Ball:
    if n == 0:
        return x.digamma()
    zeta, sign = type(x)(n + 1).zeta, (-1) ** (n + 1)  # zeta(a) is sum(1/(a + k)**(n + 1))
    if x > 0:
        return sign * factorial(n) * zeta(x)
    # The terms with x + k > 0, and then the finitely many others.
    pole = x.floor()
    return factorial(n) * (sign * zeta(x - pole) + zeta(pole + 1 - x) - zeta(1 - x))


class _Convex(NamedTuple):
    """`value(x, order)` and its derivative. No value lies under `least`."""

    value: Callable[[Ball, int], Ball]
    slope: Callable[[Ball, int], Ball]
    least: float
    order: int = 0


_LOGARITHM = _Convex(lambda x, _: log_magnitude(x), polygamma, -inf)
_MAGNITUDE = _Convex(lambda x, _: abs(x.gamma()), lambda x, _: abs(x.gamma()) * x.digamma(), 0.0)


def _next_polygamma(x: Ball, n: int) -> Ball:
    return polygamma(x, n + 1)


def _is_pole(x: float) -> bool:
    return x <= 0 and x.is_integer()


def _pieces(lo: float, hi: float) -> list[Ends] | None:
    """Cuts an interval at the poles inside it. Returns None if there are too many."""
    if lo >= 0:
        return [(lo, hi)]
    if lo < _FARTHEST or len(poles := range(floor(lo) + 1, ceil(min(hi, 1)))) > _MOST_POLES:
        return None
    return list(pairwise([lo, *map(float, poles), hi]))


def _tangent(x: Ball, f: _Convex, end: float) -> Ball:
    return f.value(x, f.order) + f.slope(x, f.order) * (end - x)


@lru_cache(maxsize=4096)
def _trough(f: _Convex, start: int) -> tuple[float, float, float]:
    """Two doubles around the minimizer in `[start, start + 1]`, and a bound of the minimum."""
    left, right = sign_change(lambda x: sign_of(at(f.slope, x, f.order)), start, start + 1.0)
    # A convex function lies above its tangent, and the tangent at `left` falls.
    return left, right, max(at(_tangent, left, f, right)[0], f.least)


def _on_piece(f: _Convex, lo: float, hi: float) -> Ends:
    """On the positive piece, f must be least between 1 and 2, and tend to infinity."""
    least, most = hull(
        (inf, inf) if _is_pole(x) or x == inf else at(f.value, x, f.order) for x in (lo, hi)
    )
    if lo < hi:
        left, right, bottom = _trough(f, floor(lo) if lo < 0 else 1)
        least = bottom if lo < right and hi > left else least
    return max(least, f.least), most


def gamma_range(lo: float, hi: float) -> Ends:
    if lo == hi and _is_pole(lo):
        return EMPTY
    if _pieces(lo, hi) != [(lo, hi)]:  # the two sides of a pole have opposite signs
        return ENTIRE
    least, most = _on_piece(_MAGNITUDE, lo, hi)
    return (-most, -least) if lo < 0 and floor(lo) % 2 else (least, most)


def log_magnitude_range(lo: float, hi: float) -> Ends:
    if lo == hi and _is_pole(lo):
        return EMPTY
    pieces = _pieces(lo, hi)
    return hull(_on_piece(_LOGARITHM, *piece) for piece in pieces) if pieces else ENTIRE


def loggamma_range(lo: float, hi: float) -> Ends:
    return _on_piece(_LOGARITHM, max(lo, 0.0), hi) if hi > 0 else EMPTY


def polygamma_range(n: int, lo: float, hi: float) -> Ends:
    if lo == hi and _is_pole(lo):
        return EMPTY
    pieces = _pieces(lo, hi)
    if n % 2:
        return hull(_odd_on_piece(n, *piece) for piece in pieces) if pieces else (0.0, inf)
    if pieces != [(lo, hi)]:
        return ENTIRE
    least = -inf if _is_pole(lo) else at(polygamma, lo, n)[0]
    if hi == inf:
        return least, 0.0 if n else inf
    return least, inf if _is_pole(hi) else at(polygamma, hi, n)[1]


def _odd_on_piece(n: int, lo: float, hi: float) -> Ends:
    if lo < 0:
        return _on_piece(_Convex(polygamma, _next_polygamma, 0.0, n), lo, hi)
    # Each term of the sum falls towards zero.
    return at(polygamma, hi, n)[0] if hi < inf else 0.0, at(polygamma, lo, n)[1] if lo else inf
