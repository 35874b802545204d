"""The functions of one argument: ranges, two derivatives, inverses and curvature."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from flint import arb, fmpq

from .intervals import ENTIRE, INF, NOUGHT, ONE, POSITIVE, UNIT, ZERO, Interval, NoValue, add
from .intervals import holds_zero, hull, inverse, is_bounded, magnitude, meet, mul, neg, point, span
from .intervals import square, sub, with_magnitude

# The grades: what is proved of a function on a whole box. Each implies those before it.
UNKNOWN, DEFINED, LIPSCHITZ, SMOOTH = range(4)

_Map = Callable[[Interval], Interval]
_Derivative = Callable[
    [Interval, Interval], Interval
]  # takes the argument's and the value's ranges
UNITS, TWO = (-UNIT, UNIT), point(2)


class Function(NamedTuple):
    """Encloses a function (`image`), its first two derivatives (`slope`, `bend`) and its inverse.

    Each gets an argument within `domain`, whose ends are excluded if `is_open`. `curvature` is 1 if
    the function is convex on its whole domain, which must be an interval, and -1 if it is concave.
    """

    image: _Map
    slope: _Derivative
    bend: _Derivative
    preimage: Callable[[Interval, Interval], Interval] = lambda z, x: x
    domain: Interval = ENTIRE
    is_open: bool = False
    curvature: int = 0
    grade: Callable[[Interval], int] = lambda x: SMOOTH

    def apply(self, x: Interval) -> tuple[Interval, int]:
        (lo, hi), inside = self.domain, meet(x, self.domain)
        if self.is_open and (x[1] <= lo or x[0] >= hi):
            raise NoValue
        if (lo == -INF or x[0] > lo) and (hi == INF or x[1] < hi):
            return self.image(x), self.grade(x)
        return self.image(inside), DEFINED if inside == x and not self.is_open else UNKNOWN


def rising(function: Callable[[arb], arb], limits: Interval = ENTIRE) -> _Map:
    """The interval extension of an increasing function whose values lie within `limits`."""
    # Arb gives up on huge arguments, so they are capped.
    cap = arb(2**40) if function in (arb.exp, arb.sinh, arb.cosh) else INF

    def image(x: Interval) -> Interval:
        lo = span(function(min(x[0], cap)))[0] if x[0] > -cap else -INF
        hi = span(function(max(x[1], -cap)))[1] if x[1] < cap else INF
        return max(lo, limits[0]), min(hi, limits[1])

    return image


exp, log = rising(arb.exp, POSITIVE), rising(arb.log)
_sqrt, _sinh, _asinh = rising(arb.sqrt, POSITIVE), rising(arb.sinh), rising(arb.asinh)
_tanh, _atanh = rising(arb.tanh, UNITS), rising(arb.atanh)
_acosh, _rising_cosh = rising(arb.acosh, POSITIVE), rising(arb.cosh, (UNIT, INF))


def _quarter_turns() -> Interval:
    return -(arb.pi() / 2).upper(), (arb.pi() / 2).upper()


def _wave(x: Interval, function: Callable[[arb], arb], peak: float) -> Interval:
    """The range of sin or cos, which is 1 at the angle `2*pi*peak` and -1 half a turn later."""
    if not is_bounded(x):
        return UNITS
    lo, hi = meet(hull(span(function(x[0])), span(function(x[1]))), UNITS)
    first, last = (end / (2 * arb.pi()) - peak for end in x)
    has_peak, has_trough = (not (first - t).lower().ceil() > (last - t).upper() for t in (0, 0.5))
    return -UNIT if has_trough else lo, UNIT if has_peak else hi


def _sin(x: Interval) -> Interval:
    return _wave(x, arb.sin, 0.25)


def _cos(x: Interval) -> Interval:
    return _wave(x, arb.cos, 0.0)


def _xlogx(x: Interval) -> Interval:
    """The range of `x * log(x)`, which falls from 0 to its least value at 1/e, and then rises."""
    a, b = (ZERO if end == NOUGHT else span(end * end.log()) for end in x)
    turn = arb(-1).exp()
    return b[0] if x[1] < turn else a[0] if x[0] > turn else (-turn).lower(), max(a[1], b[1])


def _sign(end: arb) -> arb:
    return UNIT if end > NOUGHT else -UNIT if end < NOUGHT else NOUGHT


def _steps(function: Callable[[arb], arb], limits: Interval = ENTIRE) -> Function:
    image = rising(function, limits)
    return Function(
        image,
        lambda x, z: ZERO,
        lambda x, z: ZERO,
        grade=lambda x: SMOOTH if image(x)[0] == image(x)[1] else DEFINED,
    )


def raised(x: Interval, exponent: fmpq) -> Interval:
    """The range of `x**exponent`. Unless the exponent is an integer, x must not be negative."""
    if exponent < 0:
        return inverse(raised(x, -exponent))
    if exponent.q == 1 and exponent.p < 3:
        return (ONE, x, square(x))[int(exponent.p)]
    if exponent.q != 1:
        return _sqrt(x) if 2 * exponent == 1 else rising(lambda t: t ** arb(exponent), POSITIVE)(x)
    if exponent.p % 2:
        return rising(lambda t: t**exponent.p)(x)
    return rising(lambda t: t**exponent.p, POSITIVE)(magnitude(x))


@lru_cache(maxsize=1024)
def power(exponent: fmpq) -> Function:
    is_whole, first, second = exponent.q == 1, point(exponent), point(exponent * (exponent - 1))
    is_even = is_whole and exponent.p % 2 == 0

    def preimage(z: Interval, x: Interval) -> Interval:
        is_odd = is_whole and not is_even
        size = raised(magnitude(z) if is_odd else meet(z, POSITIVE), 1 / exponent)
        if is_odd:  # the argument has the value's sign
            x = meet(x, (NOUGHT if z[0] >= NOUGHT else -INF, NOUGHT if z[1] <= NOUGHT else INF))
        return with_magnitude(size, x)

    return Function(
        lambda x: raised(x, exponent),
        lambda x, z: mul(first, raised(x, exponent - 1)),
        lambda x, z: mul(second, raised(x, exponent - 2)),
        preimage,
        ENTIRE if is_whole else POSITIVE,
        not is_whole and exponent < 0,
        int(is_even and exponent > 0) if is_whole else -1 if 0 < exponent < 1 else 1,
        lambda x: UNKNOWN if exponent < 0 and holds_zero(x) else SMOOTH,
    )


def _half_power(x: Interval, halves: int) -> Interval:
    return raised(meet(x, POSITIVE), fmpq(halves, 2))


def _asin(x: Interval) -> Interval:
    return rising(arb.asin, _quarter_turns())(x)


def _bell(x: Interval) -> Interval:
    return mul(span(2 / arb.pi().sqrt()), exp(neg(square(x))))


FUNCTIONS = {
    "exp": Function(
        exp, lambda x, z: z, lambda x, z: z, lambda z, x: log(meet(z, POSITIVE)), curvature=1
    ),
    "log": Function(
        log,
        lambda x, z: inverse(x),
        lambda x, z: neg(inverse(square(x))),
        lambda z, x: exp(z),
        POSITIVE,
        True,
        -1,
    ),
    "xlogx": Function(
        _xlogx,
        lambda x, z: add(ONE, log(x)),
        lambda x, z: inverse(x),
        domain=POSITIVE,
        is_open=True,
        curvature=1,
    ),
    "sin": Function(_sin, lambda x, z: _cos(x), lambda x, z: neg(z)),
    "cos": Function(_cos, lambda x, z: neg(_sin(x)), lambda x, z: neg(z)),
    "tan": Function(
        lambda x: ENTIRE if holds_zero(_cos(x)) else rising(arb.tan)(x),
        lambda x, z: add(ONE, square(z)),
        lambda x, z: mul(mul(TWO, z), add(ONE, square(z))),
        grade=lambda x: UNKNOWN if holds_zero(_cos(x)) else SMOOTH,
    ),
    "asin": Function(
        _asin,
        lambda x, z: _half_power(sub(ONE, square(x)), -1),
        lambda x, z: mul(x, _half_power(sub(ONE, square(x)), -3)),
        lambda z, x: _sin(z),
        UNITS,
    ),
    "acos": Function(
        lambda x: rising(lambda t: (-t).acos(), (NOUGHT, arb.pi().upper()))(neg(x)),
        lambda x, z: neg(_half_power(sub(ONE, square(x)), -1)),
        lambda x, z: neg(mul(x, _half_power(sub(ONE, square(x)), -3))),
        lambda z, x: _cos(z),
        UNITS,
    ),
    "atan": Function(
        lambda x: rising(arb.atan, _quarter_turns())(x),
        lambda x, z: inverse(add(ONE, square(x))),
        lambda x, z: neg(mul(mul(TWO, x), inverse(square(add(ONE, square(x)))))),
    ),
    "sinh": Function(
        _sinh, lambda x, z: _rising_cosh(magnitude(x)), lambda x, z: z, lambda z, x: _asinh(z)
    ),
    "cosh": Function(
        lambda x: _rising_cosh(magnitude(x)),
        lambda x, z: _sinh(x),
        lambda x, z: z,
        lambda z, x: with_magnitude(_acosh(meet(z, (UNIT, INF))), x),
        curvature=1,
    ),
    "tanh": Function(
        _tanh,
        lambda x, z: sub(ONE, square(z)),
        lambda x, z: mul(mul(TWO, z), sub(square(z), ONE)),
        lambda z, x: _atanh(meet(z, UNITS)),
    ),
    "asinh": Function(
        _asinh,
        lambda x, z: _half_power(add(ONE, square(x)), -1),
        lambda x, z: neg(mul(x, _half_power(add(ONE, square(x)), -3))),
        lambda z, x: _sinh(z),
    ),
    "acosh": Function(
        _acosh,
        lambda x, z: _half_power(sub(square(x), ONE), -1),
        lambda x, z: neg(mul(x, _half_power(sub(square(x), ONE), -3))),
        domain=(UNIT, INF),
        curvature=-1,
    ),
    "atanh": Function(
        _atanh,
        lambda x, z: inverse(sub(ONE, square(x))),
        lambda x, z: mul(mul(TWO, x), inverse(square(sub(ONE, square(x))))),
        lambda z, x: _tanh(z),
        UNITS,
        True,
    ),
    "erf": Function(
        rising(arb.erf, UNITS), lambda x, z: _bell(x), lambda x, z: neg(mul(mul(TWO, x), _bell(x)))
    ),
    "abs": Function(
        magnitude,
        lambda x, z: (
            UNITS if x == ZERO or x[0] < NOUGHT < x[1] else ONE if x[1] > NOUGHT else neg(ONE)
        ),
        lambda x, z: ZERO,
        with_magnitude,
        grade=lambda x: LIPSCHITZ if holds_zero(x) else SMOOTH,
    ),
    "sign": _steps(_sign, UNITS),
    "floor": _steps(arb.floor),
    "ceil": _steps(arb.ceil),
}
