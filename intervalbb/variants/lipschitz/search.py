"""The search of a black box: calls that raise the bound, in turns with calls that seek a point."""

from collections.abc import Iterator
from contextlib import suppress
from math import inf

import numpy as np

from contractors.arithmetic.rows import Floats
from intervalbb.heuristics.rectangles import dividing
from intervalbb.heuristics.surface import ResponseSurface
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.space import Candidate
from intervalbb.presolve.parts import Part
from intervalbb.search.limits import Limits
from intervalbb.solving.parts import PartSearch
from intervalbb.solving.pipeline import Pipeline
from intervalbb.variants.lipschitz.cells import Cells
from intervalbb.variants.lipschitz.line import Line
from intervalbb.variants.lipschitz.oracle import BlackBox, NoMoreCalls, Oracle
from intervalbb.variants.lipschitz.promise import length

_WORTH_A_CALL = 0.1  # the gain that the surface must predict, as a share of the tolerance


class _Blind:
    """Without a constant, there is no bound."""

    lower = open_lower = -inf
    bytes_used = 0

    def __init__(self, oracle: Oracle, seed: int) -> None:
        def value_at(point: Floats) -> float:
            index = oracle.sample(point, 0.0)
            return float(oracle.samples.values[index])

        self._oracle, self._random = oracle, np.random.default_rng(seed)
        self._cuts = dividing(oracle.space.inner_lo, oracle.space.inner_hi, value_at)

    def update(self) -> None:
        """It keeps to its own samples."""

    def step(self) -> None:
        """Cuts a box, and tries another value for one coordinate of the best point."""
        oracle, space = self._oracle, self._oracle.space
        if next(self._cuts, self) is self:
            self.open_lower = inf
        elif oracle.best >= 0:
            point, side = (
                oracle.samples.points[oracle.best].copy(),
                self._random.integers(space.size),
            )
            point[side] = self._random.uniform(space.inner_lo[side], space.inner_hi[side])
            oracle.sample(point, 0.0)


class BlackBoxSearch(PartSearch):
    def __init__(self, part: Part, box: BlackBox, options: Options, limits: Limits) -> None:
        super().__init__(part, options, limits)
        space, promise = self.space, box.promise
        self.oracle = Oracle(box, space, self.incumbent, limits)
        self.incumbent.set_tolerance(self._reachable_gap)
        free = np.flatnonzero(space.lo < space.hi)
        self._cover: Line | Cells | _Blind
        if not promise.has_constant:
            self._cover = _Blind(self.oracle, options.seed)
        elif len(free) == 1 and promise.gradient_lipschitz is None:
            self._cover = Line(self.oracle, int(free[0]))
        else:
            self._cover = Cells(self.oracle)
        self._surface = ResponseSurface(space.inner_lo, space.inner_hi)
        self._next_fit, self._failures, self._fitted_best, self._bytes = 0, 0, -1, 0

    def _reachable_gap(self, value: float) -> float:
        """No number of calls brings the gap under twice the error of a value."""
        oracle, wanted = self.oracle, self._options.tolerance(value)
        radius = float(oracle.samples.value_radii[oracle.best]) + oracle.promise.least_fall
        return wanted if wanted > 2.2 * radius else 2.1 * radius + max(wanted, radius)

    @property
    def lower(self) -> float:
        return min(self._cover.lower, self.incumbent.cutoff)

    @property
    def is_finished(self) -> bool:
        return self._cover.open_lower >= self.incumbent.cutoff

    def offer(self, point: Floats) -> None:
        with suppress(NoMoreCalls):
            self.oracle.sample(point, float(length(self.space.hi - self.space.lo)) / 4)
        self._cover.update()

    def advance(self) -> None:
        self._cover.update()
        with suppress(NoMoreCalls):
            if not (self.is_finished or self._follows_surface()):
                self._cover.step()
        self._cover.update()
        self._limits.count(0, self._cover.bytes_used - self._bytes)
        self._bytes = self._cover.bytes_used

    def _follows_surface(self) -> bool:
        """Calls where the surface predicts a gain. After failures it waits longer and longer."""
        oracle, upper = self.oracle, self.incumbent.upper
        if oracle.best != self._fitted_best:
            self._fitted_best, self._failures = oracle.best, self._failures // 2
            self._next_fit = min(self._next_fit, oracle.count + self._failures)
        if oracle.count < self._next_fit or upper == inf:
            return False
        known, before = oracle.samples, oracle.count
        proposal = self._surface.propose(known.points, known.values, oracle.best)
        tolerance = self.incumbent.tolerance(upper) if oracle.promise.has_constant else 0.0
        if proposal and proposal[1] > _WORTH_A_CALL * tolerance + known.value_radii[oracle.best]:
            oracle.sample(proposal[0], float(length(proposal[0] - known.points[oracle.best])))
            self._surface.learn(proposal[1], upper - self.incumbent.upper)
        if self.incumbent.upper == upper:
            self._failures += 1
            is_patient = oracle.count > before and self._failures <= self.space.size
            self._next_fit = oracle.count + (0 if is_patient else 1 + self._failures**2 // 2)
        return oracle.count > before


class BlackBoxRun(Pipeline):
    """The model has only the variables. The objective is the black box, which is no formula."""

    presolves = splits = False

    def __init__(self, model: Model, box: BlackBox, options: Options, limits: Limits) -> None:
        super().__init__(model, options, limits)
        self._box = box

    def searches_of(self, part: Part) -> Iterator[PartSearch]:
        self.part = BlackBoxSearch(part, self._box, self.options, self.limits)
        self.part.oracle.take_in_earlier_calls()
        yield self.part

    def verified(self, found: Candidate) -> Candidate | None:
        """The oracle calls only within the bounds, and there is nothing else to check."""
        return found
