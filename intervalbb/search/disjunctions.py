"""Contractors for the disjunctions of a model."""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from intervalbb.feasibility.selectors import Selectors

# Each alternative costs one more contraction of the box, so a call tries about this many at most.
_MAX_ALTERNATIVES = 48


class Settling(Contractor):
    """Selects an alternative that holds on the whole box, since the others then add no point."""

    def __init__(self, selectors: Selectors) -> None:
        self._selectors = selectors

    def contract(self, boxes: Boxes) -> None:
        selectors = self._selectors
        lo, hi = boxes.lo[selectors.columns], boxes.hi[selectors.columns]
        is_open = lo < hi
        # Of several selectors, one may be at 1 before propagation has cleared the others.
        is_taken = np.logical_or.reduceat((lo == 1) & (hi == 1), selectors.starts)[selectors.groups]
        holds = selectors.holds(boxes.lo, boxes.hi)
        is_chosen = selectors.first_of_each(holds & is_open & ~is_taken)
        selectors.assign(boxes.lo, is_chosen)
        selectors.assign(boxes.hi, is_chosen)
        self.work += len(boxes) * (selectors.tape.size + 20 * len(lo))


class Unions(Contractor):
    """Contracts a box under each alternative, and keeps the hull for each disjunction."""

    def __init__(self, selectors: Selectors, inner: Contractor) -> None:
        self._selectors, self._inner, self._turn = selectors, inner, 0

    def contract(self, boxes: Boxes) -> None:
        selectors, count, before = self._selectors, len(boxes), self._inner.work
        is_open = boxes.lo[selectors.columns] < boxes.hi[selectors.columns]
        groups = np.unique(selectors.groups[is_open.any(axis=1)])
        if not len(groups):
            return
        # If there are too many alternatives, the disjunctions take turns from call to call.
        groups = np.roll(groups, -int(np.searchsorted(groups, self._turn)))
        sizes = np.bincount(selectors.groups)[groups]
        groups = groups[: max(1, int((sizes.cumsum() <= _MAX_ALTERNATIVES).sum()))]
        self._turn = int(groups[-1]) + 1
        chosen = np.flatnonzero(np.isin(selectors.groups, groups))
        trials = Boxes(np.tile(boxes.lo, len(chosen)), np.tile(boxes.hi, len(chosen)))
        places = np.repeat(selectors.columns[chosen], count), np.arange(len(trials))
        values = np.repeat(selectors.values[chosen], count)
        trials.lo[places] = np.maximum(trials.lo[places], values)
        trials.hi[places] = np.minimum(trials.hi[places], values)
        self._inner.contract(trials)
        trials.discard(trials.is_empty())
        starts = np.flatnonzero(np.diff(selectors.groups[chosen], prepend=-1))
        shape = len(boxes.lo), len(chosen), count
        boxes.lo[:] = np.minimum.reduceat(trials.lo.reshape(shape), starts, axis=1).max(axis=1)
        boxes.hi[:] = np.maximum.reduceat(trials.hi.reshape(shape), starts, axis=1).min(axis=1)
        self.work += self._inner.work - before + 10 * trials.lo.size
