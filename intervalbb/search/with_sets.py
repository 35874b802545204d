"""Contraction by the sets that are among a model's constraints."""

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from contractors.sets.base import Placed

# Sets do not count their work, so this is assumed for each box.
_BOX_WORK = 20_000


class WithSets(Contractor):
    def __init__(self, basic: Contractor, region: Placed) -> None:
        self._basic, self._region = basic, region

    def contract(self, boxes: Boxes) -> None:
        before = self._basic.work
        self._basic.contract(boxes)
        boxes.discard(~self._region.narrow(boxes.lo[:-1], boxes.hi[:-1], ~boxes.is_empty()))
        self._basic.contract(boxes)
        self.work += self._basic.work - before + _BOX_WORK * len(boxes)
