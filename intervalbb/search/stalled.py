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
            self.batches.append(Boxes(boxes.lo, boxes.hi))
            self.lower = float(boxes.lo[-1].min(initial=self.lower))

    def add_bound(self, lower: float) -> None:
        """For boxes that stalled in an earlier run, or on another machine."""
        self._lower_without_box = min(self._lower_without_box, lower)
        self.lower = min(self.lower, lower)

    def prune(self, prune: Callable[[Boxes], Boxes]) -> None:
        """Replaces the latest boxes by what `prune` leaves of them."""
        count = int((np.cumsum(list(map(len, self.batches[::-1]))) <= _MOST_RETRIED).sum())
        if count:
            rest = prune(Boxes.joined(self.batches[-count:]))
            self.batches[-count:] = [Boxes(rest.lo, rest.hi)] if len(rest) else []
            bounds = (float(each.lo[-1].min()) for each in self.batches)
            self.lower = min([self._lower_without_box, *bounds])
