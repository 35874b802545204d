"""A model made ready for computing: its system, and its bounds as doubles."""

from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.evaluation import enclose_constant
from contractors.expressions.graph import Graph
from contractors.monotonicity import Domain
from contractors.system import System
from intervalbb.model import Model


def enclose_bound(graph: Graph, node: int | None, missing: float) -> tuple[float, float]:
    if node is None:
        return missing, missing
    ends = enclose_constant(graph, node)
    if ends is None:
        raise InputError("a variable's bound is not defined")
    return ends


class Instance:
    """A minimization. The search covers `lo` to `hi`, which are the bounds rounded outward.

    Points keep to `inner_lo` and `inner_hi`, rounded inward. Where no double lies between
    those, the variable `is_pinned`, and a witness has to span its outer interval.
    """

    def __init__(self, model: Model) -> None:
        assert model.objective is not None and not model.maximize
        self.model, graph, variables = model, model.graph, model.variables
        self.system = System(
            graph,
            [variable.node for variable in variables],
            model.constraints,
            model.objective,
            [variable.is_integer for variable in variables],
        )
        self.size = len(variables)
        ends = [
            (*enclose_bound(graph, v.lower, -inf), *enclose_bound(graph, v.upper, inf))
            for v in variables
        ]
        bounds, is_integer = np.array(ends).reshape(-1, 4).T.copy(), self.system.is_integer
        bounds[:2, is_integer] = np.ceil(bounds[:2, is_integer])
        bounds[2:, is_integer] = np.floor(bounds[2:, is_integer])
        self.lo, inner_lo, inner_hi, self.hi = map(np.asarray, bounds)
        self.is_pinned = inner_lo > inner_hi
        # Only equal bounds are known to hold a real number when they hold no double.
        is_fixed = np.array([v.lower == v.upper for v in variables], dtype=bool) & ~is_integer
        self.has_points = bool((is_fixed | ~self.is_pinned).all())
        self.inner_lo: Floats = np.where(self.is_pinned, self.lo, inner_lo)
        self.inner_hi: Floats = np.where(self.is_pinned, self.lo, inner_hi)
        self.domain = Domain(self.lo[:, None], self.hi[:, None])

    def root(self) -> Boxes:
        return Boxes.single([*self.lo, -inf], [*self.hi, inf])
