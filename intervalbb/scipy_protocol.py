"""The solver as a custom method of `scipy.optimize.minimize` and `minimize_scalar`."""

import warnings
from collections.abc import Callable
from dataclasses import fields
from inspect import signature
from itertools import count
from math import nan
from typing import Any

import numpy as np

from contractors.errors import InputError
from intervalbb.api import solve
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem
from intervalbb.model.result import Result, Status
from intervalbb.model.scipy_forms import is_scipys

_CODES = {
    Status.OPTIMAL: 0,
    Status.OPTIMAL_RELAXED: 0,
    Status.LIMIT: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.STALLED: 4,
}
_STOPPED = {"status": 99, "success": False, "message": "`callback` raised `StopIteration`."}
# SciPy passes these to every custom method. Derivatives come from the trace.
_UNUSED = ("jac", "hess", "hessp", "bracket")


def scipy_method(
    fun: Callable[..., Any],
    x0: Any = None,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    integrality: Any = None,
    **options: Any,
) -> Any:
    """Give this as `method=`. The `OptimizeResult` also has `lower` and `upper`, which are proved.

    `options` are those of `solve`, and SciPy's `tol`, `maxiter` and `disp`.
    """
    from scipy.optimize import OptimizeResult

    settings, is_scalar, calls = _settings(options), x0 is None, count()
    # With jac=True, SciPy wraps the function in a cache of its latest value and gradient.
    has_gradient = type(fun).__name__ == "MemoizeJac"

    def objective(x: Any, *extra: Any) -> Any:
        next(calls)
        if has_gradient:
            return vars(fun)["fun"](x, *extra)[0]
        return fun(x[0] if is_scalar else x, *extra)

    size = 1 if is_scalar else np.size(x0)
    pairs = [(None, None) if bounds is None else bounds] if is_scalar else _pairs(bounds, size)
    problem = Problem(objective, pairs, constraints, args=args, integrality=integrality)
    settings, nfev = settings | {"x0": x0}, next(calls)

    def converted(result: Result) -> Any:
        x = np.full(size, nan) if result.x is None else result.x
        return OptimizeResult(
            x=x[0] if is_scalar else x,
            fun=nan if result.value is None else result.value,
            success=result.success,
            status=_CODES[result.status],
            message=f"{result.status}: {result.message}",
            nit=result.nodes,
            nfev=nfev,
            lower=result.lower,
            upper=result.upper,
            **({"precise": result.precise} if settings.get("digits") else {}),
        )

    if callback is None:
        return converted(solve(problem, **settings))
    return _in_stages(problem, settings, converted, callback)


def _settings(options: dict[str, Any]) -> dict[str, Any]:
    from scipy.optimize import OptimizeWarning

    given = {name: value for name, value in options.items() if name not in _UNUSED}
    settings: dict[str, Any] = {"progress": bool(given.pop("disp", False))}
    if (tolerance := given.pop("tol", None)) is not None:
        settings |= {"abs_tol": tolerance, "rel_tol": tolerance}
    settings["node_limit"] = given.pop("maxiter", None)
    # The protocol asks a method to accept any option, since SciPy may add more.
    if unknown := sorted(given.keys() - {field.name for field in fields(Options)}):
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, 4)
    return settings | {name: value for name, value in given.items() if name not in unknown}


def _pairs(bounds: Any, size: int) -> list[Any]:
    """As SciPy does, it repeats a single pair for all variables."""
    if is_scipys(bounds, "Bounds"):
        bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True)
    pairs = [(None, None)] if bounds is None else list(bounds) if np.iterable(bounds) else []
    if len(pairs) not in (1, size):
        raise InputError(f"there are {len(pairs)} bounds, and x0 has {size} numbers")
    return pairs * (size // len(pairs))


def _in_stages(
    problem: Problem,
    settings: dict[str, Any],
    converted: Callable[[Result], Any],
    callback: Callable[..., object],
) -> Any:
    """SciPy's callbacks want the best point, so the search pauses after ever longer stages."""
    takes_result = set(signature(callback).parameters) == {"intermediate_result"}
    options = Options.from_keywords(settings | {"x0": None})
    nodes, seconds = options.node_limit, options.time_limit
    stage = 16
    while True:
        limit = stage if nodes is None else min(stage, nodes)
        result = solve(problem, **settings | {"node_limit": limit, "time_limit": seconds})
        seconds = None if seconds is None else max(seconds - result.seconds, 0.0)
        try:
            if result.x is not None and takes_result:
                callback(intermediate_result=converted(result))
            elif result.x is not None:
                callback(np.copy(result.x))
        except StopIteration:
            (stopped := converted(result)).update(_STOPPED)
            return stopped
        is_paused = "node limit" in result.message  # also in the search for digits
        if not is_paused or limit == nodes:
            return converted(result)
        settings, stage = settings | {"resume": result}, 2 * max(stage, result.nodes)
