"""The search for a Pareto front: one tree of boxes in the variables and the objectives' values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.interruption import interruptible
from intervalbb.model.options import Options
from intervalbb.parallel.driver import drive
from intervalbb.presolve.disjunctions import with_selectors
from intervalbb.presolve.parts import Part
from intervalbb.presolve.reduction import Reduction
from intervalbb.search.limits import Limits
from intervalbb.search.loop import UNBOUNDED, PointFinder, Search, Splitter
from intervalbb.search.pruner import Pruner
from intervalbb.search.recipe import Recipe
from intervalbb.search.splitting import BoxSplitter
from intervalbb.search.steps import Context, Keeps
from intervalbb.solving.parts import PartSearch
from intervalbb.solving.pipeline import Pipeline
from intervalbb.strategy.fronts import costs_for_front, rule_for_front
from intervalbb.variants.pareto.archive import Archive, Prover
from intervalbb.variants.pareto.dominance import gap_between, least_rows, without_tails
from intervalbb.variants.pareto.points import FrontFinder
from intervalbb.variants.pareto.pruning import (
    ROOT_NOTES,
    FrontPruner,
    FrontSplitter,
    value_rows,
)
from intervalbb.variants.pareto.statement import Statement, lifted, presolved, simplified
from intervalbb.variants.pareto.steps import fits_dense_relaxation, front_steps
from intervalbb.variants.pareto.verification import Points, restored, verified

# Without a given tolerance, each search takes this share of the spread of the points so far. It
# falls by at most the factor from one search to the next, and no further than the least.
_SHARE_OF_SPREAD, _MOST_FALL, _LEAST_TOL = 0.01, 30, 1e-6
_FIRST_TOL, _VAST_TOL = 1e-3, 1e100  # for the first local solves, and for a first point


@dataclass(frozen=True)
class WrappedRecipe(Recipe):
    wrap: Callable[[Pruner], Pruner] = lambda pruner: pruner

    def pruner(self, context: Context) -> Pruner:
        return self.wrap(super().pruner(context))


class FrontJob:
    """Every feasible value is at or above a cutoff, or in an open box. It bounds the gap."""

    lower = 0.0

    def __init__(
        self, statement: Statement, archive: Archive, options: Options, limits: Limits
    ) -> None:
        self._statement, self._archive, self._count = statement, archive, len(archive.tol)
        self._options, self._limits = options, limits
        model = lifted(statement)
        self.finder, tilts = self._new_finder(options.seed, False), fits_dense_relaxation(model)
        recipe = WrappedRecipe(
            steps=front_steps(statement, archive.first_cutoff, tilts),
            costs=costs_for_front(len(model.variables)),
            keeps=Keeps.EVERY_POINT,
            splitter=self._splitter,
            finder=self._finder,
            root_notes=ROOT_NOTES,
            wrap=lambda pruner: FrontPruner(pruner, archive.staircase, tilts),
        )
        self._part = PartSearch(Part.whole(model), options, limits, recipe)

    def _new_finder(self, seed: int, only_probes: bool) -> FrontFinder:
        prover, random = Prover(self._statement, self._archive.tol), np.random.default_rng(seed)
        return FrontFinder(prover, self._archive, random, self._limits.is_out_of_time, only_probes)

    def _finder(self, context: Context, _: Pruner, lead: PointFinder | None) -> PointFinder:
        return self._new_finder(context.options.seed, True) if lead else self.finder

    def _splitter(self, context: Context) -> Splitter:
        size = len(self._statement.model.variables)
        rule = rule_for_front(context.space, context.options.branching, self._count)
        return FrontSplitter(BoxSplitter(rule, context.system.is_integer), size, self._count)

    @property
    def searches(self) -> list[Search]:
        return [self._part.search] if self._part.search else []

    @property
    def upper(self) -> float:
        """A box's depth reaches a corner, and the corner's points are a tolerance higher."""
        depth = max(-self._part.lower, 0.0)
        return float((1.001 + depth) * self._archive.tol.max())

    @property
    def is_finished(self) -> bool:
        has_no_bound = bool(self.searches) and self._part.lower == -inf
        return self._part.is_finished or (has_no_bound and self._archive.least < UNBOUNDED)

    def advance(self) -> None:
        self._part.advance()

    def open_values(self) -> Floats:
        """The least values of each open box, in a row."""
        boxes = self._part.open_boxes().without_empty()
        return boxes.lo[value_rows(self._count)].T


class Enclosure(NamedTuple):
    """Every feasible value is at or above a row of `lower`."""

    points: Points
    lower: Floats
    tol: Floats

    def gap(self, units: Floats) -> float:
        return gap_between(self.lower, self.points.values, units)

    @property
    def is_closed(self) -> bool:
        return self.gap(self.tol) <= 1


def _default_tolerance(values: Floats) -> Floats:
    if not len(values):
        return np.full(values.shape[1], _LEAST_TOL)
    least = _LEAST_TOL * np.maximum(np.abs(values).min(axis=0), 1.0)
    return np.maximum(np.ptp(_SHARE_OF_SPREAD * values, axis=0), least)


class FrontPipeline(Pipeline):
    """Its stages carry several objectives, so it has `enclose` in the place of `run`."""

    def __init__(self, given: Statement, options: Options, limits: Limits) -> None:
        super().__init__(given.model, options, limits)
        self.statement = Statement.of(self.stated, given.objectives)
        self._simple = self.statement
        with interruptible(limits.is_out_of_time):
            self._simple = simplified(self.statement)
        self._simple = self._simple._replace(model=with_selectors(self._simple.model))

    def enclose(self, tol: Floats | None) -> Enclosure:
        start = self.start(self._simple.model)
        starts = np.empty((0, len(self.names))) if start is None else start[None, : len(self.names)]
        return self._to_spread(starts) if tol is None else self._to_tolerance(tol, starts)

    def _to_spread(self, starts: Floats) -> Enclosure:
        """Searches again until the tolerance is a share of the spread of the points."""
        vast = np.full(len(self.statement.objectives), _VAST_TOL)
        found = self._to_tolerance(np.full(len(vast), _FIRST_TOL), starts, only_begins=True)
        if not len(found.points.values):
            found = self._to_tolerance(vast, starts)  # which ends with its first point
        tol = np.abs(found.points.values).max(axis=0, initial=0.0) + 1
        while len(found.points.values):
            wanted = _default_tolerance(found.points.values)
            if found.gap(wanted) <= 1 or self.limits.reached():
                break
            # The spread may shrink a little, and that should not call for another search.
            tol = np.clip(0.9 * wanted, tol / _MOST_FALL, tol)
            earlier, found = found, self._to_tolerance(tol, found.points.x)
            if not found.is_closed:
                # Both gaps may be infinite, and a search that was stopped at once has no points.
                found = min(found, earlier, key=lambda e: (e.gap(tol), not len(e.points.values)))
                break
        return found._replace(tol=_default_tolerance(found.points.values))

    def forms(self) -> Iterator[tuple[Reduction, Statement]]:
        """As `reductions`: the later form is a fallback for the earlier."""
        form = None
        with interruptible(self.limits.is_out_of_time):
            form = presolved(self._simple)
        model = self._simple.model
        yield from filter(None, (form, (Reduction(model, model), self._simple)))

    def projected(self, reduction: Reduction, points: Floats) -> Floats:
        """Points of the user's model, one in each row, in the variables of the search."""
        selectors = np.zeros(len(self._simple.model.variables) - len(self.names))
        rows = [reduction.project(np.concatenate((point, selectors))) for point in points]
        return np.reshape(rows, (len(points), len(reduction.model.variables)))

    def _to_tolerance(self, tol: Floats, starts: Floats, only_begins: bool = False) -> Enclosure:
        for reduction, statement in self.forms():
            archive, job = Archive(tol), None
            with interruptible(self.limits.is_out_of_time):
                job = FrontJob(statement, archive, self.options, self.limits)
                for start in self.projected(reduction, starts):
                    if not self.limits.is_out_of_time():
                        job.finder.offer(start)
                if not self.limits.reached():
                    job.finder.begin()
                if not only_begins:
                    drive(job, self.limits, self.options)
                    job.finder.extend()
            # A cutoff holds even if its point is lost on the way back.
            opened = job.open_values() if job else np.full((1, len(tol)), -inf)
            values, cutoffs = np.reshape((archive.values, archive.cutoffs), (2, -1, len(tol)))
            lower = np.vstack((opened, cutoffs))
            best = without_tails(values, tol)
            points = restored(reduction, values[best], [archive.found[k] for k in best])
            points = verified(self.statement, points)
            found = Enclosure(points, lower[least_rows(lower)], tol)
            is_lost = len(points.values) < len(best) and bool(reduction.definitions)
            if not is_lost or found.is_closed or self.limits.reached():
                break
        return found
