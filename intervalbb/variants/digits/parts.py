"""Precise bounds on the minimum of one independent part of a model."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from gmpy2 import mpq

from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.rows import Floats
from contractors.expressions.graph import Rational
from contractors.expressions.precise import enclose_tightly
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.symmetry import ordered
from intervalbb.presolve.chain import presolve
from intervalbb.search.limits import Limits
from intervalbb.solving.pipeline import Pipeline
from intervalbb.variants.digits.equations import ExactBox
from intervalbb.variants.digits.goal import Goal, Unproved
from intervalbb.variants.digits.search import BasinSearch

_FIRST_SLACK = 1e-6  # of the first cutoff, relative to one plus the value
_PLAIN_NODES = 2000  # what a search in doubles gets, besides as many as the first search took
_NO_POINT = (
    "no point is proved to be exactly feasible and to reach the bound, as with a jump, equalities "
    "that depend on each other, or a constant that is only known to lie in an interval"
)


class PartBounds:
    """`lower <= the part's infimum <= upper` always holds. Either may be infinite."""

    def __init__(self, model: Model, near: Floats, options: Options, limits: Limits) -> None:
        self._model, self._near, self._options, self._limits = model, near, options, limits
        self._plain_nodes = _PLAIN_NODES + limits.nodes
        self._searches = [self._searched(model, near)]
        self._plain = -inf, inf

    def _searched(self, model: Model, near: Floats) -> BasinSearch:
        assert model.objective is not None
        variables = [variable.node for variable in model.variables]
        value = enclose_tightly(model.graph, variables, [model.objective], near, near).hi.item()
        likely = value + _FIRST_SLACK * (1 + abs(value)) if abs(value) < inf else inf
        # A point that is feasible only within a tolerance may have a value that no exact one has.
        for cutoff in (likely, inf):
            (search := BasinSearch(model, near, cutoff, self._options, self._limits)).run()
            if search.lower < cutoff or cutoff == inf:
                break
        return search

    @property
    def lower(self) -> Rational:
        return max(self._plain[0], *(search.lower for search in self._searches))

    @property
    def upper(self) -> Rational:
        """Points count only if they are proved in the model itself, not in a presolved one."""
        return min(self._plain[1], self._searches[0].upper)

    @property
    def is_covered(self) -> bool:
        """Whether all minimizers are proved to lie in basins."""
        return bool(self._searches[0].rest_lower > self.upper)

    def bound_the_rest(self, goal: Goal) -> None:
        """Where minimizers are not isolated, other ways may still give the least value."""
        reduction = presolve(self._model.as_minimization())
        if reduction.definitions or reduction.periods or reduction.model.symmetric:
            point = reduction.project(self._near)
            self._searches.append(self._searched(ordered(reduction.model), point))
            if self._searches[-1].rest_lower > self.upper:
                return
        # Doubles are enough for a few digits, and for a minimum such as exactly zero.
        value = mpq(self.upper if self.upper < inf else 0)
        names = [variable.name for variable in self._model.variables]
        options = replace(
            self._options,
            abs_tol=enclose_rational(goal.allowed_width((value, value)) / 4)[0],
            rel_tol=0.0,
            node_limit=int(min(self._plain_nodes, max(self._limits.nodes_left, 0))),
            x0=dict(zip(names, self._near.tolist(), strict=True)),
        )
        result = Pipeline(self._model, options, Limits(options, self._limits)).run()
        self._limits.count(result.nodes, 0)
        self._plain = result.lower, result.upper

    def tighten(self, bits: int) -> None:
        for search in self._searches:
            covering = search.covering
            for basin in filter(None, dict.fromkeys([covering.best, *covering.basins])):
                if not self._limits.is_out_of_time():
                    basin.tighten(bits, self.upper)

    def minimizers(self, bits: int) -> list[ExactBox]:
        """Boxes that hold all minimizers, if the part `is_covered`. No two of them meet."""
        size, level, merged = len(self._model.variables), mpq(self.upper), list[ExactBox]()
        for basin in self._searches[0].covering.basins:
            for box in basin.boxes_under(level, bits):
                box = box[:size]  # selectors follow the model's own variables
                while (other := next((b for b in merged if _meet(b, box)), None)) is not None:
                    merged.remove(other)
                    box = [
                        (min(a[0], b[0]), max(a[1], b[1])) for a, b in zip(box, other, strict=True)
                    ]
                merged.append(box)
        return merged

    def obstacle(self, names: Sequence[str]) -> Unproved:
        """Why the bounds, or the minimizers' boxes, might not get any tighter."""
        covering = self._searches[0].covering
        if self.is_covered or (self.upper == inf and not covering.reason):
            return Unproved(_NO_POINT)
        reason = covering.reason or "some nearly optimal boxes are too small to split"
        if covering.place is None or not names:
            return Unproved(reason)
        place = [f"{name} = {x + 0.0:.6g}" for name, x in zip(names, covering.place, strict=False)]
        return Unproved(f"{reason} near {', '.join(place[:4] + ['...'] * (len(place) > 4))}")


def _meet(first: ExactBox, second: ExactBox) -> bool:
    return all(a[0] <= b[1] and b[0] <= a[1] for a, b in zip(first, second, strict=True))
