"""Turns the dynamic program's best paths into proposals."""

from collections.abc import Callable
from math import inf

import numpy as np

from contractors.arithmetic.rows import Floats
from intervalbb.feasibility.gate import Gate
from intervalbb.heuristics.local import LocalSolver
from intervalbb.heuristics.sequential import SequentialSolver
from intervalbb.model.space import SearchSpace

_OFFER_SHARE, _POLISH_SHARE = 0.2, 0.1  # of the program's work
_MOST_DENSE = 60  # variables, for the dense local solver


class PathFollower:
    """A path's error is as small as the bound's, so a repair is mostly all that it needs."""

    def __init__(self, space: SearchSpace, gate: Gate, should_stop: Callable[[], bool]) -> None:
        self._space, self._gate = space, gate
        self._sequential = SequentialSolver(space.system, should_stop)
        self._dense = LocalSolver(space.system, should_stop)
        self._offer_work = self._polish_work = 0.0

    @property
    def work(self) -> float:
        return self._gate.work + self._sequential.work + self._dense.work

    def follow(self, path: Floats, work: float) -> None:
        """`work` is what the program has taken so far."""
        space, is_integer = self._space, self._space.system.is_integer
        point = self._gate.tidy(path[: space.size, None])[:, 0]
        lo, hi = (np.where(is_integer, point, end) for end in (space.inner_lo, space.inner_hi))
        if self._offer_work <= _OFFER_SHARE * work:
            before = self.work
            self._offer(point, lo, hi)
            self._offer_work += self.work - before
        is_dense = space.size <= _MOST_DENSE
        if self._polish_work <= _POLISH_SHARE * work and (is_dense or space.system.constraints):
            before, best = self.work, self._gate.standing().best
            accuracy = 1e-2 * self._gate.tolerance(best.value if best else 0.0)
            solver = self._dense if is_dense else self._sequential
            self._offer(solver.minimize(point, lo, hi, accuracy), lo, hi)
            self._polish_work += self.work - before

    def _offer(self, point: Floats, lo: Floats, hi: Floats) -> None:
        system = self._space.system
        if system.constraints and self._space.size > _MOST_DENSE:
            if (repaired := self._sequential.repair(point, lo, hi)) is None:
                return
            point = repaired
            if not -inf < system.middles(point)[0][-1] < self._gate.standing().upper:
                return
        self._gate.offer(point)
