"""The steps of the search for a front. They work on the lifted model of statement.py."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import SMOOTH, Floats
from contractors.contractor import Contractor
from contractors.inclusion.refinement import VAST
from contractors.lagrangian import Lagrangian
from contractors.linear.identities import implied_relations
from contractors.linear.lifting import Lifting
from contractors.linear.relaxation import Relaxation
from contractors.propagation import Propagator
from contractors.system import System
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.model import Model
from intervalbb.model.space import SearchSpace
from intervalbb.search.steps import POLYNOMIAL, RELAXATION, SINGULAR, STEPS, Context, Keeps, Step
from intervalbb.strategy.tuning import MOST_DENSE_COLUMNS, MOST_DENSE_VARIABLES
from intervalbb.variants.pareto.statement import Statement


def fits_dense_relaxation(model: Model) -> bool:
    return len(Lifting(SearchSpace(model).system).nodes) <= MOST_DENSE_COLUMNS


def _dense_relaxation(context: Context) -> Contractor:
    lifting = Lifting(context.system, implied_relations(context.system, context.root))
    return Relaxation(context.system, lifting, context.limits.seconds_left)


def ordinary_steps(added: int, is_dense: bool) -> list[Step]:
    """For a model with `added` more variables than the user's.

    The sparse relaxation hands cuts down from the first box, so it needs boxes that are nested.
    """
    relaxation = replace(RELAXATION, build=_dense_relaxation) if is_dense else RELAXATION
    return [
        replace(step, most_variables=step.most_variables + added)
        for step in (relaxation if each is RELAXATION else each for each in STEPS)
    ]


def _weighted_sum(objectives: int, context: Context) -> Contractor:
    """Leaves out the values' definitions, whose multipliers would disturb the weights."""
    system = context.system
    constraints = system.constraints[:-objectives]
    return Lagrangian(System(system.graph, system.variables, constraints, system.objective))


class LevelSets(Contractor):
    """Bounds vast sides by the steps for infinity, which need one objective and a fixed cutoff.

    A value that is not at or above `cutoff()` is under it in some objective. So its point survives
    in that objective's own model, and lies in the hull of what all the models leave.
    """

    def __init__(self, statement: Statement, cutoff: Callable[[], Floats], outer: Context) -> None:
        """`cutoff` is infinite at first, and then one fixed cutoff of the archive."""
        self._statement, self._cutoff, self._outer = statement, cutoff, outer
        self._size = len(statement.model.variables)
        self.is_idle = not self._is_vast(outer.root).any()

    def _is_vast(self, boxes: Boxes) -> np.ndarray:
        return np.asarray((np.maximum(-boxes.lo, boxes.hi)[: self._size] > VAST).any(axis=0))

    @cached_property
    def _chains(self) -> list[list[Contractor]]:
        chains, outer = [], self._outer
        for model, cutoff in zip(self._statement.each(), self._cutoff().tolist(), strict=True):
            incumbent = Incumbent(outer.options.tolerance)
            incumbent.adopt((), cutoff)
            space = SearchSpace(replace(model, graph=outer.system.graph, sets=()))
            context = Context(space, incumbent, outer.options, outer.limits, Keeps.EVERY_POINT)
            steps = (step.build(context) for step in (POLYNOMIAL, *SINGULAR))
            chains.append([Propagator(space.system), *steps])
        return chains

    def contract(self, boxes: Boxes) -> None:
        lanes, cutoffs = np.flatnonzero(self._is_vast(boxes)), self._cutoff()
        if not (len(lanes) and np.isfinite(cutoffs).all()):
            return
        rows, hull = np.append(np.arange(self._size), -1), []
        for chain, cutoff in zip(self._chains, cutoffs, strict=True):
            own = Boxes(boxes.lo[np.ix_(rows, lanes)], boxes.hi[np.ix_(rows, lanes)])
            own.lo[-1], own.hi[-1] = -np.inf, cutoff
            for contractor in chain:
                if not (contractor.is_idle or own.is_empty().all()):
                    contractor.contract(own)
                    own.discard(own.is_empty())
            hull.append(own)
        boxes.lo[: self._size, lanes] = np.min([own.lo[:-1] for own in hull], axis=0)
        boxes.hi[: self._size, lanes] = np.max([own.hi[:-1] for own in hull], axis=0)
        self.work = sum(contractor.work for chain in self._chains for contractor in chain)


def front_steps(statement: Statement, cutoff: Callable[[], Floats], tilts: bool) -> list[Step]:
    """Boxes that change their weights are not nested. `cutoff` is as for `LevelSets`."""
    count = len(statement.objectives)
    steps = ordinary_steps(2 * count, is_dense=tilts)
    weighted = Step(
        "weighted sum",
        partial(_weighted_sum, count),
        smoothness=SMOOTH,
        most_variables=MOST_DENSE_VARIABLES,
    )
    steps.insert([step.name for step in steps].index("lagrangian"), weighted)
    return [*steps, Step("level sets", partial(LevelSets, statement, cutoff), is_copied=False)]
