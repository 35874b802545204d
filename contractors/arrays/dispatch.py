"""NumPy's two protocols, through which its ufuncs and functions reach intervals."""

import operator
import sys
from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from contractors.arithmetic.mode import in_standard_mode
from contractors.arrays.array import IntervalArray, as_array, limits_of
from contractors.arrays.comparisons import COMPARISONS, Undecided, choose
from contractors.arrays.functions import ELEMENTWISE, FUNCTIONS
from contractors.arrays.moves import MOVES
from contractors.arrays.parts import common_shape
from contractors.arrays.reductions import NEUTRAL, accumulate, reduce
from contractors.arrays.ufuncs import UFUNCS
from contractors.errors import InputError
from contractors.expressions.interval import Interval, is_scalar

_OURS = Interval, IntervalArray, Undecided
_ORDERS = {"less": operator.lt, "less_equal": operator.le, "greater": operator.gt}
_ORDERS |= {"greater_equal": operator.ge, "equal": operator.eq, "not_equal": operator.ne}
# On truth values these are logic, and on intervals they are set operations.
_LOGIC = {f"bitwise_{name}": f"logical_{name}" for name in ("and", "or", "xor")}
_LOGIC |= {"invert": "logical_not"}
# A bound at this infinity changes nothing.
_NO_BOUND = {"maximum": -np.inf, "minimum": np.inf}


def _name_of(ufunc: np.ufunc) -> str | None:
    """Its name, unless it is someone's own ufunc, which could mean anything."""
    homes = [sys.modules.get(name) for name in ("numpy", "scipy.special", "scipy.special._ufuncs")]
    return ufunc.__name__ if any(getattr(h, ufunc.__name__, None) is ufunc for h in homes) else None


def _is_foreign(value: Any) -> bool:
    """Whether it is no number, and no array or sequence that might hold some."""
    return not (
        is_scalar(value)
        or isinstance(value, (*_OURS, np.ndarray, np.generic, list, tuple, range, bool))
    )


def _boxed(value: Any) -> Any:
    return np.fromiter([value], object)[0, ...] if isinstance(value, Interval) else value


def _check_dtype(options: dict[str, Any]) -> None:
    """Code for floats asks for `float`, which intervals stand in for."""
    if (dtype := options.pop("dtype", None)) is not None and np.dtype(dtype) not in (float, object):
        raise InputError(f"intervals cannot become {np.dtype(dtype)}: use lo, hi or midpoint")


def _without_infinity(name: str, values: Any, other: Any) -> Any:
    """For a maximum or a minimum: puts `other` in place of an infinity that never wins."""
    if isinstance(values, _OURS):
        return values
    x = as_array(other)
    lo, hi = limits_of(values if np.asarray(values).dtype != bool else as_array(values), x.shape)
    is_idle = (lo == _NO_BOUND[name]) & (lo == hi)
    if not is_idle.any():
        return values
    finite = np.where(is_idle, 0, np.asarray(values))
    return choose(is_idle, x, finite)


def _call(name: str, inputs: tuple[Any, ...]) -> Any:
    if name in _LOGIC and not any(isinstance(x, Interval | IntervalArray) for x in inputs):
        name = _LOGIC[name]
    are_scalars = all(map(is_scalar, inputs))
    if are_scalars and name in _ORDERS:
        # With a NumPy scalar on the left, Python's operator would lead back here.
        return _ORDERS[name](*(x.item() if isinstance(x, np.generic) else x for x in inputs))
    if name in COMPARISONS:
        return COMPARISONS[name](*inputs)
    if name not in UFUNCS:
        raise InputError(f"the ufunc {name} is not offered for intervals")
    if name in _NO_BOUND:
        x, y = inputs
        if are_scalars:
            inputs = (x, x) if y == _NO_BOUND[name] else (y, y) if x == _NO_BOUND[name] else inputs
        else:
            inputs = _without_infinity(name, x, y), _without_infinity(name, y, x)
    if are_scalars and name in ("power", "float_power"):
        return Interval(inputs[0]) ** inputs[1]  # which checks the exact exponent
    operands = [*map(Interval if are_scalars else as_array, inputs)]
    if not are_scalars and name not in ("matmul", "vecdot"):
        common_shape(*(x.shape for x in operands))  # type: ignore[attr-defined]
    return UFUNCS[name](*operands)


