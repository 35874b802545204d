"""A model in plain floats, so that a peer's process need not load this project at all."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple


class UnsupportedError(Exception):
    """The peer has no way to state the model."""


class Step(NamedTuple):
    """A node of the graph. `args` index earlier steps; the variables are the first steps."""

    op: str
    args: tuple[int, ...] = ()
    weights: tuple[float, ...] = ()
    number: float = 0.0


class FlatModel(NamedTuple):
    variables: list[tuple[float, float, bool]]  # lower, upper, is_integer
    steps: list[Step]
    objective: int
    inequalities: list[int]
    equalities: list[int]
    maximize: bool


_OF_FLOATS: dict[str, Callable[..., float]] = {
    "multiply": operator.mul,
    "divide": operator.truediv,
    "abs": abs,
    "min": min,
    "max": max,
    "sign": lambda x: (x > 0) - (x < 0),
    "select": lambda test, a, b: a if test <= 0 else b,
    "between": lambda a, b: (a + b) / 2,
}
_POWERS = ("square", "sqrt", "integer_power", "real_power")


def _fold(step: Step, values: Sequence[float]) -> float:
    if step.op == "linear":
        return math.fsum([step.number, *map(operator.mul, step.weights, values)])
    if step.op == "power":
        return math.pow(values[0], step.number)
    if step.op == "between" and not math.isclose(*values):
        raise UnsupportedError("an interval constant")
    return float((_OF_FLOATS.get(step.op) or getattr(math, step.op))(*values))


def read_flat(path: Path) -> FlatModel:
    from intervalbb.formats import read_model

    return flatten(read_model(path))


def flatten(model: Any) -> FlatModel:
    if model.disjunctions:
        raise ValueError("disjunctions are not passed on to the other solvers")
    graph = model.graph
    objective = graph.number(0) if model.objective is None else model.objective
    places = {variable.node: k for k, variable in enumerate(model.variables)}
    steps = [Step("variable")] * len(places)
    ends = [end for v in model.variables for end in (v.lower, v.upper) if end is not None]
    for index in graph.reachable([objective, *(r.node for r in model.constraints), *ends], places):
        node = graph[index]
        op = "power" if node.op in _POWERS else node.op
        args = tuple(places[arg] for arg in node.args)
        step = Step(op, args, tuple(map(float, node.weights)), float(node.number))
        if graph.is_constant[index]:
            step = Step("number", number=_fold(step, [steps[arg].number for arg in args]))
        places[index] = len(steps)
        steps.append(step)

    def bound(node: int | None, missing: float) -> float:
        return missing if node is None else steps[places[node]].number

    return FlatModel(
        [
            (bound(v.lower, -math.inf), bound(v.upper, math.inf), v.is_integer)
            for v in model.variables
        ],
        steps,
        places[objective],
        [places[r.node] for r in model.constraints if r.sense != "=="],
        [places[r.node] for r in model.constraints if r.sense == "=="],
        model.maximize,
    )


def _rewritings(f: Mapping[str, Callable[..., Any]]) -> dict[str, Callable[..., Any]]:
    """Operators that a peer may lack, in terms of those that every peer has."""
    exp, log, power = f["exp"], f["log"], f["power"]
    return {
        "multiply": operator.mul,
        "divide": operator.truediv,
        "pow": lambda x, y: exp(y * (math.log(x) if isinstance(x, float) else log(x))),
        "min": lambda x, y: 0.5 * (x + y - f["abs"](x - y)),
        "max": lambda x, y: 0.5 * (x + y + f["abs"](x - y)),
        "tan": lambda x: f["sin"](x) / f["cos"](x),
        "sinh": lambda x: 0.5 * (exp(x) - exp(-x)),
        "cosh": lambda x: 0.5 * (exp(x) + exp(-x)),
        "tanh": lambda x: 1.0 - 2.0 / (exp(2.0 * x) + 1.0),
        "asinh": lambda x: log(x + power(power(x, 2.0) + 1.0, 0.5)),
        "acosh": lambda x: log(x + power(power(x, 2.0) - 1.0, 0.5)),
        "atanh": lambda x: 0.5 * (log(1.0 + x) - log(1.0 - x)),
    }


def translate(
    model: FlatModel, variables: Sequence[Any], functions: Mapping[str, Callable[..., Any]]
) -> list[Any]:
    """Each step as a peer's expression, or as a float if it is constant.

    `functions` holds the peer's operators, among them `sum(terms)` and `power(x, exponent)`.
    """
    known = {**_rewritings(functions), **functions}
    values = list(variables)
    for step in model.steps[len(values) :]:
        args = [values[arg] for arg in step.args]
        if step.op == "number":
            values.append(step.number)
        elif step.op == "linear":
            terms = [x if w == 1 else w * x for w, x in zip(step.weights, args, strict=True)]
            values.append(known["sum"]([*terms, step.number] if step.number else terms))
        elif step.op == "power":
            values.append(known["power"](args[0], step.number))
        elif step.op in known:
            values.append(known[step.op](*args))
        else:
            raise UnsupportedError(f"the operator {step.op}")
    return values
