"""The functions that users call."""

import os
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from contractors.arithmetic.mode import in_standard_mode
from contractors.errors import InputError
from contractors.expressions.names import is_sympy
from intervalbb.model.functions import check_no_args
from intervalbb.model.options import Options
from intervalbb.model.problem import EquationSystem, Problem
from intervalbb.model.result import Result, Roots
from intervalbb.solving.entry import entry_point
from intervalbb.variants.minimum import solve_model


@entry_point()
def read(path: str | os.PathLike[str]) -> Problem:
    """Reads a model file, whose suffix tells its format."""
    from intervalbb.formats import read_model  # a script that reads no file starts sooner

    return Problem._from_model(read_model(path))


@entry_point()
def solve(problem: Problem, **options: Any) -> Result:
    """Encloses a problem's global optimum. One without an objective is searched for a point.

    The options are `abs_tol`, `rel_tol`, `feas_tol`, `widen`, `time_limit` (seconds), `node_limit`,
    `memory_limit` (megabytes), `threads`, `seed`, `x0`, `node_selection`, `branching`, `penalty`,
    `all_minimizers`, `digits`, `certificate`, `checkpoint`, `checkpoint_every`, `resume`, `client`,
    `progress` and `callback`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not a {type(problem).__name__}: see read()")
    settings = Options.from_keywords(problem._options(options))
    return problem._presented(solve_model(problem._model, settings))


@entry_point()
def minimize(
    objective: Any,
    bounds: Any,
    constraints: Any = (),
    *,
    integers: Iterable[Any] = (),
    symmetric: Iterable[Any] | None = None,
    args: Any = (),
    integrality: Any = None,
    **options: Any,
) -> Result:
    """Encloses the global minimum of text, SymPy or NumPy code. See `solve` for the options."""
    problem = Problem(
        objective,
        bounds,
        constraints,
        integers=integers,
        symmetric=symmetric,
        args=args,
        integrality=integrality,
    )
    return solve(problem, **options)


@entry_point()
def maximize(
    objective: Any,
    bounds: Any,
    constraints: Any = (),
    *,
    integers: Iterable[Any] = (),
    symmetric: Iterable[Any] | None = None,
    args: Any = (),
    integrality: Any = None,
    **options: Any,
) -> Result:
    """Encloses the global maximum of text, SymPy or NumPy code. See `solve` for the options."""
    problem = Problem(
        objective,
        bounds,
        constraints,
        maximize=True,
        integers=integers,
        symmetric=symmetric,
        args=args,
        integrality=integrality,
    )
    return solve(problem, **options)


@entry_point()
def roots(equations: Any, bounds: Any = None, *, args: Any = (), **options: Any) -> Roots:
    """Encloses every solution of a `Problem`'s constraints, or of those given with bounds.

    A bare expression, or each value of a function, is set equal to zero.
    It takes the limits, `threads` and `digits` of `solve`.
    """
    from intervalbb.variants.roots.search import find_roots

    if isinstance(equations, Problem) != (bounds is None):
        raise InputError("roots takes either a Problem, or equations and bounds")
    check_no_args(args if bounds is None else ())
    problem = equations if bounds is None else EquationSystem(equations, bounds, args)
    settings = Options.for_variant(options, "roots", "x0", "widen", allowed=("digits",))
    return problem._presented(find_roots(problem._model, problem._unions, settings))


@in_standard_mode
def order_value(rank: int, *values: Any) -> Any:
    """The `rank`-th smallest of some expressions: text if they are text, or else for SymPy."""
    if len(values) == 1 and np.iterable(values[0]) and not isinstance(values[0], str):
        values = tuple(values[0])
    if not any(isinstance(value, str) for value in values):
        from contractors.expressions import from_sympy  # SymPy is slow to load

        if not all(is_sympy(value) or isinstance(value, Real) for value in (rank, *values)):
            raise InputError("order_value takes a rank, and then expressions or numbers")
        return from_sympy.order_value.of(rank, *values)
    if not all(isinstance(value, str) for value in values):
        raise InputError("the expressions of order_value must all be text, or all from SymPy")
    return f"order_value({rank}, {', '.join(values)})"
