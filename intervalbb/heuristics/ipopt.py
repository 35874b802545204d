"""Local minimization of large models by Ipopt, with sparse derivatives from the tape."""

import threading
from collections.abc import Callable
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np

from contractors.arithmetic.mode import foreign_code
from contractors.arithmetic.rows import Floats
from contractors.expressions.evaluation import evaluate
from contractors.hessian import Hessian
from contractors.system import System

_MAX_ITERATIONS = 500
_only_one = threading.Lock()  # Ipopt's linear solver has global state


def has_ipopt() -> bool:
    return find_spec("ipyopt") is not None


class SparseSolver:
    """A local solver for large sparse systems, used in the same way as `LocalSolver`."""

    def __init__(self, system: System, should_stop: Callable[[], bool]) -> None:
        self._system, self._should_stop, self.work = system, should_stop, 0.0

    @cached_property
    def _hessian(self) -> Hessian:
        return Hessian(self._system, range(len(self._system.functions)))

    def minimize(self, start: Floats, lo: Floats, hi: Floats, accuracy: float) -> Floats:
        with foreign_code():  # loading a fast-math library changes the floating-point mode
            import ipyopt

        system, hessian, count = self._system, self._hessian, len(self._system.constraints)
        rows, columns, _ = system.jacobian
        is_goal, last = rows == count, dict[bytes, Floats]()

        def at(x: Floats) -> Floats:
            """The functions' values at x, followed by the Jacobian's entries. Caches the last x."""
            if (key := x.tobytes()) not in last:
                column = np.array(x)[:, None]
                last.clear()
                last[key] = evaluate(system.slopes_tape, column, column).hi[:, 0]
                self.work += 200 * system.slopes_tape.size
            return last[key]

        def filling(compute: Callable[..., Any]) -> Callable[..., Floats]:
            def fill(*arguments: Any) -> Floats:
                values = compute(*arguments[:-1])
                arguments[-1][:] = np.nan_to_num(values, nan=1e20, posinf=1e20, neginf=1e20)
                return np.asarray(arguments[-1])

            return fill

        def curvature(x: Floats, multipliers: Floats, factor: float) -> Floats:
            column = np.concatenate((x, np.append(multipliers, factor)[hessian.functions]))[:, None]
            return evaluate(hessian.tape, column, column).hi[len(hessian.functions) :, 0]

        lo, hi = (np.where(system.is_integer, start, end) for end in (lo, hi))
        problem = ipyopt.Problem(
            len(start),
            np.maximum(lo, -1e20),
            np.minimum(hi, 1e20),
            count,
            np.where(system.is_equality, 0.0, -1e20),
            np.zeros(count),
            (rows[~is_goal], columns[~is_goal]),
            (hessian.pattern.rows, hessian.pattern.columns),
            lambda x: float(np.nan_to_num(at(x)[count], nan=1e20, posinf=1e20, neginf=1e20)),
            filling(lambda x: np.bincount(columns[is_goal], at(x)[count + 1 :][is_goal], len(x))),
            filling(lambda x: at(x)[:count]),
            filling(lambda x: at(x)[count + 1 :][~is_goal]),
            filling(curvature),
            intermediate_callback=lambda *_: not self._should_stop(),
            ipopt_options={
                "print_level": 0,
                "sb": "yes",
                "mumps_pivot_order": 6,  # the one ordering that copes with dense rows
                "mumps_permuting_scaling": 0,
                "max_iter": _MAX_ITERATIONS,
                "bound_relax_factor": 0.0,
            },
        )
        with _only_one:
            return np.clip(problem.solve(start.copy())[0], lo, hi)
