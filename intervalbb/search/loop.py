"""The branch-and-bound loop."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from typing import Protocol

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import working_clock
from contractors.arithmetic.rows import Flags
from contractors.interruption import interruptible
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.model import Model
from intervalbb.search.limits import Limits
from intervalbb.search.queue import Contents, Queue
from intervalbb.strategy.selection import favour

# A value beyond this, without a finite bound, means that the problem is unbounded.
UNBOUNDED = -1e300

_ROOT_PASSES = 12
# Rounds grow with the search, since Python's share of each is fixed, and holds up other threads.
_LEAST_ROUND_WORK, _MOST_ROUND_WORK, _ROUNDS = 2e7, 8e7, 30
_MIN_BATCH, _MAX_BATCH, _MAX_DEEP_BATCH = 4, 1024, 64
# Once the gap cannot close from below, the search for a better point gets this much more work.
_GRACE_WORK = 2e8


class Pruner(Protocol):
    @property
    def work(self) -> float: ...

    def prune(self, boxes: Boxes, others: float) -> Boxes:
        """What is left of the boxes. If they held the least value, so does the result.

        `others` is the work of the search's other pruners.
        """


class Splitter(Protocol):
    def choose(self, boxes: Boxes) -> Flags:
        """Notes where each box is to be split, and tells which ones can be."""

    def split(self, boxes: Boxes) -> Boxes:
        """Children that cover their parents."""

    def learn(self, parents: Boxes, children: Boxes, cutoff: float) -> None: ...


class PointFinder(Protocol):
    def search(self, boxes: Boxes, work: float) -> None:
        """Offers points to the incumbent. `work` is what the pruners have spent so far."""


@dataclass
class Worker:
    """The parts that one thread needs for itself."""

    pruner: Pruner
    brancher: Splitter
    finder: PointFinder | None
    work_per_box: float = inf


class Search:
    """At any time, no feasible point has a value under `lower`. Threads may share a search.

    `new_worker(0)` serves the thread that makes the search, and other numbers further ones.
    """

    def __init__(
        self,
        new_worker: Callable[[int], Worker],
        queue: Queue,
        incumbent: Incumbent,
        limits: Limits,
    ) -> None:
        self.new_worker, self.worker = new_worker, new_worker(0)
        self.queue, self.incumbent, self.limits = queue, incumbent, limits
        self.lock = threading.RLock()
        self.model: Model | None = None  # if another machine can build the same search from it
        self.give = 0.0
        self.is_started, self.work = False, 0.0  # that of all pruners
        self.stalled_lower = inf  # the least bound of the boxes too small to split
        self._stalled_at, self._stalled = inf, list[Boxes]()
        self._lent: dict[int, Boxes] = {}  # taken from the queue, and still on the books

    @property
    def lower(self) -> float:
        if not self.is_started:
            return -inf
        return min(self._open_lower(), self.stalled_lower, self.incumbent.cutoff)

    def _open_lower(self) -> float:
        with self.lock:
            return min([self.queue.lower, *(float(b.lo[-1].min()) for b in self._lent.values())])

    @property
    def is_finished(self) -> bool:
        if not self.is_started:
            return False
        is_stalled = self.work > 2 * self._stalled_at + _GRACE_WORK
        return self._open_lower() >= self.incumbent.cutoff or is_stalled

    def stored_boxes(self) -> Contents:
        """It holds only until the next round."""
        return replace(
            self.queue.contents(), others=[boxes.copy() for boxes in self._lent.values()]
        )

    def open_boxes(self, with_stalled: bool = False) -> Boxes:
        """With the stalled ones, it has no notes."""
        with self.lock:
            boxes = self.stored_boxes().whole()
            boxes = (
                Boxes.joined([Boxes(boxes.lo, boxes.hi), *self._stalled]) if with_stalled else boxes
            )
        return boxes.take(np.flatnonzero(boxes.lo[-1] < self.incumbent.cutoff))

    def start(self, root: Boxes, passes: int = _ROOT_PASSES) -> None:
        """The root is pruned again while that pays, since a better point or box helps each step."""
        nodes = len(root)
        for done in range(passes):
            before, cutoff = root.copy(), self.incumbent.cutoff
            root = self._prune_and_search(self.worker, root)
            is_open = len(root) and root.lo[-1, 0] < self.incumbent.cutoff
            if not is_open or self.limits.is_out_of_time():
                break
            if done and self.incumbent.cutoff == cutoff and not _has_shrunk(before, root):
                break
        self.settle(None, self._placed(self.worker, root), nodes)
        self.is_started = True

    def step(self, worker: Worker | None = None) -> bool:
        """One round: select, split, contract and bound, improve, store. False if idle."""
        worker = worker or self.worker
        parents = self.lend(self._batch_size(worker))
        if not len(parents):
            time.sleep(0.0005 * bool(self._lent))  # for another thread to bring boxes back
            return False
        children = worker.brancher.split(parents)
        nodes = len(children)
        children = self._prune_and_search(worker, children)
        worker.brancher.learn(parents, children, self.incumbent.cutoff)
        self.settle(parents, self._placed(worker, children), nodes)
        return True

    def lend(self, count: int) -> Boxes:
        """Takes boxes from the queue. They count as open until they are settled."""
        with self.lock:
            count = int(
                max(0, min(count, self.limits.nodes_left / 2 - sum(map(len, self._lent.values()))))
            )
            boxes = self.queue.pop(count, self.incumbent.cutoff)
            if len(boxes):
                self._lent[id(boxes)] = boxes
            return boxes

    def settle(self, lent: Boxes | None, rest: Boxes, nodes: int) -> None:
        """Puts what is left of some boxes in their place."""
        with self.lock:
            memory = self.queue.bytes_used
            if len(rest):
                self.queue.push(rest)
            self._lent.pop(id(lent), None)
            self.limits.count(nodes, self.queue.bytes_used - memory)
            if self.stalled_lower < self.incumbent.cutoff or self.incumbent.upper < UNBOUNDED:
                self._stalled_at = min(self._stalled_at, self.work)
            else:
                self._stalled_at = inf

    def _prune_and_search(self, worker: Worker, boxes: Boxes) -> Boxes:
        count, work, cutoff = len(boxes), worker.pruner.work, self.incumbent.cutoff
        boxes = worker.pruner.prune(boxes, self.work - work)
        worker.work_per_box = (worker.pruner.work - work) / count
        self.work += worker.pruner.work - work
        if len(boxes) and worker.finder:
            started = working_clock()
            with interruptible(self.limits.is_out_of_time):
                worker.finder.search(boxes, self.work)
            self.limits.log.count("finding points", working_clock() - started)
            if self.incumbent.cutoff < cutoff and (best := self.incumbent.best):
                favour(boxes, best.point, np.nextafter(self.incumbent.cutoff, -inf))
        return boxes

    def _placed(self, worker: Worker, boxes: Boxes) -> Boxes:
        """The boxes that stay open, each with the place of its split."""
        if not len(boxes):
            return boxes
        can_split, is_open = worker.brancher.choose(boxes), boxes.lo[-1] < self.incumbent.cutoff
        if (is_stalled := is_open & ~can_split).any():
            # The last step may have shrunk such a box to a point, which earlier ones can decide.
            rest = self._prune_and_search(worker, boxes.take(np.flatnonzero(is_stalled)))
            with self.lock:
                self.stalled_lower = float(rest.lo[-1].min(initial=self.stalled_lower))
                self._stalled.append(Boxes(rest.lo, rest.hi))
        return boxes.take(np.flatnonzero(is_open & can_split))

    def _batch_size(self, worker: Worker) -> int:
        """A wide batch wastes nodes while the queue is short, and a narrow one wastes calls."""
        # Depth-first, each level of the tree leaves one batch behind.
        most = _MAX_DEEP_BATCH if self.queue.is_deep else _MAX_BATCH
        round_work = min(max(self.work / _ROUNDS, _LEAST_ROUND_WORK), _MOST_ROUND_WORK)
        affordable = round_work / (2 * worker.work_per_box + 1)
        wanted = max(_MIN_BATCH, len(self.queue) // 2, affordable / 16)
        return int(min(wanted, max(affordable, 4), most))


def _has_shrunk(old: Boxes, new: Boxes) -> bool:
    """The objective's interval lost a third, or the sides a tenth on average."""
    before, after = (old.hi - old.lo)[:, 0], (new.hi - new.lo)[:, 0]
    kept = np.where(after < before, after / before, 1.0)
    return bool(kept[-1] < 0.67 or kept.mean() < 0.9)
