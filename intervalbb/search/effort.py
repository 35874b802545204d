"""Effort follows payoff: a costly step tracks what it removes, and backs off."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor

# A step that removes this share of its boxes runs on every batch.
_FULL_PAYOFF = 0.12
# One that removes nothing still gets this share of all work, since boxes change as they shrink.
_LEAST_SHARE = 0.03
_MEMORY = 40  # boxes


class Step:
    """A contractor that is built at its first use, once the search has done `delay` work."""

    def __init__(self, name: str, build: Callable[[], Contractor], delay: float = 0.0) -> None:
        self.name, self._build = name, build
        self.work = 0.0
        self.boxes_seen = self.boxes_removed = 0
        self._payoff, self._resume_at = 1.0, delay

    @cached_property
    def contractor(self) -> Contractor:
        return self._build()

    def is_due(self, total_work: float) -> bool:
        return total_work >= self._resume_at

    def run(self, boxes: Boxes, total_work: float) -> Boxes:
        widths, before = boxes.hi[:-1] - boxes.lo[:-1], self.contractor.work
        self.contractor.contract(boxes)
        spent, is_empty = self.contractor.work - before, boxes.is_empty()
        kept = np.where(widths > 0, (boxes.hi[:-1] - boxes.lo[:-1]) / widths, 1.0)
        shrinkage = 1 - np.nan_to_num(kept, nan=1.0).prod(axis=0)
        payoff = float(np.where(is_empty, 1.0, 0.25 * shrinkage).mean())
        self._payoff += (payoff - self._payoff) * len(boxes) / (len(boxes) + _MEMORY)
        share = min(max((self._payoff / _FULL_PAYOFF) ** 2, _LEAST_SHARE), 1.0)
        self._resume_at = total_work + spent / share if share < 1 else 0.0
        self.work += spent
        self.boxes_seen += len(boxes)
        self.boxes_removed += int(is_empty.sum())
        return boxes.take(np.flatnonzero(~is_empty)) if is_empty.any() else boxes
