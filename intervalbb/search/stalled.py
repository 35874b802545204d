"""The boxes that are too small to split. They are set aside, but their bound still counts."""

from collections.abc import Callable
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes

_MOST_RETRIED = 256


class Stalled:
    def __init__(self) -> None:
        self.batches: list[Boxes] = []
        self.lower = inf  # the least bound of all
        self._lower_without_box = inf

    def add(self, boxes: Boxes) -> None:
        if len(boxes):
            self.batches.append(boxes)
            self.lower = float(boxes.lo[-1].min(initial=self.lower))

    def add_bound(self, lower: float) -> None:
        """For boxes that stalled in an earlier run, or on another machine."""
        self._lower_without_box = min(self._lower_without_box, lower)
        self.lower = min(self.lower, lower)

    def prune(self, prune: Callable[[Boxes], Boxes]) -> None:
        """Replaces the latest boxes by what `prune` leaves of them."""
        if self.batches:
            sizes = np.cumsum([len(each) for each in reversed(self.batches)])
            latest = self.batches[-max(int((sizes <= _MOST_RETRIED).sum()), 1) :]
            common = set.intersection(*(set(each.notes) for each in latest))
            parts = [Boxes(b.lo, b.hi, {name: b.notes[name] for name in common}) for b in latest]
            rest = prune(Boxes.joined(parts))
            self.batches[-len(latest) :] = [rest] if len(rest) else []
            bounds = (float(each.lo[-1].min()) for each in self.batches)
            self.lower = min([self._lower_without_box, *bounds])
