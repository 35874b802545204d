"""Prunes a batch of boxes: by the cutoff, by propagation, and then by each step that is due."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import working_clock
from contractors.contractor import Contractor
from contractors.interruption import interruptible
from intervalbb.search.lattice import Lattice
from intervalbb.search.scheduled import ScheduledStep
from intervalbb.search.steps import Context
from intervalbb.strategy.tuning import ROUND_WORK, SIDE_WORK


class Pruner:
    def __init__(self, context: Context, basic: Contractor, steps: Sequence[ScheduledStep]) -> None:
        """`basic` is the propagation, which always runs."""
        self._basic, self.steps = basic, steps
        self._incumbent, self._limits = context.incumbent, context.limits
        self._lattice = Lattice(context.system) if context.system.is_integer.any() else None
        self.work = 0.0

    def prune(self, boxes: Boxes, others_work: float = 0.0, is_last: bool = False) -> Boxes:
        """Returns what is left of the boxes. `others_work` is what other threads have spent.

        `is_last` is for boxes that cannot be split any further.
        """
        np.minimum(boxes.hi[-1], self._incumbent.cutoff, out=boxes.hi[-1])
        if self._lattice:
            self._lattice.round(boxes)
        self.work += ROUND_WORK + SIDE_WORK * boxes.lo.size
        before, best = self._basic.work, self._incumbent.best
        boxes = self._apply("propagation", self._basic.contract, boxes)
        self.work += self._basic.work - before
        with interruptible(self._limits.is_out_of_time):
            for step in self.steps:
                now = self.work + others_work
                count = step.schedule.admit(now, len(boxes))
                count = len(boxes) if is_last and step.is_last_resort else count
                if count and not step.is_idle and not self._limits.is_out_of_time():
                    before, focus = step.work, best.point if best else None
                    run = partial(step.run, now, self._rival_rate(step), focus, count)
                    boxes = self._apply(step.name, run, boxes)
                    self.work += step.work - before
        return boxes

    def _rival_rate(self, step: ScheduledStep) -> float:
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
