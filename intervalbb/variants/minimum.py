"""Plain minimization: the pipeline, with checkpoints, minimizers, digits and certificates."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from contractors.arithmetic.rows import Floats
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Result, Status
from intervalbb.presolve.parts import Part
from intervalbb.search.limits import Limits, solving
from intervalbb.solving.certifying import certifier
from intervalbb.solving.parts import PartSearch
from intervalbb.solving.pipeline import Pipeline
from intervalbb.solving.report import negated
from intervalbb.solving.resuming import Checkpointer
from intervalbb.solving.rounded_data import give_for, has_thin_bound, with_warning
from intervalbb.solving.structured import StructuredPart
from intervalbb.solving.symmetric import SymmetricPart
from intervalbb.variants.minimizers import find_minimizers

_NO_STEP_FOR_STRUCTURE = (
    "certificates have no step for the dynamic programming or the star decomposition that found "
    "this bound, so the proof falls back on plain branching, which may take far longer; "
    "time_limit ends it"
)


class _Part(StructuredPart, SymmetricPart):
    """The dynamic program sees the model as it is, and the search by boxes may order it."""


class _Minimization(Pipeline):
    def __init__(self, given: Model, options: Options, limits: Limits, is_inner: bool) -> None:
        super().__init__(given, options, limits)
        self.checkpointer = Checkpointer(self.given, options, limits)
        self.give = 0.0 if is_inner or options.widen else give_for(self.stated)

    def searches_of(self, part: Part) -> Iterator[PartSearch]:
        sampled = None
        if part.model.sets:  # few models have any, so the others are spared the import
            from intervalbb.variants.semi_infinite.search import semi_infinite_search

            sampled = semi_infinite_search(part, self.options, self.limits, solve_model, self.give)
        yield sampled or _Part(part, self.options, self.limits, self.recipe, self.give)

    def search(self, start: Floats | None) -> None:
        self.checkpointer.restore(self.reduction, self.job)
        super().search(start)

    def meanwhile(self) -> None:
        self.checkpointer.save(self.reduction, self.job)


def solve_model(given: Model, options: Options, outer: Limits | None = None) -> Result:
    """`outer` are the limits of another run, if this solve is a step of that."""
    with solving(options, outer) as limits:
        run = _Minimization(given, options, limits, is_inner=outer is not None)
        write = certifier(run.given, options)
        result = run.run()
        run.checkpointer.save(run.reduction, run.job, is_last=True)
        if outer is None and not given.sets:
            result = replace(result, _state=run.checkpointer.state(run.reduction, run.job))
        if options.all_minimizers:
            has_none = result.status == Status.INFEASIBLE
            boxes = [] if has_none else find_minimizers(run.stated, result.upper, options, limits)
            result = replace(result, minimizers=boxes, nodes=limits.all_nodes)
        if run.give:
            thin_lower = -inf if has_thin_bound(run.reduction.model) else run.job.thin_lower
            solve = partial(solve_model, outer=limits)
            result = with_warning(result, run.stated, thin_lower, options, solve)
        if options.digits:
            from intervalbb.variants.digits.optimum import with_digits  # slow to load

            result = with_digits(result, run.stated, options, limits)
        result = replace(result, seconds=limits.seconds)
    if options.certificate is not None and not limits.is_interrupted:
        if any(isinstance(p, StructuredPart) and p.is_bounded_by_structure for p in run.job.parts):
            warnings.warn(_NO_STEP_FOR_STRUCTURE, RuntimeWarning, stacklevel=2)
        point = None if result.x is None else np.array(list(result.x.values()))
        result = replace(result, certificate=write(result.lower, result.upper, point))
    return negated(result) if given.maximize else result
