"""Effort follows payoff: a costly step tracks what it removes, and backs off."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.contractor import Contractor

# A step that removes nothing still gets this share of all work, since boxes change as they shrink.
_LEAST_SHARE = 0.04
_MEMORY = 40  # boxes
# A step that has backed off is tried again on part of a batch only, which costs about this much.
_TRIAL_WORK, _LEAST_TRIAL = 2e7, 8


class Step:
    """A contractor that is built at its first use, once the search has done `delay` work.

    `overhead` is the work of one call, whatever the batch. While the step removes the share
    `full_payoff` of its boxes, it runs on every batch.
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
        self.boxes_seen = 0
        self._focus: Floats | None = None
        self._payoff, self._resume_at = 1.0, delay
        self._trial_size: int | None = None

    @cached_property
    def contractor(self) -> Contractor:
        return self._build()

    def follow(self, lead: "Step") -> None:
        """Starts from what the same step has learnt on another thread."""
        self._payoff, self._resume_at = lead._payoff, lead._resume_at
        self.boxes_seen, self._trial_size = lead.boxes_seen, lead._trial_size

    def is_due(self, total_work: float) -> bool:
        return total_work >= self._resume_at

    def run(self, total_work: float, focus: Floats | None, boxes: Boxes) -> None:
        if focus is not None and focus is not self._focus:
            self.contractor.focus_on(focus)
            self._focus = focus
        if self._trial_size is None or len(boxes) <= self._trial_size:
            self._contract(total_work, boxes)
            return
        lanes = np.linspace(0, len(boxes) - 1, self._trial_size).astype(int)
        self._contract(total_work, trial := boxes.take(lanes))
        boxes.lo[:, lanes], boxes.hi[:, lanes] = trial.lo, trial.hi
        for name, note in trial.notes.items():
            known = boxes.notes.get(name)
            blank = (*note.shape[:-1], len(boxes))
            boxes.notes[name] = np.full(blank, np.nan) if known is None else known.copy()
            boxes.notes[name][..., lanes] = note

    def _contract(self, total_work: float, boxes: Boxes) -> None:
        widths, before = boxes.hi - boxes.lo, self.contractor.work
        self.contractor.contract(boxes)
        spent, is_empty = self._overhead + self.contractor.work - before, boxes.is_empty()
        new_widths = boxes.hi - boxes.lo
        shrinkage = 1 - np.where(new_widths < widths, new_widths / widths, 1.0).prod(axis=0)
        payoff = float(np.where(is_empty, 1.0, 0.15 * shrinkage).mean())
        memory = min(self.boxes_seen + 0.2, _MEMORY)
        self._payoff += (payoff - self._payoff) * len(boxes) / (len(boxes) + memory)
        is_paying = self._payoff >= self._full_payoff or self.contractor.is_needed
        share = 1.0 if is_paying else max((self._payoff / self._full_payoff) ** 2, _LEAST_SHARE)
        self._resume_at = total_work + spent / share if share < 1 else 0.0
        affordable = max(int(_TRIAL_WORK * len(boxes) / spent), _LEAST_TRIAL)
        self._trial_size = affordable if share < 1 else None
        self.work += spent
        self.boxes_seen += len(boxes)
