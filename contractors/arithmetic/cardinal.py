"""The cardinal sine, `sin(x)/x`, and its derivatives on spans. `n` is the derivative's order.

The bounds are derived in docs/trigonometric-functions.md, under "The cardinal sine".
"""

from math import factorial, inf

from gmpy2 import mpq

from contractors.arithmetic.circular import cos, sin
from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.lanes import Lanes, Mask, maximum, minimum, repeat, where
from contractors.arithmetic.rounding import div_up, mul_up, sub_down, sub_up
from contractors.arithmetic.series import SMALLEST, UNIT_ROUNDOFF, horner
from contractors.arithmetic.span import (
    Span,
    as_span,
    choose,
    choose_lazily,
    factors_within,
    span,
    with_magnitude,
)

SERIES_UNITS = 5
# Up to |x| = 1, derivative n is SERIES[n] at x*x, and times x if n is odd.
SERIES = tuple(
    tuple((-1) ** ((m + n) // 2) / (factorial(m) * (m + n + 1)) for m in range(n % 2, 20, 2))
    for n in range(4)
)
# Derivative n is monotone from 0 to TURNS[n]. An odd one is so from -TURNS[n] on.
TURNS = (4.49, 1.57, 3.14, 1.57)
LEAST = -0.21723362821122166  # the least value of sin(x)/x, rounded down
_NEWTON_STEPS = 4.0


def _widened(value: Lanes, is_exact: Mask) -> Span:
    """One of the roundoffs covers the rounding of the two ends, and SMALLEST covers underflow."""
    margin = where(is_exact, 0.0, abs(value) * (SERIES_UNITS * UNIT_ROUNDOFF) + SMALLEST)
    return Span(value - margin, value + margin)


def _at(n: int, x: Lanes) -> Span:
    """Encloses the derivative at a finite point."""
    a = abs(x)

    def by_recurrence() -> Span:
        # Differentiating a*f(a) = sin(a) k times gives a*f_k + k*f_(k-1) on the left.
        size = as_span(a)
        waves = sin(size), cos(size), -sin(size), -cos(size)
        value = waves[0].over_positive(size)
        for k in range(1, n + 1):
            value = (waves[k] - value * float(k)).over_positive(size)
        return value

    total = horner(SERIES[n], a * a)
    is_exact = a < 0.0 if n == 2 else a.equals(0.0)  # the second derivative at 0 is -1/3
    value = _widened(total * a if n % 2 else total, is_exact)
    value = choose_lazily(a > 1.0, by_recurrence, value)
    return choose(x < 0.0, -value, value) if n % 2 else value


def _amplitude(n: int, x: Span) -> Lanes:
    """Bounds the magnitude of the derivative on `x`."""
    least = abs(x).lo
    decay = where(least > 0.0, div_up(2.0 if n else 1.0, least), inf)
    return minimum(decay, enclose_rational(mpq(1, n + 1))[1])


def sinc(x: Span, n: int = 0) -> Span:
    x = x if n % 2 else abs(x)
    first, last = _at(n, x.lo), _at(n, x.hi)
    ends = first | last
    # With |f''| <= M on a width of h, f is within M h**2/8 of its secant, and f' within M h/2 of
    # the secant's slope. So f is monotone if its ends differ by M h**2/2.
    width = sub_up(x.hi, x.lo)
    sag = mul_up(mul_up(_amplitude(n + 2, x), 0.125), mul_up(width, width))
    rise = maximum(sub_down(first.lo, last.hi), sub_down(last.lo, first.hi))
    sag = where((abs(x).hi <= TURNS[n]) | (rise >= mul_up(sag, 4.0)), 0.0, sag)
    most = _amplitude(n, x)
    limits = span(-most if n else maximum(-most, LEAST), most)
    return choose(width < inf, limits & (ends + Span(-sag, sag)), limits)


def sinc_solutions(limits: Span, z: Span, n: int = 0) -> Span:
    """Encloses the `x` in `limits` at which the derivative has a value in `z`."""
    # |f| is at most c/|x|, and so |x| is at most c/|f|.
    least = abs(z).lo
    reach = where(least > 0.0, div_up(2.0 if n else 1.0, least), inf)
    start = (limits if n % 2 else abs(limits)) & Span(-reach, reach)

    def newton_step(left: Lanes, lo: Lanes, hi: Lanes) -> tuple[Lanes, ...]:
        x = Span(lo, hi)
        slopes = sinc(x, n + 1)
        for end in (lo, hi):
            # By the mean value theorem, z - f(end) = slope * (x - end).
            steps = factors_within(x - end, z - _at(n, end), slopes)
            moved = (x & (steps + end)).unless(steps.is_empty())
            x = choose((abs(end) < inf) & ~x.is_empty(), moved, x)
        has_shrunk = ~x.is_empty() & (x.hi - x.lo < 0.9 * (hi - lo))
        return where(has_shrunk, left - 1.0, 0.0), x.lo, x.hi

    count = where(start.is_empty(), 0.0, _NEWTON_STEPS)
    found = Span(*repeat((count, start.lo, start.hi), lambda left, *_: left > 0.0, newton_step)[1:])
    found = found if n % 2 else with_magnitude(limits, found)
    return found.unless((z & sinc(limits, n)).is_empty())
