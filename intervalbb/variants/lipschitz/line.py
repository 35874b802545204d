"""One variable, and a constant for the function: the saw-tooth bound, with planned calls.

A sample rules out all points within (value - cutoff) / L of it. Piyavskii and Shubert always call
at the deepest tooth, so a stretch that needs five calls gets seven. Here a stretch that needs only
a few is divided into just that many steps, as predicted from the values at its ends.
"""

from bisect import bisect_left
from heapq import heappop, heappush
from math import atanh, ceil, expm1, inf, log

import numpy as np

from intervalbb.variants.lipschitz.oracle import Oracle
from intervalbb.variants.lipschitz.promise import ULP

_MOST_PLANNED = 24  # steps; over a longer stretch the prediction is too coarse
_MOST_RATIO = 8.0  # and so it is where the ends' heights differ by more than this factor
_CAUTION = 1.02  # on the predicted number of steps


class Line:
    bytes_used = 0  # it keeps no boxes

    def __init__(self, oracle: Oracle, side: int) -> None:
        """`side` is the variable that is not fixed."""
        assert oracle.promise.lipschitz is not None
        self._oracle, self._side, self._constant = oracle, side, oracle.promise.lipschitz
        self._ends = float(oracle.space.lo[side]), float(oracle.space.hi[side])
        # The samples' places in order, between two that stand for the ends of the domain.
        self._places, self._indices, self._floors = [-inf, inf], [-1, -1], [-inf, -inf]
        self._stretches = [(-inf, -inf, inf)]  # a heap of (bound, left place, right place)
        self._stalled = inf

    @property
    def lower(self) -> float:
        return min(self.open_lower, self._stalled)

    @property
    def open_lower(self) -> float:
        return self._stretches[0][0] if self._stretches else inf

    def update(self) -> None:
        """Takes in the new samples, and drops the stretches that they have divided."""
        samples, places = self._oracle.samples, self._places
        for index in range(len(places) - 2, self._oracle.count):
            at = bisect_left(places, place := float(samples.points[index, self._side]))
            places.insert(at, place)
            self._indices.insert(at, index)
            self._floors.insert(at, float(samples.values[index] - samples.value_radii[index]))
            for k in (at - 1, at):
                heappush(self._stretches, (self._bound(k), places[k], places[k + 1]))
        while self._stretches:
            _, left, right = self._stretches[0]
            if places[bisect_left(places, left) + 1] == right:
                break
            heappop(self._stretches)

    def _bound(self, at: int) -> float:
        """Between two samples, f is above both their cones, and so above the mean of those."""
        (left, right), floors = self._span(at), [f for f in self._floors[at : at + 2] if f > -inf]
        fall = self._constant * (right - left)
        sizes = sum(map(abs, floors)) + fall
        return (sum(floors) - fall) / len(floors) - 8 * ULP * sizes - 1e-300

    def _span(self, at: int) -> tuple[float, float]:
        return max(self._places[at], self._ends[0]), min(self._places[at + 1], self._ends[1])

    def step(self) -> None:
        """Calls once in the stretch with the least bound."""
        oracle, (bound, left, _) = self._oracle, self._stretches[0]
        at, count = bisect_left(self._places, left), oracle.count
        (left, right), point = self._span(at), oracle.space.inner_lo.copy()
        near = [index for index in self._indices[at : at + 2] if index >= 0]
        for share in (self._share(at, right - left), 0.5):
            point[self._side] = min(max(left + share * (right - left), left), right)
            if oracle.sample(point, right - left, near) == count:
                return
        heappop(self._stretches)  # it has no further double
        self._stalled = min(self._stalled, bound)

    def _share(self, at: int, width: float) -> float:
        """Where to call, from 0 at the stretch's left end to 1 at its right one."""
        cutoff, unit = self._oracle.incumbent.cutoff, self._constant * width
        if cutoff == inf or not unit:
            return 0.5
        # What each end rules out, as a share of the width.
        first, second = ((floor - cutoff) / unit for floor in self._floors[at : at + 2])
        if first == -inf or second == -inf:
            share = self._beside_end(max(first, second))
            return share if first == -inf else 1 - share
        slope = second - first
        is_even = 0 < max(first, second) < _MOST_RATIO * min(first, second)
        if is_even and abs(slope) < 0.999:
            # If f is linear, samples that just close the gaps have heights in a constant ratio.
            growth, is_level = log(second / first), abs(slope) < 1e-6 * first
            needed = 1 / (first + second) if is_level else growth / (2 * atanh(slope))
            if needed < _MOST_PLANNED:
                steps = max(ceil(_CAUTION * needed), 2)
                part = (steps // 2) / steps
                return part if is_level else expm1(part * growth) / expm1(growth)
        return float(np.clip((1 - slope) / 2, 0.0, 1.0))

    @staticmethod
    def _beside_end(ruled_out: float) -> float:
        """A call at the domain's end wastes half its reach, but may find the minimum there."""
        return 0.0 if ruled_out < 0.02 else min(ruled_out / 2, (1 - ruled_out) / 2)
