"""The branch-and-bound loop."""

from dataclasses import dataclass
from math import inf
from typing import Protocol

import numpy as np

from contractors.arithmetic.boxes import Boxes
from intervalbb.incumbents.incumbent import Incumbent
from intervalbb.search.branching import Brancher
from intervalbb.search.limits import Limits
from intervalbb.search.queue import Queue
from intervalbb.search.selection import favour

# A value beyond this, without a finite bound, means that the problem is unbounded.
UNBOUNDED = -1e300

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
        self._process(root)
        self._is_started = True

    def step(self) -> None:
        """One round: select, split, contract and bound, improve, store."""
        parents = self.queue.pop(self._batch_size(), self.incumbent.cutoff)
        if len(parents):
            self._process(self.brancher.split(parents))

    def _process(self, boxes: Boxes) -> None:
        count, work, memory = len(boxes), self.pruner.work, self.queue.bytes_used
        cutoff = self.incumbent.cutoff
        boxes = self.pruner.prune(boxes)
        if len(boxes):
            self.finder.search(boxes, self.pruner.work)
            if self.incumbent.cutoff < cutoff and (best := self.incumbent.best):
                favour(boxes, best.point, np.nextafter(self.incumbent.cutoff, -inf))
            self._store(boxes)
        self.limits.nodes += count
        self.limits.bytes_used += self.queue.bytes_used - memory
        self._work_per_box = (self.pruner.work - work) / count

    def _store(self, boxes: Boxes) -> None:
        can_split, is_open = self.brancher.choose(boxes), boxes.lo[-1] < self.incumbent.cutoff
        if (is_stalled := is_open & ~can_split).any():
            self._stalled_lower = min(self._stalled_lower, float(boxes.lo[-1, is_stalled].min()))
        if self._stalled_lower < self.incumbent.cutoff or self.incumbent.upper < UNBOUNDED:
            self._stalled_at = min(self._stalled_at, self.pruner.work)
        else:
            self._stalled_at = inf
        self.queue.push(boxes.take(np.flatnonzero(is_open & can_split)))

    def _batch_size(self) -> int:
        """A wide batch wastes nodes while the queue is short, and a narrow one wastes calls."""
        affordable = _ROUND_WORK / (2 * self._work_per_box + 1)
        wanted = max(_MIN_BATCH, len(self.queue) // 2, affordable / 16)
        return int(max(1, min(wanted, max(affordable, 4), _MAX_BATCH, self.limits.nodes_left / 2)))
