"""The marks for compiled functions. contractors/machine/ compiles and caches them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from contractors.machine.kernels import Inner, Kernel, working_clock

__all__ = ["inlined", "inner", "kernel", "working_clock"]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Marks a kernel that Python calls: compiled on first use, cached, run without the GIL.

    It takes numbers, arrays and tuples of those, by position.
    """
    return cast(_Function, Kernel(function))


def inner(function: _Function) -> _Function:
    """Marks a compiled function that only kernels can call."""
    return cast(_Function, Inner(function))


def inlined(function: _Function) -> _Function:
    """Like `inner`, where a call would copy so many arrays that it costs more than the work."""
    return cast(_Function, Inner(function, is_inlined=True))
