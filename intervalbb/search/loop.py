"""The branch-and-bound loop."""

from dataclasses import dataclass
from math import inf
from typing import Protocol

import numpy as np

from contractors.arithmetic.boxes import Boxes
from intervalbb.incumbent import Incumbent
from intervalbb.search.branching import Brancher
from intervalbb.search.limits import Limits
from intervalbb.search.queue import Queue
from intervalbb.search.selection import favour

# A value beyond this, without a finite bound, means that the problem is unbounded.
UNBOUNDED = -1e300

_ROOT_PASSES = 12
_ROUND_WORK = 2e7
_MIN_BATCH, _MAX_BATCH = 4, 1024
# Once the gap cannot close from below, the search for a better point gets this much more work.
_GRACE_WORK = 2e8


class Pruner(Protocol):
    @property
    def work(self) -> float: ...

    def prune(self, boxes: Boxes) -> Boxes:
        """What is left of the boxes. If they held the least value, so does the result."""


class PointFinder(Protocol):
    def search(self, boxes: Boxes, work: float) -> None:
        """Offers points to the incumbent. `work` is what the pruner has spent so far."""


@dataclass
class Search:
    """Between rounds, no feasible point has a value under `lower`."""

    pruner: Pruner
    brancher: Brancher
    queue: Queue
    finder: PointFinder
    incumbent: Incumbent
    limits: Limits
    _is_started: bool = False
    _stalled_lower: float = inf  # the least bound of the boxes too small to split
    _stalled_at: float = inf
    _work_per_box: float = inf

    @property
    def lower(self) -> float:
        if not self._is_started:
            return -inf
        return min(self.queue.lower, self._stalled_lower, self.incumbent.cutoff)

    @property
    def is_closed(self) -> bool:
        return self.lower >= self.incumbent.cutoff

    @property
    def is_finished(self) -> bool:
        if not self._is_started:
            return False
        is_hopeless = not self.is_closed and self.pruner.work > 2 * self._stalled_at + _GRACE_WORK
        return self.queue.lower >= self.incumbent.cutoff or is_hopeless

    def start(self, root: Boxes) -> None:
        """The root is pruned again while that pays, since a better point or box helps each step."""
        for passes in range(_ROOT_PASSES):
            before, cutoff = root.copy(), self.incumbent.cutoff
            root = self._prune_and_search(root)
            if (
                not len(root)
                or root.lo[-1, 0] >= self.incumbent.cutoff
                or self.limits.is_out_of_time()
            ):
                break
            if passes and self.incumbent.cutoff == cutoff and not _has_shrunk(before, root):
                break
        self._store(root, 1)
        self._is_started = True

    def step(self) -> None:
        """One round: select, split, contract and bound, improve, store."""
        parents = self.queue.pop(self._batch_size(), self.incumbent.cutoff)
        if len(parents):
            children = self._prune_and_search(self.brancher.split(parents))
            self.brancher.learn(parents, children, self.incumbent.cutoff)
            self._store(children, 2 * len(parents))

    def _prune_and_search(self, boxes: Boxes) -> Boxes:
        count, work, cutoff = len(boxes), self.pruner.work, self.incumbent.cutoff
        boxes = self.pruner.prune(boxes)
        self._work_per_box = (self.pruner.work - work) / count
        if len(boxes):
            self.finder.search(boxes, self.pruner.work)
            if self.incumbent.cutoff < cutoff and (best := self.incumbent.best):
                favour(boxes, best.point, np.nextafter(self.incumbent.cutoff, -inf))
        return boxes

    def _store(self, boxes: Boxes, nodes: int) -> None:
        self.limits.nodes += nodes
        if not len(boxes):
            return
        can_split, is_open = self.brancher.choose(boxes), boxes.lo[-1] < self.incumbent.cutoff
        if (is_stalled := is_open & ~can_split).any():
            self._stalled_lower = min(self._stalled_lower, float(boxes.lo[-1, is_stalled].min()))
        if self._stalled_lower < self.incumbent.cutoff or self.incumbent.upper < UNBOUNDED:
            self._stalled_at = min(self._stalled_at, self.pruner.work)
        else:
            self._stalled_at = inf
        memory = self.queue.bytes_used
        self.queue.push(boxes.take(np.flatnonzero(is_open & can_split)))
        self.limits.bytes_used += self.queue.bytes_used - memory

    def _batch_size(self) -> int:
        """A wide batch wastes nodes while the queue is short, and a narrow one wastes calls."""
        affordable = _ROUND_WORK / (2 * self._work_per_box + 1)
        wanted = max(_MIN_BATCH, len(self.queue) // 2, affordable / 16)
        return int(max(1, min(wanted, max(affordable, 4), _MAX_BATCH, self.limits.nodes_left / 2)))


def _has_shrunk(old: Boxes, new: Boxes) -> bool:
    """The objective's interval lost a third, or the sides a tenth on average."""
    before, after = (old.hi - old.lo)[:, 0], (new.hi - new.lo)[:, 0]
    kept = np.where(after < before, after / before, 1.0)
    return bool(kept[-1] < 0.67 or kept.mean() < 0.9)
