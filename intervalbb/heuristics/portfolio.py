"""The heuristics of a larger model, which start from the sparse relaxation's points.

Each has a share of the search's work, which budget.py keeps for all threads together.
"""

from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.linear.sparse.solver import SparseRelaxation
from contractors.propagation import Propagator
from intervalbb.feasibility.gate import Gate
from intervalbb.heuristics.budget import HEAD_START, Account, Budget
from intervalbb.heuristics.explorer import Explorer
from intervalbb.heuristics.local import LocalSolver
from intervalbb.heuristics.sequential import SequentialSolver
from intervalbb.heuristics.stepping import Stepper
from intervalbb.model.space import SearchSpace

_DIVE_WORK, _WALK_WORK = 2e7, 4e7  # each takes this much, and a small share of the search's work
_MOST_RUNS = 12  # of one heuristic on one batch
_MOSTLY = 0.8  # with this share of integers, a step in one of them often stays feasible
_FIXED = 1e-7  # a side as narrow as this is left alone by a local solve
_MOST_DENSE_FREE = 120  # variables, for the dense local solver


def _lanes_with_a_hint(boxes: Boxes) -> np.ndarray:
    points = boxes.notes.get("point", np.full((1, len(boxes)), np.nan))
    return np.flatnonzero(np.isfinite(points).all(axis=0))


