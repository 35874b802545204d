"""A Pyomo solver that reports the proved bounds, for which a .sol file has no place.

Pyomo still writes the .nl file and reads the .sol file, but the solve runs in Pyomo's process.
"""

import re
import sys
from contextlib import nullcontext
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from pyomo.common.collections import Bunch
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.base.block import BlockData
from pyomo.opt import SolverFactory, TerminationCondition
from pyomo.solvers.plugins.solvers.ASL import ASL

from intervalbb.pyomo.restating import restated

if TYPE_CHECKING:
    from intervalbb.model.result import Result

# Pyomo reads every limit in a .sol file as `maxIterations`, which suits only the node limit.
_LIMITS = {
    "time limit": TerminationCondition.maxTimeLimit,
    "memory limit": TerminationCondition.resourceInterrupt,
    "interrupted": TerminationCondition.userInterrupt,
    "the callback": TerminationCondition.userInterrupt,
}


def _protocol() -> ModuleType:
    """Loads the solver, which registering it does not need."""
    from contractors.arithmetic.mode import standard_mode

    with standard_mode():  # importing computes constants
        return import_module("intervalbb.cli.ampl")


@SolverFactory.register("intervalbb", doc="Global optimization with proved bounds")
class IntervalBB(ASL):
    """After a solve, `result` is the `Result` with the status and the witness."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "intervalbb", **keywords})
        self.options.solver, self._metasolver = "intervalbb", False
        self.result: Result | None = None

    def _default_executable(self) -> str:
        return sys.executable

    def _get_version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", _protocol().banner())))

    def solve(self, model: Any, **keywords: Any) -> Any:
        self.result = None
        with restated(model) if isinstance(model, BlockData) else nullcontext():
            return super().solve(model, **keywords)

    def _execute_command(self, _: Bunch) -> tuple[int, str]:
        from intervalbb.cli.ampl_options import with_environment

        log: list[str] = []

        def show(text: str) -> None:
            log.append(text)
            if self._tee:
                print(text, flush=True)

        given = {"time_limit": self._timelimit, "progress": self._tee or None, **self.options}
        options = {k: v for k, v in given.items() if k != "solver" and v is not None}
        stub = self._problem_files[0].removesuffix(".nl")
        try:
            self.result = _protocol().solve_stub(stub, with_environment(options), True, show)
        except BaseException:
            TempfileManager.pop(remove=not self._keepfiles)  # Pyomo does so only after a success
            raise
        self._last_solve_time = self.result.seconds
        return 0, "\n".join(log)

    def process_output(self, status: int) -> Any:
        results, result = super().process_output(status), self.result
        assert result is not None
        results.problem.lower_bound, results.problem.upper_bound = result.lower, result.upper
        results.solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes
        if result.status == "stalled":
            results.solver.termination_condition = TerminationCondition.minStepLength
        for words, condition in _LIMITS.items() if result.status == "limit" else ():
            if words in result.message:
                results.solver.termination_condition = condition
        if result.x is None or result.status == "infeasible":
            results.solution.clear()  # Pyomo's reader makes a solution even of no values
        return results
