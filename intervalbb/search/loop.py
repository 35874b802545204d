"""The branch-and-bound loop."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Protocol

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import working_clock
from contractors.arithmetic.rows import Flags
from contractors.interruption import interruptible
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.search.pruner import Pruner
from intervalbb.search.queue import Contents, Queue
from intervalbb.search.stalled import Stalled
from intervalbb.search.views import read_only
from intervalbb.strategy.rounds import batch_size, has_shrunk
from intervalbb.strategy.selection import favour
from intervalbb.strategy.tuning import GRACE_WORK, LAST_RETRIES, RETRY_GROWTH, ROOT_PASSES

# A value beyond this, without a finite bound, means that the problem is unbounded.
UNBOUNDED = -1e300


class Splitter(Protocol):
    def choose(self, boxes: Boxes) -> Flags:
        """Notes where each box is to be split, and tells which ones can be."""

    def split(self, boxes: Boxes) -> Boxes:
        """Returns children that cover their parents."""

    def learn(self, parents: Boxes, children: Boxes, cutoff: float) -> None:
        """Is shown what pruning left of the children."""


class PointFinder(Protocol):
    def begin(self) -> None:
        """May look for a point before any box is pruned."""

    def search(self, boxes: Boxes, work: float) -> None:
        """Looks for points in the boxes. `work` is what pruning has taken so far."""


@dataclass
class Worker:
    """What one thread needs to take part in a search."""

    pruner: Pruner
    splitter: Splitter
    finder: PointFinder | None
    work_per_box: float = inf


class Search:
    """At any time, no feasible point has a value under `lower`. Threads may share a search.

    `worker` serves the thread that makes the search, and `new_worker(k)` the k-th further one.
    """

    def __init__(
        self,
        worker: Worker,
        new_worker: Callable[[int], Worker],
        queue: Queue,
        incumbent: Incumbent,
        limits: Limits,
    ) -> None:
        self.worker, self.new_worker = worker, new_worker
        self.queue, self.incumbent, self.limits = queue, incumbent, limits
        self.lock = threading.RLock()
        # This is set if another machine can build the same search from the space alone.
        self.portable_space: SearchSpace | None = None
        self.is_started = False
        self.takes_turns = False  # with another method, which only the calling thread can run
        self.threads = 1  # how many take rounds of it
        self.work = 0.0  # that of all threads' pruners
        self.stalled = Stalled()
        self._stalled_at, self._retry_at = inf, 0.0
        self._lent: dict[int, Boxes] = {}  # batches that are being worked on, and count as open

    @property
    def lower(self) -> float:
        if not self.is_started:
            return -inf
        return min(self._open_lower(), self.stalled.lower, self.incumbent.cutoff)

    def _open_lower(self) -> float:
        with self.lock:
            return min([self.queue.lower, *(float(b.lo[-1].min()) for b in self._lent.values())])

    @property
    def is_finished(self) -> bool:
        if not self.is_started:
            return False
        is_stalled = self.work > 2 * self._stalled_at + GRACE_WORK
        return self._open_lower() >= self.incumbent.cutoff or is_stalled

    def stored_boxes(self) -> Contents:
        """All open boxes. They share the queue's arrays, so the next round overwrites them."""
        lent = [boxes.copy() for boxes in self._lent.values()]
        return replace(self.queue.contents(), others=lent)

    def open_boxes(self, with_stalled: bool = False) -> Boxes:
        """A copy of the boxes under the cutoff. With the stalled ones, it has no notes."""
        with self.lock:
            boxes = self.stored_boxes().whole()
            if with_stalled:
                boxes = Boxes.joined([Boxes(boxes.lo, boxes.hi), *self.stalled.batches])
        return boxes.take(np.flatnonzero(boxes.lo[-1] < self.incumbent.cutoff))

    def start(self, root: Boxes, passes: int = ROOT_PASSES) -> None:
        """The root is pruned again while that pays, since a better point or box helps each step."""
        nodes = len(root)
        for done in range(passes):
            before, cutoff = root.copy(), self.incumbent.cutoff
            root = self._prune_and_search(self.worker, root)
            is_open = len(root) and root.lo[-1, 0] < self.incumbent.cutoff
            if not is_open or self.limits.is_out_of_time():
                break
            if done and self.incumbent.cutoff == cutoff and not has_shrunk(before, root.copy()):
                break
        self.settle(None, self._placed(self.worker, root), nodes)
        self._retry_stalled(self.worker)
        self.is_started = True

    def step(self, worker: Worker | None = None) -> bool:
        """One round: select, split, contract and bound, improve, store. False if idle."""
        worker = worker or self.worker
        wanted = batch_size(self.work, worker.work_per_box, len(self.queue), self.queue.is_deep)
        parents = self.lend(min(wanted, self._fair_share()))
        if not len(parents):
            time.sleep(0.0005 * bool(self._lent))  # for another thread to bring boxes back
            return False
        children = worker.splitter.split(parents)
        nodes = len(children)
        children = self._prune_and_search(worker, children)
        worker.splitter.learn(parents, children, self.incumbent.cutoff)
        self.settle(parents, self._placed(worker, children), nodes)
        self._retry_stalled(worker)
        return True

    def _fair_share(self) -> int:
        """The most boxes that a thread can take without leaving another one idle."""
        idle = max(self.threads - len(self._lent), 1)
        return max(-(-len(self.queue) // idle), 1)

    def lend(self, count: int) -> Boxes:
        """Takes boxes from the queue. They count as open until they are settled."""
        with self.lock:
            room = self.limits.nodes_left / 2 - sum(map(len, self._lent.values()))
            boxes = self.queue.pop(int(max(0, min(count, room))), self.incumbent.cutoff)
            if len(boxes):
                self._lent[id(boxes)] = boxes
            return boxes

    def settle(self, lent: Boxes | None, rest: Boxes, nodes: int) -> None:
        """Stores `rest`, which is what remains of the boxes `lent` after `nodes` more nodes."""
        with self.lock:
            memory = self.queue.bytes_used
            if len(rest):
                self.queue.push(rest)
            self._lent.pop(id(lent), None)
            self.limits.count(nodes, self.queue.bytes_used - memory)
            self._note_stalling()

    def _note_stalling(self) -> None:
        is_stuck = self.stalled.lower < self.incumbent.cutoff or self.incumbent.upper < UNBOUNDED
        self._stalled_at = min(self._stalled_at, self.work) if is_stuck else inf

    def _retry_stalled(self, worker: Worker) -> None:
        """Steps learn as the search goes on, so they get the stalled boxes again now and then."""
        if self.stalled.batches and self.stalled.lower < self.incumbent.cutoff:
            with self.lock:
                is_idle = self._open_lower() >= self.incumbent.cutoff
                for _ in range(LAST_RETRIES if is_idle else int(self.work > self._retry_at)):
                    self.stalled.prune(partial(self._prune_and_search, worker, is_last=True))
                    self._retry_at = RETRY_GROWTH * self.work
                self._note_stalling()

    def _prune_and_search(self, worker: Worker, boxes: Boxes, is_last: bool = False) -> Boxes:
        count, work, cutoff = len(boxes), worker.pruner.work, self.incumbent.cutoff
        boxes = worker.pruner.prune(boxes, self.work - work, is_last)
        worker.work_per_box = (worker.pruner.work - work) / count
        self.work += worker.pruner.work - work
        if len(boxes) and worker.finder:
            started = working_clock()
            with interruptible(self.limits.is_out_of_time):
                worker.finder.search(boxes, self.work)
            self.limits.log.count("finding points", working_clock() - started)
            if self.incumbent.cutoff < cutoff and (best := self.incumbent.best):
                shown, label = read_only(boxes), np.nextafter(self.incumbent.cutoff, -inf)
                favour(shown, best.point, label)
                boxes.notes["label"] = shown.notes["label"]
        return boxes

    def _placed(self, worker: Worker, boxes: Boxes) -> Boxes:
        """The boxes that stay open, each with the place of its split."""
        if not len(boxes):
            return boxes
        can_split, is_open = worker.splitter.choose(boxes), boxes.lo[-1] < self.incumbent.cutoff
        if (is_stalled := is_open & ~can_split).any():
            # The last step may have shrunk such a box to a point, which earlier ones can decide.
            rest = self._prune_and_search(worker, boxes.take(np.flatnonzero(is_stalled)), True)
            with self.lock:
                self.stalled.add(rest)
        return boxes.take(np.flatnonzero(is_open & can_split))
