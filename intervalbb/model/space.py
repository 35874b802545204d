"""A model made ready for computing: its system, and its bounds as doubles."""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Flags, Floats
from contractors.monotonicity import Domain
from contractors.sets.algebra import Composition
from contractors.sets.base import Placed
from contractors.system import System
from intervalbb.model.model import Model


class Candidate(NamedTuple):
    """A point and its value. A `witness` is a box with an exactly feasible point that is as good.

    Without a witness, `point` is only feasible within the tolerance, and `value` is no bound.
    """

    point: Floats
    value: float
    witness: tuple[Floats, Floats] | None


class SearchSpace:
    """A minimization. The search covers `lo` to `hi`, which are the bounds rounded outward.

    Points stay within `inner_lo` and `inner_hi`, the bounds rounded inward. A variable `is_pinned`
    if no double lies within its bounds, and then a witness has to span its outer interval.
    `has_points` and `is_empty` tell what is proved of the bounds alone, as in `Region`.
    """

    def __init__(self, model: Model, give: float = 0.0) -> None:
        assert model.objective is not None and not model.maximize
        self.model, graph, variables = model, model.graph, model.variables
        self.system = System(
            graph,
            [variable.node for variable in variables],
            model.constraints,
            model.objective,
            [variable.is_integer for variable in variables],
            give,
        )
        self.size = len(variables)
        region = model.region()
        self.has_points, self.is_empty = region.has_points, region.is_empty
        self.lo, self.hi = region.lo, np.maximum(region.lo, region.hi)
        self.is_pinned = region.inner_lo > region.inner_hi
        self.inner_lo: Floats = np.where(self.is_pinned, self.lo, region.inner_lo)
        self.inner_hi: Floats = np.where(self.is_pinned, self.lo, region.inner_hi)
        names, is_held = [variable.name for variable in variables], np.zeros(self.size, dtype=bool)
        self.region: Placed | None = None
        self._outside: Placed | None = None
        if model.sets:
            whole = Composition(model.sets)
            self.region, self._outside = Placed(whole, names), Placed(~whole, names)
            is_held[self.region.rows] = True
        self.domain = Domain(region.inner_lo[:, None], region.inner_hi[:, None], is_held[:, None])

    def is_in_sets(self, lo: Floats, hi: Floats) -> Flags:
        """Tells which boxes are proved to lie in all of the model's sets."""
        if self._outside is None:
            return np.ones(lo.shape[1], dtype=bool)
        return ~self._outside.narrow(lo.copy(), hi.copy())

    def sampling_box(self) -> tuple[Floats, Floats]:
        """The bounds, with a vast side cut down to the part near zero."""
        nearest = np.clip(0.0, self.inner_lo, self.inner_hi)
        reach = np.where(self.hi - self.lo < 1e7, inf, 10 * (np.abs(nearest) + 1))
        lo = np.maximum(self.inner_lo, nearest - reach)
        return lo, np.minimum(self.inner_hi, nearest + reach)

    def root(self) -> Boxes:
        """The first box of a search. Its last side is the objective's interval."""
        box = Boxes.single([*self.lo, -inf], [*self.hi, inf])
        box.discard(np.array([self.is_empty]))
        return box
