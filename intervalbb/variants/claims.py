"""Decides an inequality: the search for the least margin, which stops once its sign is known."""

from dataclasses import replace
from functools import reduce
from math import inf
from typing import Any

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.clusters import group_boxes, hulls
from contractors.errors import InputError
from contractors.expressions.conditions import All
from contractors.expressions.reader import Reader, reading
from contractors.expressions.relations import Relation
from intervalbb.feasibility.incumbent import Candidate
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem
from intervalbb.model.result import Box, ByVariable, Proof, named_box
from intervalbb.model.space import SearchSpace
from intervalbb.presolve.chain import presolve
from intervalbb.presolve.disjunctions import with_selectors
from intervalbb.presolve.parts import Component
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.widening import widened
from intervalbb.search.limits import solving
from intervalbb.solving.driver import drive
from intervalbb.solving.entry import entry_point
from intervalbb.solving.parts import Part, Parts
from intervalbb.solving.pipeline import certify, start_of
from intervalbb.solving.verification import verified

# Only exact arithmetic proves a claim that is tight, so that gets this much more work and no more.
_TIGHT_WORK = 1e9


class _Decision(Parts):
    def __init__(self, part: Part, level: float, *rest: Any) -> None:
        """The claim holds if no margin is under `level`."""
        super().__init__([part], *rest)
        part.incumbent.set_tolerance(lambda _: 0.0)
        part.incumbent.cutoff = level
        self._part, self._level, self._tight_at = part, level, inf

    @property
    def is_tight(self) -> bool:
        """The least margin found is within rounding of zero."""
        best, search = self._part.incumbent.proved, self._part.search
        if best and search and self._tight_at == inf:
            near = best.point[:, None] + 1e-14 * (np.abs(best.point[:, None]) + 1e-3) * [[-1, 1]]
            if self._part.instance.system.values(near[:, :1], near[:, 1:]).lo[-1, 0] <= 0:
                self._tight_at = search.work
        return search is not None and search.work > self._tight_at + _TIGHT_WORK

    @property
    def is_finished(self) -> bool:
        return self.upper < self._level or super().is_finished or self.is_tight


def _margin_model(
    inequality: Any, bounds: Any, constraints: Any, integers: Any
) -> tuple[Model, bool]:
    model = Problem(None, bounds, constraints, integers=integers)._model
    graph = model.graph
    with reading("the inequality"):
        claim = Reader(graph, bounds).condition(inequality)
    parts = claim.parts if isinstance(claim, All) else (claim,)
    senses = {part.sense if isinstance(part, Relation) else "or" for part in parts}
    if senses not in ({"<="}, {"<"}):
        raise InputError(
            "prove needs an inequality, or several joined by 'and' that are all strict or all not"
        )
    margins = [graph.scale(-1, part.node) for part in parts if isinstance(part, Relation)]
    return replace(
        model, objective=reduce(lambda a, b: graph.apply("min", a, b), margins)
    ), senses == {"<"}


@entry_point()
def prove(
    inequality: Any, bounds: Any, constraints: Any = (), *, integers: Any = (), **options: Any
) -> Proof:
    """Decides whether an inequality holds at every feasible point at which it is defined.

    It takes the limits, `threads`, `seed`, `x0` and `certificate` of `solve`.
    """
    given, is_strict = _margin_model(inequality, bounds, constraints, integers)
    settings = replace(
        Options.for_variant(options, "prove", allowed=("certificate",)), feas_tol=0.0
    )
    write = certify(given := widened(given, settings.widen), settings)
    names, level = [variable.name for variable in given.variables], 5e-324 * is_strict
    with solving(settings) as limits:
        model = with_selectors(stated := given.as_minimization())
        # A counterexample that does not survive the way back is sought in the model as stated.
        for reduction in (presolve(model), Reduction(model, model)):
            whole = Component(reduction.model, [list(range(len(reduction.model.variables)))])
            job = _Decision(part := Part(whole, settings, limits), level, settings, limits)
            if (start := start_of(reduction, settings)) is not None:
                job.offer(start)
            drive(job, limits, settings)
            found = job.proved() if job.upper < level else None
            if found is None or (found := verified(stated, reduction.restore(found), 0.0)):
                break
        example, witness, rest, path = None, None, list[Box](), None
        if found and found.witness:
            status, message = "refuted", "it fails at a feasible point"
            point = found.point
            example = ByVariable(dict(zip(names, (point + 0.0).tolist(), strict=True)))
            witness, path = named_box(names, *found.witness), write(-inf, found.value, point)
        elif job.lower >= level:
            status, message = "proved", "it holds at every feasible point"
            path = write(0.0, inf, None, is_strict)
        else:
            status, message = (
                "unknown",
                limits.reached() or "the sides come too close to tell apart",
            )
            left = (
                part.search.open_boxes(with_stalled=True) if part.search else part.instance.root()
            )
            rest = _restored(reduction, left, names)
    return Proof(status, example, witness, rest, message, limits.nodes, limits.seconds, path)


def _restored(reduction: Reduction, boxes: Boxes, names: list[str]) -> list[Box]:
    lo, hi = boxes.lo[:-1], boxes.hi[:-1]
    original, found = SearchSpace(reduction.original), []
    for box in zip(*(end.T for end in hulls(lo, hi, group_boxes(lo, hi))), strict=True):
        ends = reduction.restore(Candidate(np.clip(0.0, *box), 0.0, box)).witness or box
        lo, hi = np.maximum(ends[0], original.lo), np.minimum(ends[1], original.hi)
        found += [named_box(names, lo, hi)] if (lo <= hi).all() else []
    return found
