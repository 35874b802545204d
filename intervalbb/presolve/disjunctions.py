"""Gives each disjunction binary selector variables, so that the search can branch on it.

A relation `g <= 0` under a selector `s` becomes `s * g <= 0`, which needs no big-M constant.
"""

from dataclasses import replace
from functools import reduce

from contractors.expressions.conditions import All, Any, Condition
from contractors.expressions.graph import HALF, Graph
from contractors.expressions.relations import Relation
from intervalbb.model.model import Alternative, Model, Variable


def with_selectors(model: Model) -> Model:
    """Replaces the disjunctions by constraints on selectors, which follow the other variables."""
    graph, variables = model.graph, list(model.variables)
    constraints, choices = list(model.constraints), []
    zero, one = graph.number(0), graph.number(1)

    def new_selector() -> tuple[int, int]:
        node = graph.variable(name := f"#selector{len(variables)}")
        variables.append(Variable(name, node, zero, one, is_integer=True))
        return len(variables) - 1, node

    pending: list[tuple[Condition, int]] = [(part, one) for part in reversed(model.disjunctions)]
    while pending:
        condition, guard = pending.pop()
        if isinstance(condition, Relation):
            constraints.append(_guarded(graph, condition, guard))
        elif isinstance(condition, All):
            pending += [(part, guard) for part in condition.parts]
        elif isinstance(condition, Any) and not condition.parts:
            constraints.append(Relation(guard, "<="))
        elif isinstance(condition, Any):
            if len(condition.parts) == 2:
                column, node = new_selector()
                selectors = [(column, 1, node), (column, 0, graph.scale(-1, node, 1))]
            else:
                selectors = [(k, 1, node) for k, node in (new_selector() for _ in condition.parts)]
                constraints.append(Relation(graph.linear(((1, s[2]) for s in selectors), -1), "=="))
            alternatives = []
            for part, (column, value, node) in zip(condition.parts, selectors, strict=True):
                pending.append((part, graph.multiply(guard, node)))
                alternatives.append(Alternative(column, value, part, guard != one))
            choices.append(tuple(alternatives))
    return replace(
        model,
        variables=tuple(variables),
        constraints=tuple(constraints),
        disjunctions=(),
        choices=tuple(choices),
    )


def _guarded(graph: Graph, relation: Relation, guard: int) -> Relation:
    node, sense = relation
    if not graph.is_total[node]:
        # A product would need the relation to be defined even where it is not chosen.
        idle = graph.number(0 if sense == "==" else -1)
        return Relation(graph.apply("select", graph.scale(1, guard, -HALF), idle, node), sense)
    product = graph.multiply(guard, node)
    if sense == "<":  # where the guard is 0, this is -1, so the strict inequality holds
        product = graph.linear(((1, product), (1, guard)), -1)
    return Relation(product, sense)


def violation_of(
    graph: Graph, condition: Condition, weights: dict[int, float] | None = None
) -> int:
    """A node that is negative only where the condition holds, and positive only where it fails.

    `weights` are positive factors for the relations' nodes.
    """
    if isinstance(condition, Relation):
        node = graph.apply("abs", condition.node) if condition.sense == "==" else condition.node
        return graph.scale((weights or {}).get(condition.node, 1), node)
    assert isinstance(condition, All | Any)
    op = "max" if isinstance(condition, All) else "min"
    parts = [violation_of(graph, part, weights) for part in condition.parts]
    if not parts:
        return graph.number(-1 if op == "max" else 1)
    return reduce(lambda a, b: graph.apply(op, a, b), parts)
