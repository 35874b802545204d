"""A step at work: it runs its contractor, measures the payoff, and reports to its schedule."""

from collections.abc import Callable
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.contractor import Contractor
from intervalbb.search.views import read_only
from intervalbb.strategy.schedule import Schedule, payoff_of
from intervalbb.strategy.tuning import Cost


class ScheduledStep:
    def __init__(self, name: str, build: Callable[[], Contractor], cost: Cost) -> None:
        self.name, self._build, self._overhead = name, build, cost.overhead
        self.schedule, self.work = Schedule(cost), 0.0
        self.is_last_resort, self.is_idle = cost.is_last_resort, False
        self._focus: Floats | None = None

    @cached_property
    def contractor(self) -> Contractor:
        """It is built at its first use, which many runs never reach."""
        return self._build()

    def copy_contractor(self, lead: "ScheduledStep", copies: dict[int, Any]) -> None:
        """Saves building it again, if another thread has it. `copies` is the memo of `deepcopy`."""
        if "contractor" in vars(lead):
            self.contractor = deepcopy(lead.contractor, copies)

    def run(
        self, now: float, rival_rate: float, focus: Floats | None, count: int, boxes: Boxes
    ) -> None:
        """Contracts `count` of the boxes. `focus` is the best point, as a hint for the step."""
        if focus is not None and focus is not self._focus:
            self.contractor.focus_on(focus)
            self._focus = focus
        if count == len(boxes):
            self._contract(now, rival_rate, boxes)
            return
        lanes = np.linspace(0, len(boxes) - 1, count).astype(int)
        self._contract(now, rival_rate, trial := boxes.take(lanes))
        boxes.lo[:, lanes], boxes.hi[:, lanes] = trial.lo, trial.hi
        for name, note in trial.notes.items():
            known = boxes.notes.get(name)
            blank = (*note.shape[:-1], len(boxes))
            boxes.notes[name] = np.full(blank, np.nan) if known is None else known.copy()
            boxes.notes[name][..., lanes] = note

    def _contract(self, now: float, rival_rate: float, boxes: Boxes) -> None:
        widths, before = boxes.hi - boxes.lo, self.contractor.work
        self.contractor.contract(boxes)
        spent = self._overhead + self.contractor.work - before
        self.schedule.learn(payoff_of(widths, read_only(boxes)), len(boxes), spent)
        if self.contractor.is_needed:
            self.schedule.keep_running()
        else:
            self.schedule.plan(now, spent, rival_rate)
        self.work, self.is_idle = self.work + spent, self.contractor.is_idle
