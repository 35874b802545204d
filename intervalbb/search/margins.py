"""Notices where a search rules points out by a margin as thin as the rounding of its data.

Nothing here affects a bound. It only tells the solve that a second look may be worth a warning.
"""

from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from contractors.propagation import Propagator
from contractors.system import System
from intervalbb.feasibility.incumbent import Incumbent

# Two propagations count as different if a side differs by this much, relative to its values.
_MATERIAL = 1e-4


class MarginWatch(Contractor):
    """Propagates exactly, and compares that with propagation on constraints that give a little.

    A system with `give` eases all the other steps, so that a thin margin shows only here.
    """

    def __init__(self, system: System, incumbent: Incumbent) -> None:
        self._exact, self._eased = Propagator(system, is_exact=True), Propagator(system)
        self._incumbent, self._is_integer = incumbent, system.is_integer

    def contract(self, boxes: Boxes) -> None:
        eased = boxes.copy()
        self._eased.contract(eased)
        self._exact.contract(boxes)
        self.work = self._exact.work
        lost = np.fmax(boxes.lo - eased.lo, eased.hi - boxes.hi)[:-1]
        scale = 1 + np.minimum(np.abs(eased.lo), np.abs(eased.hi))[:-1]
        is_thin = (lost > _MATERIAL * scale).any(axis=0) | boxes.is_empty()
        least = float(eased.lo[-1, is_thin & ~eased.is_empty()].min(initial=inf))
        self._incumbent.thin_lower = min(self._incumbent.thin_lower, least)
