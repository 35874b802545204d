"""The error function and its complement, in interval arithmetic, and estimates of their inverses.

The series and the continued fraction are in docs/exponential-functions.md.
"""

from math import inf, pi

from contractors.arithmetic.angles import multiple_of_pi
from contractors.arithmetic.lanes import (
    Lanes,
    ceil,
    copysign,
    fma,
    maximum,
    minimum,
    repeat,
    spread,
    sqrt,
    where,
)
from contractors.arithmetic.logarithms import exp, exp_at, log_near
from contractors.arithmetic.series import SMALLEST, UNIT_ROUNDOFF, odd_increasing
from contractors.arithmetic.span import Span, as_span, choose, choose_lazily, span

_BREAK = 1.25
_SERIES_TERMS = 24.0
# From TAIL_START on, 1 - erf would cancel, so erfc is expanded about a point >= TAIL_CENTRE.
TAIL_START, TAIL_CENTRE = 0.5, 2.0
# Beyond this, erfc lies below the smallest double.
TAIL_END = 28.0
# Covers the second-order term of exp(-low), where `low` is the rounding error of a square.
SQUARE_MARGIN = 2.0**-80


def bell_series(w: Span) -> Span:
    """1 + w/3 (1 + w/5 (1 + ...)), for `0 <= w <= 2 * _BREAK**2`."""

    def step(n: Lanes, lo: Lanes, hi: Lanes) -> tuple[Lanes, ...]:
        total = Span(lo, hi).times_positive(w).over_positive(as_span(2.0 * n + 1.0)) + 1.0
        return n - 1.0, total.lo, total.hi

    # The innermost bracket lies in [1, 2], since a geometric series of ratio 1/2 bounds it.
    return Span(*repeat((_SERIES_TERMS, 1.0, 2.0), lambda n, *_: n > 0.0, step)[1:])


def _series(a: Lanes) -> Span:
    return bell_series(as_span(a).square() * 2.0)


def _continued_fraction(a: Lanes) -> Span:
    """a + (1/2)/(a + (2/2)/(a + ...)), for `a >= _BREAK`."""

    def step(n: Lanes, lo: Lanes, hi: Lanes) -> tuple[Lanes, ...]:
        tail = as_span(0.5 * n).over_positive(Span(lo, hi)) + a
        return n - 1.0, tail.lo, tail.hi

    # Every tail is at least `a`, so the depth decides only how tight the result is.
    return Span(*repeat((ceil(190.0 / (a * a)) + 8.0, a, inf), lambda n, *_: n > 0.0, step)[1:])


def _erf_at(a: Lanes) -> Span:
    a = minimum(a, 7.0)  # the upper end at 7 is already 1, so it holds for larger `a` too
    bell = exp(-as_span(a).square()).over_positive(multiple_of_pi(spread(1.0)).sqrt())
    near = bell.times_positive(_series(minimum(a, _BREAK))) * (2.0 * a)
    far = 1.0 - bell.over_positive(_continued_fraction(where(a < _BREAK, 7.0, a)))
    return span(0.0, 1.0) & choose(a < _BREAK, near, far)


def erf(x: Span) -> Span:
    return odd_increasing(_erf_at, x)


def _scaled_tail(a: Lanes) -> Span:
    """sqrt(pi) exp(a**2) erfc(a), for `a >= TAIL_START`.

    That is (1 + t/K1 (1 + t/K2 (1 + ...))) / K0, where Kn are the tails of the continued fraction
    at a point c, and t = c - a.
    """
    c = maximum(a, TAIL_CENTRE)
    t = c - as_span(a)

    def step(n: Lanes, *ends: Lanes) -> tuple[Lanes, ...]:
        tail, bracket = Span(*ends[:2]), Span(*ends[2:])
        bracket = bracket.times_positive(t).over_positive(tail) + 1.0
        tail = as_span(0.5 * n).over_positive(tail) + c
        return n - 1.0, tail.lo, tail.hi, bracket.lo, bracket.hi

    # Every tail is at least c, and t/c <= 3/4, so every bracket lies in [1, 4]. The depth
    # decides only how tight the result is.
    start = ceil(190.0 / (c * c) + 24.0 * t.hi) + 8.0, c, inf, 1.0, 4.0
    ends = repeat(start, lambda n, *_: n > 0.0, step)[1:]
    return Span(*ends[2:]).over_positive(Span(*ends[:2]))


def _erfc_at(x: Lanes) -> Span:
    a = minimum(abs(x), TAIL_END)  # the lower end there is 0, so it holds for larger `a` too
    # exp would magnify the square's rounding error by a**2, so that error gets its own factor.
    square = a * a
    factor = 1.0 - (span(-SQUARE_MARGIN, SQUARE_MARGIN) + fma(a, a, -square))
    weight = factor.over_positive(multiple_of_pi(spread(1.0)).sqrt())
    is_near = a < TAIL_START
    rest = choose_lazily(is_near, lambda: _series(minimum(a, TAIL_START)) * (2.0 * a), as_span(a))
    rest = choose_lazily(~is_near, lambda: _scaled_tail(where(is_near, TAIL_END, a)), rest)
    product = exp_at(-square).times_positive(weight.times_positive(rest))
    near = 1.0 + choose(x < 0.0, product, -product)
    return choose(is_near, near, choose(x < 0.0, 2.0 - product, product))


def erfc(x: Span) -> Span:
    return Span(_erfc_at(x.hi).lo, _erfc_at(x.lo).hi)


def _slope(a: Lanes) -> Lanes:
    return exp_at(-(a * a)).hi * (2.0 / pi**0.5)


def _rough_inverse(depth: Lanes) -> Lanes:
    """Winitzki's approximation of where `log(1 - erf**2)` is `depth`."""
    middle = 2.0 / (0.147 * pi) + 0.5 * depth
    return sqrt(maximum(sqrt(middle * middle - depth / 0.147) - middle, 0.0))


def estimate_below_inverse(y: Lanes) -> Lanes:
    """Estimates, without proof, a point where `erf` is slightly below `y`."""
    size = minimum(abs(y), 1.0 - 2.0**-40)

    def newton_step(n: Lanes, a: Lanes) -> tuple[Lanes, Lanes]:
        return n - 1.0, maximum(a + (size - _erf_at(a).lo) / _slope(a), 0.0)

    start = _rough_inverse(log_near(1.0 - size * size))
    _, root = repeat((4.0, start), lambda n, _: n > 0.0, newton_step)
    return copysign(root, y) - (64 * UNIT_ROUNDOFF * size / _slope(root) + 8 * SMALLEST)


def estimate_erfc_inverse(y: Lanes, side: float) -> Lanes:
    """Estimates, without proof, the point where `erfc` is `y`, nudged towards `side`."""
    size = maximum(minimum(y, 2.0 - y), 1e-300)

    def newton_step(n: Lanes, a: Lanes) -> tuple[Lanes, Lanes]:
        # The logarithm of erfc is nearly a parabola, on which Newton's method is fast.
        value = _erfc_at(a).hi
        return n - 1.0, maximum(a + log_near(value / size) * value / _slope(a), 0.0)

    start = _rough_inverse(log_near(size * (2.0 - size)))
    count = where((y > 0.0) & (y < 2.0), 3.0, 0.0)
    _, root = repeat((count, start), lambda n, _: n > 0.0, newton_step)
    margin = UNIT_ROUNDOFF * (64 * maximum(y, size) / _slope(root) + 4 * root)
    return copysign(root, 1.0 - y) + side * margin
