"""Subtrees as Dask tasks. A box stays on the books until its task's answer has arrived."""

import threading
import uuid
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from math import inf
from typing import Any, NamedTuple

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import source_digest
from intervalbb.feasibility.incumbent import Candidate, Incumbent
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.parallel.threads import WORTH_SHARING
from intervalbb.search.limits import Limits, computing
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
    give: float


class _Answer(NamedTuple):
    boxes: Boxes
    stalled_lower: float
    cutoff: float
    points: tuple[Candidate | None, ...]
    nodes: int
    steps: dict[str, tuple[float, int]]
    thin_lower: float
    release: str


def release() -> str:
    """A worker's bounds are trusted, so it has to run the very same source."""
    return source_digest("intervalbb.parallel.cluster", with_compiler=False)


def _capped(tolerance: Callable[[float], float], share: float, value: float) -> float:
    return min(tolerance(value), share)


def _run(task: _Task) -> _Answer:
    """On a worker, which keeps a search's tapes and statistics from one task to the next."""
    searches = vars(_local).setdefault("searches", {})
    with computing():
        search = searches.pop(task.key, None)  # one that fails is not put back
        if search is None:
            model = replace(task.model, graph=task.model.graph.copy())
            incumbent = Incumbent(task.options.tolerance)
            search = default_search(
                SearchSpace(model, task.give).copy(), incumbent, task.options, Limits(task.options)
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
    counts = limits.nodes, limits.log.steps
    return _Answer(
        rest,
        search.stalled_lower,
        incumbent.cutoff,
        points,
        *counts,
        incumbent.thin_lower,
        release(),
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
        self._fault, self._has_answers = "", False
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
            search.give,
        )
        if len(boxes):
            try:
                self._running[
                    self._client.submit(partial(_run, task), key=f"subtree-{uuid.uuid4().hex}")
                ] = search, boxes
            except Exception as error:  # as above
                self._fault, self._slots = f"{type(error).__name__}: {error}", 0
                search.settle(boxes, boxes, 0)

    def _collect(self, future: Any) -> None:
        search, lent = self._running.pop(future)
        try:
            answer = future.result(timeout=10) if future.done() else None
            if answer is not None and getattr(answer, "release", None) != release():
                answer, self._failures = None, _MAX_FAILURES
                self._fault, self._slots = "a worker runs another release of intervalbb", 0
        except BaseException as error:  # it failed, or was cancelled or lost with its worker
            if isinstance(error, KeyboardInterrupt):
                raise
            answer, self._fault = None, f"{type(error).__name__}: {error}"
        if answer is None:
            self._failures += 1
            search.settle(lent, lent, 0)
            return
        self._has_answers = True
        search.incumbent.adopt(answer.points, answer.cutoff)
        search.incumbent.thin_lower = min(search.incumbent.thin_lower, answer.thin_lower)
        search.stalled_lower = min(search.stalled_lower, answer.stalled_lower)
        for step, (seconds, discarded) in answer.steps.items():
            self._limits.log.count(step, seconds, discarded)
        search.settle(lent, answer.boxes, answer.nodes)

    def close(self) -> None:
        """Dask cancels a task whose future is dropped."""
        for search, lent in self._running.values():
            search.settle(lent, lent, 0)
        self._running.clear()
        if self._fault and (self._failures >= _MAX_FAILURES or not self._has_answers):
            warnings.warn(
                f"the cluster's tasks failed, so the search went on without it: {self._fault}",
                RuntimeWarning,
                stacklevel=2,
            )
