"""Subtrees as Dask tasks. A box counts as open until its task's answer has arrived."""

import threading
import uuid
import warnings
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from itertools import count
from math import inf
from typing import Any, NamedTuple

from contractors.arithmetic.boxes import Boxes
from contractors.machine.sources import source_digest
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.parallel.threads import WORTH_SHARING
from intervalbb.search.limits import Limits, computing
from intervalbb.search.loop import Search
from intervalbb.search.recipe import DEFAULT_RECIPE
from intervalbb.search.stalled import Stalled

_TASK_WORK, _MAX_BOXES = 1e9, 2048
_TASKS_PER_THREAD = 2  # so that a worker has its next task at hand
_MAX_FAILURES, _KEPT_SEARCHES = 20, 4
_SENT_OPTIONS = "abs_tol", "rel_tol", "feas_tol", "node_selection", "branching", "penalty"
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
    thin_lower: float
    cutoff: float
    points: tuple[Candidate | None, ...]
    nodes: int
    steps: dict[str, tuple[float, int]]
    release: str


def release() -> str:
    """A worker's bounds are trusted, so it has to run the very same source."""
    return source_digest("intervalbb.parallel.cluster")


def _capped(tolerance: Callable[[float], float], share: float, value: float) -> float:
    return min(tolerance(value), share)


def _run(task: _Task) -> _Answer:
    """Runs on a Dask worker, which keeps a search's tapes and statistics between tasks."""
    searches = vars(_local).setdefault("searches", {})
    with computing():
        search = searches.pop(task.key, None)  # one that fails is not put back
        if search is None:
            model = replace(task.model, graph=task.model.graph.copy())
            incumbent = Incumbent(task.options.tolerance)
            space = deepcopy(SearchSpace(model, task.give))  # a local worker shares the task's sets
            search = DEFAULT_RECIPE.search(space, incumbent, task.options, Limits(task.options))
        incumbent, limits = search.incumbent, search.limits
        incumbent.set_tolerance(partial(_capped, task.options.tolerance, task.share))
        incumbent.adopt(task.points, task.cutoff)
        limits.nodes, limits.log.steps, search.stalled = 0, {}, Stalled()
        search.settle(None, task.boxes, 0)
        last = search.work + task.budget
        while search.work < last and search.queue.lower < incumbent.cutoff:
            search.step()
        rest = search.queue.pop(len(search.queue), incumbent.cutoff)
    searches[task.key] = search
    if len(searches) > _KEPT_SEARCHES:
        del searches[next(iter(searches))]
    bounds = search.stalled.lower, incumbent.thin_lower, incumbent.cutoff
    points = incumbent.proved, incumbent.relaxed
    return _Answer(rest, *bounds, points, limits.nodes, limits.log.steps, release())


class Cluster:
    def __init__(self, options: Options, limits: Limits) -> None:
        self._client, self._options, self._limits = options.client, options, limits
        self._remote = Options(**{name: getattr(options, name) for name in _SENT_OPTIONS})
        self._models: dict[int, tuple[str, Model]] = {}
        self._running: dict[Any, tuple[Search, Boxes]] = {}
        self._failures, self._slots, self._counted_at = 0, 0, -inf
        self._fault, self._has_answers = "", False
        self._seeds = count(options.seed + 1)  # or all workers' heuristics would try the same

    def assist(self, searches: Sequence[Search]) -> bool:
        """Collects answers and submits tasks. Returns True if this thread need not search too."""
        from distributed import wait

        self._count_slots()
        for future in [future for future in self._running if future.done() or not self._slots]:
            self._collect(future)
        open_ones = [search for search in searches if search.queue.lower < search.incumbent.cutoff]
        large = [s for s in open_ones if s.portable_space and s.work > WORTH_SHARING]
        while large and len(self._running) < self._slots:
            self._submit(search := large.pop(0))
            large += [search] * (search.queue.lower < search.incumbent.cutoff)
        if not self._running or any(s.work <= WORTH_SHARING or s.takes_turns for s in open_ones):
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
                is_running = self._client.status == "running"
                threads = sum(self._client.nthreads().values()) if is_running else 0
            except Exception:  # the scheduler may be lost in any way
                threads = 0
            self._slots = _TASKS_PER_THREAD * threads * (self._failures < _MAX_FAILURES)

    def _submit(self, search: Search) -> None:
        space = search.portable_space
        assert space
        if id(search) not in self._models:
            model = replace(space.model, graph=space.model.graph.copy())
            self._models[id(search)] = uuid.uuid4().hex, model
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
            space.system.give,
        )
        if len(boxes):
            try:
                future = self._client.submit(partial(_run, task), key=f"subtree-{uuid.uuid4().hex}")
                self._running[future] = search, boxes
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
        search.stalled.add_bound(answer.stalled_lower)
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
