"""Keeps the processor in the standard floating-point mode while the library computes.

Every bound assumes that results are rounded to nearest, and that tiny ones are not flushed to zero.
The mode belongs to the thread, and other libraries change it: interval libraries round upward, and
those built with fast-math flush. So each entry point sets the standard mode, and puts the caller's
back when it returns.
"""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])

# These are variables so that Python cannot constant-fold `is_standard`. All are exact in any mode.
_ONE, _FAR_UNDER_AN_ULP, _LEAST_NORMAL = 1.0, 1 / 2**70, sys.float_info.min
# From C's <fenv.h>. Linux's C libraries take the address -1 for the default environment.
TO_NEAREST, _DEFAULT_ON_LINUX = 0, ctypes.c_void_p(-1)
_ENVIRONMENT_BYTES = 256  # more than any platform's fenv_t


def is_standard() -> bool:
    rounds_to_nearest = _ONE + _FAR_UNDER_AN_ULP == _ONE - _FAR_UNDER_AN_ULP
    return rounds_to_nearest and _LEAST_NORMAL / 4 * 4 == _LEAST_NORMAL


@cache
def _c_library() -> Any:
    """Loads the C library that has the <fenv.h> functions. Python is already linked with it."""
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


def make_standard() -> None:
    """Sets the standard mode, and does not save the old one. Call it after foreign code."""
    if is_standard():
        return
    if sys.platform == "linux":
        _c_library().fesetenv(_DEFAULT_ON_LINUX)
    else:
        _c_library().fesetround(TO_NEAREST)
    if not is_standard():
        raise RuntimeError(
            "the processor flushes tiny numbers to zero, so no bound could be trusted: "
            "some loaded library was built with fast-math"
        )


@contextmanager
def standard_mode() -> Iterator[None]:
    if is_standard():
        yield
        return
    callers = ctypes.create_string_buffer(_ENVIRONMENT_BYTES)
    _c_library().fegetenv(callers)
    try:
        make_standard()
        yield
    finally:
        _c_library().fesetenv(callers)


def in_standard_mode(function: _Function) -> _Function:
    """`standard_mode` as a decorator that costs little where the mode is standard already."""

    @wraps(function)
    def guarded(*args: Any, **keywords: Any) -> Any:
        if is_standard():
            return function(*args, **keywords)
        with standard_mode():
            return function(*args, **keywords)

    return cast(_Function, guarded)


def rounding_direction() -> int:
    return TO_NEAREST if is_standard() else int(_c_library().fegetround())


@contextmanager
def foreign_code(direction: int = TO_NEAREST) -> Iterator[None]:
    """Runs third-party code with the rounding `direction`, then restores the standard mode."""
    try:
        if direction != TO_NEAREST:
            _c_library().fesetround(direction)
        yield
    finally:
        make_standard()
