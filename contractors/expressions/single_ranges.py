"""The operators of the table on single intervals, without their kernels."""

from collections.abc import Callable
from functools import partial
from math import ceil, floor, inf, isinf
from typing import Any, NamedTuple

from contractors.arithmetic import single
from contractors.arithmetic.balls import EMPTY, Ball, Ends, at, hull
from contractors.arithmetic.callback import range_in_python
from contractors.arithmetic.entropy import TURN_ABOVE, TURN_BELOW
from contractors.arithmetic.series import SMALLEST
from contractors.arithmetic.single import falling, rising
from contractors.expressions.operators import OPERATORS
from contractors.expressions.operators.inverses import ABOVE_BRANCH_POINT


class Range(NamedTuple):
    """Both take the two ends of each argument. `is_defined` is about the whole of them."""

    value: Callable[..., Ends]
    is_defined: Callable[..., bool] = lambda *ends: True


def _stepwise(function: Callable[[float], int]) -> Range:
    def at_end(x: float) -> float:
        return x if isinf(x) else float(function(x))

    return Range(lambda lo, hi: (at_end(lo), at_end(hi)))


def _sign(x: float) -> float:
    return float((x > 0) - (x < 0))


def _precisely(name: str, x: float) -> Ends:
    precise: Any = OPERATORS[name].precise
    return at(precise, x)


def _rising_in_arb(
    at_point: Callable[[float], Ends], least: float, most: float, flat: float
) -> Range:
    """It rises from `least` to `most`. From `flat` on, no double lies between it and `most`."""

    def value(lo: float, hi: float) -> Ends:
        return (
            max(at_point(min(lo, flat))[0], least) if lo > -inf else least,
            min(at_point(hi)[1], most) if hi < flat else most,
        )

    return Range(value)


def _expit_at(x: float) -> Ends:
    return _precisely("expit", x) if x > -750 else (0.0, SMALLEST)


def _left_tail(x: Ball) -> Ball:
    """At `t > 0`, the normal tail is the density over some number between `t` and `t + 1/t`."""
    return -x * x / 2 - ((2 * x.pi()).sqrt() * (-x).union(-x - 1 / x)).log()


def _log_ndtr_at(x: float) -> Ends:
    return _precisely("log_ndtr", x) if x > -(2.0**16) else at(_left_tail, x)


def _xlogx(lo: float, hi: float) -> Ends:
    if hi <= 0:
        return EMPTY
    ends = [
        (0.0, 0.0) if x <= 0 else (x, x) if isinf(x) else _precisely("xlogx", x) for x in (lo, hi)
    ]
    least, most = hull(ends)
    return -TURN_ABOVE if lo < TURN_ABOVE and hi > TURN_BELOW else least, most


def _excess_over_larger(larger: Ball, smaller: float) -> Ball:
    return larger + (smaller - larger).exp().log1p()


def _logaddexp_at(x: float, y: float) -> Ends:
    larger, smaller = max(x, y), min(x, y)
    if isinf(larger) or isinf(smaller):
        return larger, larger
    lo, hi = at(_excess_over_larger, larger, smaller)
    return max(lo, larger), hi


def _turn_of_sinc(zero: Ball, k: int) -> Ball:
    """The root of `tan(x) = x` just above `k*pi`, for `k >= 1`. Each step keeps it in the ball."""
    start = k * zero.pi()
    x = start.union(start + 2)
    for _ in range(16):
        x = start + x.atan()
    return x


def _extreme_of_sinc(zero: Ball, k: int) -> Ball:
    return (-1) ** (k % 2) / (1 + _turn_of_sinc(zero, k) ** 2).sqrt()


def _sinc_of_ball(x: Ball) -> Ball:
    return x.sinc()


