"""Adaptive shaving (3BCID, ACID). All slices of all boxes are contracted as one batch."""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor

# Where a side is cut, as fractions of it. The outer slices are thin, so that they can be refuted.
_CUTS = np.array([0.0, 0.15, 0.5, 0.85, 1.0])
# Slicing one more side is worthwhile if it shrinks the average side by this fraction.
_WORTHWHILE = 0.01
_LEARNING_PERIOD = 16


class Shaving(Contractor):
    """Slices a box along several sides, and intersects the hulls of the contracted slices.

    Sides are ranked by the note "smear", or else by width. Once in _LEARNING_PERIOD calls, twice
    as many sides are tried, to learn how many are worth slicing.
    """

    def __init__(self, inner: Contractor, variables: int) -> None:
        self._inner, self._variables = inner, variables
        self._sides, self._calls = min(variables, 8), 0

    def contract(self, boxes: Boxes) -> None:
        if not self._variables:
            return
        is_learning = self._calls % _LEARNING_PERIOD == 0
        count = min(2 * self._sides if is_learning else self._sides, self._variables)
        self._calls += 1
        widths = (boxes.hi - boxes.lo)[: self._variables]
        before = self._inner.work
        sides = np.argsort(-boxes.notes.get("smear", widths), axis=0)[:count]
        slices = slices_of(boxes, sides)
        self._inner.contract(slices)
        slices.discard(slices.is_empty())
        shape = (len(boxes.lo), len(_CUTS) - 1, *sides.shape)
        lo = np.maximum.accumulate(slices.lo.reshape(shape).min(axis=1), axis=1)
        hi = np.minimum.accumulate(slices.hi.reshape(shape).max(axis=1), axis=1)
        boxes.lo[:], boxes.hi[:] = lo[:, -1], hi[:, -1]
        if is_learning:
            kept = np.nan_to_num((hi - lo)[: self._variables] / widths[:, None], nan=1.0)
            gains = -np.diff(np.clip(kept, 0.0, 1.0).mean(axis=(0, 2)), prepend=1.0)
            self._sides = 1 + int(np.flatnonzero(gains > _WORTHWHILE).max(initial=0))
        self.work += self._inner.work - before + 10 * slices.lo.size


def slices_of(boxes: Boxes, sides: np.ndarray) -> Boxes:
    """Returns the slices of each box along its `sides`, in [slice, side, box] order."""
    lanes, pieces = np.arange(len(boxes)), len(_CUTS) - 1
    lo, hi = boxes.lo[sides, lanes], boxes.hi[sides, lanes]
    shares = _CUTS[:, None, None]
    cuts = (1 - shares) * lo + shares * hi
    cuts = np.clip(np.where(np.isfinite(cuts), cuts, 0.0), lo, hi)
    cuts[0], cuts[-1] = lo, hi
    cuts = np.maximum.accumulate(cuts, axis=0)
    copies = pieces * len(sides)
    slices = Boxes(np.tile(boxes.lo, copies), np.tile(boxes.hi, copies))
    places = np.tile(sides.ravel(), pieces), np.arange(len(slices))
    slices.lo[places], slices.hi[places] = cuts[:-1].ravel(), cuts[1:].ravel()
    return slices
