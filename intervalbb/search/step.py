"""Effort follows payoff: a step measures what its contractor gains, and keeps to a schedule."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.contractor import Contractor
from intervalbb.strategy.schedule import Schedule

# A removed box pays 1. A kept one pays this much of the share that its volume or its gap has lost.
_FOR_VOLUME, _FOR_GAP = 0.15, 0.4

Copier = Callable[[Contractor], Contractor | None]


class Step:
    """A contractor that is built at its first use.

    `overhead` is the work of one call, whatever the batch. The rest is as in `Schedule`.
    """

    def __init__(
        self,
        name: str,
        build: Callable[[], Contractor],
        overhead: float,
        delay: float = 0.0,
        full_payoff: float = 0.12,
        steers: bool = False,
    ) -> None:
        self.name, self._build, self._overhead = name, build, overhead
        self.schedule, self.work = Schedule(delay, full_payoff, steers), 0.0
        self._focus: Floats | None = None

    @cached_property
    def contractor(self) -> Contractor:
        return self._build()

    def follow(self, lead: "Step", copy: Copier) -> None:
        """Shares the schedule, and takes a copy of what the lead has built, if one can be had."""
        self.schedule = lead.schedule
        if "contractor" in vars(lead) and (twin := copy(lead.contractor)):
            self.contractor = twin

    def run(
        self, now: float, rival_rate: float, focus: Floats | None, count: int, boxes: Boxes
    ) -> None:
        """Contracts `count` of the boxes. `rival_rate` is the best among the other steps."""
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
        self.schedule.learn(_payoff(widths, boxes), len(boxes), spent)
        if self.contractor.is_needed:
            self.schedule.keep_on()
        else:
            self.schedule.plan(now, spent, rival_rate)
        self.work += spent


def _payoff(old_widths: Floats, boxes: Boxes) -> float:
    widths = boxes.hi - boxes.lo
    kept = np.where(widths < old_widths, widths / old_widths, 1.0)
    gains = np.maximum(_FOR_VOLUME * (1 - kept.prod(axis=0)), _FOR_GAP * (1 - kept[-1]))
    return float(np.where(boxes.is_empty(), 1.0, gains).mean())
