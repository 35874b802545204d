"""Decides a question: the search for a counterexample, with exact reasoning where that stalls."""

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
from intervalbb.strategy import claims as tuning
from intervalbb.variants.claims.statement import Question

if TYPE_CHECKING:
    from intervalbb.certificates.exact.prover import ExactProof


class _Decision(SumOfParts):
    """`exact` gets its turns once splitting alone has had its chance."""

    def __init__(
        self, part: PartSearch, level: float, options: Options, limits: Limits, exact: "Attempts"
    ) -> None:
        super().__init__([part], options, limits)
        part.incumbent.set_tolerance(lambda _: 0.0)
        part.incumbent.cutoff = level
        self._part, self._level, self._tight_at, self._exact = part, level, inf, exact
        is_finite = np.isfinite([part.space.lo, part.space.hi]).all()
        is_large = is_finite and len(part.space.lo) >= tuning.MANY_VARIABLES
        share = tuning.MINOR_SHARE if is_large else tuning.MAJOR_SHARE
        self._share = share if len(part.space.lo) > 1 else inf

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
        if not self.is_decided and self._exact.attempt(self._exact_work()):
            self.floor = self._level

    def _exact_work(self) -> float:
        """What exact reasoning deserves by now."""
        search, best = self._part.search, self._part.incumbent.best
        if search and self.is_finished:
            return tuning.LAST_EXACT_WORK
        if not search or search.work < tuning.WORK_BEFORE_EXACT_REASONING:
            return 0.0
        may_touch = best and best.value < tuning.CLEAR_MARGIN
        is_last_chance = self._share > 1 and self._limits.nodes_left < 2
        share = inf if may_touch or is_last_chance else self._share
        return min(share * search.work, tuning.EXACT_WORK)


class Attempts:
    """Exact reasoning on one question. It cannot be resumed, so each attempt gets far more work."""

    def __init__(self, question: Question, limits: Limits, is_written: bool = False) -> None:
        self._question, self._limits, self._is_written = question, limits, is_written
        self.proof: ExactProof | None = None
        model = question.model
        is_small = len(model.graph.reachable(model.functions())) <= tuning.MOST_EXACT_NODES
        self._least_work = tuning.LEAST_EXACT_WORK if is_small and not model.sets else inf

    def give_up(self) -> None:
        self._least_work = inf

    def attempt(self, work: float) -> bool:
        """Tells whether the claim is proved. Does nothing if `work` is too little to add much."""
        if work < self._least_work or self._limits.is_out_of_time():
            return self.proof is not None
        # Claims with a margin need neither the checker nor the time that it takes to load.
        from intervalbb.certificates.exact.bench import Exhausted
        from intervalbb.certificates.exact.prover import prove_exactly
        from intervalbb.certificates.writer import Claim

        self.give_up()
        bound, is_strict = self._question.bound
        try:
            self.proof = prove_exactly(
                self._question.model,
                Claim(bound, inf, None, is_strict),
                work,
                self._limits.is_out_of_time,
                self._search_case,
                self._is_written,
            )
        except Exhausted:
            most = tuning.EXACT_WORK if work < tuning.EXACT_WORK else inf
            self._least_work = min(tuning.ATTEMPT_GROWTH * work, most)
        return self.proof is not None

    def _search_case(self, case: Model, is_thorough: bool) -> tuple[bool, float]:
        """Whether a short search shows the model to have no point, and the work that it took."""
        nodes = tuning.THOROUGH_NODES if is_thorough else tuning.HANDED_OVER_NODES
        options = Options(node_limit=nodes, threads=1)
        question = Question(replace(case, objective=case.graph.number(0)), inf)
        run = Deciding(question, options, Limits(options, self._limits), is_exact=False)
        run.recipe = replace(run.recipe, finder=None)  # a point of the case would be of no use
        is_empty = run.run().lower == inf
        return is_empty, tuning.SET_UP_WORK + sum(search.work for search in run.job.searches)


class Deciding(Pipeline):
    splits = False

    def __init__(
        self, question: Question, options: Options, limits: Limits, is_exact: bool = True
    ) -> None:
        super().__init__(question.model, replace(options, feas_tol=0.0), limits)
        self.question = question._replace(model=self.given)
        self.exact = Attempts(self.question, limits)
        if not is_exact:
            self.exact.give_up()

    def new_job(self, parts: list[Part]) -> SumOfParts:
        (search,) = self.searches_of(*parts)
        return _Decision(search, self.question.level, self.options, self.limits, self.exact)
