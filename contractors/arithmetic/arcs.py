"""The inverse trigonometric functions of spans, all from the polar angle of a point.

The error bounds are derived in docs/trigonometric-functions.md.
"""

from gmpy2 import mpq

from contractors.arithmetic.angles import ATAN_HALF, HALF_PI, HALF_PI_ABOVE, PI_ABOVE
from contractors.arithmetic.lanes import Lanes, Mask, fma, maximum, minimum, spread, sqrt, where
from contractors.arithmetic.series import horner, nearest_double, widened
from contractors.arithmetic.span import Span, choose, span

ANGLE_UNITS = 6
# atan is expanded around 0 for slopes below the first break, 1/2 below the second, and else 1.
BREAKS = (0.375, 0.75)
# atan(t) = t + t*z*A(z), where z = t*t.
ARCTANGENT_SERIES = tuple((-1) ** n / (2 * n + 1) for n in range(1, 19))


def split_angle(angle: mpq) -> tuple[float, float]:
    """Returns `(head, tail)`. Heads are multiples of 2**-50, so their sums below 8 are exact."""
    head = round(nearest_double(angle) * 2**50) / 2**50
    return head, nearest_double(angle - mpq(head))


_RIGHT_ANGLE, _AT_HALF, _AT_ONE = map(split_angle, (HALF_PI, ATAN_HALF, HALF_PI / 2))


def _angle(y: Lanes, x: Lanes, is_left: Mask | None = None) -> Span:
    """Encloses the polar angle of (x, y), for `y >= 0` and `x` and `y` not both infinite.

    `is_left` is true where `x < 0` and false where `x > 0`; at the origin it picks pi over 0.
    """
    is_steep = y > abs(x)
    small, large = where(is_steep, abs(x), y), where(is_steep, y, abs(x))
    slope = where(large > 0.0, small / large, 0.0)

    def by_slope(at_half: float, at_one: float) -> Lanes:
        return where(slope < BREAKS[0], 0.0, where(slope < BREAKS[1], at_half, at_one))

    centre = by_slope(0.5, 1.0)
    t = (slope - centre) / fma(slope, centre, 1.0)
    arc = fma(t * (t * t), horner(ARCTANGENT_SERIES, t * t), t)

    if is_left is None:
        quarters, sign = where(is_steep, 1.0, 0.0), where(is_steep, -1.0, 1.0)
    else:
        quarters = where(is_steep, 1.0, where(is_left, 2.0, 0.0))
        sign = where(is_steep ^ is_left, -1.0, 1.0)
    head, tail = (
        fma(sign, by_slope(_AT_HALF[k], _AT_ONE[k]), quarters * _RIGHT_ANGLE[k]) for k in (0, 1)
    )
    value = head + fma(sign, arc, tail)
    return span(0.0, PI_ABOVE) & widened(value, ANGLE_UNITS, y.equals(0.0) & head.equals(0.0))


def _odd_angle(y: Lanes, x: Lanes) -> Span:
    """The polar angle for `x >= 0`."""
    angle = span(0.0, HALF_PI_ABOVE) & _angle(abs(y), x)
    return choose(y < 0.0, -angle, angle)


def _other_leg(x: Lanes) -> Lanes:
    return sqrt(fma(-x, x, 1.0))


def atan(x: Span) -> Span:
    return Span(_odd_angle(x.lo, spread(1.0)).lo, _odd_angle(x.hi, spread(1.0)).hi)


def asin(x: Span) -> Span:
    x = span(-1.0, 1.0) & x
    first, last = (_odd_angle(end, _other_leg(end)) for end in (x.lo, x.hi))
    return Span(first.lo, last.hi).unless(x.is_empty())


def acos(x: Span) -> Span:
    x = span(-1.0, 1.0) & x
    first, last = (_angle(_other_leg(end), end, end < 0.0) for end in (x.hi, x.lo))
    return Span(first.lo, last.hi).unless(x.is_empty())


def atan2(y: Span, x: Span) -> Span:
    """Encloses the polar angles, which lie in (-pi, pi]. The origin has no angle."""
    is_on_y_axis = x.lo.equals(0.0) & x.hi.equals(0.0)
    is_origin = is_on_y_axis & y.lo.equals(0.0) & y.hi.equals(0.0)
    is_below = (y.hi < 0.0) | (y.hi.equals(0.0) & is_on_y_axis)
    y = choose(is_below, -y, y)

    # The extremes are at corners of the parts above and below the x axis.
    reaches_left, straddles = x.lo < 0.0, y.lo < 0.0
    most = _angle(where(reaches_left, maximum(y.lo, 0.0), y.hi), x.lo, reaches_left)
    corner = _angle(
        where(straddles, where(reaches_left, 0.0, -y.lo), where(x.hi > 0.0, y.lo, y.hi)),
        where(straddles, x.lo, x.hi),
        (straddles & reaches_left) | (~straddles & (x.hi <= 0.0)),
    )
    angles = Span(where(straddles, -corner.hi, corner.lo), most.hi)
    widest = where(reaches_left, PI_ABOVE, HALF_PI_ABOVE)
    angles = Span(maximum(angles.lo, -widest), minimum(angles.hi, widest))
    return choose(is_below, -angles, angles).unless(is_origin)
