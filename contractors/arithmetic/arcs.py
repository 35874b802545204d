"""The inverse trigonometric functions of spans, all from the polar angle of a point.

The error bounds are derived in docs/trigonometric-functions.md.
"""

from math import inf

from gmpy2 import mpq

from contractors.arithmetic.angles import ATAN_HALF, HALF_PI, HALF_PI_ABOVE, PI_ABOVE
from contractors.arithmetic.lanes import Lanes, Mask, Real, fma, maximum, minimum, spread, where
from contractors.arithmetic.pairs import Pair, exact_product, ordered_sum
from contractors.arithmetic.series import around, economized, horner, nearest_double
from contractors.arithmetic.span import Span, choose, span

# atan is expanded around 0 for slopes below the first break, 1/2 below the second, and else 1.
BREAKS = (0.375, 0.75)
# atan(t) = t + t*z*A(z), where z = t*t.
ARCTANGENT_SERIES = economized((mpq((-1) ** n, 2 * n + 1) for n in range(1, 23)), 11, 0.0, 0.141)
# Beyond this, atan(x) is within 2**-200 of its limit.
_STEEPEST = 2.0**200


def split_angle(angle: mpq) -> tuple[float, float]:
    """Returns `(head, tail)`. Heads are multiples of 2**-50, so their sums below 8 are exact."""
    head = round(nearest_double(angle) * 2**50) / 2**50
    return head, nearest_double(angle - mpq(head))


_RIGHT_ANGLE, _AT_HALF, _AT_ONE = map(split_angle, (HALF_PI, ATAN_HALF, HALF_PI / 2))


def _rescaled(small: Lanes, large: Lanes) -> tuple[Lanes, Lanes]:
    """Legs with the same slope, whose sum and halves neither overflow nor underflow."""
    factor = where(large > 2.0**1000, 0.25, where(large < 2.0**-900, 2.0**200, 1.0))
    has_slope = (large > 0.0) & (large < inf)
    return where(has_slope, small * factor, 0.0), where(has_slope, large * factor, 1.0)


def _angle(
    y: Lanes, x: Lanes, is_left: Mask | None = None, nudge: Real = 0.0, any_size: bool = False
) -> Span:
    """Encloses the polar angle of (x, y) plus `nudge`, a few roundoffs of it, for `y >= 0`.

    `is_left` is true where `x < 0` and false where `x > 0`; at the origin it picks pi over 0.
    The larger coordinate lies between 2**+-900 in size. With `any_size`, one may even be infinite.
    """
    is_steep = y > abs(x)
    small, large = where(is_steep, abs(x), y), where(is_steep, y, abs(x))
    if any_size:
        small, large = _rescaled(small, large)

    def by_slope(at_half: float, at_one: float) -> Lanes:
        is_low, is_middle = (small < large * slope for slope in BREAKS)
        return where(is_low, 0.0, where(is_middle, at_half, at_one))

    centre = by_slope(0.5, 1.0)
    t = fma(-centre, large, small) / fma(centre, small, large)

    if is_left is None:
        quarters, is_subtracted = where(is_steep, 1.0, 0.0), is_steep
    else:
        quarters = where(is_steep, 1.0, where(is_left, 2.0, 0.0))
        is_subtracted = is_steep ^ is_left
    sign = where(is_subtracted, -1.0, 1.0)
    head, tail = (
        fma(sign, by_slope(_AT_HALF[k], _AT_ONE[k]), quarters * _RIGHT_ANGLE[k]) for k in (0, 1)
    )
    t, z = sign * t, t * t
    value = head + (t + fma(t * z, horner(ARCTANGENT_SERIES, z), tail + nudge))
    return span(0.0, PI_ABOVE) & around(value, y.equals(0.0) & head.equals(0.0))


def _odd_angle(y: Lanes, x: Lanes, nudge: Real = 0.0) -> Span:
    """The polar angle for `x >= 0`. `nudge` is added to its magnitude."""
    angle = span(0.0, HALF_PI_ABOVE) & _angle(minimum(abs(y), _STEEPEST), x, nudge=nudge)
    return choose(y < 0.0, -angle, angle)


def _other_leg(x: Lanes) -> Pair:
    """`sqrt(1 - x*x)`. Where the difference cancels, it is exact."""
    square = exact_product(x, x)
    difference = ordered_sum(1.0, -square.head)
    return ordered_sum(difference.head, difference.tail - square.tail).sqrt()


def atan(x: Span) -> Span:
    return Span(_odd_angle(x.lo, spread(1.0)).lo, _odd_angle(x.hi, spread(1.0)).hi)


# On the unit circle, the angle of (x, y) changes by x*dy - y*dx.
def _asin_at(y: Lanes) -> Span:
    x = _other_leg(y)
    return _odd_angle(y, x.head, nudge=-abs(y) * x.tail)


def _acos_at(x: Lanes) -> Span:
    y = _other_leg(x)
    return _angle(y.head, x, x < 0.0, nudge=x * y.tail)


def asin(x: Span) -> Span:
    x = span(-1.0, 1.0) & x
    return Span(_asin_at(x.lo).lo, _asin_at(x.hi).hi).unless(x.is_empty())


def acos(x: Span) -> Span:
    x = span(-1.0, 1.0) & x
    return Span(_acos_at(x.hi).lo, _acos_at(x.lo).hi).unless(x.is_empty())


def atan2(y: Span, x: Span) -> Span:
    """Encloses the polar angles, which lie in (-pi, pi]. The origin has no angle."""
    is_on_y_axis = x.lo.equals(0.0) & x.hi.equals(0.0)
    is_origin = is_on_y_axis & y.lo.equals(0.0) & y.hi.equals(0.0)
    is_below = (y.hi < 0.0) | (y.hi.equals(0.0) & is_on_y_axis)
    y = choose(is_below, -y, y)

    # The extremes are at corners of the parts above and below the x axis.
    reaches_left, straddles = x.lo < 0.0, y.lo < 0.0
    most = _angle(where(reaches_left, maximum(y.lo, 0.0), y.hi), x.lo, reaches_left, any_size=True)
    corner = _angle(
        where(straddles, where(reaches_left, 0.0, -y.lo), where(x.hi > 0.0, y.lo, y.hi)),
        where(straddles, x.lo, x.hi),
        (straddles & reaches_left) | (~straddles & (x.hi <= 0.0)),
        any_size=True,
    )
    angles = Span(where(straddles, -corner.hi, corner.lo), most.hi)
    widest = where(reaches_left, PI_ABOVE, HALF_PI_ABOVE)
    angles = Span(maximum(angles.lo, -widest), minimum(angles.hi, widest))
    return choose(is_below, -angles, angles).unless(is_origin)
