"""The work that each heuristic may take. All threads of a search draw on one budget.

A heuristic earns a share of the search's work. The share fades as it fails, and is restored by a
success. So two threads run it as often, for a given size of the tree, as one thread would.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

HEAD_START = 1e8  # the work that the search counts as having done when it starts
_MOST_CREDIT = 2e8
_URGENT = 3.0  # the factor on every share while there is no point, or the bound stands still
_PATIENCE = 12  # failures, after which a bound that stands still is no longer blamed on the point
_FLAT = 1e-3  # a rise by this share of the gap counts as none


class Account:
    def __init__(self, share: float, delay: float = 0.0) -> None:
        """It earns nothing until the search has done the work `delay`."""
        self._share, self._delay, self._lock = share, delay, threading.Lock()
        self.credit, self.runs, self._failures = 0.0, 0, 0

    def earn(self, work: float, total: float, has_point: bool, is_flat: bool) -> None:
        share = self._share / (1 + self._failures / 4) ** 0.7 if total >= self._delay else 0.0
        if not has_point or (is_flat and self._failures < _PATIENCE):
            share *= _URGENT
        self.credit = min(self.credit + share * work, _MOST_CREDIT)

    def pay(self, work: float, has_gained: bool) -> None:
        self._failures = self._failures // 4 if has_gained else self._failures + 1
        self.credit, self.runs = self.credit - work, self.runs + 1

    @contextmanager
    def reserved(self) -> Iterator[bool]:
        """Yields False, without waiting, while another thread is spending this credit."""
        is_free = self._lock.acquire(blocking=False)
        try:
            yield is_free
        finally:
            if is_free:
                self._lock.release()


class Budget:
    def __init__(self, accounts: dict[str, Account]) -> None:
        self.accounts, self.work = accounts, -HEAD_START
        self.settled = set[bytes]()  # the assignments of the integers that have had a local solve
        self._lower, self._flat_since = -inf, 0.0

    def earn(self, work: float, lower: float, cutoff: float) -> None:
        """`work` is what the search has done by now, and `lower` the bound of its latest boxes.

        A race between threads only loses credit.
        """
        new, self.work = max(work - self.work, 0.0), max(work, self.work)
        if not lower - self._lower <= _FLAT * (cutoff - lower):
            self._lower, self._flat_since = lower, work
        # A bound that splits do not raise is often the optimum, and then only a point can help.
        is_flat = work > 1.5 * self._flat_since + HEAD_START
        for account in self.accounts.values():
            account.earn(new, work, cutoff < inf, is_flat)