def _stored(result: Any, out: Any, where: Any = True) -> Any:
    """Writes to `out` if there is one. Otherwise a result with no axes is a scalar, as in NumPy."""
    if out is None:
        return result[()] if isinstance(result, IntervalArray) and not result.ndim else result
    holds_intervals = isinstance(out, IntervalArray) or getattr(out, "dtype", None) == np.object_
    if isinstance(result, IntervalArray | Interval) and not holds_intervals:
        raise InputError(
            "an array of numbers cannot hold intervals: write a = a + b for a += b, "
            "or make the array with np.zeros_like(intervals)"
        )
    if common_shape(out.shape, np.shape(result)) != out.shape:
        raise InputError(f"a result of shape {np.shape(result)} does not fit into {out.shape}")
    if where is not True:
        result = np.where(where, result, out)
    out[...] = result
    return out


@in_standard_mode
def _array_ufunc(_: Any, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    name, given = _name_of(ufunc), (*inputs, *options.get("out", ()), options.get("where"))
    if not any(isinstance(x, IntervalArray | Undecided) for x in given):
        has_objects = any(getattr(x, "dtype", None) == np.object_ for x in given)
        is_known = name in UFUNCS or name in COMPARISONS
        if has_objects or not is_known or any(map(_is_foreign, inputs)):
            # NumPy then treats an `Interval` as it does any other object.
            return getattr(ufunc, method)(*map(_boxed, inputs), **options)
    if any(_is_foreign(x) and not hasattr(x, "__array__") for x in inputs):
        if name in ("equal", "not_equal"):
            return np.full(
                next(x.shape for x in inputs if isinstance(x, _OURS[1:])), name != "equal"
            )
        return NotImplemented
    _check_dtype(options)
    (out,), where = options.pop("out", [None])[:1], True
    if name is None:
        raise InputError(f"the ufunc {ufunc.__name__} is not offered for intervals")
    if name == "matmul" and out is not None:  # `@=` passes the default axes
        options.pop("axes", None)
    if method in ("__call__", "outer") and options.keys() <= {"where"}:
        if (where := options.get("where", True)) is not True and out is None:
            raise InputError("where= needs out=, since the other entries would hold no enclosure")
        if method == "outer":
            inputs = as_array(inputs[0])[..., *[None] * as_array(inputs[1]).ndim], inputs[1]
        result = _call(name, inputs)
    elif method == "reduce" and name in NEUTRAL:
        if options.get("initial") == _NO_BOUND.get(name, np.nan):
            del options["initial"]
        result = reduce(name, UFUNCS[name], as_array(inputs[0]), **options)
    elif method == "accumulate" and name in NEUTRAL:
        result = accumulate(UFUNCS[name], as_array(inputs[0]), **options)
    else:
        call = name if method == "__call__" else f"{name}.{method}"
        extra = f" with {', '.join(options)}" * (method == "__call__")
        raise InputError(f"np.{call}{extra} is not offered for intervals")
    return _stored(result, out, where)


def _numpys_own(function: Callable[..., Any], args: Any, options: dict[str, Any]) -> Any:
    return np.empty(0).__array_function__(function, (np.ndarray,), args, options)


@in_standard_mode
def _array_function(
    _: Any, function: Callable[..., Any], types: Any, args: Any, options: dict[str, Any]
) -> Any:
    package, name = function.__module__, function.__name__
    if package not in ("numpy", "numpy.lib.stride_tricks"):
        name = f"{package.removeprefix('numpy.')}.{name}"
    if not any(issubclass(kind, IntervalArray | Undecided) for kind in types):
        is_branching = name == "where" and not isinstance(args[0], Interval)
        if not (is_branching or (name in ELEMENTWISE and args and isinstance(args[0], Interval))):
            return _numpys_own(function, args, options)
        if any(getattr(x, "dtype", None) == np.object_ for x in args):
            return _numpys_own(function, args, options)
    elif name not in MOVES and name not in FUNCTIONS:
        if not any(issubclass(kind, IntervalArray) for kind in types):  # booleans, if it has any
            plain = [np.asarray(x) if isinstance(x, Undecided) else x for x in args]
            return _numpys_own(function, tuple(plain), options)
        raise InputError(f"np.{name} is not offered for intervals")
    options = dict(options)
    out = options.pop("out", None)
    _check_dtype(options)
    if name in MOVES:
        result = MOVES[name](function, *args, **options)
        return result if out is None else _stored(result, out)
    try:
        signature(FUNCTIONS[name]).bind(*args, **options)
    except TypeError as error:
        raise InputError(f"np.{name} on intervals: {error}") from None
    if args and isinstance(args[0], Undecided) and name not in ("where", "all", "any"):
        args = (args[0].indicator, *args[1:])
    return _stored(FUNCTIONS[name](*args, **options), out)


for _class in _OURS:
    _class.__array_ufunc__, _class.__array_function__ = _array_ufunc, _array_function
