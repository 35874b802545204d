"""Any number of variables: boxes that are bounded by the samples around them.

Splitting a box costs no call, so boxes are split until they show where the samples leave a hole.
Only then is the function called. Which samples bound a box affects only the number of calls.
"""

from math import inf
from typing import Any

import numpy as np

from contractors.arithmetic.rows import Floats, Indices
from intervalbb.variants.lipschitz.oracle import Oracle
from intervalbb.variants.lipschitz.promise import TINY, length

_NEIGHBOURS = 6  # so many near samples bound a box, and two more for each variable
_LEAST_BATCH, _MOST_BATCH = 16, 512
_SLIVER = 1 / 200  # a box with this share of the volume between samples gets a call in any case
_RESOLVED = 0.5  # a hole is located once a box's radius is this share of its distance to a sample


class Cells:
    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self._promise, space = oracle, oracle.promise, oracle.space
        self._lo, self._hi, self._bounds = space.lo[None], space.hi[None], np.array([-inf])
        self._free = max(int((space.lo < space.hi).sum()), 1)
        self._trees: list[tuple[int, Any]] = []  # each with the index of its first sample
        self._indexed, self._stalled = 0, inf

    @property
    def lower(self) -> float:
        return min(self.open_lower, self._stalled)

    @property
    def open_lower(self) -> float:
        return float(self._bounds.min(initial=inf))

    @property
    def bytes_used(self) -> int:
        return 2 * self._lo.nbytes + self._bounds.nbytes

    def update(self) -> None:
        """Indexes the samples by place. The latest have a tree of their own, which is cheap."""
        from scipy.spatial import KDTree  # slow to import

        points = self._oracle.samples.points
        if len(points) > self._indexed:
            first = self._trees[0][1].n if self._trees else 0
            first = first if len(points) - first < first // 16 - 50 else 0
            newest = first, KDTree(points[first:], balanced_tree=False)
            self._trees, self._indexed = [*self._trees[: bool(first)], newest], len(points)

    def step(self) -> None:
        """Bounds the most promising boxes anew, calls in their holes, and splits what is left."""
        oracle, total = self._oracle, len(self._bounds)
        if not oracle.count:
            oracle.sample((self._lo + self._hi)[0] / 2, float(length(self._hi - self._lo)[0]) / 2)
            self.update()
        count = min(max(_LEAST_BATCH, min(total // 8, _MOST_BATCH), total // 200), total)
        chosen = np.argpartition(self._bounds, count - 1)[:count]
        lo, hi = self._lo[chosen], self._hi[chosen]
        near = self._near((lo + hi) / 2)
        bounds = np.maximum(self._bounds[chosen], self._bound(near, lo, hi))
        is_kept = self._bounds < oracle.incumbent.cutoff
        is_kept[chosen] = False
        self._call_in_holes(lo, hi, bounds, near, float(self._bounds[is_kept].min(initial=inf)))
        is_open = bounds < oracle.incumbent.cutoff
        old = (each[is_kept] for each in (self._lo, self._hi, self._bounds))
        new = self._split(lo[is_open], hi[is_open], bounds[is_open], near[is_open])
        self._lo, self._hi, self._bounds = map(np.concatenate, zip(old, new, strict=True))

    def _near(self, points: Floats) -> Indices:
        """For each point: the samples that may say most about it."""
        near, wanted = [np.full((len(points), 1), self._oracle.best)], _NEIGHBOURS + 2 * self._free
        for first, tree in self._trees:
            count = min(wanted // 3 if first else wanted, tree.n)
            near.append(first + tree.query(points, count)[1].reshape(len(points), count))
        return np.hstack(near)

    def _bound(self, near: Indices, lo: Floats, hi: Floats) -> Floats:
        known = self._oracle.samples.take(near)
        return np.asarray(self._promise.lower_bounds(known, lo[:, None], hi[:, None]).max(axis=1))

    def _call_in_holes(
        self, lo: Floats, hi: Floats, bounds: Floats, near: Indices, rival: float
    ) -> None:
        """Raises `bounds` by the new samples. `rival` is the least bound of the other boxes."""
        oracle, centres, radii = self._oracle, (lo + hi) / 2, length(hi - lo) / 2
        depths = self._bound(near, centres, centres)
        distances = length(oracle.samples.points[near] - centres[:, None]).min(axis=1)
        for _ in range(len(bounds)):
            cutoff, fineness = oracle.incumbent.cutoff, radii / distances
            # A shallow hole waits for the deeper ones, since a call there may fill it too.
            is_hole = (depths < cutoff) & (fineness < _RESOLVED ** (2 / max(self._free, 2)))
            is_due = (is_hole | (fineness**self._free < _SLIVER)) & (bounds < cutoff)
            is_due &= cutoff - bounds >= 0.8 * (cutoff - rival)
            if not is_due.any():
                break
            box = int(np.where(is_due, depths, inf).argmin())
            index = oracle.sample(centres[box], distances[box], near[box])
            new = oracle.samples.take(index)
            np.maximum(bounds, self._promise.lower_bounds(new, lo, hi), out=bounds)
            np.maximum(depths, self._promise.lower_bounds(new, centres, centres), out=depths)
            distances = np.minimum(distances, length(centres - new.points))
            distances[box] = radii[box] / 2

    def _split(
        self, lo: Floats, hi: Floats, bounds: Floats, near: Indices
    ) -> tuple[Floats, Floats, Floats]:
        """Halves each box's longest side that has a double inside and is not lost in `TINY`."""
        middles = (lo + hi) / 2
        widths = np.where((lo < middles) & (middles < hi) & (hi - lo > TINY), hi - lo, 0.0)
        can_split = widths.any(axis=1)
        self._stalled = min(self._stalled, float(bounds[~can_split].min(initial=inf)))
        is_cut = np.arange(lo.shape[1]) == widths.argmax(axis=1)[:, None]
        twice = np.tile(np.flatnonzero(can_split), 2)
        new_lo = np.vstack((lo[can_split], np.where(is_cut, middles, lo)[can_split]))
        new_hi = np.vstack((np.where(is_cut, middles, hi)[can_split], hi[can_split]))
        return new_lo, new_hi, np.maximum(bounds[twice], self._bound(near[twice], new_lo, new_hi))
