"""The error function of spans, in interval arithmetic, and an estimate of its inverse.

The series and the continued fraction are in docs/exponential-functions.md.
"""

from math import inf, pi

from contractors.arithmetic.angles import multiple_of_pi
from contractors.arithmetic.lanes import (
    Lanes,
    ceil,
    copysign,
    maximum,
    minimum,
    repeat,
    spread,
    sqrt,
    where,
)
from contractors.arithmetic.logarithms import exp, exp_at, log_near
from contractors.arithmetic.series import SMALLEST, UNIT_ROUNDOFF, odd_increasing
from contractors.arithmetic.span import Span, as_span, choose, span

_BREAK = 1.25
_SERIES_TERMS = 24.0


def _series(a: Lanes) -> Span:
    """1 + w/3 (1 + w/5 (1 + ...)) with w = 2a**2, for `0 <= a <= _BREAK`."""
    w = as_span(a).square() * 2.0

    def step(n: Lanes, lo: Lanes, hi: Lanes) -> tuple[Lanes, ...]:
        total = Span(lo, hi).times_positive(w).over_positive(as_span(2.0 * n + 1.0)) + 1.0
        return n - 1.0, total.lo, total.hi

    # The innermost bracket lies in [1, 2], since a geometric series of ratio 1/2 bounds it.
    return Span(*repeat((_SERIES_TERMS, 1.0, 2.0), lambda n, *_: n > 0.0, step)[1:])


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


def estimate_below_inverse(y: Lanes) -> Lanes:
    """Estimates, without proof, a point where `erf` is slightly below `y`."""
    size = minimum(abs(y), 1.0 - 2.0**-40)

    def slope(a: Lanes) -> Lanes:
        return exp_at(-(a * a)).hi * (2.0 / pi**0.5)

    def newton_step(n: Lanes, a: Lanes) -> tuple[Lanes, Lanes]:
        return n - 1.0, maximum(a + (size - _erf_at(a).lo) / slope(a), 0.0)

    # Winitzki's approximation is within 0.2%.
    depth = log_near(1.0 - size * size)
    middle = 2.0 / (0.147 * pi) + 0.5 * depth
    start = sqrt(maximum(sqrt(middle * middle - depth / 0.147) - middle, 0.0))
    _, root = repeat((4.0, start), lambda n, _: n > 0.0, newton_step)
    return copysign(root, y) - (64 * UNIT_ROUNDOFF * size / slope(root) + 8 * SMALLEST)
