"""Lets a time limit interrupt the building of graphs and tapes, which can take seconds."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_CREDIT = 5000  # the number of nodes that are processed between two calls of `should_stop`


class Interrupted(Exception):
    """Raised by `spend` when time is up. Whatever was being built is incomplete: drop it."""


class _State(threading.local):
    should_stop: Callable[[], bool] | None = None
    credit = _CREDIT


_state = _State()


def spend(nodes: int) -> None:
    """Counts processed nodes, and raises `Interrupted` if a periodic check finds time is up."""
    _state.credit -= nodes
    if _state.credit < 0:
        _state.credit = _CREDIT
        if _state.should_stop and _state.should_stop():
            raise Interrupted


@contextmanager
def interruptible(should_stop: Callable[[], bool] | None) -> Iterator[None]:
    """Abandons the `with` block once `should_stop()` is true. With None, the block never stops."""
    before, _state.should_stop = _state.should_stop, should_stop
    try:
        yield
    except Interrupted:
        pass
    finally:
        _state.should_stop = before
