"""Decides a question: the search for a counterexample, with exact reasoning where that stalls."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.presolve.parts import Part
from intervalbb.search.limits import Limits
from intervalbb.solving.parts import PartSearch, SumOfParts
from intervalbb.solving.pipeline import Pipeline
from intervalbb.strategy import tuning
from intervalbb.variants.claims.statement import Question

if TYPE_CHECKING:
    from intervalbb.certificates.exact.prover import ExactProof


class _Decision(SumOfParts):
    """`reason_exactly` is called once, when splitting alone has had its chance."""

    def __init__(
        self,
        part: PartSearch,
        level: float,
        options: Options,
        limits: Limits,
        reason_exactly: Callable[[], bool] | None,
    ) -> None:
        super().__init__([part], options, limits)
        part.incumbent.set_tolerance(lambda _: 0.0)
        part.incumbent.cutoff = level
        self._part, self._level, self._tight_at = part, level, inf
        self._reason_exactly = reason_exactly

    @property
    def is_tight(self) -> bool:
        """Whether the least margin found has long been within rounding of zero."""
        best, search = self._part.incumbent.proved, self._part.search
        if best and search and self._tight_at == inf:
            near = best.point[:, None] + 1e-14 * (np.abs(best.point[:, None]) + 1e-3) * [[-1, 1]]
            if self._part.space.system.values(near[:, :1], near[:, 1:]).lo[-1, 0] <= 0:
                self._tight_at = search.work
        return search is not None and search.work > self._tight_at + tuning.TIGHT_CLAIM_WORK

    @property
    def is_decided(self) -> bool:
        return self.upper < self._level or self.lower >= self._level

    @property
    def is_finished(self) -> bool:
        return self.is_decided or super().is_finished or self.is_tight

    def advance(self) -> None:
        super().advance()
        search = self._part.search
        is_due = search and (search.work > tuning.WORK_BEFORE_EXACT_REASONING or self.is_finished)
        if self._reason_exactly and is_due and not self.is_decided:
            reason_exactly, self._reason_exactly = self._reason_exactly, None
            if reason_exactly():
                self.floor = self._level


class Deciding(Pipeline):
    splits = False

    def __init__(
        self,
        question: Question,
        options: Options,
        limits: Limits,
        exact_work: float = tuning.EXACT_WORK,
    ) -> None:
        super().__init__(question.model, replace(options, feas_tol=0.0), limits)
        self.question, self._exact_work = question._replace(model=self.given), exact_work
        self.exact: ExactProof | None = None

    def new_job(self, parts: list[Part]) -> SumOfParts:
        (search,) = self.searches_of(*parts)
        return _Decision(
            search, self.question.level, self.options, self.limits, self._reason_exactly
        )

    def _reason_exactly(self) -> bool:
        self.exact = exact_proof(self.question, self.limits, self._exact_work, is_written=False)
        return self.exact is not None


def exact_proof(
    question: Question, limits: Limits, work: float, is_written: bool
) -> "ExactProof | None":
    model = question.model
    if (
        not work
        or model.sets
        or len(model.graph.reachable(model.functions())) > tuning.MOST_EXACT_NODES
    ):
        return None
    # Claims with a margin need neither the checker nor the time that it takes to load.
    from intervalbb.certificates.exact.prover import prove_exactly
    from intervalbb.certificates.writer import Claim

    def is_infeasible(case: Model) -> bool:
        options = Options(node_limit=tuning.HANDED_OVER_NODES, threads=1)
        run = Deciding(
            Question(replace(case, objective=case.graph.number(0)), inf),
            options,
            Limits(options, limits),
            0.0,
        )
        return run.run().lower == inf

    bound, is_strict = question.bound
    claim = Claim(bound, inf, None, is_strict)
    return prove_exactly(model, claim, work, limits.is_out_of_time, is_infeasible, is_written)
