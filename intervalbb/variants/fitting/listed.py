"""A fit whose rows do not share one formula. It is an ordinary minimization, and slower."""

from dataclasses import replace

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.expressions.relations import Relation
from contractors.system import System
from intervalbb.feasibility.existence import prove_feasible
from intervalbb.heuristics.fitting import polished
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.solving.pipeline import Pipeline
from intervalbb.variants.fitting.search import better_of


class ListedResiduals:
    def __init__(self, model: Model, nodes: list[int]) -> None:
        variables = [variable.node for variable in model.variables]
        self._system = System(model.graph, variables, [Relation(node, "==") for node in nodes])

    def estimate(self, points: Floats) -> tuple[Floats, Floats]:
        values, jacobians = zip(*(self._system.estimate(p.copy()) for p in points.T), strict=True)
        return np.array(values), np.array(jacobians)


class ListedFitting(Pipeline):
    def __init__(self, given: Model, nodes: list[int], options: Options, limits: Limits) -> None:
        total = given.graph.add(*(given.graph.power(node, 2) for node in nodes))
        super().__init__(replace(given, objective=total), options, limits)
        self.residuals = ListedResiduals(given, nodes)

    def verified(self, found: Candidate) -> Candidate | None:
        point, space = super().verified(found), SearchSpace(self.stated)
        if not (point and point.witness) or self.limits.is_out_of_time():
            return point
        moved = polished(self.residuals, point.point, space.inner_lo, space.inner_hi)
        return better_of(point, prove_feasible(space, moved), self.options)
