"""Keeps BLAS to the calling thread.

Its idle threads spin on cores that the search could use, and its rounding depends on their number.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_users, _originals = 0, list[Any]()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  # it brings a BLAS of its own

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """The setting belongs to the process, so the last solve to end restores it."""
    global _users
    with _lock:
        if not _users:
            _originals.append(_libraries().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _originals.pop().restore_original_limits()
