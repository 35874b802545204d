"""Writes a convex quadratic as a sum of squares, whose tangents then relax it without a gap."""

from dataclasses import replace

from contractors.expressions.graph import ZERO, Graph, Rational
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model

# Exact elimination is cubic, and its numbers grow.
_MAX_VARIABLES = 80

_Matrix = dict[int, dict[int, Rational]]


def complete_squares(model: Model) -> Model:
    graph = model.graph
    assert model.objective is not None
    constraints = (
        Relation(node if sense == "==" else _as_squares(graph, node), sense)
        for node, sense in model.constraints
    )
    objective = _as_squares(graph, model.objective)
    return replace(model, objective=objective, constraints=tuple(constraints))


def _as_squares(graph: Graph, function: int) -> int:
    """Rewrites the quadratic terms by an exact LDL' factorization, if they are convex."""
    weights, constant = graph.terms_of(function)
    matrix: _Matrix = {}
    rest, products = [], 0
    for term, weight in weights.items():
        op, args = graph[term][:2]
        if op in ("multiply", "square") and all(graph[arg].op == "variable" for arg in args):
            products += op == "multiply"
            for a, b in ((args[0], args[-1]), (args[-1], args[0])):
                row = matrix.setdefault(a, {})
                row[b] = row.get(b, ZERO) + weight / 2
        else:
            rest.append((weight, term))
    # With few products, their own envelopes and the variables' ranges serve better.
    if not 2 < len(matrix) <= min(products, _MAX_VARIABLES):
        return function
    while matrix:
        pivot = max(matrix, key=lambda variable: matrix[variable].get(variable, ZERO))
        row = {other: weight for other, weight in matrix.pop(pivot).items() if weight}
        if row and row.get(pivot, ZERO) <= 0:
            return function
        if row:
            diagonal = row[pivot]
            base = graph.linear((weight / diagonal, other) for other, weight in row.items())
            rest.append((diagonal, graph.power(base, 2)))
            for a in row.keys() - {pivot}:
                for b, weight in row.items():
                    matrix[a][b] = matrix[a].get(b, ZERO) - row[a] * weight / diagonal
    return graph.linear(rest, constant)
