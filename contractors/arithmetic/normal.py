"""The logarithm of the normal distribution function, and its first two derivatives.

With the density `phi` and the tail `Q(t) = 1 - Phi(t)`, all rests on two expansions, a series
and a continued fraction:

    Q(t) = 1/2 - phi(t) * t * (1 + t**2/3 * (1 + t**2/5 * (1 + ...)))
    phi(t) / Q(t) = t + 1/(t + 2/(t + 3/(t + ...)))

The logarithm rises. Its slope `phi/Phi` falls and is convex (Sampford's inequality), so its second
derivative rises, from -1 to 0.
"""

import sys
from math import inf
from typing import NamedTuple

from contractors.arithmetic.angles import multiple_of_pi
from contractors.arithmetic.lanes import Lanes, ceil, fma, minimum, repeat, spread, where
from contractors.arithmetic.logarithms import exp_at, log, log1p
from contractors.arithmetic.span import Span, as_span, choose, choose_lazily, non_negative, span

_BREAK = 1.5  # the series cancels above this, and the fraction is slow below
_DENSITY_END = 40.0  # the density's lower end there is 0, so its enclosure holds further out too
_SERIES_TERMS = 24.0
# Covers the second-order term of exp(-low), where `low` is the rounding error of a square.
SQUARE_MARGIN = 2.0**-80


class _Parts(NamedTuple):
    """The functions at `t = |x|`."""

    t: Lanes
    density: Span
    tail: Span
    hazard: Span  # density / tail
    excess: Span  # hazard - t


def _root_of_two_pi() -> Span:
    return multiple_of_pi(spread(2.0)).sqrt()


def _density(t: Lanes) -> Span:
    # exp would magnify the square's rounding error e by t**2, so exp(-e/2) is a factor of its own.
    # Since |e| < 2**-42, that factor is 1 - e/2 within the margin.
    t = minimum(t, _DENSITY_END)
    square = t * t
    factor = 1.0 - (span(-SQUARE_MARGIN, SQUARE_MARGIN) + 0.5 * fma(t, t, -square))
    return exp_at(-0.5 * square).times_positive(factor.over_positive(_root_of_two_pi()))


def _series(w: Span) -> Span:
    """1 + w/3 (1 + w/5 (1 + ...)), for `0 <= w <= _BREAK**2`."""

    def step(n: Lanes, lo: Lanes, hi: Lanes) -> tuple[Lanes, ...]:
        total = Span(lo, hi).times_positive(w).over_positive(as_span(2.0 * n + 1.0)) + 1.0
        return n - 1.0, total.lo, total.hi

    # The innermost bracket lies in [1, 2], since a geometric series of ratio 1/2 bounds it.
    return Span(*repeat((_SERIES_TERMS, 1.0, 2.0), lambda n, *_: n > 0.0, step)[1:])


def _fraction(t: Lanes) -> Span:
    """1/(t + 2/(t + 3/(t + ...))), for `t >= _BREAK`."""

    def step(n: Lanes, lo: Lanes, hi: Lanes) -> tuple[Lanes, ...]:
        rest = as_span(n).over_positive(Span(lo, hi) + t)
        return n - 1.0, rest.lo, rest.hi

    # No rest is negative, so the depth decides only how tight the result is.
    return Span(*repeat((ceil(400.0 / (t * t)) + 16.0, 0.0, inf), lambda n, *_: n > 0.0, step)[1:])


def _parts(x: Lanes) -> _Parts:
    """An infinite x counts as the largest double."""
    t = minimum(abs(x), sys.float_info.max)
    density, is_near = _density(t), t < _BREAK
    excess = _fraction(where(is_near, _DENSITY_END, t))

    def near_tail() -> Span:
        near = as_span(minimum(t, _BREAK))
        return 0.5 - density.times_positive(_series(near.square())).times_positive(near)

    tail = choose_lazily(is_near, near_tail, density.over_positive(excess + t))
    hazard = choose(is_near, density.over_positive(tail), excess + t)
    return _Parts(t, density, tail, hazard, choose(is_near, hazard - t, excess))


def _log_at(x: Lanes) -> Span:
    parts = _parts(x)
    t = as_span(parts.t)
    left = (t * 0.5) * t + log(parts.hazard * _root_of_two_pi())
    return choose(x < 0.0, -left, log1p(-parts.tail))


def _slope(x: Lanes, parts: _Parts) -> Span:
    return choose(x < 0.0, parts.hazard, parts.density.over_positive(1.0 - parts.tail))


def _bend_at(x: Lanes) -> Span:
    """`-slope * (x + slope)`."""
    parts = _parts(minimum(x, _DENSITY_END))  # the upper end there is 0, so it holds beyond too
    slope = _slope(x, parts)
    return -(slope * choose(x < 0.0, parts.excess, slope + parts.t))


def log_ndtr(x: Span) -> Span:
    # At the largest doubles the ends are already the limits, -inf and 0.
    return span(-inf, 0.0) & Span(_log_at(x.lo).lo, _log_at(x.hi).hi)


def log_ndtr_slope(x: Span) -> Span:
    first, last = (_slope(end, _parts(end)) for end in (x.lo, x.hi))
    return non_negative() & Span(last.lo, where(x.lo > -inf, first.hi, inf))


def log_ndtr_bend(x: Span) -> Span:
    lo, hi = where(x.lo > -inf, _bend_at(x.lo).lo, -1.0), where(x.hi < inf, _bend_at(x.hi).hi, 0.0)
    return span(-1.0, 0.0) & Span(lo, hi)
