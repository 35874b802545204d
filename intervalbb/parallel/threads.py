"""Further threads that take rounds of the same searches. Kernels release the GIL."""

import os
import threading
from collections.abc import Sequence

from contractors.interruption import interruptible
from intervalbb.search.limits import Limits, computing
from intervalbb.search.loop import Search, Worker

# A search has to have done this much work, and have this many boxes, to be worth a second set-up.
WORTH_SHARING, _LEAST_BOXES = 1e8, 2
# Past this many, threads mostly wait for Python's share of each round.
_MOST_BY_DEFAULT = 8


def thread_count(wanted: int | None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return wanted or min(cores or 1, _MOST_BY_DEFAULT)


class Threads:
    def __init__(self, count: int, limits: Limits) -> None:
        """`count` includes the calling thread."""
        self._limits, self._shared = limits, set[int]()
        self._tasks: list[list[tuple[Search, Worker]]] = [[] for _ in range(count - 1)]
        self._threads: list[threading.Thread] = []
        self._is_closed, self._errors = threading.Event(), list[BaseException]()

    def assist(self, searches: Sequence[Search]) -> bool:
        """Starts threads on searches that have grown large. The caller always searches too."""
        if self._errors:
            raise self._errors[0]
        for search in searches if self._tasks else ():
            is_large = search.work > WORTH_SHARING and len(search.queue) >= _LEAST_BOXES
            if is_large and id(search) not in self._shared:
                self._shared.add(id(search))
                search.threads += len(self._tasks)
                for number, tasks in enumerate(self._tasks, 1):
                    tasks.append((search, search.new_worker(number)))
        for tasks in self._tasks if self._shared and not self._threads else ():
            self._threads.append(threading.Thread(target=self._work, args=(tasks,), daemon=True))
            self._threads[-1].start()
        return False

    def _work(self, tasks: list[tuple[Search, Worker]]) -> None:
        try:
            with computing(), interruptible(self._limits.is_out_of_time):
                while not (self._is_closed.is_set() or self._limits.reached()):
                    if not sum(search.step(worker) for search, worker in list(tasks)):
                        self._is_closed.wait(0.002)
        except BaseException as error:  # the boxes that it took still count as open
            self._errors.append(error)

    def close(self) -> None:
        self._is_closed.set()
        for thread in self._threads:
            thread.join()
        if self._errors:
            raise self._errors[0]
