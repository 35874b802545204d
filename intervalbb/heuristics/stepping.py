"""A local search on the integers: it evaluates all steps by one in a batch, and takes the best.

Where no step helps, the violated constraints gain weight, or some integers are shaken.
"""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.rows import Floats, Indices
from intervalbb.model.space import SearchSpace

_TOLERATED = 1e-7
_MOST_MOVES = 400  # in one batch
_COUNTS = np.array([1, 2, 3, 5, 8, 13, 21, 34, 55])  # of the best moves, which are tried together
_PAIRED = 12  # so many of the best moves are tried in pairs, which keeps sums constant


class Stepper:
    def __init__(
        self, space: SearchSpace, random: np.random.Generator, should_stop: Callable[[], bool]
    ) -> None:
        self._space, self._random, self._should_stop = space, random, should_stop
        self._system, self.work = space.system, 0.0
        self._integers = np.flatnonzero(space.system.is_integer)

    def _excess_and_values(self, points: Floats) -> tuple[Floats, Floats]:
        self.work += 150_000 + 3 * points.shape[1] * self._system.values_tape.size
        lo, hi, _ = self._system.values(points, points)
        excess = np.where(self._system.is_equality[:, None], np.maximum(lo, -hi)[:-1], lo[:-1])
        excess = np.where(excess <= _TOLERATED, 0.0, np.nan_to_num(excess, nan=1e30, posinf=1e30))
        return excess, np.nan_to_num(hi[-1], nan=1e30, posinf=1e30, neginf=1e30)

    def _moves(self, point: Floats) -> tuple[Indices, Floats]:
        """The variables that can move, each with its step."""
        columns, steps = np.tile(self._integers, 2), np.repeat((-1.0, 1.0), len(self._integers))
        lo, hi = self._space.inner_lo[columns], self._space.inner_hi[columns]
        is_inside = (lo <= point[columns] + steps) & (point[columns] + steps <= hi)
        chosen = self._random.permutation(np.flatnonzero(is_inside))[:_MOST_MOVES]
        return columns[chosen], steps[chosen]

    def _combined(self, point: Floats, columns: Indices, steps: Floats) -> Floats:
        """Points that take several of the moves, which come with the best first."""
        ranks = np.arange(len(columns))[:, None]
        count = min(_PAIRED, len(columns))
        first, second = (
            np.repeat(np.arange(count), 8),
            self._random.integers(len(ranks), size=8 * count),
        )
        is_taken = np.hstack((ranks < _COUNTS, (ranks == first) | (ranks == second)))
        points = np.repeat(point[:, None], is_taken.shape[1], axis=1)
        np.add.at(points, columns, is_taken * steps[:, None])
        return points

    def search(self, start: Floats, work: float) -> Floats | None:
        """The best point on a walk from `start` that seems feasible, if there is one."""
        point, best, least, last_work = start, None, np.inf, self.work + work
        weights = np.zeros(0)
        while self.work < last_work and not self._should_stop():
            columns, steps = self._moves(point)
            if not len(columns):
                break
            points = np.repeat(point[:, None], len(columns) + 1, axis=1)
            points[columns, np.arange(len(columns))] += steps
            excess, values = self._excess_and_values(points)
            if not len(weights):  # the largest effect on a row counts as that on the objective
                weights = (np.ptp(values) + 1e-9) / (np.ptp(excess, axis=1) + 1e-9)
            merits, violations = values + weights @ excess, excess[:, -1]
            order = np.argsort(merits[:-1], kind="stable")
            points = self._combined(point, columns[order], steps[order])
            excess, values = self._excess_and_values(points)
            feasible = np.where(excess.any(axis=0), np.inf, values)
            if feasible.min() < least:
                best, least = points[:, feasible.argmin()], feasible.min()
            reached = values + weights @ excess
            if reached.min() < merits[-1]:
                point = points[:, reached.argmin()]
            elif violations.any():
                weights = np.where(violations > 0, 2.0 * weights, weights)
            else:
                shaken = slice(1 + self._random.integers(1 + len(columns) // 6))
                point = point.copy()
                np.add.at(point, columns[shaken], steps[shaken])
        return best
