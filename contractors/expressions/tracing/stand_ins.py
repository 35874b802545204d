"""Lets traced values through the functions that do not ask their arguments what to do.

`np.asarray(x, dtype=float)`, `np.zeros(n)`, `np.sin([a, 1.0])` and Python's `max` cannot be
overridden by an argument. So during a trace, the user's code gets stand-ins for them:

- NumPy's modules hand out a stand-in if the user's code asks in the tracing thread.
- Names in the user's globals, as from `from numpy import zeros`, are replaced. In other threads,
  those stand-ins call the original.

Both are undone when the trace ends. Without a stand-in, code is refused or slower, but not wrong.
"""

import builtins
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from types import BuiltinFunctionType, FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from contractors.expressions.tracing.arrays import TracedArray, widened, wrapped
from contractors.expressions.tracing.dispatch import (
    call_function,
    has_traced_version,
    shares_memory,
)
from contractors.expressions.tracing.entries import as_number, each, entries_of, has_traced, type_of
from contractors.expressions.tracing.messages import is_users
from contractors.expressions.tracing.run import current
from contractors.expressions.tracing.scalars import apply
from contractors.expressions.tracing.values import Value, is_truth

_MODULES = ("numpy", "numpy.linalg", "scipy.special", "scipy.linalg")
_CONVERTERS = ("array", "asarray", "asanyarray", "ascontiguousarray", "asarray_chkfinite")
_FUNCTION_TYPES = np.ufunc, FunctionType, BuiltinFunctionType, type(np.sum)
_lock = threading.RLock()  # the replaced names are shared, so one thread traces at a time


class _StandIn:
    def __init__(self, original: Any) -> None:
        self.original = original

    def __getattr__(self, name: str) -> Any:
        return getattr(self.original, name)

    def __eq__(self, other: object) -> bool:
        return bool(self.original == getattr(other, "original", other))

    def __hash__(self) -> int:
        return hash(self.original)

    def __call__(self, *args: Any, **options: Any) -> Any:
        original = self.original
        if current.run is None:
            return original(*args, **options)
        if original in (builtins.max, builtins.min):
            return _extreme(original, args, options)
        name = original.__name__
        if name == "fromiter" and len(args) + len(options) == 2 and args:
            values = list(args[0])
            name, args = "array" if has_traced(values) else name, (values, *args[1:])
        if name in _CONVERTERS and args and (has_traced(args[0]) or type(args[0]) is TracedArray):
            return _converted(name, *args, **options)
        if not has_traced([*args, *options.values()]):
            result = original(*args, **options)
            # A view has to stay one, or a write through it would be lost.
            return result if shares_memory(result, [*args, *options.values()]) else widened(result)
        if name == "full":
            return _full(*args, **options)
        if isinstance(original, np.ufunc):
            return original(*(_lifted(arg) for arg in args), **options)
        if has_traced_version(original):
            return call_function(original, *args, **options)
        return wrapped(original(*args, **options))


def _lifted(value: Any) -> Any:
    is_plain = type(value) in (list, tuple, np.ndarray)
    return wrapped(entries_of(value)) if is_plain and has_traced(value) else value


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    filled = np.full(shape, entries_of(fill_value), dtype=object).view(TracedArray)
    return filled if dtype is None else filled.astype(dtype)


def _converted(name: str, value: Any, dtype: Any = None, *_: Any, **options: Any) -> Any:
    array = entries_of(value).view(TracedArray)
    if not isinstance(value, np.ndarray) and not all(map(is_truth, entries_of(array).flat)):
        array = each(as_number, array).view(TracedArray)
    copy = options.get("copy", name == "array")
    array = array.astype(type_of(array) if dtype is None else dtype, copy=bool(copy))
    return array.reshape((1,) * (options.get("ndmin", 0) - array.ndim) + array.shape)


def _extreme(original: Any, args: Any, options: Any) -> Any:
    """Python's `max` or `min` as one operator, where it would branch at each comparison."""
    if options or not args:
        return original(*args, **options)
    values = list(args[0]) if len(args) == 1 else args
    is_scalar = all(isinstance(value, Value | int | float | np.number) for value in values)
    if not is_scalar or not has_traced(values) or any(map(is_truth, values)):
        return original(values)
    if any(not isinstance(value, Value) and value != value for value in values):
        return original(values)
    name = f"{original.__name__}imum"
    return reduce(lambda a, b: apply(name, a, b) if has_traced((a, b)) else original(a, b), values)


def _is_library_function(value: object) -> bool:
    if isinstance(value, np.ufunc):
        return True
    if not isinstance(value, _FUNCTION_TYPES):
        return False
    module = str(getattr(value, "__module__", ""))
    return has_traced_version(value) if module.startswith("scipy") else module in _MODULES


class _Module(ModuleType):
    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if not current.run or not is_users((caller := sys._getframe(1)).f_globals):
            return value
        is_wanted = _is_library_function(value) and caller.f_code.co_name != "<module>"
        return _StandIn(value) if is_wanted else value


class Replacements:
    """Replaces names in the globals of each function that is entered while it is watching."""

    def __init__(self) -> None:
        self._seen: dict[int, dict[str, Any]] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Python runs at half its speed meanwhile."""
        before = sys.gettrace()
        sys.settrace(self._on_call)
        try:
            yield
        finally:
            sys.settrace(before)

    def _on_call(self, frame: FrameType, event: str, _: Any) -> Any:
        if id(frame.f_globals) not in self._seen and current.run:
            if frame.f_code.co_name == "_find_and_load":
                return self._pause(frame)
            self._adopt(frame.f_globals)
        return None

    def _pause(self, frame: FrameType) -> Any:
        """A module that is imported during the trace must not keep any stand-in."""
        run, current.run, frame.f_trace_lines = current.run, None, False

        def on_event(frame: FrameType, event: str, _: Any) -> Any:
            if event == "return":
                current.run = run
            return on_event

        return on_event

    def _adopt(self, namespace: dict[str, Any]) -> None:
        if namespace.get("__name__") not in ("importlib._bootstrap", "_frozen_importlib"):
            self._seen[id(namespace)] = namespace
        if is_users(namespace):
            for name, value in list(namespace.items()):
                if _is_library_function(value):
                    namespace[name] = _StandIn(value)
            for extreme in (builtins.max, builtins.min):
                namespace.setdefault(extreme.__name__, _StandIn(extreme))

    def undo(self) -> None:
        for namespace in filter(is_users, self._seen.values()):
            for name, value in list(namespace.items()):
                if type(value) is _StandIn and value.original is vars(builtins).get(name):
                    del namespace[name]
                elif type(value) is _StandIn:
                    namespace[name] = value.original


@contextmanager
def standing_in() -> Iterator[Replacements]:
    with _lock:
        modules = [m for m in map(sys.modules.get, _MODULES) if type(m) is ModuleType]
        replacements = Replacements()
        try:
            for module in modules:
                module.__class__ = _Module
            yield replacements
        finally:
            replacements.undo()
            for module in modules:
                module.__class__ = ModuleType
