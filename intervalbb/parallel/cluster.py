"""Subtrees as Dask tasks. A box stays on the books until its task's answer has arrived."""

import threading
import uuid
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from math import inf
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from intervalbb.incumbent import Candidate, Incumbent
from intervalbb.instance import Instance
from intervalbb.model import Model
from intervalbb.options import Options
from intervalbb.parallel.threads import WORTH_SHARING
from intervalbb.search.limits import Limits
from intervalbb.search.loop import Search
from intervalbb.search.recipe import default_search

_TASK_WORK, _MAX_BOXES = 1e9, 2048
_TASKS_PER_THREAD = 2  # so that a worker has its next task at hand
_MAX_FAILURES, _KEPT_SEARCHES = 20, 4
_local = threading.local()


class _Task(NamedTuple):
    key: str
    model: Model
    options: Options
    share: float  # a cap on the tolerance, for one part among several
    boxes: Boxes
    cutoff: float
    points: tuple[Candidate | None, ...]
    budget: float


class _Answer(NamedTuple):
    boxes: Boxes
    stalled_lower: float
    cutoff: float
    points: tuple[Candidate | None, ...]
    nodes: int
    steps: dict[str, tuple[float, int]]


def _capped(tolerance: Callable[[float], float], share: float, value: float) -> float:
    return min(tolerance(value), share)


def _run(task: _Task) -> _Answer:
    """On a worker, which keeps a search's tapes and statistics from one task to the next."""
    searches = vars(_local).setdefault("searches", {})
    with np.errstate(all="ignore"):
        search = searches.pop(task.key, None)  # one that fails is not put back
        if search is None:
            model = replace(task.model, graph=task.model.graph.copy())
            incumbent = Incumbent(task.options.tolerance)
            search = default_search(
                Instance(model).copy(), incumbent, task.options, Limits(task.options)
            )
        incumbent, limits = search.incumbent, search.limits
        incumbent.set_tolerance(partial(_capped, task.options.tolerance, task.share))
        incumbent.adopt(task.points, task.cutoff)
        limits.nodes, limits.log.steps, search.stalled_lower = 0, {}, inf
        search.settle(None, task.boxes, 0)
        last = search.work + task.budget
        while search.work < last and search.queue.lower < incumbent.cutoff:
            search.step()
        rest = search.queue.pop(len(search.queue), incumbent.cutoff)
    searches[task.key] = search
    if len(searches) > _KEPT_SEARCHES:
        del searches[next(iter(searches))]
    points = incumbent.proved, incumbent.relaxed
    return _Answer(
        rest, search.stalled_lower, incumbent.cutoff, points, limits.nodes, limits.log.steps
    )


class Cluster:
    def __init__(self, options: Options, limits: Limits) -> None:
        self._client, self._options, self._limits = options.client, options, limits
        self._remote = Options(
            **{
                name: getattr(options, name)
                for name in (
                    "abs_tol",
                    "rel_tol",
                    "feas_tol",
                    "node_selection",
                    "branching",
                    "penalty",
                )
            }
        )
        self._models: dict[int, tuple[str, Model]] = {}
        self._running: dict[Any, tuple[Search, Boxes]] = {}
        self._failures, self._slots, self._counted_at = 0, 0, -inf
        self._seeds = count(options.seed + 1)  # or all workers' heuristics would try the same

    def assist(self, searches: Sequence[Search]) -> bool:
        """Tells whether the cluster has all in hand, so that the calling thread may rest."""
        from distributed import wait

        self._count_slots()
        for future in [future for future in self._running if future.done() or not self._slots]:
            self._collect(future)
        open_ones = [search for search in searches if search.queue.lower < search.incumbent.cutoff]
        large = [s for s in open_ones if s.model and s.work > WORTH_SHARING]
        while large and len(self._running) < self._slots:
            self._submit(search := large.pop(0))
            large += [search] * (search.queue.lower < search.incumbent.cutoff)
        if not self._running or any(s.work <= WORTH_SHARING for s in open_ones):
            return False
        try:
            wait(list(self._running), timeout=0.1, return_when="FIRST_COMPLETED")
        except Exception:  # a time-out, or a loss that the next call will see
            return True
        return True

    def _count_slots(self) -> None:
        """Without workers, or with tasks that keep failing, the search goes on here."""
        if self._limits.seconds > self._counted_at + 1:
            self._counted_at = self._limits.seconds
            try:
                threads = (
                    sum(self._client.nthreads().values()) if self._client.status == "running" else 0
                )
            except Exception:  # the scheduler may be lost in any way
                threads = 0
            self._slots = _TASKS_PER_THREAD * threads * (self._failures < _MAX_FAILURES)

    def _submit(self, search: Search) -> None:
        assert search.model
        if id(search) not in self._models:
            self._models[id(search)] = (
                uuid.uuid4().hex,
                replace(search.model, graph=search.model.graph.copy()),
            )
        # While boxes are few, short tasks bring more of them back soon.
        is_short, incumbent = len(search.queue) < 8 * self._slots, search.incumbent
        boxes = search.lend(min(1 + len(search.queue) // (2 * self._slots), _MAX_BOXES))
        share = inf if incumbent.tolerance == self._options.tolerance else incumbent.tolerance(0.0)
        state = incumbent.cutoff, (incumbent.proved, incumbent.relaxed)
        task = _Task(
            *self._models[id(search)],
            replace(self._remote, seed=next(self._seeds)),
            share,
            boxes.copy(),
            *state,
            _TASK_WORK / (1 + 9 * is_short),
        )
        if len(boxes):
            try:
                self._running[
                    self._client.submit(partial(_run, task), key=f"subtree-{uuid.uuid4().hex}")
                ] = search, boxes
            except Exception:  # as above
                self._slots = 0
                search.settle(boxes, boxes, 0)

    def _collect(self, future: Any) -> None:
        search, lent = self._running.pop(future)
        try:
            answer = future.result(timeout=10) if future.status == "finished" else None
        except Exception:  # the answer was lost with its worker
            answer = None
        if answer is None:
            self._failures += 1
            search.settle(lent, lent, 0)
            return
        search.incumbent.adopt(answer.points, answer.cutoff)
        search.stalled_lower = min(search.stalled_lower, answer.stalled_lower)
        for step, (seconds, discarded) in answer.steps.items():
            self._limits.log.count(step, seconds, discarded)
        search.settle(lent, answer.boxes, answer.nodes)

    def close(self) -> None:
        """Dask cancels a task whose future is dropped."""
        for search, lent in self._running.values():
            search.settle(lent, lent, 0)
        self._running.clear()
