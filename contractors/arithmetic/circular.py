"""The sine, cosine and tangent of spans, and their preimages within a span.

The error bounds are derived in docs/trigonometric-functions.md.
"""

from collections.abc import Callable
from math import factorial, inf
from typing import NamedTuple

from gmpy2 import mpq

from contractors.arithmetic.angles import HALF_PI, multiple_of_pi
from contractors.arithmetic.arcs import acos, asin, atan
from contractors.arithmetic.lanes import (
    Lanes,
    Mask,
    floor,
    fma,
    maximum,
    minimum,
    nearest_integer,
    where,
)
from contractors.arithmetic.pairs import Pair, choose_pair, exact_product, ordered_sum
from contractors.arithmetic.series import around, economized, horner, nearest_double
from contractors.arithmetic.span import Span, choose, everything, span

# Arguments of greater magnitude are not reduced modulo pi/2, and give the function's whole range.
LIMIT = 2.0**42

TWO_OVER_PI = nearest_double(1 / HALF_PI)
_FIRST = nearest_double(HALF_PI)
_SECOND = nearest_double(HALF_PI - mpq(_FIRST))
HALF_PI_PARTS = (_FIRST, _SECOND, nearest_double(HALF_PI - mpq(_FIRST) - mpq(_SECOND)))

# sin(r) = r + r*z*S(z) and cos(r) = 1 + z*C(z), where z = r*r.
SINE_SERIES, COSINE_SERIES = (
    economized((mpq((-1) ** n, factorial(2 * n + odd)) for n in range(1, 12)), 7, 0.0, 0.625)
    for odd in (1, 0)
)


class _Reduced(NamedTuple):
    """The angle `quarters * pi/2 + rest + small`. `small` is smaller than `rest`, or zero."""

    quarters: Lanes
    rest: Lanes
    small: Lanes

    def quadrant(self) -> Lanes:
        """Returns `floor(angle / (pi/2))`."""
        return where(self.rest < 0.0, self.quarters - 1.0, self.quarters)

    def branch(self) -> Lanes:
        """The integer `m` for which the angle is within pi/2 of `m * pi`."""
        return floor(fma(self.quadrant(), 0.5, 0.5))


def _reduce(x: Lanes, shift: int = 0) -> _Reduced:
    """The angle `x + shift * pi/2`, for `|x| <= LIMIT`, to within a roundoff of the rest."""
    quarters = nearest_integer(x * TWO_OVER_PI)
    first, second, third = HALF_PI_PARTS
    rest = fma(quarters, -second, fma(quarters, -first, x))
    return _Reduced(quarters + shift if shift else quarters, rest, quarters * -third)


def _reduce_closely(x: Lanes) -> _Reduced:
    """Like `_reduce`, but the small part also has what rounding takes from the rest."""
    quarters = nearest_integer(x * TWO_OVER_PI)
    first, second, third = HALF_PI_PARTS
    exact = fma(quarters, -first, x)
    rest = exact - quarters * second
    # `exact` is a multiple of the last place of the product, so `exact - rest` is exact (Dekker).
    return _Reduced(quarters, rest, fma(quarters, -third, fma(quarters, -second, exact - rest)))


def _is_reducible(x: Span) -> Mask:
    return (x.lo >= -LIMIT) & (x.hi <= LIMIT)


def _is_odd(integer: Lanes) -> Mask:
    return floor(integer * 0.5) < integer * 0.5


def _sine_at(angle: _Reduced) -> Span:
    r, z = angle.rest, angle.rest * angle.rest
    sine = r + fma(r * z, horner(SINE_SERIES, z), angle.small)
    cosine = fma(z, horner(COSINE_SERIES, z), 1.0)
    value = where(_is_odd(angle.quarters), cosine, sine)
    value = where(_is_odd(floor(angle.quarters * 0.5)), -value, value)
    return around(value, r.equals(0.0))


