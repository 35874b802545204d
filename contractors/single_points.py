"""Decides boxes that are single points, where doubles are too coarse, in exact arithmetic."""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from contractors.expressions.precise import enclose_tightly
from contractors.system import System

_MOST_BOXES, _WORK_PER_NODE = 64, 20_000


class SinglePoints(Contractor):
    """For example, `floor(n**(1/3))` at 27 is 3, but intervals of doubles give 2 to 3."""

    def __init__(self, system: System) -> None:
        self._system = system

    def contract(self, boxes: Boxes) -> None:
        system = self._system
        is_point = (boxes.lo[:-1] == boxes.hi[:-1]).all(axis=0) & np.isfinite(boxes.lo[:-1]).all(0)
        for lane in np.flatnonzero(is_point)[:_MOST_BOXES]:
            point = boxes.lo[:-1, lane]
            lo, hi, _ = enclose_tightly(
                system.graph, system.variables, system.functions, point, point
            )
            is_violated = np.where(system.is_strict, lo[:-1] >= 0, lo[:-1] > 0)
            is_violated |= system.is_equality & (hi[:-1] < 0)
            boxes.lo[-1, lane] = max(boxes.lo[-1, lane], lo[-1])
            boxes.discard((np.arange(len(boxes)) == lane) & is_violated.any())
            self.work += _WORK_PER_NODE * len(system.values_tape.nodes)
