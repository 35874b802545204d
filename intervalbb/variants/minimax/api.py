"""The min-max functions that users call."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from contractors.errors import InputError
from contractors.expressions.bounds import read_bounds
from contractors.expressions.graph import Graph
from contractors.expressions.names import spelling
from contractors.expressions.reader import reading
from contractors.expressions.show import show
from intervalbb.model.functions import FunctionReader, OnArrays, check_no_args
from intervalbb.model.model import Model, Variable
from intervalbb.model.options import Options
from intervalbb.model.positions import with_named_start
from intervalbb.model.problem import Problem, Values, listed
from intervalbb.model.result import MinimaxResult
from intervalbb.model.scipy_forms import is_function, is_python_form, named_bounds
from intervalbb.solving.entry import entry_point
from intervalbb.variants.minimax.search import solve_game


def _on(source: Any, *arrays: slice) -> Any:
    return OnArrays(source, arrays) if is_python_form(source) else source


def _with_objective(problem: Problem) -> Model:
    if problem._model.objective is None:
        raise InputError("a min-max problem needs an objective, not None")
    return problem._model


@entry_point()
def minimax(
    objective: Any,
    x_bounds: Any,
    y_bounds: Any,
    x_constraints: Any = (),
    y_constraints: Any = (),
    *,
    args: Any = (),
    **options: Any,
) -> MinimaxResult:
    """Encloses the least, over x, of the greatest value over y. See `solve` for the options.

    Each constraint mentions the variables of one player only. A Python objective is called as
    `objective(x, y, *args)`, and a Python constraint gets its own player's array.
    """
    is_positional = not isinstance(x_bounds, Mapping)
    x_constraints, y_constraints = listed(x_constraints), listed(y_constraints)
    x_bounds = named_bounds(x_bounds, [objective, *x_constraints])
    y_bounds = named_bounds(y_bounds, [objective, *y_constraints], array="y")
    with reading("x_bounds"):
        outer = [spelling(each.name) for each in read_bounds(Graph(), x_bounds)]
    with reading("y_bounds"):
        inner = [each.name for each in read_bounds(Graph(), y_bounds)]
    for name in inner:
        if spelling(name) in outer:
            raise InputError(f"{name} is in both x_bounds and y_bounds: it must be one player's")
    x, y = slice(len(outer)), slice(len(outer), None)
    constraints = [_on(c, x) for c in x_constraints] + [_on(c, y) for c in y_constraints]
    problem = Values(_on(objective, x, y), {**x_bounds, **y_bounds}, constraints, args=args)
    problem._is_positional, model = is_positional, _with_objective(problem)
    ours = {variable.node for variable in model.variables[: len(outer)]}
    for node, sense in model.constraints:
        if len({variable in ours for variable in model.graph.variables_in([node])}) > 1:
            shown = f"{show(model.graph, node, 80)} {sense} 0"
            raise InputError(f"the constraint {shown} has variables of both players")
    settings = Options.for_variant(with_named_start(options, outer, is_positional), "minimax")
    return problem._presented(solve_game(model, len(outer), inner, settings))


@entry_point()
def robust_minimize(
    objective: Any,
    bounds: Any,
    perturbations: Any,
    constraints: Any = (),
    *,
    args: Any = (),
    **options: Any,
) -> MinimaxResult:
    """Encloses the least, over x, of the greatest `objective(x + d)` over the perturbations d.

    The bounds and the constraints apply to x itself.
    """
    is_positional, constraints = not isinstance(bounds, Mapping), listed(constraints)
    bounds = named_bounds(bounds, [objective, *constraints])
    # A function is traced below, where it is known how far beyond the bounds it is called.
    is_traced = is_function(objective)
    problem = Problem(0 if is_traced else objective, bounds, constraints)
    problem._is_positional, model = is_positional, _with_objective(problem)
    graph, known = model.graph, {variable.node for variable in model.variables}
    with reading("perturbations"):
        ranges = read_bounds(graph, named_bounds(perturbations, [objective]))
    if not ranges:
        raise InputError("perturbations is empty: give a range for some variable, or use minimize")
    for each in ranges:
        if each.node not in known:
            raise InputError(f"perturbations names {each.name}, which has no bounds")
    offsets = [
        Variable(f"#{r.name}", graph.variable(f"#{r.name}"), r.lower, r.upper) for r in ranges
    ]
    moved = {r.node: graph.add(r.node, d.node) for r, d in zip(ranges, offsets, strict=True)}
    variables = (*model.variables, *offsets)
    if is_traced:
        inputs = [moved.get(variable.node, variable.node) for variable in model.variables]
        with reading("the objective"):
            payoff = FunctionReader(graph, variables, inputs).expression(objective, args)
    else:
        check_no_args(args)
        (payoff,) = graph.substitute([model.objective or 0], moved)
    game = replace(model, variables=variables, objective=payoff)
    settings = Options.for_variant(problem._options(options), "robust_minimize")
    return problem._presented(solve_game(game, len(known), [r.name for r in ranges], settings))
