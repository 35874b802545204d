"""Limits BLAS to the calling thread.

Its idle threads spin on cores that the search could use, and its rounding depends on their number.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from intervalbb.heuristics import slsqp

# The builds in NumPy's and SciPy's wheels rename their functions.
_OPENBLAS_SETTERS = [
    f"{prefix}openblas_set_num_threads{suffix}"
    for prefix in ("", "scipy_")
    for suffix in ("", "64_", "_64")
]

_lock = threading.Lock()
_users, _original_counts = 0, list[int]()


@cache
def _libraries() -> list[Any]:
    slsqp.routine()  # SciPy brings a BLAS of its own
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _setter_of(library: Any) -> Callable[[int], object]:
    """threadpoolctl lets only one thread of a process set OpenBLAS's count, and silently ignores
    the others. Any thread may start a solve, so this calls OpenBLAS itself."""
    names = _OPENBLAS_SETTERS if getattr(library, "threading_layer", "") == "pthreads" else []
    setters = (getattr(library.dynlib, name) for name in names if hasattr(library.dynlib, name))
    return next(setters, library.set_num_threads)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Limits BLAS to one thread in the whole process, until the last running solve ends."""
    global _users
    with _lock:
        if not _users:
            _original_counts[:] = [library.num_threads for library in _libraries()]
        for library in _libraries():
            _setter_of(library)(1)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                for library, count in zip(_libraries(), _original_counts, strict=True):
                    _setter_of(library)(count)
