"""The min-max functions that users call."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from contractors.errors import InputError
from contractors.expressions.bounds import read_bounds
from contractors.expressions.graph import Graph
from contractors.expressions.names import name_of, spelling
from contractors.expressions.reader import reading
from contractors.expressions.show import show
from intervalbb.model.functions import FunctionReader, OnArrays, check_no_args, parameters_of
from intervalbb.model.model import Model, Variable
from intervalbb.model.options import Options
from intervalbb.model.positions import with_named_start
from intervalbb.model.problem import Problem, Values, listed
from intervalbb.model.result import MinimaxResult
from intervalbb.model.scipy_forms import is_function, is_python_form, named_bounds, parts_of_dict
from intervalbb.solving.entry import entry_point
from intervalbb.variants.minimax.search import solve_game


def _on(source: Any, *arrays: slice) -> Any:
    return OnArrays(source, arrays) if is_python_form(source) else source


def _with_objective(problem: Problem) -> Model:
    if problem._model.objective is None:
        raise InputError("a min-max problem needs an objective, not None")
    return problem._model


def _takes_both(constraint: Any, inner: Sequence[str]) -> bool:
    """Whether a Python constraint on y needs more arguments than y's array or y's variables."""
    function, extra = getattr(constraint, "fun", constraint), 0
    if isinstance(constraint, Mapping) and is_python_form(constraint):
        function, own_args, _ = parts_of_dict(constraint)
        extra = len(own_args)
    if not is_function(function):
        return False
    names = parameters_of(function, required_only=True)
    is_by_name = sorted(names[: len(inner)]) == sorted(inner)
    return len(names) - extra > (len(inner) if is_by_name else 1)


def _refuse_coupling(model: Model, size: int) -> None:
    ours = {variable.node for variable in model.variables[:size]}
    for node, sense in model.constraints:
        if len({variable in ours for variable in model.graph.variables_in([node])}) > 1:
            raise InputError(
                f"the constraint {show(model.graph, node, 80)} {sense} 0 has variables of both "
                "players: if it restricts y, put it in y_constraints"
            )


@entry_point()
def minimax(
    objective: Any,
    x_bounds: Any,
    y_bounds: Any,
    x_constraints: Any = (),
    y_constraints: Any = (),
    *,
    integers: Iterable[Any] = (),
    args: Any = (),
    integrality: Any = None,
    **options: Any,
) -> MinimaxResult:
    """Encloses the least, over x, of the greatest value over y. See `solve` for the options.

    `y_constraints` may mention x too, and an x that leaves no feasible y is infeasible. `integers`
    names variables of either player, and `integrality` marks those of x and then those of y.

    A Python objective is called as `objective(x, y, *args)`. A Python constraint gets its own
    player's array, or both if it is one of `y_constraints` and needs two arguments.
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
    bounds = {**x_bounds, **y_bounds}
    constraints = [_on(c, x) for c in x_constraints]
    constraints += [_on(c, x, y) if _takes_both(c, inner) else _on(c, y) for c in y_constraints]
    integers = listed(integers)
    if is_positional and any(isinstance(key, Integral) for key in integers):
        raise InputError("with a list of bounds, write integrality=[True, False, ...]")
    problem = Values(
        _on(objective, x, y),
        bounds,
        constraints,
        integers=integers,
        args=args,
        integrality=integrality,
    )
    problem._is_positional, model = is_positional, _with_objective(problem)
    written = [c for c in x_constraints if not is_python_form(c)]
    _refuse_coupling(Problem(None, bounds, written)._model, len(outer))
    settings = Options.for_variant(with_named_start(options, outer, is_positional), "minimax")
    return problem._presented(solve_game(model, len(outer), inner, settings))


@entry_point()
def robust_minimize(
    objective: Any,
    bounds: Any,
    perturbations: Any,
    constraints: Any = (),
    *,
    integers: Iterable[Any] = (),
    integer_perturbations: Iterable[Any] = (),
    args: Any = (),
    integrality: Any = None,
    **options: Any,
) -> MinimaxResult:
    """Encloses the least, over x, of the greatest `objective(x + d)` over the perturbations d.

    The bounds, the constraints, `integers` and `integrality` apply to x itself.
    `integer_perturbations` names the variables whose d takes only whole values.
    """
    is_positional, constraints = not isinstance(bounds, Mapping), listed(constraints)
    bounds = named_bounds(bounds, [objective, *constraints])
    # A function is traced below, where it is known how far beyond the bounds it is called.
    is_traced = is_function(objective)
    problem = Problem(
        0 if is_traced else objective,
        bounds,
        constraints,
        integers=integers,
        integrality=integrality,
    )
    problem._is_positional, model = is_positional, _with_objective(problem)
    graph, known = model.graph, {variable.node for variable in model.variables}
    with reading("perturbations"):
        ranges = read_bounds(graph, named_bounds(perturbations, [objective]))
    if not ranges:
        raise InputError("perturbations is empty: give a range for some variable, or use minimize")
    for each in ranges:
        if each.node not in known:
            raise InputError(f"perturbations names {each.name}, which has no bounds")
    with reading("integer_perturbations"):
        whole = {spelling(name_of(key)) for key in listed(integer_perturbations)}
        for name in whole.difference(spelling(r.name) for r in ranges):
            raise InputError(f"{name} has no perturbation")
    offsets = []
    for name, _, lower, upper in ranges:
        # The graph knows a variable by its name, and the steps have their own, such as "#level".
        label = f"#offset of {name}"
        offsets.append(
            Variable(label, graph.variable(label), lower, upper, spelling(name) in whole)
        )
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
