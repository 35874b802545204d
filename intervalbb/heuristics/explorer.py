"""The heuristics that need no boxes: multistart, variable neighbourhoods and decomposition."""

from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np

from contractors.arithmetic.boxes import centre_of
from contractors.arithmetic.rows import Floats
from intervalbb.feasibility.gate import Gate
from intervalbb.heuristics.ipopt import SparseSolver, has_ipopt
from intervalbb.heuristics.local import LocalSolver
from intervalbb.heuristics.multistart import Multistart, judge
from intervalbb.heuristics.replacing import Replacer
from intervalbb.model.space import SearchSpace

MAX_DENSE = 400  # variables, past which a dense local solve is out of reach
_FEASIBLE = 1e-3  # the summed violation of a local solver's answer that is worth a repair
# A walk that has fallen behind the incumbent is given up after this many failures for each group.
_PATIENCE = 1.0


class Explorer:
    """Walks from a start through ever wider neighbourhoods (VNS), and then takes another start."""

    def __init__(
        self,
        space: SearchSpace,
        gate: Gate,
        random: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> None:
        self._space, self._gate = space, gate
        self._random, self._should_stop, system = random, should_stop, space.system
        self.is_large = int((~system.is_integer).sum()) > MAX_DENSE or space.size > 4 * MAX_DENSE
        self._local = (SparseSolver if self.is_large else LocalSolver)(system, should_stop)
        self._point: Floats | None = None
        self._value, self._failures, self._walks, self._spent = inf, 0, 0, 0.0

    @cached_property
    def _starts(self) -> Multistart:
        return Multistart(self._space.system, *self._space.sampling_box(), self._random)

    @cached_property
    def _replacer(self) -> Replacer:
        return Replacer(self._space, self._random, self._should_stop)

    def step(self) -> float:
        """One local search. Returns its work."""
        before = self._spent + self._local.work + self._gate.work
        if self.is_large:
            self._solve_large()
        elif self._point is None or self._failures > 8 + _PATIENCE * len(self._replacer.groups):
            self._begin_walk()
        else:
            self._shake(self._point)
        return self._spent + self._local.work + self._gate.work - before + 1e5

    def _begin_walk(self) -> None:
        """In turn: from the incumbent or the user's start, a Sobol' point, and a new placing."""
        self._point, self._value, self._walks = None, inf, self._walks + 1
        standing = self._gate.standing()
        known = standing.best.point if standing.best else standing.start
        if known is not None and self._walks % 4 == 1:
            self._descend(known)
        elif self._walks % 4 == 2:
            self._descend(self._starts.next_start())
        else:
            self._descend(self._replaced(self._starts.next_start(), len(self._replacer.groups)))

    def _shake(self, point: Floats) -> None:
        """The neighbourhood grows with the failures, and starts again after a success."""
        groups, share = len(self._replacer.groups), min((1 + self._failures) / 32, 1.0)
        if self._random.random() < 0.15:
            lo, hi = self._space.sampling_box()
            self._descend(point + share * (hi - lo) * self._random.uniform(-0.5, 0.5, len(point)))
            return
        moved = self._replaced(point, 1 + int(self._random.random() ** 2 * share * groups))
        violation, value = judge(self._space.system, moved[:, None])
        # A feasible point that is no better is seldom worth a solve in all the variables.
        if violation[0] < _FEASIBLE and not self._is_gain(value[0]) and self._random.random() < 0.9:
            self._failures += 1
        else:
            self._descend(moved)

    def _replaced(self, point: Floats, count: int) -> Floats:
        replacer, before = self._replacer, self._replacer.work
        point = replacer.replace(point, self._random.permutation(len(replacer.groups))[:count])
        self._spent += replacer.work - before
        return point

    def _is_gain(self, value: float) -> bool:
        return value < self._value - 10 * self._gate.tolerance(value)

    def _descend(self, start: Floats) -> None:
        space, start = self._space, self._gate.tidy(start[:, None])[:, 0]
        found = self._local.minimize(start, space.inner_lo, space.inner_hi, 1e-9)
        violation, value = (each[0] for each in judge(space.system, found[:, None]))
        if value < self._gate.standing().upper:
            self._gate.offer(found)
        is_inside = violation < _FEASIBLE and space.is_in_sets(found[:, None], found[:, None])[0]
        if is_inside and self._is_gain(value):
            self._point, self._value, self._failures = found, value, 0
        else:
            self._failures += 1

    def _solve_large(self) -> None:
        from intervalbb.heuristics.decomposition import Decomposition  # SciPy is slow to import

        space, standing, self._walks = self._space, self._gate.standing(), self._walks + 1
        lo, hi = space.sampling_box()
        start = centre_of(lo, hi) if standing.start is None else standing.start
        if self._walks > 1:
            start = standing.best.point if standing.best else start
            start = start + (hi - lo) * self._random.normal(0, 0.002 * self._walks, len(lo))
        parts = Decomposition(space, self._should_stop)
        start = parts.starting_point(start)
        if has_ipopt():
            whole = self._gate.tidy(start[:, None])[:, 0]
            # The blocks first settle around the complicating variables, which are then set free.
            for is_held in (parts.is_complicating, False)[not parts.is_complicating.any() :]:
                lo, hi = (np.where(is_held, whole, end) for end in (space.inner_lo, space.inner_hi))
                whole = self._local.minimize(whole, lo, hi, 1e-9)
                self._gate.offer(whole)
        if not (has_ipopt() and self._gate.standing().upper < inf):
            self._gate.offer(start)
            self._gate.offer(parts.resolved(start))
        self._spent += parts.work + 3000 * space.system.slopes_tape.size
