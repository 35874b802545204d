"""Takes a few groups of variables out of a point, and places each anew where it does best."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.system import System
from intervalbb.heuristics.local import LocalSolver
from intervalbb.heuristics.multistart import judge
from intervalbb.model.space import SearchSpace

_MAX_GROUP, _SAMPLES, _TRIALS = 6, 1024, 3
# Until more variables than this are placed, all placed ones are optimized after each group.
_MAX_JOINT = 24


class Replacer:
    """Moves groups: variables that share most of their constraints, like a body's coordinates."""

    def __init__(
        self, space: SearchSpace, random: np.random.Generator, should_stop: Callable[[], bool]
    ) -> None:
        self._space, self._random, self._should_stop = space, random, should_stop
        system = space.system
        self._uses = system.dense_jacobian(np.ones(len(system.jacobian.rows))) > 0
        self.groups = _groups(self._uses[:-1])
        self._parts: dict[int, tuple[Indices, System, LocalSolver]] = {}
        self._whole, self._sampled = LocalSolver(system, should_stop), 0.0

    @property
    def work(self) -> float:
        return self._sampled + self._whole.work + sum(part[2].work for part in self._parts.values())

    def replace(self, point: Floats, chosen: Indices) -> Floats:
        """Places the `chosen` groups in turn, ignoring constraints on groups not yet placed."""
        point, space, is_out = point.copy(), self._space, np.zeros(len(point), dtype=bool)
        for k in chosen:
            is_out[self.groups[k]] = True
        for k in chosen.tolist():
            if self._should_stop():
                break
            is_out[self.groups[k]] = False
            counts = np.asarray(~self._uses[:-1, is_out].any(axis=1))
            point = self._place(point, k, counts)
            if len(self.groups[k]) < (~is_out).sum() <= _MAX_JOINT:
                lo, hi = (np.where(is_out, point, end) for end in (space.inner_lo, space.inner_hi))
                point = self._whole.minimize(point, lo, hi, 1e-6, counts)
        return point

    def _part(self, k: int) -> tuple[Indices, System, LocalSolver]:
        if k not in self._parts:
            whole = self._space.system
            rows = np.flatnonzero(self._uses[:-1, self.groups[k]].any(axis=1))
            relations = [whole.constraints[row] for row in rows]
            system = System(
                whole.graph, whole.variables, relations, whole.objective, whole.is_integer.tolist()
            )
            self._parts[k] = rows, system, LocalSolver(system, self._should_stop, 30)
        return self._parts[k]

    def _place(self, point: Floats, k: int, counts: Flags) -> Floats:
        """Moves group k to the best of many samples, refined locally under the rows `counts`."""
        space, group, (rows, system, local) = self._space, self.groups[k], self._part(k)
        lo, hi = (end[group, None] for end in space.sampling_box())
        shares = self._random.random((len(group), _SAMPLES))
        # Sample a variable that the objective pushes toward one end densely near the other end.
        middle = point.copy()
        middle[group] = (lo + hi)[:, 0] / 2
        pull = space.system.estimate(middle)[1][-1, group, None]
        small = shares ** self._random.choice((1, 3, 6), _SAMPLES)
        shares = np.where(pull < 0, small, np.where(pull > 0, 1 - small, shares))
        points = np.tile(point[:, None], _SAMPLES)
        points[group] = lo + shares * (hi - lo)
        points = np.where(system.is_integer[:, None], np.rint(points), points)
        self._sampled += 5 * _SAMPLES * system.values_tape.size
        starts = points[:, np.lexsort(judge(system, points, counts[rows])[::-1])[:_TRIALS]]
        bounds = point.copy(), point.copy()
        bounds[0][group], bounds[1][group] = space.inner_lo[group], space.inner_hi[group]
        found = np.column_stack(
            [local.minimize(start, *bounds, 1e-6, counts[rows]) for start in starts.T]
        )
        violation, values = judge(system, found, counts[rows])
        return np.asarray(found[:, np.lexsort((values, np.maximum(violation, 1e-4)))[0]])


def _groups(uses: Flags) -> list[Indices]:
    shared, groups = uses.T.astype(float) @ uses, []
    likeness = shared / np.maximum(np.maximum.outer(shared.diagonal(), shared.diagonal()), 1)
    is_left = np.ones(len(shared), dtype=bool)
    for seed in range(len(shared)):
        if is_left[seed]:
            is_left[seed] = False
            near = np.argsort(-likeness[seed] * is_left, kind="stable")[: _MAX_GROUP - 1]
            groups.append(np.append(near[is_left[near] & (likeness[seed, near] > 0.6)], seed))
            is_left[groups[-1]] = False
    return groups
