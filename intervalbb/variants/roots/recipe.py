"""The steps of a search for roots, which depend on whether the system is sparse."""

from dataclasses import dataclass, field, replace

import numpy as np

from contractors.banded.shooting import Shooting
from contractors.banded.windows import WindowShaving
from contractors.interruption import interruptible
from contractors.system import System
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.search import steps
from intervalbb.search.limits import Limits
from intervalbb.search.loop import Search
from intervalbb.search.recipe import Recipe
from intervalbb.search.splitting import BoxSplitter
from intervalbb.search.steps import Context, Keeps, Step
from intervalbb.strategy import sparse_roots
from intervalbb.strategy.tuning import COSTS_FOR_ROOTS
from intervalbb.variants.roots.equations import Equations
from intervalbb.variants.roots.sparse import CentredNewton, SparseEquations
from intervalbb.variants.roots.steps import Continua, Findings, Newton, SmallBoxes
from intervalbb.variants.roots.structure import Structure, structure_of

_NEWTON = Step("newton", lambda c: Newton(Equations(c.system)), is_copied=False)


def sparse_steps(structure: Structure) -> list[Step]:
    def elimination(context: Context) -> CentredNewton:
        equations = SparseEquations(context.system, structure.ordering)
        return CentredNewton(equations, equations.by_elimination, equations.box_work)

    def inverse(context: Context) -> CentredNewton:
        equations = SparseEquations(context.system, structure.ordering)
        return CentredNewton(equations, equations.by_inverse, equations.inverse_work)

    def windows(context: Context) -> WindowShaving:
        equations = np.flatnonzero(context.system.is_equality)[structure.ordering.equations]
        return WindowShaving(context.system, equations)

    found = [Step("elimination", elimination, is_copied=False)]
    if shooting := structure.shooting:
        found.append(Step("shooting", lambda _: Shooting(*shooting), is_copied=False))
    found.append(Step("inverse", inverse, is_copied=False))
    return [*found, Step("windows", windows, is_copied=False)]


@dataclass(frozen=True)
class RootsRecipe(Recipe):
    """For one search. Its steps move the boxes that they decide, or give up, to `findings`."""

    finder: None = None
    findings: Findings = field(default_factory=Findings)
    _structures: list[Structure] = field(default_factory=list)  # the system's, if it is sparse

    def equations(self, system: System) -> Equations:
        if self._structures:
            return SparseEquations(system, self._structures[0].ordering)
        return Equations(system)

    def search(
        self, space: SearchSpace, incumbent: Incumbent, options: Options, limits: Limits
    ) -> Search:
        structure = None
        with interruptible(limits.is_out_of_time):
            structure = structure_of(space)
        self._structures[:] = [structure] if structure else []
        recipe = self._sparse(structure, space.size, options) if structure else self._dense()
        return recipe.search(space, incumbent, options, limits)

    def _dense(self) -> Recipe:
        order = steps.FIRST_ORDER, steps.POLYNOMIAL, steps.SHAVING, _NEWTON, steps.RELAXATION
        last = *steps.SINGULAR, *self._collecting()
        return Recipe(order + last, COSTS_FOR_ROOTS, Keeps.EVERY_POINT, finder=None)

    def _sparse(self, structure: Structure, size: int, options: Options) -> Recipe:
        newton = replace(_NEWTON, most_variables=sparse_roots.MOST_DENSE_VARIABLES)
        order = [steps.FIRST_ORDER, steps.POLYNOMIAL, *sparse_steps(structure), steps.SHAVING]
        order += [newton, steps.RELAXATION, *steps.SINGULAR, *self._collecting()]
        costs = sparse_roots.costs(size, has_recurrence=bool(structure.shooting))
        recipe = Recipe(order, costs, Keeps.EVERY_POINT, finder=None)
        if not structure.shooting or options.branching != "smear":
            return recipe
        rule = sparse_roots.along(structure.shooting[1], size)
        return replace(recipe, splitter=lambda c: BoxSplitter(rule, c.system.is_integer))

    def _collecting(self) -> tuple[Step, Step]:
        def small_boxes(context: Context) -> SmallBoxes:
            return SmallBoxes(self.equations(context.system), self.findings)

        def continua(context: Context) -> Continua:
            extent = np.nan_to_num((context.root.hi - context.root.lo)[:-1, 0])
            return Continua(Equations(context.system), self.findings, extent)

        return (
            Step("small boxes", small_boxes, is_copied=False),
            Step("continua", continua, is_copied=False),
        )
