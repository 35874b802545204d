"""Runs the contractors in order."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import working_clock
from contractors.contractor import Contractor
from contractors.interruption import interruptible
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.search.lattice import Lattice
from intervalbb.search.limits import Limits
from intervalbb.search.step import Copier, Step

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
        limits: Limits,
        lattice: Lattice | None = None,
    ) -> None:
        self._basic, self.steps = basic, steps
        self._incumbent, self._limits = incumbent, limits
        self._lattice, self.work = lattice, 0.0

    def follow(self, lead: "Pipeline", copy: Copier) -> None:
        """Keeps to the schedule of the same steps on another thread."""
        for step, leading in zip(self.steps, lead.steps, strict=True):
            step.follow(leading, copy)

    def prune(self, boxes: Boxes, others: float = 0.0) -> Boxes:
        np.minimum(boxes.hi[-1], self._incumbent.cutoff, out=boxes.hi[-1])
        if self._lattice:
            self._lattice.round(boxes)
        self.work += _ROUND_WORK + _COORDINATE_WORK * boxes.lo.size
        before, best = self._basic.work, self._incumbent.best
        boxes = self._apply("propagation", self._basic.contract, boxes)
        self.work += self._basic.work - before
        with interruptible(self._limits.is_out_of_time):
            for step in self.steps:
                now = self.work + others
                count = step.schedule.admit(now, len(boxes))
                if count and not self._limits.is_out_of_time():
                    before, focus = step.work, best.point if best else None
                    run = partial(step.run, now, self._rival_rate(step), focus, count)
                    boxes = self._apply(step.name, run, boxes)
                    self.work += step.work - before
        return boxes

    def _rival_rate(self, step: Step) -> float:
        return max((each.schedule.rate for each in self.steps if each is not step), default=0.0)

    def _apply(self, name: str, contract: Callable[[Boxes], None], boxes: Boxes) -> Boxes:
        log, started = self._limits.log, working_clock()
        before = boxes if log.trace is None else boxes.copy()
        contract(boxes)
        if self._lattice:
            self._lattice.round(boxes)
        if log.trace is not None:
            has_changed = ((boxes.lo != before.lo) | (boxes.hi != before.hi)).any(axis=0)
            log.trace.append((name, before.take(np.flatnonzero(has_changed))))
        is_empty = boxes.is_empty()
        log.count(name, working_clock() - started, count := int(is_empty.sum()))
        return boxes.take(np.flatnonzero(~is_empty)) if count else boxes
