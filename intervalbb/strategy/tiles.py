"""Which tiles the dynamic program splits."""

from math import inf

import numpy as np

from contractors.arithmetic.rows import Indices
from contractors.structure.program import DynamicProgram

_FREE_TILES = 100  # splitting this many costs less than the Python of a round
_STRICTEST = 0.3  # a tile is split only if its priority is this share of the top ones'
_POWER = 1.5  # of the discount
_GOOD_ROUND = 0.92  # it leaves at most this share of the gap


class TileChooser:
    """A tile's priority is its error, discounted by how far it lies above the best path."""

    def __init__(self) -> None:
        self.usual_error, self._demand, self._gap = 1.0, _STRICTEST, inf

    def choose(self, program: DynamicProgram, cutoff: float) -> Indices:
        """The tiles to split, the most urgent first. There are none if no split can help."""
        advice, bags = program.advice, len(program.tree.sizes)
        errors = np.where(program.open_tiles(cutoff), np.minimum(advice.errors, 1e100), 0.0)
        gap, usual = cutoff - program.lower, max(float(errors[advice.best_tiles].mean()), 1e-30)
        self.usual_error = usual = (
            min(max(usual, 0.02 * gap / bags), gap / bags) if gap < inf else usual
        )
        priority = np.nan_to_num(errors / usual / (1 + advice.excess / usual) ** _POWER)
        # After a round that gained little, more tiles are split, so that rounds stay few.
        is_good = gap < _GOOD_ROUND * self._gap
        self._demand = min(1.5 * self._demand, _STRICTEST) if is_good else self._demand / 1.5
        self._gap = gap
        threshold = self._demand * min(float(priority.max()), 1.0)
        count, most = int((priority >= threshold).sum()), max(len(priority) // 2, 2000)
        if count > most:
            count, self._demand = most, min(2 * self._demand, _STRICTEST)
        count = min(max(count, _FREE_TILES), len(priority))
        chosen = np.argpartition(-priority, count - 1)[:count]
        chosen = chosen[priority[chosen] > 0]
        return chosen[np.argsort(-priority[chosen], kind="stable")]
