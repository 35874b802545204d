"""The feasibility gate: heuristics propose points, and only this moves the incumbent."""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats
from intervalbb.feasibility.existence import is_nearly_feasible, prove_feasible
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.feasibility.projection import project
from intervalbb.feasibility.selectors import Selectors
from intervalbb.model.space import Candidate, SearchSpace

# Each attempt keeps further inside the inequalities, and then the bounds, relative to their size.
_ATTEMPTS = ((2e-14, 0.0), (1e-11, 0.0), (1e-11, 1e-11))
_ON_BOUND = 1e-11
_LINE_ROUNDS, _LINE_POINTS = 4, 33


class Standing(NamedTuple):
    """All that a heuristic is told of the incumbent, as it stands at one moment."""

    best: Candidate | None
    upper: float  # the value of the best proved point, or infinity
    cutoff: float
    start: Floats | None  # the user's point, feasible or not


class Gate:
    def __init__(self, space: SearchSpace, incumbent: Incumbent, feas_tol: float) -> None:
        self._space, self._incumbent, self._feas_tol = space, incumbent, feas_tol
        self.selectors = Selectors(space) if space.model.choices else None
        self.work = 0.0

    def standing(self) -> Standing:
        incumbent = self._incumbent
        return Standing(incumbent.best, incumbent.upper, incumbent.cutoff, incumbent.start)

    def tolerance(self, value: float) -> float:
        """The gap that counts as closed around this value."""
        return self._incumbent.tolerance(value)

    def tidy(self, points: Floats) -> Floats:
        """Rounds the integer variables of some points, one in each column, and applies bounds."""
        space = self._space
        points = np.where(space.system.is_integer[:, None], np.rint(points), points)
        lo, hi = space.inner_lo[:, None], space.inner_hi[:, None]
        points = np.minimum(np.maximum(points, lo), hi)
        if self.selectors:
            self.selectors.choose(points)
        return points

    def offer(self, point: Floats) -> bool:
        """Repairs the point and tries to prove it. Tells whether the cutoff fell."""
        incumbent, cutoff = self._incumbent, self._incumbent.cutoff
        if np.isfinite(point).all():
            point = self._pulled_into_sets(self.tidy(self._sorted(point)[:, None]))[:, 0]
            for candidate in self.candidates(point, incumbent.upper):
                box = candidate.witness or (candidate.point, candidate.point)
                if self._space.is_in_sets(box[0][:, None], box[1][:, None])[0]:
                    incumbent.record(candidate)
        return incumbent.cutoff < cutoff

    def _sorted(self, point: Floats) -> Floats:
        """The point with its interchangeable groups in the order that the search assumes."""
        if self._space.model.symmetric:
            point, groups = point.copy(), np.array(self._space.model.symmetric)
            point[groups] = point[groups[np.argsort(-point[groups[:, 0]], kind="stable")]]
        return point

    def _pulled_into_sets(self, point: Floats) -> Floats:
        """Moves a point toward the incumbent until it is in the sets, which have no gradients."""
        space, best = self._space, self._incumbent.best
        if space.region is None or best is None or space.is_in_sets(point, point)[0]:
            return point
        inside = best.point[:, None]
        for _ in range(_LINE_ROUNDS):
            self.work += 2e6
            line = self.tidy(point + (inside - point) * np.linspace(0, 1, _LINE_POINTS))
            first = int(space.is_in_sets(line, line).argmax())
            if not first:
                break
            point, inside = line[:, first - 1 : first], line[:, first : first + 1]
        return inside

    def candidates(self, point: Floats, to_beat: float) -> list[Candidate]:
        """At most a nearly feasible point and then a proved one, both close to `point`."""
        space, system = self._space, self._space.system
        self.work += 100_000
        if not space.has_points:
            return []
        needs_repair = system.is_equality.any() and not system.is_integer.all()
        if not needs_repair and (proved := prove_feasible(space, point)):
            return [proved]
        lo, hi, relaxed = space.inner_lo, space.inner_hi, list[Candidate]()
        reach = _ON_BOUND * (np.abs(point) + 1)
        point = np.where(point - lo < reach, lo, np.where(hi - point < reach, hi, point))
        for margin, inset in _ATTEMPTS:
            self.work += 500_000 + 100 * system.slopes_tape.size
            gap = np.minimum(inset * (abs(point) + 1), (hi - lo) / 4)
            gap[system.is_integer] = 0.0
            start, is_held = np.clip(point, lo + gap, hi - gap), (point == lo) | (point == hi)
            moved = project(system, start, lo + gap, hi - gap, margin, is_held & (inset == 0))
            if moved is None:
                break
            value = is_nearly_feasible(system, moved, max(self._feas_tol, 1e-7))
            if not relaxed and value is not None and value >= to_beat:
                break
            if proved := prove_feasible(space, moved):
                return [*relaxed, proved]
            if value is None and not system.is_strict.any():
                break
            if not relaxed and is_nearly_feasible(system, moved, self._feas_tol) is not None:
                relaxed.append(Candidate(moved, float(value or 0.0), None))
            point = moved
        return relaxed
