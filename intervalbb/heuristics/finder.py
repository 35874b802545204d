"""Runs the heuristics: tries one point in every box, and solves locally from the best of those."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of, relative_widths
from contractors.arithmetic.rows import DEFINED, Flags, Floats
from contractors.propagation import Propagator
from intervalbb.feasibility.gate import Gate
from intervalbb.heuristics.diving import Diver
from intervalbb.heuristics.explorer import Explorer
from intervalbb.heuristics.inner import inner_point
from intervalbb.heuristics.local import LocalSolver
from intervalbb.heuristics.penalty import Penalty
from intervalbb.model.space import SearchSpace

# Easy problems are over before the search has done this much work.
_EXPLORING_DELAY = 5e8
_DIVE_WORK = 1e8  # a dive may take this much more than the search has taken
_FIRST_DESCENTS, _LAST_CHANCES = 20, 4


class Finder:
    def __init__(
        self,
        space: SearchSpace,
        gate: Gate,
        diver: Diver,
        random: np.random.Generator,
        should_stop: Callable[[], bool],
        uses_penalty: bool,
        only_probes: bool,
    ) -> None:
        self._space, self._gate, self._now = space, gate, gate.standing
        self._random, self._should_stop = random, should_stop
        self._local = LocalSolver(space.system, should_stop)
        self._diver, self._failures, self._failed_dives = diver, 0, 0
        self._repair_work = self._polish_work = self._penalty_work = self._dive_work = 0.0
        self._inner_work = self._exploring_work = self._coarse_work = 0.0
        self._explorer = Explorer(space, gate, random, should_stop)
        self._exploring_share, self._work_seen = 0.1, _EXPLORING_DELAY
        self._uses_penalty = uses_penalty and gate.selectors is not None
        self._only_probes = only_probes

    @cached_property
    def _penalty(self) -> Penalty:
        assert self._gate.selectors
        return Penalty(self._space, self._gate.selectors, self._gate, self._should_stop)

    def begin(self) -> None:
        """Minimizes the disjunctions' penalty from random starts, until that gives a point."""
        for _ in range(_FIRST_DESCENTS if self._uses_penalty else 0):
            if self._now().upper == np.inf and not self._should_stop():
                self._follow_penalty()
        self._penalty_work = self._polish_work = 0.0

    def _follow_penalty(self) -> None:
        """A zero of the penalty chooses the alternatives, and a local solve keeps to them."""
        before = self._penalty.work + self._gate.work + self._polish_work
        point = self._penalty.descend(self._random)
        self._offer(point)
        if not self._space.model.graph.is_constant[self._space.system.functions[-1]]:
            self._polish(point)
        self._penalty_work += self._penalty.work + self._gate.work + self._polish_work - before

    def search(self, boxes: Boxes, work: float) -> None:
        """Each heuristic gets a share of the search's `work`, which shrinks as it keeps failing."""
        system = self._space.system
        points = self._probes(boxes)
        lo, hi, grade = system.values(points, points)
        excess = np.where(system.is_equality[:, None], np.maximum(hi[:-1], -lo[:-1]), hi[:-1])
        violation = np.where((grade >= DEFINED).all(axis=0), excess.max(axis=0, initial=0), np.inf)
        values = np.where(violation <= 0, hi[-1], np.inf)
        if self._space.region:
            hopeful = np.flatnonzero(values < self._now().upper)
            is_inside = self._space.is_in_sets(points[:, hopeful], points[:, hopeful])
            values[hopeful[~is_inside]] = np.inf
        best = int(values.argmin())
        has_gained = values[best] < self._now().upper and self._offer(points[:, best])
        if self._coarse_work <= 0.2 * work:
            self._offer_coarse(points, lo[-1], hi[-1], hi[:-1].max(axis=0, initial=0) <= 0)
        least = boxes.lo[-1].min()
        if not (self._only_probes or self._should_stop()) and least < self._now().cutoff:
            self._explore(work)
        if self._explorer.is_large or self._should_stop():
            return
        share = 0.5 / (1 + self._failures) ** 0.5 if self._now().best else 0.5
        self._offer_last_chances(boxes)
        if has_gained:
            if least < self._now().cutoff and self._polish_work <= work + 3e6:
                self._polish(points[:, best])
            return
        if self._only_probes:
            return
        penalty_share = (0.3 if self._now().best else 3) * share
        if self._uses_penalty and self._penalty_work <= penalty_share * work:
            self._follow_penalty()
        can_dive = "point" in boxes.notes and system.is_integer.any()
        if can_dive and self._dive_work <= 0.4 / (1 + self._failed_dives) ** 0.5 * work:
            self._dive(boxes, _DIVE_WORK + work)
        if (system.constraints or self._space.region) and self._repair_work <= 0.3 * share * work:
            before = self._gate.work
            is_promising = hi[-1] < self._now().upper
            self._offer(points[:, np.where(is_promising, violation, np.inf).argmin()])
            self._repair_work += self._gate.work - before
        if self._failures and self._now().upper == np.inf and self._inner_work <= 0.05 * work:
            self._try_inner_region(boxes)
        if self._polish_work <= share * work and least < self._now().cutoff:
            self._polish(points[:, self._random.integers(points.shape[1])])

    def _offer_coarse(self, points: Floats, lo: Floats, hi: Floats, is_feasible: Flags) -> None:
        """Where cancellation hides a point's value, the gate finds it with more digits."""
        now = self._now()
        tolerance = self._gate.tolerance(now.upper if now.upper < np.inf else 0.0)
        is_hidden = (lo < now.cutoff) & (hi - lo > tolerance)
        if len(hidden := np.flatnonzero(is_feasible & is_hidden)):
            self._offer(points[:, self._random.choice(hidden)])
            self._coarse_work += 20_000 * (len(self._space.system.values_tape.nodes) + 30)

    def _explore(self, work: float) -> None:
        """The explorer's share of the work jumps with each success, and fades in between."""
        self._exploring_work -= self._exploring_share * max(work - self._work_seen, 0.0)
        self._work_seen, cutoff = max(work, self._work_seen), self._now().cutoff
        if self._exploring_work < 0 or (self._explorer.is_large and not self._exploring_work):
            self._exploring_work += self._explorer.step()
            has_gained = (new := self._now().cutoff) + self._gate.tolerance(new) < cutoff
            self._exploring_share = 1.0 if has_gained else max(0.97 * self._exploring_share, 0.02)

    def _offer_last_chances(self, boxes: Boxes) -> None:
        """A box that has shrunk to a point is never split, so it would not be probed again."""
        is_point = (relative_widths(boxes.lo[:-1], boxes.hi[:-1]) < 1e-13).all(axis=0)
        lanes = np.flatnonzero(is_point)
        for lane in lanes[np.argsort(boxes.lo[-1, lanes])][:_LAST_CHANCES]:
            if boxes.lo[-1, lane] < self._now().cutoff:
                self._offer(centre_of(boxes.lo[:-1, lane], boxes.hi[:-1, lane]))

    def _try_inner_region(self, boxes: Boxes) -> None:
        """An inner region needs no start near the feasible set, so it helps where solves fail."""
        system, self._inner_work = self._space.system, self._inner_work + 3e6
        if system.constraints and not system.is_equality.any():
            box = boxes.take(self._random.integers(len(boxes), size=1))
            if (point := inner_point(system, box, self._random)) is not None:
                self._offer(point)

    def _dive(self, boxes: Boxes, budget: float) -> None:
        before, cutoff = self._diver.work + self._polish_work, self._now().cutoff
        found = self._diver.dive(boxes.take(self._random.integers(len(boxes), size=1)), budget)
        if found is not None:
            self._polish(self._probes(found)[:, 0])
        self._failed_dives = 0 if self._now().cutoff < cutoff else self._failed_dives + 1
        self._dive_work += self._diver.work + self._polish_work - before

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self._space.system)

    def _room_around(self, point: Floats) -> tuple[Floats, Floats] | None:
        """Fix and solve: what propagation leaves of the bounds once the integers are fixed."""
        space, is_integer = self._space, self._space.system.is_integer
        lo, hi = space.inner_lo, space.inner_hi
        if not is_integer.any():
            return lo, hi
        box = space.root()
        box.lo[:-1, 0][is_integer] = box.hi[:-1, 0][is_integer] = point[is_integer]
        box.hi[-1] = self._now().upper
        self._propagator.contract(box)
        self._polish_work += 200_000
        if box.is_empty()[0]:
            return None
        return np.clip(box.lo[:-1, 0], lo, hi), np.clip(box.hi[:-1, 0], lo, hi)

    def _probes(self, boxes: Boxes) -> Floats:
        centres = boxes.centres()[:-1]
        if "point" not in boxes.notes:
            return self._gate.tidy(centres)
        hinted = boxes.notes["point"]
        return self._gate.tidy(np.where(np.isfinite(hinted), hinted, centres))

    def _offer(self, point: Floats) -> bool:
        """Tells whether the point was a real gain, and not a matter of rounding."""
        before = self._now().cutoff
        self._gate.offer(point)
        after = self._now().cutoff
        return after < before - self._gate.tolerance(after) / 10 or after < before == np.inf

    def _polish(self, start: Floats) -> None:
        room, before = self._room_around(start), self._local.work + self._gate.work
        if room is None:
            return
        best = self._now().best
        accuracy = 1e-3 * self._gate.tolerance(best.value if best else 0.0)
        found = self._local.minimize(np.clip(start, *room), *room, accuracy)
        self._failures = 0 if self._offer(found) else self._failures + 1
        self._polish_work += self._local.work + self._gate.work - before
