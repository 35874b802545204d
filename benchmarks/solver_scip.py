"""SCIP, through PySCIPOpt. Its time covers solving alone."""

from collections.abc import Sequence
from math import copysign, inf, isinf
from time import perf_counter
from typing import Any

import pyscipopt as scip
from flat_model import FlatModel, translate
from outcomes import FEASIBILITY_TOLERANCE, Outcome, Settings
from pyscipopt.scip import buildGenExprObj

_STATUSES = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "timelimit": "limit",
    "memlimit": "limit",
}


def _as_written(x: Any) -> Any:
    """PySCIPOpt multiplies out polynomials, which would hide their structure from SCIP."""
    return buildGenExprObj(x) if isinstance(x, scip.Expr) and len(x.terms) > 1 else x


def _power(x: Any, exponent: float) -> Any:
    if exponent == 0.5:
        return scip.sqrt(x)
    return _as_written(x) ** int(exponent) if exponent == 2 else buildGenExprObj(x) ** exponent


def _sum(terms: Sequence[Any]) -> Any:
    general = [term for term in terms if not isinstance(term, scip.Expr | float)]
    polynomial = scip.quicksum(term for term in terms if isinstance(term, scip.Expr | float))
    return sum(general, polynomial)


_FUNCTIONS = {
    "sum": _sum,
    "power": _power,
    "multiply": lambda x, y: _as_written(x) * _as_written(y),
    "abs": abs,
    **{name: getattr(scip, name) for name in ("exp", "log", "sin", "cos")},
}


def prepare(model: FlatModel, settings: Settings) -> tuple[Any, bool]:
    solver = scip.Model()
    solver.hideOutput()
    solver.setParams(
        {
            "limits/time": settings.time_limit,
            "limits/gap": settings.gap,
            "limits/absgap": settings.gap,
            "lp/threads": 1,
        }
    )
    if not settings.default_tolerances:
        solver.setParam("numerics/feastol", FEASIBILITY_TOLERANCE)
    variables = [
        solver.addVar(
            lb=None if isinf(lo) else lo, ub=None if isinf(hi) else hi, vtype="I" if whole else "C"
        )
        for lo, hi, whole in model.variables
    ]
    values = translate(model, variables, _FUNCTIONS)

    def expression(step: int) -> Any:
        return scip.Expr() + values[step] if isinstance(values[step], float) else values[step]

    for step in model.inequalities:
        solver.addCons(expression(step) <= 0)
    for step in model.equalities:
        solver.addCons(expression(step) == 0)
    objective = expression(model.objective)
    if not isinstance(objective, scip.Expr) or objective.degree() > 1:
        # SCIP takes only linear objectives.
        level = solver.addVar(lb=None)
        solver.addCons(objective - level >= 0 if model.maximize else objective - level <= 0)
        objective = level
    solver.setObjective(objective, "maximize" if model.maximize else "minimize")
    return solver, model.maximize


def solve(prepared: tuple[Any, bool], settings: Settings) -> Outcome:
    solver, maximize = prepared
    start = perf_counter()
    solver.optimize()
    seconds = perf_counter() - start
    far, near = (
        copysign(inf, bound) if solver.isInfinity(abs(bound)) else bound
        for bound in (solver.getDualbound(), solver.getPrimalbound())
    )
    lower, upper = (near, far) if maximize else (far, near)
    status = _STATUSES.get(solver.getStatus(), "error")
    note = solver.getStatus() if status == "error" else ""
    value = None if isinf(near) else near
    return Outcome(status, seconds, solver.getNTotalNodes(), lower, upper, value, note=note)