def _sinc(lo: float, hi: float) -> Ends:
    lo, hi = single.magnitude(lo, hi)
    values = [at(_sinc_of_ball, x) for x in (lo, hi) if x < inf]
    # The extremes alternate in sign and shrink, so only the first two above `lo` matter.
    first = max(single.quadrant(lo) // 2, 1)
    for k in range(first, first + 3) if lo < hi else ():
        below, above = at(_turn_of_sinc, 0.0, k)
        if below < hi and lo < above:
            values.append(at(_extreme_of_sinc, 0.0, k))
    least, most = hull(values)
    return least, min(most, 1.0)


def _is_positive(lo: float, hi: float) -> bool:
    return lo > 0


def _is_within_one(lo: float, hi: float) -> bool:
    return lo >= -1 and hi <= 1


def _is_inside_one(lo: float, hi: float) -> bool:
    return lo > -1 and hi < 1


def _is_off_poles(lo: float, hi: float) -> bool:
    return lo > -inf and ceil(lo) > min(hi, 0)


# These have their ranges in Python already. Here are their domains.
_IN_PYTHON: dict[str, Callable[[float, float], bool]] = {
    **dict.fromkeys(("gamma", "lgamma", "digamma", "polygamma"), _is_off_poles),
    **dict.fromkeys(("besselj", "besseli"), lambda lo, hi: True),
    "loggamma": _is_positive,
    "erfinv": _is_inside_one,
    "erfcinv": lambda lo, hi: lo > 0 and hi < 2,
    "lambertw": lambda lo, hi: lo >= ABOVE_BRANCH_POINT,
    "lambertw_lower": lambda lo, hi: lo >= ABOVE_BRANCH_POINT and hi < 0,
}

_RANGES = {
    **{
        name: Range(rising(name))
        for name in ["exp", "expm1", "sinh", "tanh", "asinh", "atan", "erf"]
    },
    "add": Range(single.add),
    "multiply": Range(single.multiply),
    "divide": Range(single.divide, lambda a, b, c, d: c > 0 or d < 0),
    "square": Range(lambda lo, hi: single.whole_power(lo, hi, 2)),
    "sqrt": Range(rising("sqrt", 0.0), lambda lo, hi: lo >= 0),
    "pow": Range(single.power, lambda a, b, c, d: a > 0 or (a == 0 and c > 0)),
    "log": Range(rising("log", 0.0), _is_positive),
    "log1p": Range(rising("log1p", -1.0), lambda lo, hi: lo > -1),
    "xlogx": Range(_xlogx, _is_positive),
    "cosh": Range(single.cosh),
    "acosh": Range(rising("acosh", 1.0), lambda lo, hi: lo >= 1),
    "atanh": Range(rising("atanh", -1.0, 1.0), _is_inside_one),
    "erfc": Range(falling("erfc")),
    "sin": Range(single.wave("sin", peak=1)),
    "cos": Range(single.wave("cos", peak=0)),
    "tan": Range(single.tan, lambda lo, hi: not single.holds_pole_of_tan(lo, hi)),
    "asin": Range(rising("asin", -1.0, 1.0), _is_within_one),
    "acos": Range(falling("acos", -1.0, 1.0), _is_within_one),
    "atan2": Range(single.atan2, lambda a, b, c, d: not (a <= 0 <= b and c <= 0 <= d)),
    "sinc": Range(_sinc),
    "expit": _rising_in_arb(_expit_at, 0.0, 1.0, flat=40.0),
    "log_ndtr": _rising_in_arb(_log_ndtr_at, -inf, 0.0, flat=40.0),
    "logaddexp": Range(lambda a, b, c, d: (_logaddexp_at(a, c)[0], _logaddexp_at(b, d)[1])),
    "abs": Range(single.magnitude),
    "sign": Range(lambda lo, hi: (_sign(lo), _sign(hi))),
    "max": Range(lambda a, b, c, d: (max(a, c), max(b, d))),
    "min": Range(lambda a, b, c, d: (min(a, c), min(b, d))),
    "floor": _stepwise(floor),
    "ceil": _stepwise(ceil),
}


def range_of(name: str) -> Range:
    """That of an operator, or of `add`."""
    if name in _RANGES:
        return _RANGES[name]
    return Range(partial(range_in_python, name), _IN_PYTHON[OPERATORS[name].family or name])
