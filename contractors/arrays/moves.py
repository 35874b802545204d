"""NumPy's functions that only select, repeat and join entries. They run on each plain array."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from contractors.arrays.array import array_between, as_array, from_parts
from contractors.arrays.parts import Parts
from contractors.errors import InputError


def _joined(results: list[Any]) -> Any:
    """From the results for the three parts, each an array or a sequence of arrays."""
    if isinstance(results[0], list | tuple):
        return type(results[0])(_joined(list(each)) for each in zip(*results, strict=True))
    if np.result_type(results[0]) != np.float64 or np.result_type(results[2]) != np.bool_:
        raise InputError("an array of numbers cannot hold intervals")  # it was given as `out`
    return from_parts(Parts._make(results))


def _moved(function: Callable[..., Any], array: Any, *args: Any, **options: Any) -> Any:
    return _joined([function(part, *args, **options) for part in as_array(array)._parts])


def _of_sequence(function: Callable[..., Any], arrays: Any, *args: Any, **options: Any) -> Any:
    parts = zip(*(as_array(array)._parts for array in arrays), strict=True)
    return _joined([function(each, *args, **options) for each in parts])


def _of_several(function: Callable[..., Any], *arrays: Any, **options: Any) -> Any:
    return _of_sequence(lambda parts: function(*parts, **options), arrays)


def _with_zeros(function: Callable[..., Any], array: Any, *args: Any, **options: Any) -> Any:
    """The zeros that it adds are defined."""
    lo, hi, defined = as_array(array)._parts
    lo, hi, undefined = (function(part, *args, **options) for part in (lo, hi, ~defined))
    return array_between(lo, hi, ~undefined)


def _append(function: Any, arr: Any, values: Any, axis: int | None = None) -> Any:
    return _of_several(function, arr, values, axis=axis)


def _insert(function: Any, arr: Any, obj: Any, values: Any, axis: int | None = None) -> Any:
    return _of_several(lambda old, new: function(old, obj, new, axis), arr, values)


def _block(function: Any, arrays: Any) -> Any:
    def nested(item: Any, k: int) -> Any:
        return (
            [nested(each, k) for each in item] if type(item) is list else as_array(item)._parts[k]
        )

    return _joined([function(nested(arrays, k)) for k in range(3)])


def _pad(function: Any, array: Any, pad_width: Any, mode: str = "constant") -> Any:
    if mode not in ("constant", "edge", "reflect", "symmetric", "wrap"):
        raise InputError(f"np.pad cannot pad intervals in the mode {mode!r}")
    return _with_zeros(partial(function, mode=mode), array, pad_width)


_OF_ONE = (
    "reshape ravel transpose matrix_transpose swapaxes moveaxis rollaxis squeeze expand_dims copy "
    "broadcast_to flip fliplr flipud rot90 roll repeat tile take take_along_axis diagonal delete "
    "split array_split hsplit vsplit dsplit unstack sliding_window_view real"
)
# Each takes NumPy's function, and then the arguments.
MOVES: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(_OF_ONE.split(), _moved),
    **dict.fromkeys(
        ["concatenate", "stack", "hstack", "vstack", "dstack", "column_stack"], _of_sequence
    ),
    **dict.fromkeys(
        ["atleast_1d", "atleast_2d", "atleast_3d", "broadcast_arrays", "meshgrid"], _of_several
    ),
    **dict.fromkeys(("diag", "diagflat", "tril", "triu"), _with_zeros),
    "append": _append,
    "insert": _insert,
    "block": _block,
    "pad": _pad,
}
