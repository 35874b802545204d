"""The special functions. One with an order has it in its name, as `besselj_3` does."""

import re
from collections.abc import Callable
from functools import lru_cache, reduce
from math import factorial

from flint import arb, ctx

from .functions import FUNCTIONS, SMOOTH, TWO, UNITS, UNKNOWN, Function, exp, rising
from .intervals import ENTIRE, INF, NOUGHT, ONE, POSITIVE, UNIT, Interval, add, hull, inverse
from .intervals import is_bounded, magnitude, meet, mul, neg, point, span, square, sub

_OfBall = Callable[[arb], arb]
_HALF, _FAR = point(0.5), arb(2**40)
_MORE_BITS = 128
_BELOW_BRANCH_POINT = arb(-0.36787944117144233)  # -1/e is -0.367879441171442321...
_WITH_ORDER = re.compile(r"(polygamma(?!_0)|besselj|besseli)_(0|[1-9][0-9]?|100)")


def _finely(function: _OfBall, bits: int = _MORE_BITS) -> _OfBall:
    """Computes with more bits, since some cancel. `span` rounds the result outward again."""

    def computed(t: arb) -> arb:
        with ctx.workprec(bits):
            return function(t)

    return computed


def _capped(x: Interval) -> Interval:
    """A superset of x without huge finite ends, on which Arb gives up or takes long."""
    return min(x[0], _FAR) if x[0] >= -_FAR else -INF, max(x[1], -_FAR) if x[1] <= _FAR else INF


def _rising(function: _OfBall, x: Interval, limits: Interval = ENTIRE) -> Interval:
    return rising(function, limits)(_capped(x))


def _off_poles(x: Interval) -> int:
    return SMOOTH if x[0] > NOUGHT or (is_bounded(x) and x[0].ceil() > x[1]) else UNKNOWN


def _pieces(x: Interval) -> list[Interval]:
    """Cuts x at a pole inside it. With more poles than one inside, there are no pieces."""
    lo, hi = _capped(x)
    if lo >= NOUGHT or (lo > -INF and hi <= (pole := lo.floor() + 1)):
        return [(lo, hi)]
    return [(lo, pole), (pole, hi)] if lo > -INF and (pole == NOUGHT or hi <= pole + 1) else []


def _psi(n: int, t: arb) -> arb:
    """Derivative n + 1 of `log|gamma|` at an end. It is NaN at a pole, and at infinity."""
    return _cached_psi(n, *t.man_exp()) if t.is_finite() and t.is_exact() else arb.nan()


@lru_cache(maxsize=2**14)
def _cached_psi(n: int, mantissa: int, exponent: int) -> arb:
    """For n > 0 it is `n! * sum(1/(-t - k)**(n + 1))`, in which Arb takes only t + k > 0."""
    with ctx.workprec(_MORE_BITS):
        t, s, sign = arb((mantissa, exponent)), arb(n + 1), 1 if n % 2 else -1
        if n < 0:
            return t.lgamma() if t > 0 else abs(t.gamma()).log()
        if n == 0:
            return t.digamma()
        if t > 0:
            return factorial(n) * sign * s.zeta(t)
        return factorial(n) * (sign * s.zeta(t - t.floor()) + s.zeta(t.ceil() - t) - s.zeta(1 - t))


def _convex(n: int, x: Interval) -> Interval:
    """The range of an odd order on one piece. It lies under its chord, and above its tangents."""
    a, b = x
    at_a, at_b, slope_a, slope_b = (span(_psi(order, t)) for order in (n, n + 1) for t in x)
    length = NOUGHT, sub((b, b), (a, a))[1] if b < INF else INF
    least = max(add(at_a, mul(slope_a, length))[0], sub(at_b, mul(slope_b, length))[0])
    if n > 0 and a >= NOUGHT:  # here it falls towards zero
        return max(least, NOUGHT), at_a[1]
    return max(least, NOUGHT) if n > 0 else least, max(at_a[1], at_b[1])


def _polygamma(n: int, x: Interval) -> Interval:
    """Between poles the odd orders from 1 on are positive, so the even ones rise, and the odd ones
    from -1 on are convex. At a pole Arb has no finite value, which leaves that end unbounded."""
    pieces = _pieces(x)
    if n % 2:
        return reduce(hull, (_convex(n, piece) for piece in pieces)) if pieces else ENTIRE
    return _rising(lambda t: _psi(n, t), x) if len(pieces) == 1 else ENTIRE


def _gamma(x: Interval) -> Interval:
    if len(pieces := _pieces(x)) != 1:
        return ENTIRE
    size, lo = exp(_polygamma(-1, x)), pieces[0][0]
    return neg(size) if lo < NOUGHT and int(lo.floor().unique_fmpz()) % 2 else size


def _of_order(n: int) -> Function:
    return Function(
        lambda x: _polygamma(n, x),
        lambda x, z: _polygamma(n + 1, x),
        lambda x, z: _polygamma(n + 2, x),
        grade=_off_poles,
    )


