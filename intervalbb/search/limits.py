"""What ends a run early: time, nodes, memory and Ctrl-C."""

import mmap
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

import numpy as np

from contractors.arithmetic.compiler import working_clock
from contractors.arithmetic.mode import standard_mode
from intervalbb.model.options import Options
from intervalbb.search.blas import serial_blas
from intervalbb.search.log import Log

_NEXT_GROWTH = 1.15  # the most that a queue's arrays grow by at once


def _resident_bytes() -> int:
    """The memory of the whole process, or zero where the system does not tell."""
    try:
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


class Limits:
    """The clock starts when this is made, and stands still while kernels compile."""

    def __init__(self, options: Options, outer: "Limits | None" = None) -> None:
        """`outer` are the limits of the solve that this one is a step of."""
        self._options, self._started, self._outer = options, working_clock(), outer
        self.nodes = self.earlier_nodes = self.bytes_used = 0
        self.repeated_nodes = 0  # an earlier run's nodes that have to be searched again
        self.is_past_roots = False  # a resumed search has no first box left to count
        self.log, self._stopped_by = Log(), ""
        self._lock = threading.Lock()

    @property
    def is_interrupted(self) -> bool:
        return bool(self._stopped_by)

    def stop(self, reason: str) -> None:
        self._stopped_by = self._stopped_by or reason

    def is_short_of_memory(self) -> bool:
        """The open boxes, or the whole process, are near the limit."""
        limit = self._options.memory_limit
        if limit is None:
            return False
        return max(self.bytes_used / 0.6, _resident_bytes() / 0.75) > limit * 1e6

    def count(self, nodes: int, new_bytes: int) -> None:
        with self._lock:
            self.nodes += nodes
            self.bytes_used += new_bytes

    @property
    def seconds(self) -> float:
        return working_clock() - self._started

    @property
    def all_nodes(self) -> int:
        return self.nodes + self.earlier_nodes

    @property
    def nodes_left(self) -> float:
        limit = self._options.node_limit
        return inf if limit is None else limit + self.repeated_nodes - self.nodes

    def seconds_left(self) -> float:
        limit = self._options.time_limit
        left = 0.0 if self.is_interrupted else inf if limit is None else limit - self.seconds
        return min(left, self._outer.seconds_left()) if self._outer else left

    def is_out_of_time(self) -> bool:
        return self.seconds_left() <= 0

    def reached(self) -> str | None:
        """The message of the limit that has been reached."""
        if self.is_out_of_time():
            return self._stopped_by or "the time limit was reached"
        # A root is one node, and a split makes two.
        if self.nodes_left < (2 if self.nodes or self.is_past_roots else 1):
            return "the node limit was reached"
        memory = self._options.memory_limit
        if memory is not None and self.bytes_used * _NEXT_GROWTH > memory * 1e6:
            return "the memory limit was reached"
        return None

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C ends the run at the next step; a second one raises as usual."""
        is_ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

        def interrupt(*_: Any) -> None:
            self.stop("interrupted")
            signal.signal(signal.SIGINT, signal.default_int_handler)

        if is_ours:
            signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def computing() -> Iterator[None]:
    """Sets up a thread for searching: standard rounding, one BLAS thread, no warnings."""
    # Infinite and empty ends are ordinary values here.
    with standard_mode(), serial_blas(), np.errstate(all="ignore"):
        yield


@contextmanager
def solving(options: Options, outer: Limits | None = None) -> Iterator[Limits]:
    """Starts the clock, catches Ctrl-C, and sets up the calling thread for a run."""
    limits = Limits(options, outer)
    with limits.catching_ctrl_c(), computing():
        yield limits
