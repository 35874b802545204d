"""Decides an inequality: the search for the least margin, which stops once its sign is known."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from math import inf
from typing import Any

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.clusters import group_boxes, hulls
from contractors.errors import InputError
from contractors.expressions.conditions import All, normalize
from contractors.expressions.reader import Reader, reading
from contractors.expressions.relations import Relation
from intervalbb.model.functions import FunctionReader, check_no_args
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem, listed
from intervalbb.model.result import Box, Proof, named_box
from intervalbb.model.scipy_forms import is_python_form, named_bounds
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.presolve.parts import Part
from intervalbb.presolve.reduction import Reduction
from intervalbb.search.limits import Limits, solving
from intervalbb.solving.certifying import certifier
from intervalbb.solving.diagnosis import where_stuck
from intervalbb.solving.entry import entry_point
from intervalbb.solving.parts import PartSearch, SumOfParts
from intervalbb.solving.pipeline import Pipeline
from intervalbb.strategy.tuning import TIGHT_CLAIM_WORK


class _Decision(SumOfParts):
    def __init__(self, part: PartSearch, level: float, options: Options, limits: Limits) -> None:
        super().__init__([part], options, limits)
        part.incumbent.set_tolerance(lambda _: 0.0)
        part.incumbent.cutoff = level
        self._part, self._level, self._tight_at = part, level, inf

    @property
    def is_tight(self) -> bool:
        """Whether the least margin found has long been within rounding of zero."""
        best, search = self._part.incumbent.proved, self._part.search
        if best and search and self._tight_at == inf:
            near = best.point[:, None] + 1e-14 * (np.abs(best.point[:, None]) + 1e-3) * [[-1, 1]]
            if self._part.space.system.values(near[:, :1], near[:, 1:]).lo[-1, 0] <= 0:
                self._tight_at = search.work
        return search is not None and search.work > self._tight_at + TIGHT_CLAIM_WORK

    @property
    def is_finished(self) -> bool:
        is_decided = self.upper < self._level or self.lower >= self._level
        return is_decided or super().is_finished or self.is_tight


class _Claim(Pipeline):
    """The claim holds if no feasible point has a margin under `level`."""

    splits = False
    level = 0.0

    def new_job(self, parts: list[Part]) -> SumOfParts:
        (search,) = self.searches_of(*parts)
        return _Decision(search, self.level, self.options, self.limits)


def _margin_model(model: Model, inequality: Any, bounds: Any, args: Any) -> tuple[Model, bool]:
    """The model that minimizes the greater side less the smaller, and whether that is strict."""
    graph = model.graph
    with reading("the inequality"):
        if is_python_form(inequality):
            claim = normalize(
                graph, FunctionReader(graph, model.variables).condition(inequality, args)
            )
        else:
            check_no_args(args)
            claim = Reader(graph, bounds).condition(inequality)
    parts = claim.parts if isinstance(claim, All) else (claim,)
    senses = {part.sense if isinstance(part, Relation) else "or" for part in parts}
    if senses not in ({"<="}, {"<"}):
        raise InputError(
            "prove needs an inequality, or several joined by 'and' that are all strict or all not"
        )
    margins = [graph.scale(-1, part.node) for part in parts if isinstance(part, Relation)]
    least = reduce(lambda a, b: graph.apply("min", a, b), margins)
    return replace(model, objective=least), senses == {"<"}


@entry_point()
def prove(
    inequality: Any,
    bounds: Any,
    constraints: Any = (),
    *,
    integers: Any = (),
    args: Any = (),
    integrality: Any = None,
    **options: Any,
) -> Proof:
    """Decides whether an inequality holds at every feasible point at which it is defined.

    It takes the limits, `threads`, `seed`, `x0` and `certificate` of `solve`.
    """
    is_positional, constraints = not isinstance(bounds, Mapping), listed(constraints)
    bounds = named_bounds(bounds, [inequality, *constraints])
    problem = Problem(None, bounds, constraints, integers=integers, integrality=integrality)
    problem._is_positional = is_positional
    given, is_strict = _margin_model(problem._model, inequality, bounds, args)
    settings = Options.for_variant(problem._options(options), "prove", allowed=("certificate",))
    with solving(settings) as limits:
        run = _Claim(given, replace(settings, feas_tol=0.0), limits)
        run.level, write = 5e-324 * is_strict, certifier(run.given, settings)
        result = run.run()
        example, witness, rest, path = None, None, list[Box](), None
        if result.upper < run.level and result.x is not None:
            status, message = "refuted", "it fails at a feasible point"
            example, witness = result.x, result.witness
            path = write(-inf, result.upper, np.array(list(example.values())))
        elif result.lower >= run.level:
            status, message = "proved", "it holds at every feasible point"
            path = write(0.0, inf, None, is_strict)
        else:
            status = "unknown"
            place = where_stuck(run.job.parts, only_singular=True)
            reason = f"it is open {place}" if place else "the sides come too close to tell apart"
            message = limits.reached() or reason
            rest = _restored(run.reduction, run.job.parts[0].open_boxes(), run.names)
    proof = Proof(status, example, witness, rest, message, limits.nodes, limits.seconds, path)
    return problem._presented(proof)


def _restored(reduction: Reduction, boxes: Boxes, names: list[str]) -> list[Box]:
    """A few merged boxes, in the user's variables, that hold the given ones."""
    lo, hi = boxes.lo[:-1], boxes.hi[:-1]
    original, found = SearchSpace(reduction.original), []
    # Where presolve kept one period of a variable, the claim is as open in all the others.
    is_cut = [v.node in reduction.periods for v in reduction.model.variables]
    lo[is_cut], hi[is_cut] = -inf, inf
    for box in zip(*(end.T for end in hulls(lo, hi, group_boxes(lo, hi))), strict=True):
        ends = reduction.restore(Candidate(np.clip(0.0, *box), 0.0, box)).witness or box
        lo, hi = np.maximum(ends[0], original.lo), np.minimum(ends[1], original.hi)
        found += [named_box(names, lo, hi)] if (lo <= hi).all() else []
    return found