class Portfolio:
    def __init__(
        self,
        space: SearchSpace,
        gate: Gate,
        relaxation: Callable[[], SparseRelaxation],
        random: np.random.Generator,
        should_stop: Callable[[], bool],
        budget: Budget | None = None,
    ) -> None:
        """A further thread's portfolio is given the `budget` of the first thread's."""
        self._space, self._gate, self._now = space, gate, gate.standing
        self._relaxation, self._random, self._should_stop = relaxation, random, should_stop
        self._sequential = SequentialSolver(space.system, should_stop)
        self._dense = LocalSolver(space.system, should_stop)
        self._explorer = Explorer(space, gate, random, should_stop)
        self._stepper = Stepper(space, random, should_stop)
        self._is_integer = space.system.is_integer
        self._own_work, self._awaits_start = 0.0, budget is None
        self.budget = budget or Budget(self._new_accounts())
        self._heuristics: dict[str, Callable[[Boxes], bool]] = {
            "completion": self._complete_best,
            "stepping": self._step,
            "diving": self._dive,
            "descent": self._descend,
            "exploring": self._explore,
        }

    def _new_accounts(self) -> dict[str, Account]:
        """One for each heuristic that suits the model."""
        space, has_integers = self._space, bool(self._is_integer.any())
        accounts = {"completion": Account(share=0.3)}
        if self._is_integer.mean() > _MOSTLY:
            accounts["stepping"] = Account(share=0.1)
        if has_integers:
            accounts["diving"] = Account(share=0.25)
        accounts["descent"] = Account(share=0.03, delay=3e8) if has_integers else Account(0.15)
        if space.model.symmetric or not (has_integers or space.size > _MOST_DENSE_FREE):
            accounts["exploring"] = Account(share=0.2, delay=5e8)
        return accounts

    @property
    def _work(self) -> float:
        parts = self._sequential, self._dense, self._stepper, self._gate
        return self._own_work + sum(part.work for part in parts)

    def begin(self) -> None:
        """It waits for the relaxation."""

    def _follow_start(self) -> None:
        if (start := self._now().start) is not None:
            start = self._gate.tidy(start[:, None])[:, 0]
            if room := self._room_around(start):
                self._offer(start, *room)
                self._solve_locally(start, *room)

    def search(self, boxes: Boxes, work: float) -> None:
        if self._awaits_start:
            self._awaits_start = False
            self._follow_start()
        self.budget.earn(work, float(boxes.lo[-1].min()), self._now().cutoff)
        for name, account in self.budget.accounts.items():
            with account.reserved() as is_free:
                if is_free:
                    self._spend(name, account, boxes)

    def _spend(self, name: str, account: Account, boxes: Boxes) -> None:
        """Runs a heuristic while it has credit. It tells whether it had anything to try."""
        for _ in range(_MOST_RUNS):
            cutoff, before = self._now().cutoff, self._work
            if account.credit <= 0 or self._should_stop() or boxes.lo[-1].min() >= cutoff:
                break
            if not self._heuristics[name](boxes):
                break
            after = self._now().cutoff
            has_gained = after < cutoff and after + self._gate.tolerance(after) < cutoff
            account.pay(self._work - before, has_gained)
            if name == "completion" and not has_gained:
                break

    def _open_lanes(self, boxes: Boxes) -> np.ndarray:
        """Those with a point of the LP. Other steps leave points too, but no "choice"."""
        if "choice" not in boxes.notes:
            return np.zeros(0, dtype=int)
        lanes = _lanes_with_a_hint(boxes)
        return lanes[boxes.lo[-1, lanes] < self._now().cutoff]

    def _complete_best(self, boxes: Boxes) -> bool:
        """Takes the box with the least bound among those whose relaxed point is whole."""
        lanes = self._open_lanes(boxes)
        lanes = lanes[np.isnan(boxes.notes["choice"][lanes])] if len(lanes) else lanes
        if len(lanes):
            lane = lanes[boxes.lo[-1, lanes].argmin()]
            self._complete(boxes.notes["point"][:, lane], boxes.lo[-1, lane])
        return bool(len(lanes))

    def _dive(self, boxes: Boxes) -> bool:
        """Every other dive keeps the integers on which the best point and the relaxation agree."""
        if not len(lanes := self._open_lanes(boxes)):
            return False
        relaxation, best = self._relaxation(), self._now().best
        lanes = self._random.choice(lanes, 3)
        box, before = boxes.take(lanes[[boxes.lo[-1, lanes].argmin()]]), relaxation.work
        box.hi[-1] = min(box.hi[-1, 0], self._now().cutoff)
        if best and self._random.random() < 0.5:
            agrees = self._is_integer & (np.abs(box.notes["point"][:, 0] - best.point) < 0.1)
            agrees &= self._random.random(len(agrees)) < self._random.uniform(0.5, 1.0)
            box = relaxation.around(best.point, agrees, self._now().cutoff) or box
        seed = self.budget.accounts["diving"].runs
        point = relaxation.dive(box, seed, _DIVE_WORK + 0.03 * self.budget.work)
        self._own_work += relaxation.work - before + 5e5
        if point is not None:
            self._complete(point, -inf)
        return True

    def _descend(self, boxes: Boxes) -> bool:
        lanes = self._open_lanes(boxes)
        if not len(lanes) and "point" not in boxes.notes and self.budget.work < HEAD_START:
            return False
        start = boxes.centres()[:-1, self._random.integers(len(boxes))]
        if len(lanes := lanes if len(lanes) else _lanes_with_a_hint(boxes)):
            start = boxes.notes["point"][:, self._random.choice(lanes)]
        if (
            len(boxes) == 1 and self.budget.settled
        ):  # the same start again would find the same point
            start = start + self._random.random() * (
                self._random.uniform(*self._space.sampling_box()) - start
            )
        start = self._gate.tidy(start[:, None])[:, 0]
        if room := self._room_around(start):
            self._solve_locally(start, *room)
        return True

    def _step(self, boxes: Boxes) -> bool:
        """From the best point or from a relaxed one, which is rounded at random."""
        if not len(lanes := self._open_lanes(boxes)):
            return False
        start, best = boxes.notes["point"][:, self._random.choice(lanes)], self._now().best
        rounded = np.floor(start + self._random.random(len(start)))
        start = self._gate.tidy(np.where(self._is_integer, rounded, start)[:, None])[:, 0]
        start = best.point if best and self._random.random() < 0.6 else start
        if (point := self._stepper.search(start, _WALK_WORK + 0.02 * self.budget.work)) is not None:
            self._complete(point, -inf)
        return True

    def _explore(self, _: Boxes) -> bool:
        self._own_work += self._explorer.step()
        return True

    def _complete(self, point: Floats, bound: float) -> None:
        """Makes a relaxed point feasible. New values of the integers also get a local solve."""
        point = self._gate.tidy(point[:, None])[:, 0]
        if not (room := self._room_around(point)):
            return
        hoped = bound if bound > -inf else self._space.system.middles(point)[0][-1]
        value = self._offer(point, *room)
        is_settled = point[self._is_integer].tobytes() in self.budget.settled
        is_exact = abs(value - hoped) < self._gate.tolerance(value)
        if not (is_settled or (value < inf and is_exact)):
            self._solve_locally(point, *room)

    def _solve_locally(self, start: Floats, lo: Floats, hi: Floats) -> None:
        self.budget.settled.add(start[self._is_integer].tobytes())
        best, start = self._now().best, np.clip(start, lo, hi)
        accuracy = 0.01 * self._gate.tolerance(best.value if best else 0.0)
        is_free = hi - lo > _FIXED
        lo_free, hi_free = np.where(is_free, lo, start), np.where(is_free, hi, start)
        found = self._sequential.minimize(start, lo_free, hi_free, accuracy)
        value = self._offer(found, lo, hi)
        # Linear steps creep toward a minimizer that is no vertex, so a new best point is polished.
        if value <= self._now().upper < inf and is_free.sum() <= _MOST_DENSE_FREE:
            self._offer(self._dense.minimize(found, lo_free, hi_free, 0.1 * accuracy), lo, hi)

    def _offer(self, point: Floats, lo: Floats, hi: Floats) -> float:
        """Returns the value of the repaired point, or infinity."""
        space = self._space
        lo = np.where(self._is_integer, lo, space.inner_lo)
        hi = np.where(self._is_integer, hi, space.inner_hi)
        if (repaired := self._sequential.repair(point, lo, hi)) is None:
            return inf
        value = float(space.system.middles(repaired)[0][-1])
        if value < self._now().upper:
            self._gate.offer(repaired)
        return value

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self._space.system)

    def _room_around(self, point: Floats) -> tuple[Floats, Floats] | None:
        """What propagation leaves of the bounds once the integers are fixed."""
        space, is_integer, box = self._space, self._is_integer, self._space.root()
        box.lo[:-1, 0][is_integer] = box.hi[:-1, 0][is_integer] = point[is_integer]
        box.hi[-1], before = self._now().upper, self._propagator.work
        self._propagator.contract(box)
        self._own_work += 300_000 + self._propagator.work - before
        if box.is_empty()[0]:
            return None
        lo, hi = (np.clip(end[:-1, 0], space.inner_lo, space.inner_hi) for end in (box.lo, box.hi))
        return lo, hi
