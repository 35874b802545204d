"""Minimizes a further function over the feasible points that no point of a front dominates.

An efficient value is either a point of the front, or at or above none of them and so strictly under
one of their corners. Each of these cases is one first box of the search, in which the objectives
have fixed ceilings. Its lower bound therefore holds on the whole efficient set.
"""

from dataclasses import replace
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.expressions.evaluation import evaluate
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from contractors.interruption import interruptible
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.heuristics.local import LocalSolver
from intervalbb.model.options import Options
from intervalbb.model.result import Result
from intervalbb.model.space import Candidate
from intervalbb.parallel.driver import drive
from intervalbb.presolve.parts import Part
from intervalbb.search.limits import Limits
from intervalbb.search.loop import PointFinder, Search
from intervalbb.search.pruner import Pruner
from intervalbb.search.recipe import Recipe
from intervalbb.search.steps import RELAXATION, Context, Keeps
from intervalbb.solving.parts import PartSearch, SumOfParts
from intervalbb.solving.report import result_of
from intervalbb.solving.verification import verified
from intervalbb.variants.pareto.archive import Prover
from intervalbb.variants.pareto.corners import Corners
from intervalbb.variants.pareto.projection import Projector
from intervalbb.variants.pareto.pruning import probes_in
from intervalbb.variants.pareto.search import FrontPipeline
from intervalbb.variants.pareto.statement import Statement, with_ceilings
from intervalbb.variants.pareto.steps import fits_dense_relaxation, ordinary_steps

_INSIDE = 1e-10  # a local solve keeps this far under the ceilings, relative to their size
_FIRST_SOLVES_WORK, _SOLVING_SHARE, _MOST_OFFERS = 2e7, 0.5, 8


def ceilings_of(points: Floats) -> Floats:
    """Each value that no point dominates is strictly under one of these rows."""
    corners = Corners(np.ones(points.shape[1]))
    for point in points:
        corners.rule_out(point)
    return np.vstack((corners.staircase().ends, np.nextafter(points, inf)))


class _Finder:
    """Only `offer` records a point, after proving it feasible and under a row of the ceilings."""

    def __init__(
        self, statement: Statement, ceilings: Floats, incumbent: Incumbent, context: Context | None
    ) -> None:
        self._prover = prover = Prover(statement, np.full(len(statement.objectives), 1e-9))
        self._projector = Projector(prover.space, statement.objectives)
        self._ceilings, self._incumbent, self._work = ceilings, incumbent, -_FIRST_SOLVES_WORK
        self._local = context and LocalSolver(context.system, context.limits.is_out_of_time)
        self._random = np.random.default_rng(context.options.seed if context else 0)

    def begin(self) -> None:
        """The front's own points are the start."""

    def offer(self, point: Floats) -> None:
        if proved := self._prover.prove(self._prover.gate.tidy(point[:, None])[:, 0]):
            values, found = proved
            rows = self._ceilings[(values[:-1] < self._ceilings).all(axis=1)]
            if len(rows) and found.witness:
                tail = np.minimum(rows[0], 1e300)
                x, lo, hi = (np.append(each, tail) for each in (found.point, *found.witness))
                self._incumbent.record(Candidate(x, float(values[-1]), (lo, hi)))

    def offer_best(self, points: Floats, ceilings: Floats) -> None:
        """Each column of `points` has to be under its column of `ceilings`."""
        values = self._projector.values(points)
        values = np.where((values[:-1] < ceilings).all(axis=0), values[-1], inf)
        for lane in np.argsort(values)[:_MOST_OFFERS]:
            if values[lane] < self._incumbent.upper:
                self.offer(points[:, lane])

    def search(self, boxes: Boxes, work: float) -> None:
        space = self._prover.space
        probes = self._prover.gate.tidy(probes_in(boxes, space.size))
        ceilings = boxes.lo[space.size : -1]
        self.offer_best(self._projector.project(probes)[0], ceilings)
        lanes = boxes.lo[-1].argmin(), *self._random.integers(len(boxes), size=_MOST_OFFERS)
        for lane in lanes:
            if self._local and self._work + self._local.work < _SOLVING_SHARE * work:
                fixed = ceilings[:, lane] - _INSIDE * (np.abs(ceilings[:, lane]) + 1e-3)
                ends = probes[:, lane], space.inner_lo, space.inner_hi
                start, lo, hi = (np.append(each, fixed) for each in ends)
                self.offer(self._local.minimize(start, lo, hi, 1e-10)[: space.size])


class _UnderCeilings(PartSearch):
    """The last of the statement's objectives is the one to minimize."""

    def __init__(
        self, statement: Statement, ceilings: Floats, options: Options, limits: Limits
    ) -> None:
        *objectives, goal = statement.objectives
        model, excesses = with_ceilings(statement._replace(objectives=tuple(objectives)))
        under = (Relation(node, "<") for node in excesses)
        model = replace(model, objective=goal, constraints=(*model.constraints, *under))
        # The sparse relaxation takes its first box to hold all later ones.
        steps, fits = ordinary_steps(len(objectives), is_dense=True), fits_dense_relaxation(model)
        steps = [step for step in steps if fits or step.name != RELAXATION.name]
        recipe = Recipe(steps, keeps=Keeps.EVERY_POINT, finder=self._finder)
        super().__init__(Part.whole(model), options, limits, recipe)
        self._statement, self._ceilings = statement, ceilings

    def _finder(self, context: Context, _: Pruner, lead: PointFinder | None) -> PointFinder:
        return _Finder(self._statement, self._ceilings, self.incumbent, None if lead else context)

    def offer_front(self, points: Floats, values: Floats) -> None:
        finder = _Finder(self._statement, self._ceilings, self.incumbent, None)
        finder.offer_best(points.T, np.nextafter(values.T, inf))

    def _started(self) -> Search:
        (model, objectives), ceilings = self._statement, self._ceilings.T
        search, root = self._new_search(), self.space.root()
        tape = Tape(model.graph, [variable.node for variable in model.variables], objectives[:-1])
        # An infinite ceiling gives way to a number above all values, if there is one.
        most = evaluate(tape, root.lo, root.hi).hi
        above = np.where(np.isfinite(most), most + np.abs(most) + 1, inf)
        roots = root.take(np.zeros(ceilings.shape[1], dtype=np.int64))
        rows = slice(len(model.variables), -1)
        roots.hi[rows] = np.minimum(ceilings, above)
        roots.lo[rows] = np.where(roots.hi[rows] < inf, roots.hi[rows], 1e100)
        search.start(roots, passes=1)
        self._limits.count(1 - len(roots), 0)  # together they are the root
        return search


def minimize_undominated(
    given: Statement, points: Floats, x: Floats, is_negated: bool, options: Options, limits: Limits
) -> Result:
    """`x` has a row for each of the front's `points`."""
    run = FrontPipeline(given, options, limits)
    reduction, statement = next(run.forms())
    part = _UnderCeilings(statement, ceilings_of(points), options, limits)
    job = SumOfParts([part], options, limits)
    with interruptible(limits.is_out_of_time):
        part.offer_front(run.projected(reduction, x), points)
    drive(job, limits, options, is_negated)
    if (best := job.proved()) and best.witness:
        size = len(statement.model.variables)
        best = Candidate(
            best.point[:size], best.value, (best.witness[0][:size], best.witness[1][:size])
        )
        best = verified(run.statement.each()[-1], reduction.restore(best), 0.0)
    return result_of(job, run.names, best, None, options, limits)
