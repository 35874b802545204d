"""Lets a time limit break into long work on graphs, which a large model can take seconds for."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_CREDIT = 5000  # nodes between two looks at the clock


class Interrupted(Exception):
    """What was being built is incomplete, and must be dropped."""


class _State(threading.local):
    should_stop: Callable[[], bool] | None = None
    credit = _CREDIT


_state = _State()


def spend(nodes: int) -> None:
    _state.credit -= nodes
    if _state.credit < 0:
        _state.credit = _CREDIT
        if _state.should_stop and _state.should_stop():
            raise Interrupted


@contextmanager
def interruptible(should_stop: Callable[[], bool] | None) -> Iterator[None]:
    """The block ends early once `should_stop` says so. With None, it always runs to its end."""
    before, _state.should_stop = _state.should_stop, should_stop
    try:
        yield
    except Interrupted:
        pass
    finally:
        _state.should_stop = before
