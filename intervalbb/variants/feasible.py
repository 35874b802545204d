"""The heuristics alone: good points with a proof of feasibility, and no search for a bound."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.interruption import interruptible
from contractors.propagation import Propagator
from intervalbb.feasibility.gate import Gate
from intervalbb.heuristics.explorer import Explorer
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem
from intervalbb.model.result import Result
from intervalbb.model.space import SearchSpace
from intervalbb.parallel.threads import thread_count
from intervalbb.presolve.parts import Part
from intervalbb.search.limits import computing, solving
from intervalbb.solving.entry import entry_point
from intervalbb.solving.parts import PartSearch
from intervalbb.solving.pipeline import Pipeline
from intervalbb.solving.report import negated

_DEFAULT_SECONDS = 10.0


class _Exploration(PartSearch):
    """Its only bound is that of propagation on the whole box. A local search counts as a node."""

    _lower = -inf
    _explorer: Explorer | None = None
    is_over = False  # this tells the further threads to stop

    @property
    def lower(self) -> float:
        return min(self._lower, self.incumbent.cutoff)

    @property
    def is_finished(self) -> bool:
        return self._lower >= self.incumbent.cutoff

    def explorer(self, space: SearchSpace, number: int) -> Explorer:
        gate = Gate(space, self.incumbent, self._options.feas_tol)
        random = np.random.default_rng([self._options.seed, number])
        return Explorer(space, gate, random, self._should_stop)

    def _should_stop(self) -> bool:
        return self.is_over or self.is_finished or self._limits.is_out_of_time()

    def advance(self) -> None:
        if self._explorer:
            self._explorer.step()
            self._limits.count(1, 0)
        else:
            Propagator(self.space.system).contract(root := self.space.root())
            self._lower = inf if root.is_empty()[0] else float(root.lo[-1, 0])
            self._explorer = self.explorer(self.space, 0)
            has_choices = self.space.model.choices and not self.is_finished
            if has_choices and (finder := self._new_search().worker.finder):
                finder.begin()

    def assist(self, explorer: Explorer) -> None:
        with computing(), interruptible(self._limits.is_out_of_time):
            while not (self._should_stop() or self._limits.reached()):
                explorer.step()
                self._limits.count(1, 0)


class _FindFeasible(Pipeline):
    presolves = splits = False

    def searches_of(self, part: Part) -> Iterator[PartSearch]:
        self._part = _Exploration(part, self.options, self.limits)
        yield self._part

    def search(self, start: Floats | None) -> None:
        """Each further thread has an explorer of its own, unless the model is large."""
        part = self._part
        if start is not None:
            part.offer(start)
        count = 1 if part.explorer(part.space, 0).is_large else thread_count(self.options.threads)
        explorers = [part.explorer(deepcopy(part.space), k) for k in range(1, count)]
        with ThreadPoolExecutor(count) as pool:
            others = pool.map(part.assist, explorers)
            try:
                super().search(None)
            finally:
                part.is_over = True
            list(others)  # which raises what they raised


@entry_point()
def find_feasible(problem: Problem, **options: Any) -> Result:
    """Looks for the best point until a limit, by default 10 s. It is proved if it has a `witness`.

    The status is nearly always "limit". See `solve` for the options.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"find_feasible needs a Problem, not a {type(problem).__name__}")
    settings, given = (
        Options.for_variant(problem._options(options), "find_feasible"),
        problem._model,
    )
    if settings.time_limit is None and settings.node_limit is None:
        settings = replace(settings, time_limit=_DEFAULT_SECONDS)
    with solving(settings) as limits:
        result = _FindFeasible(given, settings, limits).run()
    return problem._presented(negated(result) if given.maximize else result)
