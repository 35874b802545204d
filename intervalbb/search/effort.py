"""Effort follows payoff: a costly step tracks what it removes, and backs off."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.contractor import Contractor

# A step that removes nothing still gets this share of all work, since boxes change as they shrink.
_LEAST_SHARE = 0.04
# The boxes of one batch are alike, so the payoff is averaged over several.
_MEMORY_BOXES, _MEMORY_BATCHES = 40, 3
# A step in steady use stays so through a dip: boxes split without it come back to it multiplied.
_STEADY_BOXES, _LENIENCE = 500, 0.5
# A step that has backed off is tried again on part of a batch only, which costs about this much.
_TRIAL_WORK, _LEAST_TRIAL = 2e7, 8
# A step also backs off where another removes this share of the boxes, this many times as cheaply.
_MANY, _OUTDONE = 0.2, 7

Copier = Callable[[Contractor], Contractor | None]


@dataclass
class _Schedule:
    """Threads share it. A race only loses an update."""

    resume_at: float
    payoff: float = 1.0
    work_per_box: float = inf
    boxes_seen: int = 0
    trial_size: int | None = None

    @property
    def lenience(self) -> float:
        is_steady = self.trial_size is None and self.boxes_seen > _STEADY_BOXES
        return _LENIENCE if is_steady else 1.0

    def learn(self, payoff: float, count: int, work: float) -> None:
        memory = min(self.boxes_seen + 0.2, max(_MEMORY_BOXES, _MEMORY_BATCHES * count))
        self.payoff += (payoff - self.payoff) * count / (count + memory)
        self.boxes_seen, self.work_per_box = self.boxes_seen + count, work / count


class Step:
    """A contractor that is built at its first use, once the search has done `delay` work.

    `overhead` is the work of one call, whatever the batch. While the step removes the share
    `full_payoff` of its boxes, and no other outdoes it, it runs on every batch. With zero, it
    always does.
    """

    def __init__(
        self,
        name: str,
        build: Callable[[], Contractor],
        overhead: float,
        delay: float = 0.0,
        full_payoff: float = 0.12,
    ) -> None:
        self.name, self._build, self._overhead = name, build, overhead
        self._full_payoff = full_payoff
        self.work = 0.0
        self._focus: Floats | None = None
        self._schedule = _Schedule(delay)

    @cached_property
    def contractor(self) -> Contractor:
        return self._build()

    def follow(self, lead: "Step", copy: Copier) -> None:
        """Shares the schedule, and takes a copy of what the lead has built, if one can be had."""
        self._schedule = lead._schedule
        if "contractor" in vars(lead) and (twin := copy(lead.contractor)):
            self.contractor = twin

    def is_due(self, total_work: float) -> bool:
        return total_work >= self._schedule.resume_at

    @property
    def rate(self) -> float:
        """The boxes that a costly step removes for a unit of work, if it removes many."""
        payoff, work = self._schedule.payoff, self._schedule.work_per_box
        return payoff / work if self._full_payoff and payoff > _MANY else 0.0

    def run(self, total_work: float, best_rate: float, focus: Floats | None, boxes: Boxes) -> None:
        """`best_rate` is the greatest `rate` among the other steps."""
        if focus is not None and focus is not self._focus:
            self.contractor.focus_on(focus)
            self._focus = focus
        size = self._schedule.trial_size
        if size is None or len(boxes) <= size:
            self._contract(total_work, best_rate, boxes)
            return
        lanes = np.linspace(0, len(boxes) - 1, size).astype(int)
        self._contract(total_work, best_rate, trial := boxes.take(lanes))
        boxes.lo[:, lanes], boxes.hi[:, lanes] = trial.lo, trial.hi
        for name, note in trial.notes.items():
            known = boxes.notes.get(name)
            blank = (*note.shape[:-1], len(boxes))
            boxes.notes[name] = np.full(blank, np.nan) if known is None else known.copy()
            boxes.notes[name][..., lanes] = note

    def _contract(self, total_work: float, best_rate: float, boxes: Boxes) -> None:
        widths, before = boxes.hi - boxes.lo, self.contractor.work
        self.contractor.contract(boxes)
        spent, is_empty = self._overhead + self.contractor.work - before, boxes.is_empty()
        new_widths = boxes.hi - boxes.lo
        shrinkage = 1 - np.where(new_widths < widths, new_widths / widths, 1.0).prod(axis=0)
        schedule = self._schedule
        schedule.learn(float(np.where(is_empty, 1.0, 0.15 * shrinkage).mean()), len(boxes), spent)
        wanted = self._full_payoff and max(
            self._full_payoff, best_rate * schedule.work_per_box / _OUTDONE
        )
        if schedule.payoff >= schedule.lenience * wanted or self.contractor.is_needed:
            schedule.resume_at, schedule.trial_size = 0.0, None
        else:
            share = max((schedule.payoff / wanted) ** 2, _LEAST_SHARE)
            # Two threads may have tried it at once, and then both trials are paid for.
            schedule.resume_at = max(schedule.resume_at, total_work) + spent / share
            schedule.trial_size = max(int(_TRIAL_WORK * len(boxes) / spent), _LEAST_TRIAL)
        self.work += spent
