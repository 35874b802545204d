"""Tells whether a certificate's problem is that of a model."""

from gmpy2 import mpq

from contractors.expressions import conditions
from contractors.expressions.graph import Node
from contractors.expressions.relations import Relation
from intervalbb.checker.case import Condition
from intervalbb.checker.statement import Statement
from intervalbb.model import Model


def difference(statement: Statement, model: Model) -> str | None:
    """What differs, if anything. The graph shares equal expressions, so they get equal numbers."""
    graph, ours = model.graph.copy(), list[int]()
    unknown = [
        k for k, node in enumerate(graph.nodes) if node.op == "between" and node.name != "pi"
    ]
    used = set(graph.reachable(model.roots()))
    for node in statement.graph.nodes[: statement.size]:
        args, number = [ours[arg] for arg in node.args], mpq(str(node.number))
        if node.op == "between":
            alike = [
                k for k in unknown if k in used and list(graph[k].args) == args and k not in ours
            ]
            ours.append(alike[0] if alike else graph.between(args[0], args[1], f"#{len(ours)}"))
        elif node.op == "pi":
            ours.append(graph.pi())
        else:
            weights, op = (
                tuple(mpq(str(w)) for w in node.weights),
                {"sum": "linear"}.get(node.op, node.op),
            )
            ours.append(graph.rebuild(Node(op, (), weights, number, node.name), args))

    def restated(condition: Condition) -> conditions.Condition:
        kind, *parts = condition
        if kind in ("and", "or"):
            return (conditions.All if kind == "and" else conditions.Any)(
                tuple(map(restated, parts))
            )
        return Relation(ours[parts[0]], kind)

    def same(node: int | None) -> int | None:
        return None if node is None else ours[node]

    variables = {
        (ours[k], same(lower), same(upper), k in statement.integers)
        for k, (lower, upper) in statement.bounds.items()
    }
    objective = graph.number(0) if model.objective is None else model.objective
    if variables != {variable[1:] for variable in model.variables}:
        return "the variables or their bounds"
    if (ours[statement.objective], statement.sign < 0) != (objective, model.maximize):
        return "the objective"
    if set(map(restated, statement.conditions)) != {*model.constraints, *model.disjunctions}:
        return "the constraints"
    return None
