"""NumPy's two protocols, through which its ufuncs and functions reach intervals."""

import operator
import sys
from collections.abc import Callable, Sequence
from functools import cache
from inspect import signature
from typing import Any

import numpy as np

from contractors.arithmetic.mode import in_standard_mode
from contractors.arrays.array import IntervalArray, as_array
from contractors.arrays.comparisons import COMPARISONS, Undecided, choose
from contractors.arrays.functions import ELEMENTWISE, FUNCTIONS
from contractors.arrays.moves import MOVES
from contractors.arrays.parts import common_shape, unrounded
from contractors.arrays.reductions import NEUTRAL, accumulate, reduce
from contractors.arrays.ufuncs import UFUNCS
from contractors.errors import InputError
from contractors.expressions.interval import Interval, is_scalar

_OURS = Interval, IntervalArray, Undecided
# Python's operator for each, and the one for exchanged operands.
_ORDERS = {
    "less": (operator.lt, operator.gt),
    "less_equal": (operator.le, operator.ge),
    "greater": (operator.gt, operator.lt),
    "greater_equal": (operator.ge, operator.le),
    "equal": (operator.eq, operator.eq),
    "not_equal": (operator.ne, operator.ne),
}
# On truth values these are logic, and on intervals they are set operations.
_LOGIC = {f"bitwise_{name}": f"logical_{name}" for name in ("and", "or", "xor")}
_LOGIC |= {"invert": "logical_not"}
# An infinity that never wins, and an interval that does the same.
_NO_BOUND = {
    "maximum": (-np.inf, Interval(-np.inf, -sys.float_info.max)),
    "minimum": (np.inf, Interval(sys.float_info.max, np.inf)),
}
_signature = cache(signature)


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


def _without_infinity(name: str, values: Any) -> Any:
    """An operand of a maximum or a minimum."""
    infinity, stand_in = _NO_BOUND[name]
    if isinstance(values, _OURS) or is_scalar(values):
        return (
            stand_in if isinstance(values, float | np.floating) and values == infinity else values
        )
    values = unrounded(values)
    is_idle = values == infinity
    return choose(is_idle, stand_in, np.where(is_idle, 0, values)) if is_idle.any() else values


def _compared(name: str, x: Any, y: Any) -> bool:
    """As Python compares an `Interval`. With a NumPy scalar, `==` would lead back here."""
    plain, exchanged = _ORDERS[name]
    if plain is exchanged and not (isinstance(x, Interval) and isinstance(y, Interval)):
        return name == "not_equal"
    return bool(plain(x, y) if isinstance(x, Interval) else exchanged(y, x))


def _call(name: str, inputs: Sequence[Any]) -> Any:
    if name in _LOGIC and not any(isinstance(x, Interval | IntervalArray) for x in inputs):
        name = _LOGIC[name]
    # NumPy hands some of its scalars over as arrays.
    inputs = [x[()] if type(x) is np.ndarray and not x.ndim else x for x in inputs]
    are_scalars = all(map(is_scalar, inputs))
    if are_scalars and name in _ORDERS and any(isinstance(x, Interval) for x in inputs):
        return _compared(name, *inputs)
    if name in COMPARISONS:
        return COMPARISONS[name](*inputs)
    if name not in UFUNCS:
        raise InputError(f"the ufunc {name} is not offered for intervals")
    if name in _NO_BOUND:
        inputs = [_without_infinity(name, x) for x in inputs]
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
        if name in _NO_BOUND and options.get("initial") is not None:
            options["initial"] = _without_infinity(name, options["initial"])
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
        if any(getattr(x, "dtype", None) == np.object_ for x in args) or (
            is_branching and any(map(_is_foreign, args))
        ):
            return _numpys_own(function, args, options)
    elif name not in MOVES and name not in FUNCTIONS:
        if not any(issubclass(kind, IntervalArray) for kind in types):  # booleans, if it has any
            plain = [np.asarray(x) if isinstance(x, Undecided) else x for x in args]
            return _numpys_own(function, tuple(plain), options)
        raise InputError(f"np.{name} is not offered for intervals")
    options = dict(options)
    out = options.pop("out", None)
    _check_dtype(options)
    version, args = (MOVES[name], (function, *args)) if name in MOVES else (FUNCTIONS[name], args)
    try:
        _signature(version).bind(*args, **options)
    except TypeError as error:
        raise InputError(f"np.{name} on intervals: {error}") from None
    if args and isinstance(args[0], Undecided) and name not in ("where", "all", "any"):
        args = (args[0].indicator, *args[1:])
    result = version(*args, **options)
    return result if name in MOVES and out is None else _stored(result, out)


for _class in _OURS:
    _class.__array_ufunc__, _class.__array_function__ = _array_ufunc, _array_function
