"""The function that users call to minimize a black box."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf, nan, nextafter
from numbers import Integral
from typing import Any

import numpy as np

from contractors.arithmetic.mode import foreign_code
from contractors.arithmetic.rows import DEFINED, Floats
from contractors.errors import InputError
from contractors.expressions.names import describe
from intervalbb.model.functions import check_no_args
from intervalbb.model.lipschitz_result import LipschitzResult
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem
from intervalbb.model.result import Result, Status
from intervalbb.model.scipy_forms import is_function, named_bounds
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import solving
from intervalbb.solving.entry import entry_point
from intervalbb.variants.lipschitz.oracle import BlackBox, Calls, Function, Gradient
from intervalbb.variants.lipschitz.promise import LARGEST, Promise
from intervalbb.variants.lipschitz.search import BlackBoxRun

_BLIND_CALLS = 500  # for each variable, where no constant ends the search
_MESSAGES = {
    Status.OPTIMAL: "the gap is closed",
    Status.STALLED: "the error of the values, or the spacing of doubles, keeps the gap open",
}


@entry_point()
def minimize_lipschitz(
    function: Any,
    bounds: Any,
    lipschitz: float | None = None,
    *,
    gradient: Callable[..., Any] | None = None,
    gradient_lipschitz: float | None = None,
    error: float = 0.0,
    gradient_error: float = 0.0,
    max_calls: int | None = None,
    args: Any = (),
    resume: Any = None,
    **options: Any,
) -> LipschitzResult:
    """Minimizes a function that can only be called, as `function(x, *args)` with an array x.

    The bounds on the minimum rest on what you state: a Lipschitz constant of the function or of its
    gradient, in the Euclidean norm, and how far each value and each entry of the gradient may err.
    Values that contradict this raise `InputError`. Without a constant, `lower` is minus infinity.

    `resume` takes an earlier result or error, whose calls are then not repeated. The tolerances,
    the limits, `x0`, `progress` and `callback` are those of `solve`.
    """
    promise = Promise(lipschitz, gradient_lipschitz, error, gradient_error)
    if gradient is not None and not is_function(gradient):
        raise InputError(f"gradient must be a function, not {describe(gradient)}")
    if gradient is not None and gradient_lipschitz is None:
        raise InputError("gradient is of use only with its constant: give gradient_lipschitz")
    is_called, is_positional = is_function(function), not isinstance(bounds, Mapping)
    if function is None:
        raise InputError("minimize_lipschitz needs a function, not None")
    problem = Problem(0 if is_called else function, named_bounds(bounds, [function]))
    problem._is_positional, model = is_positional, problem._model
    settings = Options.for_variant(problem._options(options), "minimize_lipschitz", "widen")
    space, args = _checked_space(model), args if isinstance(args, tuple) else (args,)
    check_no_args(() if is_called or gradient else args)
    box = BlackBox(
        _called(function, args, promise) if is_called else _evaluated(space),
        gradient and _called_gradient(gradient, args, promise),
        promise,
        _most_calls(max_calls, promise, settings, space.size),
        _calls_of(resume),
    )
    with solving(settings) as limits:
        run = BlackBoxRun(replace(model, objective=None), box, settings, limits)
        try:
            result = run.run()
        except BaseException as failure:  # calls may be dear, so they travel with the error
            failure._calls = box.calls  # type: ignore[attr-defined]
            raise
    return problem._presented(_result_of(result, run, box))


def _checked_space(model: Model) -> SearchSpace:
    if not model.is_plain:
        raise InputError("minimize_lipschitz takes no union as bounds")
    space = SearchSpace(model.as_minimization())
    for k, variable in enumerate(model.variables):
        if not -LARGEST < space.lo[k] <= space.hi[k] < LARGEST:
            raise InputError(f"a black box needs finite bounds under 1e100, unlike {variable.name}")
        if space.is_pinned[k]:
            raise InputError(f"the bounds of {variable.name} hold no double at which to call")
    if not space.size:
        raise InputError("minimize_lipschitz needs at least one variable")
    return space


def _most_calls(given: Any, promise: Promise, options: Options, size: int) -> float:
    if given is None:
        has_end = promise.has_constant or options.node_limit is not None
        return inf if has_end else _BLIND_CALLS * size
    if isinstance(given, bool) or not isinstance(given, Integral) or given < 0:
        raise InputError(f"max_calls must be a whole number, zero or more, not {describe(given)}")
    return int(given)


def _calls_of(resume: Any) -> Calls:
    earlier = Calls({}, {}) if resume is None else getattr(resume, "_calls", None)
    if not isinstance(earlier, Calls):
        raise InputError("resume must be a result of minimize_lipschitz, or an error from it")
    return Calls(dict(earlier.values), dict(earlier.slopes))


def _numbers(given: Any, name: str, size: int, missing_option: str | None) -> Floats:
    """`missing_option` would have to allow for more rounding than that of doubles."""
    try:
        if given is None or (kind := np.asarray(given).dtype).kind in "cSU":
            raise TypeError
        numbers = np.array(given, dtype=float).reshape(size)
    except (TypeError, ValueError, OverflowError):
        wanted = "one real number" if size == 1 else f"{size} real numbers"
        raise InputError(f"the {name} must return {wanted}, not {describe(given)}") from None
    if missing_option and kind.kind == "f" and kind.itemsize < 8:
        fault = f"the {name} returns {kind}, which rounds more than a double does"
        raise InputError(f"{fault}: give {missing_option}")
    # A masked entry has no value, though NumPy converts it to some number.
    return np.where(np.ravel(np.ma.getmask(given)), nan, numbers)


def _called(function: Any, args: tuple[Any, ...], promise: Promise) -> Function:
    missing = "error" if promise.has_constant and not promise.error else None

    def at(point: Floats) -> tuple[float, float]:
        with foreign_code():
            given = function(point, *args)
        return float(_numbers(given, "function", 1, missing)[0]), 0.0

    return at


def _called_gradient(gradient: Any, args: tuple[Any, ...], promise: Promise) -> Gradient:
    missing = None if promise.gradient_error else "gradient_error"

    def at(point: Floats) -> Floats:
        with foreign_code():
            given = gradient(point, *args)
        return _numbers(given, "gradient", len(point), missing)

    return at


def _evaluated(space: SearchSpace) -> Function:
    """A formula is only evaluated at points, with its rounding enclosed."""

    def at(point: Floats) -> tuple[float, float]:
        lo, hi, grade = (
            part.item() for part in space.system.values(point[:, None], point[:, None])
        )
        return (lo, nextafter(hi - lo, inf)) if grade >= DEFINED else (nan, 0.0)

    return at


def _result_of(result: Result, run: BlackBoxRun, box: BlackBox) -> LipschitzResult:
    oracle, promise = run.part.oracle, box.promise
    message = _MESSAGES.get(result.status, result.message)
    if promise.has_constant:
        message += f"; the bounds hold if {promise}"
    else:
        message += "; without a Lipschitz constant, no lower bound is claimed"
    value = float(oracle.samples.values[oracle.best]) if result.x is not None else None
    return LipschitzResult(
        **vars(replace(result, message=message, value=value)),
        calls=oracle.call_count,
        assumption=str(promise),
        points=np.array(list(box.calls.values)).reshape(-1, oracle.space.size),
        values=np.array([value for value, _ in box.calls.values.values()]),
        _calls=box.calls,
    )
