"""Runs one search for each independent part of a model, and adds up their results."""

from collections.abc import Iterable, Sequence
from math import inf

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.rows import HI, LO, Floats
from contractors.interruption import interruptible
from intervalbb.feasibility.exact import prove_exactly
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.parallel.state import fingerprint
from intervalbb.presolve.parts import Part
from intervalbb.search.limits import Limits
from intervalbb.search.loop import Search
from intervalbb.search.recipe import DEFAULT_RECIPE, Recipe
from intervalbb.strategy.tuning import FIRST_EXACT_PROOF_WORK, FIXED_ALTERNATIVES_WORK


class PartSearch:
    """One part's incumbent, and its search, which is built when it first advances."""

    def __init__(
        self,
        part: Part,
        options: Options,
        limits: Limits,
        recipe: Recipe = DEFAULT_RECIPE,
        give: float = 0.0,
    ) -> None:
        self.places, self._recipe = part.places, recipe
        self._options, self._limits = options, limits
        self.space, self.incumbent = SearchSpace(part.model, give), Incumbent(options.tolerance)
        self.search: Search | None = None
        self._unprovable: Candidate | None = None
        self._next_proof = FIRST_EXACT_PROOF_WORK

    @property
    def lower(self) -> float:
        return self.search.lower if self.search else -inf

    @property
    def is_finished(self) -> bool:
        return self.search is not None and self.search.is_finished

    @property
    def layout(self) -> Model:
        """The model for which the search's boxes hold."""
        return self.space.model

    def take_layout(self, layout: str) -> bool:
        """Gets ready for saved boxes of the model with this fingerprint. False if it cannot."""
        return fingerprint(self.space.model) == layout

    def open_boxes(self) -> Boxes:
        """They hold all that has not been ruled out."""
        return self.search.open_boxes(with_stalled=True) if self.search else self.space.root()

    def offer(self, point: Floats) -> None:
        self.incumbent.start = np.clip(point, self.space.inner_lo, self.space.inner_hi)
        with interruptible(self._limits.is_out_of_time):
            Gate(self.space, self.incumbent, self._options.feas_tol).offer(point)

    def resume(self, cutoff: float, stalled_lower: float, batches: Iterable[Boxes]) -> None:
        self.incumbent.adopt((), cutoff)
        search = self._new_search()
        search.stalled.add_bound(stalled_lower)
        search.is_started = True
        for boxes in batches:
            search.settle(None, boxes.copy(), 0)
        self.search, self._limits.is_past_roots = search, True

    def advance(self) -> None:
        if self.search:
            self.search.step()
        else:
            self.search = self._started()
        self.prove_relaxed_if_due(self.search.work)

    def prove_relaxed_if_due(self, work: float) -> None:
        if work >= self._next_proof:
            self._next_proof = 2 * work
            self.prove_relaxed()

    def _new_search(self) -> Search:
        return self._recipe.search(self.space, self.incumbent, self._options, self._limits)

    def _started(self) -> Search:
        search = self._new_search()
        if self.space.model.choices and search.worker.finder:
            search.worker.finder.begin()
            self._search_fixed_alternatives()
        search.start(self._root())
        return search

    def _root(self) -> Boxes:
        root = self.space.root()
        root.notes |= {name: note.copy() for name, note in self._recipe.root_notes.items()}
        return root

    def _search_fixed_alternatives(self) -> None:
        """Looks for better points among those that take the incumbent's alternatives."""
        if best := self.incumbent.best:
            root, first = self._root(), self.space.model.choices[0][0].column
            root.lo[first:-1, 0] = root.hi[first:-1, 0] = best.point[first:]
            search = self._new_search()
            search.start(root, passes=2)
            while search.work < FIXED_ALTERNATIVES_WORK and not self._limits.reached():
                if not search.step():
                    break

    def prove_relaxed(self) -> None:
        """Tries, once for each point, to prove a nearly feasible incumbent in exact arithmetic."""
        best = self.incumbent.best
        if best and not best.witness and best is not self._unprovable:
            prove_exactly(self.space, self.incumbent, self._limits.is_out_of_time)
            self._unprovable = best


class SumOfParts:
    def __init__(self, parts: Sequence[PartSearch], options: Options, limits: Limits) -> None:
        self.parts, self._options, self._limits = parts, options, limits
        self.floor = -inf  # a bound from an earlier run
        self._size = sum(len(places) for part in parts for places in part.places)
        self._copies = sum(len(part.places) for part in parts)
        self._share_tolerance()

    def offer(self, point: Floats) -> None:
        for part in self.parts:
            for places in part.places:
                part.offer(point[places])

    @property
    def lower(self) -> float:
        return max(self.floor, self._total([part.lower for part in self.parts], LO))

    @property
    def is_finished(self) -> bool:
        return all(part.is_finished for part in self.parts) or self.lower == inf

    @property
    def upper(self) -> float:
        return self._total([part.incumbent.upper for part in self.parts], HI)

    @property
    def thin_lower(self) -> float:
        """A bound on the points that were ruled out only by a thin margin, in any of the parts."""
        if all(part.incumbent.thin_lower == inf for part in self.parts):
            return inf
        return self._total([min(part.lower, part.incumbent.thin_lower) for part in self.parts], LO)

    @property
    def searches(self) -> list[Search]:
        return [part.search for part in self.parts if part.search]

    def advance(self) -> None:
        for part in self.parts:
            if not part.is_finished and not self._limits.reached():
                part.advance()
        self._share_tolerance()

    def prove_relaxed(self) -> None:
        for part in self.parts if self.lower < inf else ():
            part.prove_relaxed()

    def proved(self) -> Candidate | None:
        return self._joined([part.incumbent.proved for part in self.parts])

    def best(self) -> Candidate | None:
        return self._joined([part.incumbent.best for part in self.parts])

    def _share_tolerance(self) -> None:
        """A cutoff cannot be taken back, so the parts share what the final value surely allows."""
        if self._copies > 1:
            bests = [part.incumbent.best for part in self.parts]
            upper = self._total([best.value if best else inf for best in bests], HI)
            least = max(self.lower, -upper, 0.0)
            share = self._options.tolerance(least if least < inf else 0.0) / self._copies
            for part in self.parts:
                part.incumbent.set_tolerance(lambda _: share)

    def _total(self, values: Sequence[float], end: int) -> float:
        """The sum over all copies, rounded toward `end`. One infeasible part decides."""
        if inf in values or -inf in values:
            return inf if inf in values else -inf
        pairs = zip(self.parts, values, strict=True)
        return enclose_rational(sum(len(part.places) * mpq(v) for part, v in pairs))[end]

    def _joined(self, found: Iterable[Candidate | None]) -> Candidate | None:
        candidates = [candidate for candidate in found if candidate]
        if len(candidates) < len(self.parts):
            return None
        point, lo, hi = np.empty((3, self._size))
        for part, candidate in zip(self.parts, candidates, strict=True):
            for places in part.places:
                point[places] = candidate.point
                lo[places], hi[places] = candidate.witness or (candidate.point, candidate.point)
        is_proved = all(candidate.witness for candidate in candidates)
        value = self._total([candidate.value for candidate in candidates], HI)
        return Candidate(point, value, (lo, hi) if is_proved else None)
