"""The steps that prune boxes, in the order in which they run, and what each of them needs."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED, LIPSCHITZ, SMOOTH
from contractors.contractor import Contractor
from contractors.directions import Directions
from contractors.indeterminate import SeriesForms, Singularities
from contractors.lagrangian import Lagrangian
from contractors.linear.identities import implied_relations, perspective_expansions
from contractors.linear.lifting import Lifting
from contractors.linear.relaxation import Relaxation
from contractors.linear.sparse.solver import SparseRelaxation
from contractors.magnitudes import Magnitudes
from contractors.polynomial_bounds import PolynomialBounds
from contractors.propagation import Propagator
from contractors.shaving import Shaving
from contractors.single_points import SinglePoints
from contractors.stationarity import Stationarity
from contractors.system import System
from contractors.taylor import TaylorModels
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.feasibility.selectors import Selectors
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.model.symmetry import ordered
from intervalbb.search.disjunctions import Settling, Unions
from intervalbb.search.first_order import FirstOrder
from intervalbb.search.limits import Limits
from intervalbb.strategy.tuning import (
    INNER_PASSES,
    MOST_DENSE_COLUMNS,
    MOST_DENSE_VARIABLES,
    MOST_TAYLOR_VARIABLES,
    is_large,
)


class Keeps(IntEnum):
    """What survives pruning, of the feasible points under the cutoff. Each includes the earlier."""

    LEAST_VALUE = 1
    EVERY_MINIMIZER = 2
    EVERY_POINT = 3


class Context:
    """What one thread's steps are built from."""

    def __init__(
        self,
        space: SearchSpace,
        incumbent: Incumbent,
        options: Options,
        limits: Limits,
        keeps: Keeps = Keeps.LEAST_VALUE,
    ) -> None:
        self.incumbent, self.options, self.limits, self.keeps = incumbent, options, limits, keeps
        # Steps see interchangeable groups in one order. That would only hinder the heuristics.
        self.unordered_space = space
        if space.model.symmetric and keeps == Keeps.LEAST_VALUE:
            space = SearchSpace(ordered(space.model), space.system.give)
        self.space, self.system = space, space.system
        self.is_large = is_large(space.system)
        self.ordering = space.model.ordering if keeps == Keeps.LEAST_VALUE else None
        if self.ordering:
            incumbent.keep_in_order(self.ordering)

    @cached_property
    def propagated(self) -> System:
        """The system with the ordering that was found for it, which only propagation applies.

        As constraints, its inequalities would hold back the tests for monotonicity and stationary
        points. Those stay valid, since a minimizer that is in order is a minimizer.
        """
        if not self.ordering:
            return self.system
        return SearchSpace(ordered(self.space.model), self.system.give).system

    @cached_property
    def selectors(self) -> Selectors:
        return Selectors(self.unordered_space)

    @cached_property
    def root(self) -> Boxes:
        """A box around all feasible points that are under the cutoff."""
        box = self.space.root()
        box.hi[-1] = self.incumbent.cutoff
        Propagator(self.system).contract(box)
        return self.space.root() if box.is_empty()[0] else box

    @cached_property
    def singularities(self) -> Singularities:
        return Singularities(self.system, self.root)

    def cutoff(self) -> float:
        return self.incumbent.cutoff


@dataclass(frozen=True)
class Step:
    """A named inference. Its cost, which decides when it runs, is in strategy/tuning.py."""

    name: str
    build: Callable[[Context], Contractor]
    keeps: Keeps = Keeps.EVERY_POINT  # a search that has to keep more goes without the step
    smoothness: float = DEFINED  # on each box, it uses only functions that have this grade there
    most_variables: float = inf
    needs_disjunctions: bool = False
    is_copied: bool = True  # it holds nothing that threads share, so a further thread copies it

    def suits(self, context: Context) -> bool:
        space = context.space
        has_what_it_needs = bool(space.model.choices) or not self.needs_disjunctions
        is_small_enough = space.size <= self.most_variables
        # An ordering may join any search, and needs the minimizers that are in order.
        assert self.keeps > Keeps.LEAST_VALUE
        return self.keeps >= context.keeps and is_small_enough and has_what_it_needs


def _first_order(context: Context) -> Contractor:
    """Its monotonicity test is made as weak as the search requires."""
    uses_monotonicity = context.keeps < Keeps.EVERY_POINT
    keeps_ties = np.full((context.space.size, 1), context.keeps > Keeps.LEAST_VALUE)
    if context.ordering:
        # Of two minimizers, the test could otherwise drop the one that is in order.
        keeps_ties[context.ordering.variables] = True
    return FirstOrder(context.space, uses_monotonicity, keeps_ties)


def _relaxation(context: Context) -> Contractor:
    system = context.system
    implied = implied_relations(system, context.root)
    if context.is_large:
        implied += perspective_expansions(system)
    lifting = Lifting(system, implied)
    is_sparse = context.is_large or len(lifting.nodes) > MOST_DENSE_COLUMNS
    kind = SparseRelaxation if is_sparse else Relaxation
    relaxation = kind(system, lifting, context.limits.seconds_left)
    # Among many integers, a split without the LP's advice is all but wasted.
    relaxation.is_needed = context.is_large and bool(system.is_integer.any())
    return relaxation


FIRST_ORDER = Step("first order", _first_order, smoothness=LIPSCHITZ)
POLYNOMIAL = Step("polynomial", lambda c: PolynomialBounds(c.system, c.root))
SHAVING = Step("shaving", lambda c: Shaving(Propagator(c.propagated, INNER_PASSES), c.space.size))
RELAXATION = Step("relaxation", _relaxation)
SINGULAR = (
    Step("series", lambda c: SeriesForms(c.singularities), is_copied=False),
    Step("magnitudes", lambda c: Magnitudes(c.singularities, c.cutoff), is_copied=False),
    Step("directions", lambda c: Directions(c.singularities, c.cutoff), is_copied=False),
)

STEPS = (
    FIRST_ORDER,
    POLYNOMIAL,
    Step("settling", lambda c: Settling(c.selectors), needs_disjunctions=True, is_copied=False),
    Step(
        "unions",
        lambda c: Unions(c.selectors, Propagator(c.system, INNER_PASSES)),
        needs_disjunctions=True,
        is_copied=False,
    ),
    Step("taylor models", lambda c: TaylorModels(c.system), most_variables=MOST_TAYLOR_VARIABLES),
    Step(
        "stationarity",
        lambda c: Stationarity(c.system, c.space.domain),
        keeps=Keeps.EVERY_MINIMIZER,
        smoothness=SMOOTH,
        most_variables=MOST_DENSE_VARIABLES,
    ),
    Step(
        "lagrangian",
        lambda c: Lagrangian(c.system),
        smoothness=SMOOTH,
        most_variables=MOST_DENSE_VARIABLES,
    ),
    SHAVING,
    RELAXATION,
    *SINGULAR,
    Step("single points", lambda c: SinglePoints(c.system)),
)
