"""The heuristics alone: good points with a proof of feasibility, and no search for a bound."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from contractors.errors import InputError
from contractors.interruption import interruptible
from contractors.propagation import Propagator
from intervalbb.feasibility.gate import Gate
from intervalbb.heuristics.explorer import Explorer
from intervalbb.heuristics.finder import Finder
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem
from intervalbb.model.result import Result
from intervalbb.model.space import SearchSpace
from intervalbb.parallel.threads import thread_count
from intervalbb.presolve.disjunctions import with_selectors
from intervalbb.presolve.parts import Component
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.widening import widened
from intervalbb.search.limits import computing, solving
from intervalbb.search.recipe import default_worker
from intervalbb.solving.driver import drive
from intervalbb.solving.entry import entry_point
from intervalbb.solving.parts import Part, Parts
from intervalbb.solving.pipeline import report, start_of
from intervalbb.solving.report import negated

_DEFAULT_SECONDS = 10.0


class _Exploration(Part):
    """Its only bound is that of propagation on the whole box. A local search counts as a node."""

    _lower = -inf
    _explorer: Explorer | None = None

    @property
    def lower(self) -> float:
        return min(self._lower, self.incumbent.cutoff)

    @property
    def is_finished(self) -> bool:
        return self._lower >= self.incumbent.cutoff

    def explorer(self, space: SearchSpace, number: int) -> Explorer:
        gate, random = (
            Gate(space, self.incumbent, self._options.feas_tol),
            np.random.default_rng([self._options.seed, number]),
        )
        return Explorer(
            space,
            self.incumbent,
            gate,
            random,
            lambda: self.is_finished or self._limits.is_out_of_time(),
        )

    def advance(self) -> None:
        if self._explorer:
            self._explorer.step()
            self._limits.count(1, 0)
        else:
            Propagator(self.instance.system).contract(root := self.instance.root())
            self._lower = inf if root.is_empty()[0] else float(root.lo[-1, 0])
            self._explorer = self.explorer(self.instance, 0)
            if self.instance.model.choices and not self.is_finished:
                finder = default_worker(
                    self.instance, self.incumbent, self._options, self._limits
                ).finder
                assert isinstance(finder, Finder)
                finder.begin()

    def assist(self, explorer: Explorer) -> None:
        with computing(), interruptible(self._limits.is_out_of_time):
            while not (self.is_finished or self._limits.reached()):
                explorer.step()
                self._limits.count(1, 0)


@entry_point()
def find_feasible(problem: Problem, **options: Any) -> Result:
    """Looks for the best point until a limit, by default 10 s. It is proved if it has a `witness`.

    The status is nearly always "limit". See `solve` for the options.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"find_feasible needs a Problem, not a {type(problem).__name__}")
    settings, given = Options.for_variant(options, "find_feasible"), problem._model
    if settings.time_limit is None and settings.node_limit is None:
        settings = replace(settings, time_limit=_DEFAULT_SECONDS)
    with solving(settings) as limits, ThreadPoolExecutor(thread_count(settings.threads)) as pool:
        model = with_selectors(stated := widened(given, settings.widen).as_minimization())
        part = _Exploration(Component(model, [list(range(len(model.variables)))]), settings, limits)
        parts, reduction = Parts([part], settings, limits), Reduction(model, model)
        if (start := start_of(reduction, settings)) is not None:
            parts.offer(start)
        count = 1 if part.explorer(part.instance, 0).is_large else thread_count(settings.threads)
        helpers = [
            pool.submit(part.assist, part.explorer(part.instance.copy(), k))
            for k in range(1, count)
        ]
        try:
            drive(parts, limits, settings, given.maximize)
            result = report(stated, reduction, parts, settings, limits)
        finally:
            limits.stop("done")
        for helper in helpers:
            helper.result()
    return negated(result) if given.maximize else result
