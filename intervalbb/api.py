"""The functions that users call."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from contractors.errors import InputError
from contractors.expressions.interval import Interval
from contractors.inclusion.forms import Inclusion
from intervalbb.formats import read_model
from intervalbb.instance import Instance
from intervalbb.notice import announcing_compilation
from intervalbb.options import Options
from intervalbb.problem import Problem
from intervalbb.result import Result
from intervalbb.solver import solve_model

_FORMS = {
    "best": Inclusion.best,
    "natural": Inclusion.natural,
    "mean_value": Inclusion.mean_value,
    "monotone": Inclusion.monotone,
    "taylor": Inclusion.taylor,
}


@announcing_compilation()
def read(path: str | os.PathLike[str]) -> Problem:
    """Reads a model file, whose suffix tells its format."""
    return Problem._from_model(read_model(path))


@announcing_compilation()
def solve(problem: Problem, **options: Any) -> Result:
    """Encloses a problem's global optimum. One without an objective is searched for a point.

    The options are `abs_tol`, `rel_tol`, `feas_tol`, `time_limit` (seconds), `node_limit`,
    `memory_limit` (megabytes), `threads`, `seed`, `x0`, `node_selection` and `branching`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not a {type(problem).__name__}: see read()")
    return solve_model(problem._model, Options.from_keywords(options))


@announcing_compilation()
def minimize(
    objective: Any,
    bounds: Mapping[Any, Any],
    constraints: Any = (),
    *,
    integers: Iterable[Any] = (),
    **options: Any,
) -> Result:
    """Encloses the global minimum of a SymPy expression or text. See `solve` for the options."""
    return solve(Problem(objective, bounds, constraints, integers=integers), **options)


@announcing_compilation()
def maximize(
    objective: Any,
    bounds: Mapping[Any, Any],
    constraints: Any = (),
    *,
    integers: Iterable[Any] = (),
    **options: Any,
) -> Result:
    """Encloses the global maximum of a SymPy expression or text. See `solve` for the options."""
    problem = Problem(objective, bounds, constraints, maximize=True, integers=integers)
    return solve(problem, **options)


@announcing_compilation()
def enclose(expression: Any, bounds: Mapping[Any, Any], form: str = "best") -> Interval:
    """An interval that holds the expression's value wherever it is defined within the bounds.

    `form` is "natural", "mean_value", "monotone", "taylor", or "best" for their intersection.
    """
    if not isinstance(form, str) or form not in _FORMS:
        raise InputError(f"form must be one of {', '.join(_FORMS)}, not {form!r}")
    model = Problem(expression, bounds)._model
    if model.objective is None:
        raise InputError("enclose needs an expression, not None")
    instance = Instance(model)
    inclusion = Inclusion(model.graph, instance.system.variables, model.objective)
    with np.errstate(all="ignore"):
        lo, hi = (end.item() for end in _FORMS[form](inclusion, *instance.domain))
    return Interval(lo, hi) if lo <= hi else Interval.empty()
