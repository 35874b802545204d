"""Calls NumPy's and SciPy's functions that are not ufuncs, on arguments that may be traced.

Most of NumPy's only move entries or combine them with Python's operators, and work as they are on
arrays of objects. `FUNCTIONS` has the others.
"""

from typing import Any

import numpy as np

from contractors.expressions.tracing.arrays import (
    Selection,
    TracedArray,
    check_type,
    plain_constants,
    widened,
    wrapped,
)
from contractors.expressions.tracing.entries import as_number, each, entries_of, has_traced
from contractors.expressions.tracing.functions import FUNCTIONS
from contractors.expressions.tracing.run import fatal_errors
from contractors.expressions.tracing.values import Value, is_truth

# These are reductions by a ufunc, which a traced array has as methods.
_METHODS = {name: name for name in ("sum", "prod", "max", "min", "any", "all", "cumsum", "cumprod")}
_METHODS |= {"amax": "max", "amin": "min"}
_MODULES = "numpy", "numpy.linalg", "scipy.special", "scipy.linalg"


def has_traced_version(function: Any) -> bool:
    module, name = str(function.__module__), function.__name__
    module = module.partition("._")[0] if module.startswith("scipy") else module
    return module in _MODULES and (name in FUNCTIONS or name in _METHODS)


@fatal_errors
def call_function(function: Any, *args: Any, **options: Any) -> Any:
    name, is_traced = function.__name__, has_traced([*args, *options.values()])
    if has_traced_version(function):
        if name in _METHODS and args:
            array = entries_of(args[0]).view(TracedArray)
            return getattr(array, _METHODS[name])(*args[1:], **options)
        if name in FUNCTIONS and (is_traced or name.endswith("_like")):
            return FUNCTIONS[name](*args, **options)
    if not is_traced and "out" not in options:
        copies = plain_constants(args)
        result = function(*copies, **{key: plain_constants(v) for key, v in options.items()})
        # A view of a copy, or a change to one, has to be made of the original.
        if result is not None and not shares_memory(result, copies):
            return widened(result)
    return _on_objects(function, args, options)


def shares_memory(result: Any, args: Any) -> bool:
    if isinstance(result, list | tuple):
        return any(shares_memory(part, args) for part in result)
    arrays = [each for each in (result, *args) if isinstance(each, np.ndarray)]
    plain = [np.asarray(array) for array in arrays if isinstance(result, np.ndarray)]
    return any(np.may_share_memory(plain[0], other) for other in plain[1:])


def _on_objects(function: Any, args: Any, options: dict[str, Any]) -> Any:
    options = {key: _plain(value) for key, value in options.items()}
    if "dtype" in options:
        check_type(options["dtype"])
        options["dtype"] = object
    # This runs NumPy's own code, where a plain call could lead back here.
    result = np.empty(0).__array_function__(
        function, (np.ndarray,), tuple(map(_plain, args)), options
    )
    is_objects = isinstance(result, np.ndarray) and result.dtype == object
    if is_objects and len(set(map(is_truth, result.flat))) > 1:  # which NumPy would make numbers
        result = each(as_number, result)
    return wrapped(result)


def _plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(part if isinstance(part, Value) else _plain(part) for part in value)
    return entries_of(value) if isinstance(value, TracedArray | Value | Selection) else value


TracedArray.call_function = call_function