def _amplitude(n: int, t: arb) -> arb:
    """Bounds |J| beyond t > |n|. With `q = 1 - (n/t)**2`, Bessel's equation makes `J**2 + J'**2/q`
    fall: its derivative is `-(J'/q)**2 * (2*q/t + q')`."""
    value, slope = t.bessel_j(n), (t.bessel_j(n - 1) - t.bessel_j(n + 1)) / 2
    return (value * value + slope * slope / (1 - n * n / (t * t))).sqrt()


def _besselj(n: int, x: Interval) -> Interval:
    """Since `|J''| <= 1`, J is within `length**2 / 8` of its chord."""
    x, bits, limits = _capped(x), _MORE_BITS + 2 * abs(n), UNITS
    if x[1] - x[0] > 1 and (nearest := magnitude(x)[0]) > abs(n):
        most = span(_finely(lambda t: _amplitude(n, t), bits)(nearest))[1]
        limits = meet((-most, most), UNITS)
    if not is_bounded(x):
        return limits
    ends = hull(*(span(_finely(lambda t: t.bessel_j(n), bits)(t)) for t in x))
    sag = mul(square(sub(x, x)), point(0.125))[1]
    return meet(add(ends, (-sag, sag)), limits)


def _besseli(n: int, x: Interval) -> Interval:
    """I is odd or even as its order is, and rises for x > 0."""
    function = _finely(lambda t: t.bessel_i(abs(n)))
    return _rising(function, x) if n % 2 else _rising(function, magnitude(x), POSITIVE)


def _bessel(image: Callable[[int, Interval], Interval], n: int, is_j: bool) -> Function:
    """The derivative of order n is half of order n - 1, minus (J) or plus (I) half of n + 1."""

    def derivative(k: int, m: int, x: Interval) -> Interval:
        if k == 0:
            return image(m, x)
        return mul(_HALF, (sub if is_j else add)(*(derivative(k - 1, m + d, x) for d in (-1, 1))))

    return Function(
        lambda x: image(n, x), lambda x, z: derivative(1, n, x), lambda x, z: derivative(2, n, x)
    )


def _log_ndtr(t: arb) -> arb:
    tail = (abs(t) / arb(2).sqrt()).erfc() / 2
    return tail.log() if t < 0 else (-tail).log1p()


def _mills(t: arb) -> arb:
    """The derivative of `log_ndtr`. It falls, and is convex by Sampford's inequality."""
    return (-t * t / 2 - _log_ndtr(t)).exp() / (2 * arb.pi()).sqrt()


def _erfinv_slope(z: Interval) -> Interval:
    return mul(span(arb.pi().sqrt() / 2), exp(square(z)))


def _lambertw(image: Callable[[Interval], Interval], end: arb) -> Function:
    """The true domain starts at -1/e, which is no end of an interval. The grade tests for it."""
    return Function(
        image,
        lambda x, z: mul(exp(neg(z)), inverse(add(ONE, z))),
        lambda x, z: neg(
            mul(
                mul(exp(neg(add(z, z))), add(TWO, z)),
                inverse(mul(add(ONE, z), square(add(ONE, z)))),
            )
        ),
        lambda z, x: mul(z, exp(z)),
        (_BELOW_BRANCH_POINT, end),
        True,
        grade=lambda x: SMOOTH if x[0] > -arb(-1).exp() else UNKNOWN,
    )


SPECIAL = {
    "gamma": Function(
        _gamma,
        lambda x, z: mul(z, _polygamma(0, x)),
        lambda x, z: mul(z, add(square(_polygamma(0, x)), _polygamma(1, x))),
        grade=_off_poles,
    ),
    "lgamma": _of_order(-1),
    "loggamma": _of_order(-1)._replace(domain=POSITIVE, is_open=True, curvature=1),
    "digamma": _of_order(0),
    "erfinv": Function(
        rising(arb.erfinv),
        lambda x, z: _erfinv_slope(z),
        lambda x, z: mul(add(z, z), square(_erfinv_slope(z))),
        lambda z, x: FUNCTIONS["erf"].image(z),
        UNITS,
        True,
    ),
    "log_ndtr": Function(
        lambda x: _rising(_finely(_log_ndtr), x, (-INF, NOUGHT)),
        lambda x, z: neg(_rising(_finely(lambda t: -_mills(t), 192), x, (-INF, NOUGHT))),
        lambda x, z: _rising(
            _finely(lambda t: -_mills(t) * (t + _mills(t)), 256), x, (-UNIT, NOUGHT)
        ),
        curvature=-1,
    ),
    "lambertw": _lambertw(rising(_finely(arb.lambertw), (-UNIT, INF)), INF),
    "lambertw_lower": _lambertw(
        lambda x: neg(rising(_finely(lambda t: -t.lambertw(-1)), (UNIT, INF))(x)), NOUGHT
    ),
}


@lru_cache(maxsize=1024)
def function_named(name: str) -> Function | None:
    """Any function of one argument."""
    if found := _WITH_ORDER.fullmatch(name):
        family, n = found[1], int(found[2])
        if family == "polygamma":
            return _of_order(n)
        return _bessel(_besselj if family == "besselj" else _besseli, n, family == "besselj")
    return FUNCTIONS.get(name) or SPECIAL.get(name)
