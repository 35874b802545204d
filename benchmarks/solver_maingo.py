"""MAiNGO, through maingopy. Its time covers solving alone."""

from collections.abc import Sequence
from functools import reduce
from math import inf, isinf
from operator import add
from time import perf_counter
from typing import Any

import maingopy as maingo
from flat_model import FlatModel, translate
from outcomes import FEASIBILITY_TOLERANCE, Outcome, Settings

# MAiNGO needs finite bounds.
LARGE = 1e8
_SHARED_NAMES = (
    *("exp", "log", "min", "max", "sin", "cos", "tan"),
    *("asin", "acos", "atan", "sinh", "cosh", "tanh"),
)


def _power(x: Any, exponent: float) -> Any:
    if exponent == 0.5:
        return maingo.sqrt(x)
    if exponent != int(exponent):
        return maingo.pow(x, exponent)
    positive = x if abs(exponent) == 1 else maingo.pow(x, abs(int(exponent)))
    return positive if exponent > 0 else 1.0 / positive


_FUNCTIONS = {
    "sum": lambda terms: reduce(add, terms),
    "power": _power,
    "abs": maingo.fabs,
    **{name: getattr(maingo, name) for name in _SHARED_NAMES},
}


class _Model(maingo.MAiNGOmodel):
    def __init__(self, flat: FlatModel) -> None:
        super().__init__()
        self.flat = flat

    def get_variables(self) -> list[Any]:
        return [
            maingo.OptimizationVariable(
                maingo.Bounds(-LARGE if isinf(lo) else lo, LARGE if isinf(hi) else hi),
                maingo.VT_CONTINUOUS
                if not whole
                else (maingo.VT_BINARY if (lo, hi) == (0, 1) else maingo.VT_INTEGER),
            )
            for lo, hi, whole in self.flat.variables
        ]

    def evaluate(self, variables: Sequence[Any]) -> Any:
        flat = self.flat
        values = translate(flat, variables, _FUNCTIONS)
        values = [maingo.FFVar(value) if isinstance(value, float) else value for value in values]
        result = maingo.EvaluationContainer()
        result.objective = -values[flat.objective] if flat.maximize else values[flat.objective]
        result.ineq = [values[step] for step in flat.inequalities]
        result.eq = [values[step] for step in flat.equalities]
        return result


def prepare(flat: FlatModel, settings: Settings) -> tuple[Any, _Model]:
    model = _Model(flat)
    solver = maingo.MAiNGO(model)
    options = {
        "maxTime": settings.time_limit,
        "epsilonA": settings.gap,
        "epsilonR": settings.gap,
        "deltaIneq": FEASIBILITY_TOLERANCE,
        "deltaEq": FEASIBILITY_TOLERANCE,
        "loggingDestination": int(maingo.LOGGING_NONE),
        "writeResultFile": 0,
    }
    for name, value in options.items():
        if not solver.set_option(name, float(value)):
            raise ValueError(f"MAiNGO refuses {name} = {value}")
    return solver, model


def solve(prepared: tuple[Any, _Model], settings: Settings) -> Outcome:
    solver, model = prepared
    start = perf_counter()
    code = solver.solve()
    seconds = perf_counter() - start
    statuses = {maingo.GLOBALLY_OPTIMAL: "optimal", maingo.INFEASIBLE: "infeasible"}
    has_point = code in (maingo.GLOBALLY_OPTIMAL, maingo.FEASIBLE_POINT)
    upper = solver.get_objective_value() if has_point else inf
    lower = inf if code == maingo.INFEASIBLE else solver.get_final_LBD()
    lower = -inf if lower < -1e50 else lower
    value = (-upper if model.flat.maximize else upper) if has_point else None
    if model.flat.maximize:
        lower, upper = -upper, -lower
    is_boxed = any(isinf(lo) or isinf(hi) for lo, hi, _ in model.flat.variables)
    note = f"infinite bounds cut to {LARGE:.0e}" if is_boxed else ""
    nodes = int(solver.get_iterations())
    return Outcome(statuses.get(code, "limit"), seconds, nodes, lower, upper, value, note=note)
