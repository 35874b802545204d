"""Adds the optimum and the minimizers, to many digits, to the result of a solve."""

from dataclasses import replace
from itertools import product
from math import inf, prod

import numpy as np
from gmpy2 import mpq

from contractors.expressions.graph import Rational
from contractors.expressions.precise import ExactEnds, precise_ends
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Result, Status
from intervalbb.presolve.parts import Part, split_into_parts
from intervalbb.search.limits import Limits
from intervalbb.strategy.tuning import MOST_DENSE_VARIABLES
from intervalbb.variants.digits.equations import ExactBox
from intervalbb.variants.digits.goal import Goal, Unproved
from intervalbb.variants.digits.newton import working_bits
from intervalbb.variants.digits.parts import PartBounds

_MOST_MINIMIZERS = 2000
_LEAST_GAIN = 1000  # twice the bits have to shrink some width by this factor, or the work ends
_WITHOUT_OPTIMUM = {
    Status.INFEASIBLE: "there is no optimum",
    Status.UNBOUNDED: "there is no finite bound",
    Status.LIMIT: "the search did not finish",
}


def with_digits(result: Result, model: Model, options: Options, limits: Limits) -> Result:
    """`result` is that of `model`, a minimization that is already widened."""
    assert options.digits is not None
    goal, missing = Goal(options.digits), f"the optimum is not proved to {options.digits} digits"
    try:
        if result.status in _WITHOUT_OPTIMUM or result.x is None:
            raise Unproved(_WITHOUT_OPTIMUM.get(result.status, "no feasible point was found"))
        refinement = _Refinement(result, model, options, limits)
        refinement.run(goal)
        result = replace(result, precise=goal.rounded(refinement.optimum(goal)))
        missing = f"the optimum is proved to {options.digits} digits, but not its place"
        boxes = [goal.rounded_box(refinement.names, box) for box in refinement.minimizers(goal)]
        result = replace(result, precise_minimizers=boxes)
    except Unproved as failure:
        reason = failure if result.status in _WITHOUT_OPTIMUM else limits.reached() or failure
        result = replace(result, message=f"{result.message}; {missing}: {reason}")
    return replace(result, nodes=limits.all_nodes)


def _without_offset(model: Model) -> tuple[Model, int]:
    """Takes the constant terms from the objective, since doubles could not bound them exactly."""
    assert model.objective is not None
    graph = model.graph.copy()
    weights, number = graph.terms_of(model.objective)
    constant = graph.linear(((w, t) for t, w in weights.items() if graph.is_constant[t]), number)
    rest = graph.linear((w, t) for t, w in weights.items() if not graph.is_constant[t])
    return replace(model, graph=graph, objective=rest), constant


class _Refinement:
    """The minimum is the sum of those of the parts, and a minimizer joins one of each."""

    def __init__(self, result: Result, model: Model, options: Options, limits: Limits) -> None:
        self._result, self._limits = result, limits
        self.names = [variable.name for variable in model.variables]
        point = np.array(list(result.x.values()), dtype=float)
        model, self._offset = _without_offset(model)
        self._graph = model.graph
        # Splitting a sealed sum would round its weights.
        self._parts = [Part.whole(model)] if model.graph.sealed else split_into_parts(model)
        if max(len(part.model.variables) for part in self._parts) > MOST_DENSE_VARIABLES:
            raise Unproved(f"more than {MOST_DENSE_VARIABLES} variables are coupled")
        quiet = Options(
            feas_tol=options.feas_tol,
            threads=options.threads,
            seed=options.seed,
            memory_limit=options.memory_limit,
        )
        self._bounds = [
            PartBounds(part.model, point[part.places[0]], quiet, limits) for part in self._parts
        ]
        self._ends: ExactEnds | None = None
        self._boxes: list[list[ExactBox]] = [[] for _ in self._parts]

    def run(self, goal: Goal) -> None:
        for bounds in self._bounds:
            if not bounds.is_covered and not self._limits.reached():
                bounds.bound_the_rest(goal)
        before: list[Rational] = []
        for bits in goal.precisions():
            for bounds in self._bounds:
                bounds.tighten(bits)
            if all(bounds.is_covered for bounds in self._bounds):
                self._boxes = [bounds.minimizers(bits) for bounds in self._bounds]
            self._ends = ends = self._best_ends(working_bits(bits))
            if not ends:
                break
            sides = [side for boxes in self._boxes for box in boxes for side in box]
            widths = [ends[1] - ends[0], max((hi - lo for lo, hi in sides), default=0)]
            gains = (_LEAST_GAIN * new < old for new, old in zip(widths, before, strict=False))
            if goal.is_met(ends, *sides) or (before and not any(gains)):
                break
            before = widths

    def _best_ends(self, bits: int) -> ExactEnds | None:
        """The best bounds of all, if they are finite."""
        least, most = precise_ends(self._graph, [self._offset], {}, bits)[0] or (-inf, inf)
        lower = self._total(least, [each.lower for each in self._bounds], unknown=-inf)
        upper = self._total(most, [each.upper for each in self._bounds], unknown=inf)
        lower, upper = max(lower, self._result.lower), min(upper, self._result.upper)
        return (mpq(lower), mpq(upper)) if -inf < lower <= upper < inf else None

    def _total(self, offset: Rational, values: list[Rational], unknown: float) -> Rational:
        if not all(-inf < value < inf for value in (offset, *values)):
            return unknown
        pairs = zip(self._parts, values, strict=True)
        return sum((len(part.places) * mpq(value) for part, value in pairs), offset)

    def optimum(self, goal: Goal) -> ExactEnds:
        if self._ends and goal.is_met(self._ends):
            return self._ends
        gaps = [each.upper - each.lower for each in self._bounds]
        raise self._obstacle(max(range(len(gaps)), key=gaps.__getitem__))

    def minimizers(self, goal: Goal) -> list[ExactBox]:
        for k, bounds in enumerate(self._bounds):
            if not bounds.is_covered:
                raise self._obstacle(k)
        choices, places = [], []
        for k, (part, boxes) in enumerate(zip(self._parts, self._boxes, strict=True)):
            if not all(goal.is_met(*box) for box in boxes):
                raise self._obstacle(k)
            choices += [boxes] * len(part.places)
            places += [place for copy in part.places for place in copy]
        if prod(map(len, choices)) > _MOST_MINIMIZERS:
            raise Unproved(f"there may be more than {_MOST_MINIMIZERS} minimizers")
        joined = ([side for box in chosen for side in box] for chosen in product(*choices))
        return sorted([sides[k] for k in np.argsort(places)] for sides in joined)

    def _obstacle(self, k: int) -> Unproved:
        return self._bounds[k].obstacle([self.names[place] for place in self._parts[k].places[0]])
