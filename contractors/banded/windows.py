"""Shaving within windows of neighbouring equations, so that a slice costs the same at any size."""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Indices
from contractors.contractor import Contractor
from contractors.interruption import spend
from contractors.propagation import Propagator
from contractors.shaving import slices_of
from contractors.system import System

_EQUATIONS, _STRIDE = 12, 6  # of a window, and from one window to the next
_PASSES, _MOST_VISITS = 3, 6
_PROGRESS = 0.8  # a window is shaved again if some side keeps less than this share


class _Window(NamedTuple):
    columns: Indices
    propagator: Propagator


class WindowShaving(Contractor):
    """Keeps the zeros: each lies in a slice of each side, and satisfies any subset of equations.

    The windows are taken forward and then backward, so that each passes its gain to the next.
    """

    def __init__(self, system: System, equations: Indices) -> None:
        """`equations` lists constraints so that neighbours share variables."""
        self._windows = []
        for start in range(0, max(1, len(equations) - _STRIDE), _STRIDE):
            relations = [system.constraints[k] for k in equations[start : start + _EQUATIONS]]
            variables = system.graph.variables_in([node for node, _ in relations])
            columns = np.array([system.column_of[node] for node in variables], dtype=np.int64)
            part = System(system.graph, variables, relations)
            self._windows.append(_Window(columns, Propagator(part, _PASSES)))

    def contract(self, boxes: Boxes) -> None:
        alive = np.flatnonzero(~boxes.is_empty())
        for window in self._windows + self._windows[-2::-1]:
            chosen = alive
            for _ in range(_MOST_VISITS):
                if not len(chosen):
                    break
                chosen, emptied = self._shave(window, boxes, chosen)
                alive = np.setdiff1d(alive, emptied) if len(emptied) else alive

    def _shave(self, window: _Window, boxes: Boxes, chosen: Indices) -> tuple[Indices, Indices]:
        """Returns those of the chosen boxes that shrank, and those that became empty."""
        places, size = (window.columns[:, None], chosen), len(window.columns)
        spend(size * len(chosen))
        part, before = Boxes(boxes.lo[places], boxes.hi[places]), window.propagator.work
        slices = slices_of(part, np.repeat(np.arange(size)[:, None], len(chosen), axis=1))
        window.propagator.contract(slices)
        slices.discard(slices.is_empty())
        lo = slices.lo.reshape(size, -1, size, len(chosen)).min(axis=1).max(axis=1)
        hi = slices.hi.reshape(size, -1, size, len(chosen)).max(axis=1).min(axis=1)
        boxes.lo[places], boxes.hi[places] = lo, hi
        self.work += 1e5 + window.propagator.work - before + 10 * slices.lo.size
        is_empty = (lo > hi).any(axis=0)
        has_shrunk = (hi - lo < _PROGRESS * (part.hi - part.lo)).any(axis=0)
        return chosen[has_shrunk & ~is_empty], chosen[is_empty]
