"""Intervals, as pairs of exact Arb numbers. No lower end is +inf, and no upper end -inf."""

from flint import arb

Interval = tuple[arb, arb]

PRECISION = 64  # bits; every end fits, so that negating one is exact
NOUGHT, UNIT, INF = arb(0), arb(1), arb.pos_inf()
ZERO, ONE, ENTIRE, POSITIVE = (NOUGHT, NOUGHT), (UNIT, UNIT), (-INF, INF), (NOUGHT, INF)


class Rejected(Exception):
    """A step is malformed, or does not follow."""


class NoValue(Rejected):
    """Two intervals do not meet, or an operator is defined nowhere on its arguments' ranges.

    That alone does not make a case empty, since a node need not be defined at the case's points. So
    the step is rejected, unless `Case` catches this for a node that is known to be defined.
    """

    def __init__(self) -> None:
        super().__init__("an expression has no value")


class Empty(Exception):
    """The current case has no point. Only a rule that has proved so may raise this."""


def require(is_true: object, complaint: str) -> None:
    if not is_true:
        raise Rejected(complaint)


def span(value: arb) -> Interval:
    return (value.lower(), value.upper()) if value.is_finite() else ENTIRE


def point(value: object) -> Interval:
    return span(arb(value))


def ball(x: Interval) -> arb:
    """An Arb ball around x. For an unbounded x it is NaN, with which no comparison holds."""
    return x[0].union(x[1]) if is_bounded(x) else arb.nan()


def is_bounded(x: Interval) -> bool:
    return bool(x[0].is_finite() and x[1].is_finite())


def holds_zero(x: Interval) -> bool:
    return bool(x[0] <= NOUGHT <= x[1])


def meet(x: Interval, y: Interval) -> Interval:
    lo, hi = x[0] if x[0] > y[0] else y[0], x[1] if x[1] < y[1] else y[1]
    if lo > hi:
        raise NoValue
    return lo, hi


def hull(x: Interval, y: Interval) -> Interval:
    return min(x[0], y[0]), max(x[1], y[1])


def neg(x: Interval) -> Interval:
    return -x[1], -x[0]


def add(x: Interval, y: Interval) -> Interval:
    return (x[0] + y[0]).lower(), (x[1] + y[1]).upper()


def sub(x: Interval, y: Interval) -> Interval:
    return (x[0] - y[1]).lower(), (x[1] - y[0]).upper()


def _times(a: arb, b: arb) -> arb:
    """Zero times infinity is zero, as the ends of intervals need."""
    return NOUGHT if a.is_zero() or b.is_zero() else a * b


def mul(x: Interval, y: Interval) -> Interval:
    (a, b), (c, d) = x, y
    if a >= NOUGHT:
        lo = _times(a if c >= NOUGHT else b, c).lower()
        return lo, _times(b if d >= NOUGHT else a, d).upper()
    if b <= NOUGHT:
        lo = _times(a if d >= NOUGHT else b, d).lower()
        return lo, _times(b if c >= NOUGHT else a, c).upper()
    lo = min(_times(a, d).lower(), _times(b, c).lower())
    return lo, max(_times(a, c).upper(), _times(b, d).upper())


def inverse(x: Interval) -> Interval:
    """Encloses `1/t` for every t in x other than zero."""
    a, b = x
    if a < NOUGHT < b or a == NOUGHT == b:
        return ENTIRE
    return -INF if b == NOUGHT else (1 / b).lower(), INF if a == NOUGHT else (1 / a).upper()


def factor_of(z: Interval, y: Interval) -> Interval:
    """Encloses every x for which `x * t` lies in z for some t in y."""
    return ENTIRE if holds_zero(z) and holds_zero(y) else mul(z, inverse(y))


def magnitude(x: Interval) -> Interval:
    return max(x[0], -x[1], NOUGHT), max(-x[0], x[1])


def square(x: Interval) -> Interval:
    return mul(*(magnitude(x),) * 2)


def with_magnitude(size: Interval, x: Interval) -> Interval:
    """The hull of the numbers in x whose magnitude lies in `size`."""
    least, most = meet(size, POSITIVE)
    return meet(x, (least if x[0] > -least else -most, -least if x[1] < least else most))
