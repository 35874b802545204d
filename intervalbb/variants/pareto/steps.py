"""The steps of the search for a front. They work on the lifted model of statement.py."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.boxes import LARGEST, Boxes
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
from intervalbb.model.model import Model, Variable
from intervalbb.model.space import SearchSpace
from intervalbb.search.steps import POLYNOMIAL, RELAXATION, SINGULAR, STEPS, Context, Keeps, Step
from intervalbb.strategy.tuning import MOST_DENSE_COLUMNS, MOST_DENSE_VARIABLES
from intervalbb.variants.pareto.statement import Statement

_FAR = 2**20  # the unit in which `LevelSets` measures a vast side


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
        is_vast = np.maximum(-outer.root.lo, outer.root.hi)[: self._size] > VAST
        self._units, self.is_idle = np.where(is_vast, _FAR, 1.0), not is_vast.any()

    def _is_vast(self, boxes: Boxes) -> np.ndarray:
        return np.asarray((np.maximum(-boxes.lo, boxes.hi)[: self._size] > VAST).any(axis=0))

    def _in_units(self, model: Model) -> Model:
        """Those steps give up at a point under the cutoff, and look for one at a distance of 1."""
        graph, variables, images = model.graph, list(model.variables), {}
        for k in np.flatnonzero(self._units > 1).tolist():
            name, node, *ends = variables[k][:4]
            lower, upper = (None if end is None else graph.scale(mpq(1, _FAR), end) for end in ends)
            variables[k], images[node] = Variable(name, node, lower, upper), graph.scale(_FAR, node)
        functions = model.functions()
        image = dict(zip(functions, graph.substitute(functions, images), strict=True))
        return replace(model.mapped(image), variables=tuple(variables), choices=())

    @cached_property
    def _chains(self) -> list[list[Contractor]]:
        chains, outer = [], self._outer
        for model, cutoff in zip(self._statement.each(), self._cutoff().tolist(), strict=True):
            incumbent = Incumbent(outer.options.tolerance)
            incumbent.adopt((), cutoff)
            space = SearchSpace(self._in_units(replace(model, graph=outer.system.graph, sets=())))
            context = Context(space, incumbent, outer.options, outer.limits, Keeps.EVERY_POINT)
            steps = (step.build(context) for step in (POLYNOMIAL, *SINGULAR))
            chains.append([Propagator(space.system), *steps])
        return chains

    def contract(self, boxes: Boxes) -> None:
        lanes, cutoffs = np.flatnonzero(self._is_vast(boxes)), self._cutoff()
        if not (len(lanes) and np.isfinite(cutoffs).all()):
            return
        lo, hi, hull = boxes.lo[: self._size, lanes], boxes.hi[: self._size, lanes], []
        shape = self._size + 1, len(lanes)
        for chain, cutoff in zip(self._chains, cutoffs, strict=True):
            own = Boxes(np.full(shape, -np.inf), np.full(shape, cutoff))
            own.lo[:-1] = np.nextafter(lo / self._units, -np.inf)
            own.hi[:-1] = np.nextafter(hi / self._units, np.inf)
            for contractor in chain:
                if not (contractor.is_idle or own.is_empty().all()):
                    contractor.contract(own)
                    own.discard(own.is_empty())
            hull.append(own)
        # Multiplying by a power of two is exact, unless it overflows.
        least = np.min([own.lo[:-1] for own in hull], axis=0) * self._units
        most = np.max([own.hi[:-1] for own in hull], axis=0) * self._units
        boxes.lo[: self._size, lanes] = np.maximum(lo, np.minimum(least, LARGEST))
        boxes.hi[: self._size, lanes] = np.minimum(hi, np.maximum(most, -LARGEST))
        self.work = sum(contractor.work for chain in self._chains for contractor in chain)


def front_steps(statement: Statement, cutoff: Callable[[], Floats], tilts: bool) -> list[Step]:
    """Boxes that change their weights are not nested. `cutoff` is as for `LevelSets`."""
    count = len(statement.objectives)
    # Without a fixed cutoff, the step "directions" would only take time from `LevelSets`.
    steps = [step for step in ordinary_steps(2 * count, tilts) if step.name != "directions"]
    weighted = Step(
        "weighted sum",
        partial(_weighted_sum, count),
        smoothness=SMOOTH,
        most_variables=MOST_DENSE_VARIABLES,
    )
    steps.insert([step.name for step in steps].index("lagrangian"), weighted)
    return [*steps, Step("level sets", partial(LevelSets, statement, cutoff), is_copied=False)]
