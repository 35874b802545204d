"""Proposes points along a front. Nothing here is trusted, since each passes through the gate.

There are three sources: a probe in each box, the mean of the points around each corner, and local
solves that head for a corner. A point is kept only if it gains enough, which spaces them evenly.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import Floats
from contractors.expressions.relations import Relation
from intervalbb.heuristics.local import LocalSolver
from intervalbb.model.space import SearchSpace
from intervalbb.variants.pareto.archive import Archive, Prover
from intervalbb.variants.pareto.dominance import without_tails
from intervalbb.variants.pareto.projection import Projector
from intervalbb.variants.pareto.pruning import probes_in, surveyed
from intervalbb.variants.pareto.statement import with_ceilings, with_variables

# The gain, in tolerances, that a point must bring in the end. The rest is left for the bounds.
_LEAST_GAIN = 0.6
_COARSENESS = 0.25  # until then, it must bring this share of the boxes' margin
_LEAST_MARGIN = 0.2  # as a share of the depth, which is what a run that stops early can report
_FIRST_STEPS, _MOST_STEPS = 8, 200  # into which the front's extent is divided
_SLIGHT_GAIN = 1e-6  # a local solve's point is kept for less, since it is probably efficient
_FIRST_POINTS, _POINTS_PER_BOX = 200, 30  # means are tried only while the points are so few
_MOST_SOLVED_VARIABLES = 500  # a local solve is dense
_ON_BOUND = 1e-10
_STEP_UNIT = 100  # tolerances, so that a local solve's step is a number near 1
_TIE_BREAK = 1e-5  # the weight of the objectives' sum, which avoids weakly efficient points
_FIRST_SOLVES_WORK, _FIRST_REPAIRS_WORK, _MOST_SOLVES = 2e7, 2e7, 30


class FrontFinder:
    def __init__(
        self,
        prover: Prover,
        archive: Archive,
        random: np.random.Generator,
        should_stop: Callable[[], bool],
        only_probes: bool,
    ) -> None:
        self._prover, self._archive, self._space = prover, archive, prover.space
        self._random, self._should_stop, self._only_probes = random, should_stop, only_probes
        self._projector = Projector(self._space, prover.statement.objectives)
        self._solving_work = self._wasted_work = 0.0
        self._solving_share, self._work_seen, self._boxes_seen = 1.0, 0.0, 0
        self._filled, self._filled_for = 0, inf  # the points whose corners were tried, and the gain
        self._points = np.zeros((0, self._space.size))

    def begin(self) -> None:
        """Minimizes each objective alone, and then their sum."""
        count, start = len(self._archive.tol), centre_of(*self._space.sampling_box())
        for corner in (*np.where(np.eye(count), 0.0, inf), None):
            if not self._should_stop():
                values = self._archive.values
                middle = np.max(values, axis=0) if values else np.zeros(count)
                self._solve(start, middle if corner is None else corner, 0.0)
        self._solving_work = -_FIRST_SOLVES_WORK

    def extend(self) -> None:
        """Minimizes each objective alone from its end of the front, which may fall short."""
        archive, count = self._archive, len(self._archive.tol)
        kept = without_tails(values := np.reshape(archive.values, (-1, count)), archive.tol)
        for k, corner in enumerate(np.where(np.eye(count), 0.0, inf)):
            if len(kept) and not self._should_stop():
                self._solve(archive.found[kept[values[kept, k].argmin()]].point, corner, 0.0)

    def search(self, boxes: Boxes, work: float) -> None:
        size, archive = self._space.size, self._archive
        probes, gain = self._prover.gate.tidy(probes_in(boxes, size)), self._wanted_gain(boxes)
        # A box that has shrunk to a point is never split, so it would not be probed again.
        is_point = (boxes.hi - boxes.lo <= 1e-13 * np.abs(boxes.lo))[:size].all(axis=0)
        self._offer_all(probes, np.where(is_point, _LEAST_GAIN, gain), work)
        if self._only_probes:
            return
        self._solving_work -= self._solving_share * max(work - self._work_seen, 0.0)
        self._work_seen = max(work, self._work_seen)
        self._boxes_seen += len(boxes)
        for lane in self._random.permutation(len(boxes))[:_MOST_SOLVES]:
            if self._solving_work > 0 or self._should_stop():
                break
            stairs = archive.staircase()
            survey = surveyed(stairs, boxes.take(np.array([lane])))
            if survey.depth[0] > 0:
                has_gained = self._solve(probes[:, lane], stairs.ends[survey.deepest[0]], gain)
                self._solving_share = 1.0 if has_gained else max(0.8 * self._solving_share, 0.05)
        self._fill(self._wanted_gain(boxes), work)

    def _wanted_gain(self, boxes: Boxes) -> float:
        """Points get closer as the bounds do, so few are spent on a front that is later beaten."""
        stairs = self._archive.staircase()
        ends = np.where(stairs.ends < inf, stairs.ends, stairs.ends.min(axis=0))
        extent = np.nan_to_num(np.ptp(ends, axis=0) / stairs.units).max()
        depths = -boxes.lo[-1]
        margins = np.clip(boxes.notes["margin"], _LEAST_MARGIN * depths, depths)
        coarse = min(_COARSENESS * np.median(margins), extent / _FIRST_STEPS)
        # While a box has no bound, the front may have no end, and would take any number of points.
        return max(_LEAST_GAIN, float(coarse), extent / _MOST_STEPS if inf in depths else 0.0)

    def _fill(self, gain: float, work: float) -> None:
        """Tries the mean of the points around each new corner, for as long as that gains."""
        archive = self._archive
        if gain < 0.7 * self._filled_for or gain == _LEAST_GAIN < self._filled_for:
            self._filled, self._filled_for = 0, gain
        most = _POINTS_PER_BOX * self._boxes_seen + _FIRST_POINTS
        while self._filled < len(archive.found) < most and not self._should_stop():
            owners, count = archive.staircase().owners, len(archive.found)
            owners = owners[owners.max(axis=1) >= self._filled]
            news = [found.point for found in archive.found[len(self._points) : count]]
            self._points, self._filled = np.vstack((self._points, *news)), count
            is_real = (owners >= 0)[..., None]
            means = (self._points[owners] * is_real).sum(axis=1) / is_real.sum(axis=1)
            self._offer_all(self._prover.gate.tidy(means.T), np.full(len(means), gain), work)

    def _offer_all(self, points: Floats, gains: Floats, work: float) -> None:
        """Offers those that gain enough once they are on the constraints, the best first."""
        archive, projector = self._archive, self._projector
        least = float(gains.min(initial=inf))
        hopeful = np.flatnonzero(archive.gains_of(projector.values(points), least) > gains)
        if not len(hopeful):
            return
        points, is_near = projector.project(points[:, hopeful])
        values = projector.values(points := self._prover.gate.tidy(points))
        reached, gains = archive.gains_of(values, least), gains[hopeful]
        order = np.lexsort((-reached, ~is_near))
        eased = values + gains * archive.tol[:, None]
        taken, count = np.empty(values.shape), 0
        for k in order[reached[order] > gains[order]]:
            # The gate repairs better than the projector, but failures there are costly.
            allowed = _FIRST_REPAIRS_WORK + work * (0.5 if is_near[k] else 0.02)
            can_afford = self._wasted_work < allowed or (is_near[k] and gains[k] == _LEAST_GAIN)
            if self._should_stop() or not can_afford:
                break
            if (taken[:, :count] <= eased[:, k, None]).all(axis=0).any():
                continue
            before = self._prover.work
            if self.offer(points[:, k], 0.0 if is_near[k] else 0.5 * gains[k]):
                taken[:, count], count = archive.values[-1], count + 1
            else:
                self._wasted_work += self._prover.work - before

    def offer(self, point: Floats, gain: float = 0.0) -> bool:
        proved = self._prover.prove(self._tidy(point))
        if not proved or (gain and not self._archive.gains(proved[0], gain)):
            return False
        return self._archive.record(*proved)

    @cached_property
    def _local(self) -> LocalSolver:
        """For the least step with `objectives <= ceilings + step * units`, and the constraints."""
        model, excesses = with_ceilings(self._prover.statement)
        graph, units = model.graph, (_STEP_UNIT * self._archive.tol).tolist()
        step = graph.variable("#front step")
        scaled = [graph.scale(1 / unit, node) for unit, node in zip(units, excesses, strict=True)]
        limits = (Relation(graph.subtract(node, step), "<=") for node in scaled)
        model = replace(
            with_variables(model, [step]),
            objective=graph.add(step, graph.scale(_TIE_BREAK, graph.add(*scaled))),
            constraints=(*model.constraints, *limits),
        )
        return LocalSolver(SearchSpace(model).system, self._should_stop, evaluations=60)

    def _solve(self, start: Floats, corner: Floats, gain: float) -> bool:
        """Gets as far under the corner as it can. Tells whether that gained as much as wanted."""
        archive = self._archive
        if self._space.system.is_large or self._space.size > _MOST_SOLVED_VARIABLES:
            self._solving_work = inf
            return False
        before = self._local.work + self._prover.work
        point = self._descend(self._tidy(start), corner, inf)
        points, has_gained = [point], False
        if np.isinf(corner).any():  # at an end of the front, the other objectives may still fall
            points.insert(0, self._descend(point, np.zeros(len(corner)), 0.0))
        for each in points:
            values = self._projector.values(each[:, None])[:, 0]
            is_gain = archive.gains(values, gain)
            if archive.gains(values, max(0.1 * gain, _SLIGHT_GAIN)) and self.offer(each):
                has_gained |= is_gain
        self._solving_work += self._local.work + self._prover.work - before + 1e6
        return has_gained

    def _descend(self, start: Floats, corner: Floats, reach: float) -> Floats:
        """With no `reach` for the step, it lowers the objectives' sum without raising any."""
        space, tol = self._space, self._archive.tol
        ceilings = values = self._projector.values(start[:, None])[:, 0]
        is_limit = corner < inf if (corner < inf).any() else np.ones(len(corner), dtype=bool)
        if reach:  # moving the ceilings along the line of search makes the step start at zero
            corner = np.where(corner < inf, corner, values)
            ceilings = corner + ((values - corner) / tol)[is_limit].max() * tol
        if not np.isfinite(ceilings).all():
            return start
        rows = np.concatenate((np.ones(len(space.system.constraints), dtype=bool), is_limit))
        given = (start, 0.0), (space.inner_lo, -reach), (space.inner_hi, reach)
        start, lo, hi = (np.concatenate((x, ceilings, [step])) for x, step in given)
        point = self._local.minimize(start, lo, hi, 1e-3 / _STEP_UNIT, rows)
        for end in lo, hi:
            point = np.where(np.abs(point - end) < _ON_BOUND * (1 + np.abs(point)), end, point)
        return point[: space.size]

    def _tidy(self, point: Floats) -> Floats:
        return self._prover.gate.tidy(point[:, None])[:, 0]
