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
from intervalbb.incumbents.gate import Gate
from intervalbb.incumbents.incumbent import Incumbent
from intervalbb.instance import Instance
from intervalbb.model import Model
from intervalbb.options import Options
from intervalbb.result import ByVariable, Result, Status
from intervalbb.search.limits import Limits
from intervalbb.search.loop import UNBOUNDED
from intervalbb.search.recipe import default_search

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
        instance, incumbent = Instance(_as_minimization(model)), Incumbent(options.tolerance)
        gate = Gate(instance, incumbent, options.feas_tol)
        if options.x0 is not None:
            gate.offer(_start_of(instance, options))
        search = default_search(instance, incumbent, gate, options, limits)
        if not limits.reached():
            search.start(instance.root())
        while not search.is_finished and not limits.reached():
            search.step()
        stopped = None if search.is_finished else limits.reached()
        result = _report(instance, incumbent, search.lower, stopped, options, limits)
    return _negated(result) if model.maximize else result


def _require_gradual_underflow() -> None:
    if sys.float_info.min / 4 * 4 != sys.float_info.min:
        raise RuntimeError(
            "the processor flushes tiny numbers to zero, so no bound could be trusted: "
            "some loaded library was built with fast-math"
        )


def _as_minimization(model: Model) -> Model:
    graph = model.graph
    objective = graph.number(0) if model.objective is None else model.objective
    return replace(
        model, objective=graph.scale(-1 if model.maximize else 1, objective), maximize=False
    )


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


def _status(incumbent: Incumbent, lower: float, stopped: str | None, options: Options) -> Status:
    def is_closed(value: float) -> bool:
        is_finite = isfinite(value) and isfinite(lower)
        return is_finite and mpq(value) - mpq(lower) <= options.tolerance(value)

    if is_closed(incumbent.upper):
        return Status.OPTIMAL
    if lower == inf:
        return Status.INFEASIBLE
    if incumbent.relaxed and is_closed(incumbent.relaxed.value):
        return Status.OPTIMAL_RELAXED
    if lower == -inf and incumbent.upper < UNBOUNDED:
        return Status.UNBOUNDED
    return Status.LIMIT if stopped else Status.STALLED


def _report(
    instance: Instance,
    incumbent: Incumbent,
    lower: float,
    stopped: str | None,
    options: Options,
    limits: Limits,
) -> Result:
    status = _status(incumbent, lower, stopped, options)
    best = incumbent.relaxed if status == Status.OPTIMAL_RELAXED else incumbent.proved
    best = best or incumbent.relaxed
    names = [variable.name for variable in instance.model.variables]
    x = witness = None
    if best:
        x = ByVariable(dict(zip(names, (best.point + 0.0).tolist(), strict=True)))
    if best and best.witness:
        witness = ByVariable(dict(zip(names, map(Interval, *best.witness), strict=True)))
    return Result(
        status=status,
        lower=lower + 0.0,
        upper=incumbent.upper + 0.0,
        value=best.value + 0.0 if best else None,
        x=x,
        witness=witness,
        nodes=limits.nodes,
        seconds=limits.seconds,
        message=_MESSAGES.get(status) or str(stopped),
    )


def _negated(result: Result) -> Result:
    value = None if result.value is None else 0.0 - result.value
    return replace(result, lower=0.0 - result.upper, upper=0.0 - result.lower, value=value)