def _shifted_sine(x: Span, shift: int) -> Span:
    start, end = _reduce(x.lo, shift), _reduce(x.hi, shift)

    def may_pass(quarters: int) -> Mask:
        """Whether the span may contain `quarters * pi/2`, modulo 2*pi."""
        before, after = (floor(fma(a.quadrant(), 0.25, -quarters / 4)) for a in (start, end))
        return (before < after) | ~_is_reducible(x)

    first, last = _sine_at(start), _sine_at(end)
    return Span(
        where(may_pass(3), -1.0, maximum(minimum(first.lo, last.lo), -1.0)),
        where(may_pass(1), 1.0, minimum(maximum(first.hi, last.hi), 1.0)),
    )


def sin(x: Span) -> Span:
    return _shifted_sine(x, 0)


def cos(x: Span) -> Span:
    return _shifted_sine(x, 1)


def _sine_and_cosine(angle: _Reduced) -> tuple[Pair, Pair]:
    """Those of `rest + small`."""
    r, z = angle.rest, exact_product(angle.rest, angle.rest)
    series = horner(COSINE_SERIES, z.head)
    cosine = fma(z.head, series, 1.0)
    sine = ordered_sum(r, fma(r * z.head, horner(SINE_SERIES, z.head), angle.small * cosine))
    lost = fma(z.tail, -0.5, fma(z.head, series, 1.0 - cosine))
    return sine, Pair(cosine, fma(-angle.small, sine.head, lost))


def tan_at(x: Lanes) -> Span:
    """Encloses `tan(x)`, for `|x| <= LIMIT`."""
    angle = _reduce_closely(x)
    sine, cosine = _sine_and_cosine(angle)
    is_odd = _is_odd(angle.quarters)
    value = choose_pair(is_odd, -cosine, sine) / choose_pair(is_odd, sine, cosine)
    return around(value.head, x.equals(0.0))


def may_hold_pole(x: Span) -> Mask:
    return (_reduce_closely(x.lo).branch() < _reduce_closely(x.hi).branch()) | ~_is_reducible(x)


def tan(x: Span) -> Span:
    return choose(may_hold_pole(x), everything(), Span(tan_at(x.lo).lo, tan_at(x.hi).hi))


def _first_solution(start: Lanes, shift: int, solutions_on: Callable[[Lanes], Span]) -> Lanes:
    """Bounds from below the solutions `>= start`, given each monotone branch's solutions."""
    branch = _reduce(start, shift).branch()
    here, beyond = solutions_on(branch), solutions_on(branch + 1.0)
    return where(abs(start) <= LIMIT, where(here.hi >= start, here.lo, beyond.lo), -inf)


def _is_beyond_one(z: Span) -> Mask:
    return (z.lo > 1.0) | (z.hi < -1.0)


def sin_solutions(limits: Span, z: Span) -> Span:
    """The hull of the `x` in `limits` with `sin(x)` in `z`."""
    arc = asin(z)

    def first(start: Lanes, arc: Span) -> Lanes:
        return _first_solution(
            start, 0, lambda m: multiple_of_pi(m) + choose(_is_odd(m), -arc, arc)
        )

    found = Span(first(limits.lo, arc), -first(-limits.hi, -arc))
    return (limits & found).unless(_is_beyond_one(z))


def cos_solutions(limits: Span, z: Span) -> Span:
    """The hull of the `x` in `limits` with `cos(x)` in `z`."""
    arc = acos(z)

    def solutions_on(m: Lanes) -> Span:
        # Branch m runs from (m - 1)*pi to m*pi, and the cosine is 1 at its even end.
        is_odd = _is_odd(m)
        return multiple_of_pi(where(is_odd, m - 1.0, m)) + choose(is_odd, arc, -arc)

    lo, minus_hi = (_first_solution(end, 1, solutions_on) for end in (limits.lo, -limits.hi))
    return (limits & span(lo, -minus_hi)).unless(_is_beyond_one(z))


def tan_solutions(limits: Span, z: Span) -> Span:
    """The hull of the `x` in `limits` with `tan(x)` in `z`."""
    arc = atan(z)

    def first(start: Lanes, arc: Span) -> Lanes:
        return _first_solution(start, 0, lambda m: multiple_of_pi(m) + arc)

    return limits & Span(first(limits.lo, arc), -first(-limits.hi, -arc))
