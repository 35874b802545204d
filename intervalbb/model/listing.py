"""A model as lines of text, for a reader. Long formulas are cut."""

from collections.abc import Iterator

from contractors.expressions.conditions import All, Any, Condition
from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation
from contractors.expressions.show import show
from intervalbb.model.model import Model, Variable

_MOST_PARTS, _MOST_DEPTH = 6, 2  # of one disjunction


def lines_of_model(model: Model) -> Iterator[str]:
    graph = model.graph
    if model.objective is not None:
        task = "maximize" if model.maximize else "minimize"
        yield f"{task} {_formula(graph, model.objective)}"
    yield "variables"
    yield from (f"  {_variable_text(graph, variable)}" for variable in model.variables)
    conditions: tuple[Condition, ...] = (*model.constraints, *model.disjunctions)
    if conditions or model.sets:
        yield "constraints"
        yield from (f"  {_condition_text(graph, condition)}" for condition in conditions)
        yield from (f"  {each!r}" for each in model.sets)


def _formula(graph: Graph, node: int) -> str:
    return show(graph, node, floats=True)


def _variable_text(graph: Graph, variable: Variable) -> str:
    lower = "-inf" if variable.lower is None else _formula(graph, variable.lower)
    upper = "inf" if variable.upper is None else _formula(graph, variable.upper)
    return f"{variable.name} in [{lower}, {upper}]{', integer' if variable.is_integer else ''}"


def _condition_text(graph: Graph, condition: Condition, depth: int = 0) -> str:
    if isinstance(condition, Relation):
        return f"{_formula(graph, condition.node)} {condition.sense} 0"
    assert isinstance(condition, All | Any)
    if not condition.parts:
        return str(isinstance(condition, All))
    if depth > _MOST_DEPTH:
        return "(...)"
    parts = [_condition_text(graph, part, depth + 1) for part in condition.parts[:_MOST_PARTS]]
    parts += ["..."] if len(condition.parts) > _MOST_PARTS else []
    text = (" and " if isinstance(condition, All) else " or ").join(parts)
    return f"({text})" if depth else text
