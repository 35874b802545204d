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

    @cached_property
    def contractor(self) -> Contractor:
        return self._build()

    def is_due(self, total_work: float) -> bool:
        return total_work >= self._resume_at

    def run(self, total_work: float, focus: Floats | None, boxes: Boxes) -> None:
        if focus is not None and focus is not self._focus:
            self.contractor.focus_on(focus)
            self._focus = focus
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
        self.work += spent
        self.boxes_seen += len(boxes)
