"""`x*log(x)` on spans, and estimates of where it takes a value."""

from math import e, inf

from contractors.arithmetic.lanes import Lanes, Mask, maximum, repeat, sqrt, when, where
from contractors.arithmetic.logarithms import log_at, log_near
from contractors.arithmetic.series import SMALLEST, UNIT_ROUNDOFF
from contractors.arithmetic.span import Span, as_span, choose, span

# The doubles on either side of 1/e, where the function has its minimum of -1/e.
TURN_BELOW, TURN_ABOVE = 0.3678794411714423, 0.36787944117144233


def _at(x: Lanes) -> Span:
    """Encloses `x*log(x)` at a point, or its limit if `x` is 0 or infinite."""
    inside = choose(x < inf, log_at(x).times_positive(as_span(x)), span(0.0, inf))
    return choose(x > 0.0, inside, span(0.0, 0.0))


def xlogx(x: Span) -> Span:
    first, last = _at(x.lo), _at(x.hi)
    least = where(x.lo >= TURN_ABOVE, first.lo, where(x.hi <= TURN_BELOW, last.lo, -inf))
    return Span(maximum(least, -TURN_ABOVE), maximum(first.hi, last.hi)).unless(x.hi <= 0.0)


def _estimate_root(target: Lanes, is_left: Mask, side: float) -> Lanes:
    """Estimates a root of `x*log(x) = target`, left or right of 1/e, nudged towards `side`."""
    reach = sqrt(maximum(2.0 + 2 * e * target, 0.0))
    start = where(is_left, maximum((1.0 - reach) / e, target * target), (1.0 + reach) / e)

    def newton_step(n: Lanes, x: Lanes) -> tuple[Lanes, Lanes]:
        return n - 1.0, maximum((x + target) / (1.0 + log_near(x)), SMALLEST)

    _, root = repeat((5.0, maximum(start, SMALLEST)), lambda n, _: n > 0.0, newton_step)
    return root + side * 32 * UNIT_ROUNDOFF * (root + abs(target / (1.0 + log_near(root))))


def estimate_solutions(x: Span, z: Span) -> Span:
    """Estimates, without proof, a span just around the points of `x` with a value in `z`."""

    def moved(end: Lanes, side: float) -> Lanes:
        value = _at(end)
        is_above, is_below = value.lo > z.hi, value.hi < z.lo
        if side > 0:
            is_above = is_above | (end.equals(inf) & (z.hi < inf))
        target, is_left = where(is_above, z.hi, z.lo), is_below if side > 0 else is_above
        return when(is_above | is_below, lambda: [_estimate_root(target, is_left, side)], [end])[0]

    return Span(moved(x.lo, -1.0), moved(x.hi, 1.0))
