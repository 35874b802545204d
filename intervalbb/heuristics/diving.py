"""Diving: branches on the relaxation's fractional integers, keeping only the best few boxes."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from contractors.propagation import Propagator
from contractors.system import System

_BEAM = 2
_WHOLE = 1e-6


class Diver:
    """`relaxation` makes a contractor that puts each box's relaxed optimum in the note "point"."""

    def __init__(
        self,
        relaxation: Callable[[], Contractor],
        system: System,
        random: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> None:
        self._relaxation, self._system = relaxation, system
        self._rows = np.flatnonzero(system.is_integer)
        self._random, self._should_stop = random, should_stop
        self.work = 0.0

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self._system)

    def dive(self, box: Boxes, budget: float) -> Boxes | None:
        """A box within `box` whose relaxed point is integral, or None if the dive finds none.

        Once `budget` work is spent, the dive reuses the last relaxed point and only propagates.
        """
        boxes, rows = Boxes(box.lo.copy(), box.hi.copy()), self._rows
        boxes.notes["parent"] = np.zeros(len(boxes), dtype=int)  # or it would count as the root
        last_work = self.work + budget
        for _ in range(3 * len(rows) + 1):
            is_spent = self.work > last_work
            contractor = self._propagator if is_spent else self._relaxation()
            before = contractor.work
            contractor.contract(boxes)
            self.work += 300_000 + contractor.work - before
            boxes.lo[rows], boxes.hi[rows] = np.ceil(boxes.lo[rows]), np.floor(boxes.hi[rows])
            boxes = boxes.without_empty()
            if not len(boxes) or self._should_stop():
                return None
            boxes = boxes.take(np.argsort(boxes.lo[-1], kind="stable")[:_BEAM])
            lo, hi, hinted = boxes.lo[rows], boxes.hi[rows], boxes.notes["point"][rows]
            points = np.clip(np.where(np.isfinite(hinted), hinted, boxes.centres()[rows]), lo, hi)
            if is_spent:  # the point is stale, so each unfixed integer counts as fractional
                points = np.where(lo < hi, np.clip(points, lo + 0.01, hi - 0.01), points)
            is_fractional = np.abs(points - np.rint(points)) > _WHOLE
            if not (is_open := is_fractional.any(axis=0)).all():
                return boxes.take(np.flatnonzero(~is_open)[:1])
            # Prefer values just under an integer: in an assignment, rounding up fixes the most.
            scores = np.where(is_fractional, points % 1 + self._random.random(points.shape) / 2, -1)
            sides, lanes = scores.argmax(axis=0), np.arange(len(boxes))
            boxes = boxes.take(np.tile(lanes, 2))
            boxes.lo[rows[sides], lanes] = np.ceil(points[sides, lanes])
            boxes.hi[rows[sides], lanes + len(lanes)] = np.floor(points[sides, lanes])
        return None
