"""One solve, from a model to a result."""

import sys
from dataclasses import replace
from math import inf, isfinite

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.boxes import centre_of
from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.interval import Interval
from intervalbb.incumbent import Candidate
from intervalbb.incumbents.existence import is_nearly_feasible
from intervalbb.instance import Instance
from intervalbb.model import Model
from intervalbb.options import Options
from intervalbb.presolve.chain import presolve
from intervalbb.presolve.reduction import Reduction
from intervalbb.result import ByVariable, Result, Status
from intervalbb.search.limits import Limits
from intervalbb.search.loop import UNBOUNDED
from intervalbb.search.parts import Parts

_MESSAGES = {
    Status.OPTIMAL: "the gap is closed, and a feasible point is proved",
    Status.OPTIMAL_RELAXED: "the gap is closed, at a point that is feasible only within feas_tol",
    Status.INFEASIBLE: "no feasible point exists",
    Status.UNBOUNDED: "a feasible point has a value beyond 1e300",
    Status.STALLED: "boxes that are too small to split keep the gap open",
}


def solve_model(model: Model, options: Options) -> Result:
    _require_gradual_underflow()
    limits = Limits(options)
    # Infinite and empty ends are ordinary values here.
    with limits.catching_ctrl_c(), np.errstate(all="ignore"):
        is_negated, model = model.maximize, _as_minimization(model)
        start = None if options.x0 is None else _start_of(Instance(model), options)
        reduction = presolve(model)
        if start is not None:
            kept = {variable.node for variable in reduction.model.variables}
            start = start[[variable.node in kept for variable in model.variables]]
        parts = Parts(reduction.model, options, start)
        parts.run(limits)
        result = _report(reduction, parts, options, limits)
    return _negated(result) if is_negated else result


def _require_gradual_underflow() -> None:
    if sys.float_info.min / 4 * 4 != sys.float_info.min:
        raise RuntimeError(
            "the processor flushes tiny numbers to zero, so no bound could be trusted: "
            "some loaded library was built with fast-math"
        )


def _as_minimization(model: Model) -> Model:
    graph = model.graph.copy()  # a solve adds nodes, and must leave the problem as it was
    objective = graph.number(0) if model.objective is None else model.objective
    objective = graph.scale(-1 if model.maximize else 1, objective)
    return replace(model, graph=graph, objective=objective, maximize=False)


def _start_of(instance: Instance, options: Options) -> Floats:
    start = centre_of(instance.lo, instance.hi)
    places = {variable.name: k for k, variable in enumerate(instance.model.variables)}
    for key, value in (options.x0 or {}).items():
        if str(key) not in places:
            raise InputError(f"x0 names {key}, which is not a variable of the problem")
        try:
            start[places[str(key)]] = number = float(value)
        except (TypeError, ValueError):
            number = inf
        if not isfinite(number):
            raise InputError(f"x0 gives {key} the value {value!r}, which is not a finite number")
    return start


def _status(
    lower: float, upper: float, relaxed: float, is_finished: bool, options: Options
) -> Status:
    def is_closed(value: float) -> bool:
        is_finite = isfinite(value) and isfinite(lower)
        return is_finite and mpq(value) - mpq(lower) <= options.tolerance(value)

    if is_closed(upper):
        return Status.OPTIMAL
    if lower == inf:
        return Status.INFEASIBLE
    if is_closed(relaxed):
        return Status.OPTIMAL_RELAXED
    if lower == -inf and upper < UNBOUNDED:
        return Status.UNBOUNDED
    return Status.STALLED if is_finished else Status.LIMIT


def _in_original(
    reduction: Reduction, found: Candidate | None, feas_tol: float
) -> Candidate | None:
    """Presolve keeps exact feasibility, but a violation may grow, so that is checked again."""
    if found is None:
        return None
    (point, value, witness), original = reduction.restore(found), Instance(reduction.original)
    point = np.clip(point, original.inner_lo, original.inner_hi)
    if witness:
        return Candidate(np.clip(point, *witness), value, witness)
    is_near = is_nearly_feasible(original.system, point, feas_tol) is not None
    return Candidate(point, value, None) if is_near else None


def _report(reduction: Reduction, parts: Parts, options: Options, limits: Limits) -> Result:
    proved = _in_original(reduction, parts.proved(), options.feas_tol)
    best = parts.best()
    relaxed = None if best and best.witness else _in_original(reduction, best, options.feas_tol)
    lower, upper = parts.lower, proved.value if proved else inf
    status = _status(lower, upper, relaxed.value if relaxed else inf, parts.is_finished, options)
    best = relaxed if status == Status.OPTIMAL_RELAXED else proved or relaxed
    names = [variable.name for variable in reduction.original.variables]
    x = witness = None
    if best:
        x = ByVariable(dict(zip(names, (best.point + 0.0).tolist(), strict=True)))
    if best and best.witness:
        witness = ByVariable(dict(zip(names, map(Interval, *best.witness), strict=True)))
    return Result(
        status=status,
        lower=lower + 0.0,
        upper=upper + 0.0,
        value=best.value + 0.0 if best else None,
        x=x,
        witness=witness,
        nodes=limits.nodes,
        seconds=limits.seconds,
        message=_MESSAGES.get(status) or str(limits.reached()),
    )


def _negated(result: Result) -> Result:
    value = None if result.value is None else 0.0 - result.value
    return replace(result, lower=0.0 - result.upper, upper=0.0 - result.lower, value=value)
