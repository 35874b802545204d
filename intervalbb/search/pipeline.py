"""Runs the contractors in order."""

from collections.abc import Callable, Sequence

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from intervalbb.incumbent import Incumbent
from intervalbb.search.effort import Step
from intervalbb.search.lattice import Lattice

_ROUND_WORK = 400_000
# The search's own work on one coordinate of one box.
_COORDINATE_WORK = 100


class Pipeline:
    """The objective cutoff, then the basic contractor, then the steps that are due."""

    def __init__(
        self,
        basic: Contractor,
        steps: Sequence[Step],
        incumbent: Incumbent,
        should_stop: Callable[[], bool],
        lattice: Lattice | None = None,
    ) -> None:
        self._basic, self.steps = basic, steps
        self._incumbent, self._should_stop = incumbent, should_stop
        self._lattice, self.work = lattice, 0.0

    def prune(self, boxes: Boxes) -> Boxes:
        np.minimum(boxes.hi[-1], self._incumbent.cutoff, out=boxes.hi[-1])
        boxes = self._rounded(boxes)
        self.work += _ROUND_WORK + _COORDINATE_WORK * boxes.lo.size
        boxes, best = self._propagated(boxes), self._incumbent.best
        for step in self.steps:
            if len(boxes) and step.is_due(self.work) and not self._should_stop():
                before = step.work
                boxes = self._rounded(step.run(boxes, self.work, best.point if best else None))
                self.work += step.work - before
        return boxes

    def _propagated(self, boxes: Boxes) -> Boxes:
        before = self._basic.work
        self._basic.contract(boxes)
        self.work += self._basic.work - before
        return self._rounded(boxes.without_empty())

    def _rounded(self, boxes: Boxes) -> Boxes:
        if self._lattice:
            self._lattice.round(boxes)
            return boxes.without_empty()
        return boxes
