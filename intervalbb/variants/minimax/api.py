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
from intervalbb.model.model import Model, Variable
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem, listed
from intervalbb.model.result import MinimaxResult
from intervalbb.solving.entry import entry_point
from intervalbb.variants.minimax.search import solve_game


def _with_objective(problem: Problem) -> Model:
    if problem._model.objective is None:
        raise InputError("a min-max problem needs an objective, not None")
    return problem._model


@entry_point()
def minimax(
    objective: Any,
    x_bounds: Mapping[Any, Any],
    y_bounds: Mapping[Any, Any],
    x_constraints: Any = (),
    y_constraints: Any = (),
    **options: Any,
) -> MinimaxResult:
    """Encloses the least, over x, of the greatest value over y. See `solve` for the options.

    Each constraint mentions the variables of one player only.
    """
    with reading("x_bounds"):
        outer = [spelling(each.name) for each in read_bounds(Graph(), x_bounds)]
    with reading("y_bounds"):
        inner = [each.name for each in read_bounds(Graph(), y_bounds)]
    for name in inner:
        if spelling(name) in outer:
            raise InputError(f"{name} is in both x_bounds and y_bounds: it must be one player's")
    constraints = listed(x_constraints) + listed(y_constraints)
    model = _with_objective(Problem(objective, {**x_bounds, **y_bounds}, constraints))
    ours = {variable.node for variable in model.variables[: len(outer)]}
    for node, sense in model.constraints:
        if len({variable in ours for variable in model.graph.variables_in([node])}) > 1:
            shown = f"{show(model.graph, node, 80)} {sense} 0"
            raise InputError(f"the constraint {shown} has variables of both players")
    return solve_game(model, len(outer), inner, Options.for_variant(options, "minimax"))


@entry_point()
def robust_minimize(
    objective: Any,
    bounds: Mapping[Any, Any],
    perturbations: Mapping[Any, Any],
    constraints: Any = (),
    **options: Any,
) -> MinimaxResult:
    """Encloses the least, over x, of the greatest `objective(x + d)` over the perturbations d.

    The bounds and the constraints apply to x itself.
    """
    model = _with_objective(Problem(objective, bounds, constraints))
    graph, known = model.graph, {variable.node for variable in model.variables}
    with reading("perturbations"):
        ranges = read_bounds(graph, perturbations)
    if not ranges:
        raise InputError("perturbations is empty: give a range for some variable, or use minimize")
    for each in ranges:
        if each.node not in known:
            raise InputError(f"perturbations names {each.name}, which has no bounds")
    offsets = [
        Variable(f"#{r.name}", graph.variable(f"#{r.name}"), r.lower, r.upper) for r in ranges
    ]
    moved = {r.node: graph.add(r.node, d.node) for r, d in zip(ranges, offsets, strict=True)}
    (payoff,) = graph.substitute([model.objective or 0], moved)
    game = replace(model, variables=(*model.variables, *offsets), objective=payoff)
    names = [each.name for each in ranges]
    return solve_game(game, len(known), names, Options.for_variant(options, "robust_minimize"))
