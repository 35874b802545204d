"""NumPy's and SciPy's ufuncs by name, on operands that are all `Interval` or all `IntervalArray`.

Each has the value that the ufunc would have in exact arithmetic, where that is real and finite.
"""

import operator
from collections.abc import Callable
from math import inf, nextafter, pi
from typing import Any

import numpy as np

from contractors.arrays.array import IntervalArray, array_between, as_array, from_parts
from contractors.arrays.kernels import matrix_product
from contractors.errors import InputError
from contractors.expressions.interval import Interval, interval_between
from contractors.expressions.methods import remainder
from contractors.expressions.special import MAX_ORDER

PI = Interval(pi, nextafter(pi, inf))
_LOG_TWO, _LOG_TEN, _ROOT_TWO = Interval(2).log(), Interval(10).log(), Interval(2).sqrt()
_THIRD = Interval("1/3")


def _between(like: Any, lo: Any, hi: Any, defined: Any) -> Any:
    if isinstance(like, Interval):
        return interval_between(float(lo), float(hi), bool(defined))
    return array_between(lo, hi, defined)


def _of_table(name: str) -> Callable[..., Any]:
    return lambda x, *others: x._apply(name, *others)


def _rising_exactly(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda x: _between(x, function(x.lo), function(x.hi), x.defined)


def _of_ends(of_lo: np.ufunc, of_hi: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda x, y: _between(x, of_lo(x.lo, y.lo), of_hi(x.hi, y.hi), x.defined & y.defined)


def _subtract(x: Any, y: Any) -> Any:
    return x - y if isinstance(x, Interval) else x._apply("subtract", y)


def _power(x: Any, y: Any) -> Any:
    if isinstance(x, Interval):
        return x**y
    if y.ndim == 0 and y.defined and y.lo == y.hi and y.lo in (2, 0.5):
        return x.square() if y.lo == 2 else x.sqrt()
    # An integer that is no double would pass for a range of real exponents.
    if (is_large := np.maximum(y.lo, -y.hi) >= 2.0**53).any():
        with np.errstate(over="ignore"):
            is_rounded = is_large & (y.hi == np.nextafter(y.lo, inf))
        if (is_rounded & (x.lo < 0)).any():
            raise InputError("an exponent of a negative base is too large to be an exact double")
    return x._apply("any_power", y)


def _power_of(base: int) -> Callable[[Any], Any]:
    return lambda x: (
        Interval(base)._apply("pow", x) if isinstance(x, Interval) else _power(as_array(base), x)
    )


def _cbrt(x: Any) -> Any:
    def at(end: Any) -> Any:
        # The width of 1/3 costs least near 1, so a power of 8 is taken out, which is exact.
        end = np.where(np.isfinite(end), end, 0.0)
        k = np.frexp(end)[1] // 3
        size = np.ldexp(np.abs(end), -3 * k)
        return _between(x, size, size, True) ** _THIRD * np.ldexp(np.sign(end), k)

    lo, hi = np.where(np.isinf([x.lo, x.hi]), [x.lo, x.hi], [at(x.lo).lo, at(x.hi).hi])
    return _between(x, lo, hi, x.defined)


def _hypot(x: Any, y: Any) -> Any:
    def in_units_near(size: Any) -> Any:
        unit = np.ldexp(0.5, np.frexp(np.clip(size, 1e-300, 1e300))[1])
        return ((x / unit).square() + (y / unit).square()).sqrt() * unit

    # Each end is tight in a unit of its own size, where no square overflows or is lost.
    larger = abs(x)._apply("max", abs(y))
    return in_units_near(larger.lo) & in_units_near(larger.hi)


def _trunc(x: Any) -> Any:
    return _rising_exactly(np.trunc)(x)


def _heaviside(x: Any, at_zero: Any) -> Any:
    holds_zero = np.logical_and(x.lo <= 0, x.hi >= 0)
    lo = np.minimum(
        np.where(x.lo < 0, 0.0, np.where(x.hi > 0, 1.0, inf)), np.where(holds_zero, at_zero.lo, inf)
    )
    hi = np.maximum(
        np.where(x.hi > 0, 1.0, np.where(x.lo < 0, 0.0, -inf)),
        np.where(holds_zero, at_zero.hi, -inf),
    )
    return _between(x, lo, hi, x.defined & (at_zero.defined | ~holds_zero))


def _copysign(x: Any, y: Any) -> Any:
    # A zero of either sign is the same real number.
    signs = _between(y, np.where(y.lo > 0, 1.0, -1.0), np.where(y.hi < 0, -1.0, 1.0), y.defined)
    return abs(x) * signs


def _times_unless_zero(x: Any, value: Any) -> Any:
    """`x * value`, which is 0 where `x` is, even if `value` has none."""
    product, holds_zero = x * value, np.logical_and(x.lo <= 0, x.hi >= 0)
    lo = np.minimum(product.lo, np.where(holds_zero, 0.0, inf))
    return _between(x, lo, np.maximum(product.hi, np.where(holds_zero, 0.0, -inf)), product.defined)


def _one_integer(value: Any, what: str, least: int, most: int) -> int:
    ends = np.unique([value.lo, value.hi])
    if len(ends) != 1 or not (ends[0].is_integer() and least <= ends[0] <= most):
        raise InputError(f"{what} must be one integer from {least} to {most}")
    return int(ends[0])


def _bessel(family: str, sign_of_opposite: int) -> Callable[[Any, Any], Any]:
    def function(order: Any, x: Any) -> Any:
        n = _one_integer(order, "the order of a Bessel function", -MAX_ORDER, MAX_ORDER)
        # The product also broadcasts to the order's shape.
        return x._apply(f"{family}_{abs(n)}") * (0 * order + sign_of_opposite ** max(-n, 0))

    return function


def _lambertw(x: Any, branch: Any, tolerance: Any) -> Any:
    is_lower = _one_integer(branch, "a real branch of lambertw", -1, 0)
    return (x.lambertw_lower() if is_lower else x.lambertw()) + 0 * branch


def matmul(x: Any, y: Any) -> IntervalArray:
    x, y = as_array(x), as_array(y)
    if not (x.ndim and y.ndim) or x.shape[-1] != y.shape[-min(y.ndim, 2)]:
        raise InputError(f"the shapes {x.shape} and {y.shape} do not fit a matrix product")
    left, right = x[None] if x.ndim == 1 else x, y[:, None] if y.ndim == 1 else y
    product = from_parts(matrix_product(left._parts, right._parts))
    return as_array(product[..., *(0 if v.ndim == 1 else slice(None) for v in (x, y))])


_SAME_NAME = (
    "add multiply divide square sqrt exp log expm1 log1p sin cos tan sinh cosh tanh sign floor "
    "ceil logaddexp erf erfc erfinv erfcinv gamma loggamma expit log_ndtr"
)
_OPERATOR_NAMES = {
    **{name: name for name in _SAME_NAME.split()},
    **{f"arc{name}": f"a{name}" for name in ["sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh"]},
    **{"absolute": "abs", "fabs": "abs", "maximum": "max", "minimum": "min"},
    **{"gammaln": "lgamma", "psi": "digamma"},
    **{f"{kind}{n}": f"bessel{kind}_{n}" for kind in "ji" for n in (0, 1)},
}

UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: _of_table(op) for name, op in _OPERATOR_NAMES.items()},
    **dict.fromkeys(("positive", "conjugate"), _rising_exactly(operator.pos)),
    **dict.fromkeys(("power", "float_power"), _power),
    **dict.fromkeys(("deg2rad", "radians"), lambda x: x * (PI / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda x: x * (180 / PI)),
    "subtract": _subtract,
    "negative": lambda x: _between(x, -x.hi, -x.lo, x.defined),
    "reciprocal": lambda x: 1 / x,
    "bitwise_and": _of_ends(np.maximum, np.minimum),
    "bitwise_or": _of_ends(np.minimum, np.maximum),
    "matmul": matmul,
    "vecdot": lambda x, y: np.sum(x * y, axis=-1),
    "exp2": _power_of(2),
    "exp10": _power_of(10),
    "log2": lambda x: x.log() / _LOG_TWO,
    "log10": lambda x: x.log() / _LOG_TEN,
    "logaddexp2": lambda x, y: (x * _LOG_TWO).logaddexp(y * _LOG_TWO) / _LOG_TWO,
    "cbrt": _cbrt,
    "hypot": _hypot,
    "trunc": _trunc,
    "rint": _rising_exactly(np.rint),
    "floor_divide": lambda x, y: (x / y).floor(),
    "remainder": remainder,
    "fmod": lambda x, y: (x - y * _trunc(x / y)) & (x | 0) & (y | -y),
    "heaviside": _heaviside,
    "copysign": _copysign,
    "ndtr": lambda x: (-x / _ROOT_TWO).erfc() / 2,
    "ndtri": lambda x: -_ROOT_TWO * (2 * x).erfcinv(),
    "logit": lambda x: x.log() - (-x).log1p(),
    "log_expit": lambda x: -(-x).logaddexp(0),
    "xlogy": lambda x, y: _times_unless_zero(x, y.log()),
    "xlog1py": lambda x, y: _times_unless_zero(x, y.log1p()),
    "jv": _bessel("besselj", -1),
    "iv": _bessel("besseli", 1),
    "_lambertw": _lambertw,
}
