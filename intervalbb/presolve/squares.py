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
    free = {v.node for v in model.variables if v.lower is None and v.upper is None}
    constraints = (
        Relation(node if sense == "==" else _as_squares(graph, node, free), sense)
        for node, sense in model.constraints
    )
    objective = _as_squares(graph, model.objective, free)
    return replace(model, objective=objective, constraints=tuple(constraints))


def _as_squares(graph: Graph, function: int, free: set[int]) -> int:
    """Rewrites the quadratic terms by an exact LDL' factorization, if they are convex.

    With `free` variables the squares take in the linear terms too. Then intervals bound the sum.
    """
    weights, constant = graph.terms_of(function)
    matrix: _Matrix = {}
    rest, products = dict(weights), 0
    for term, weight in weights.items():
        op, args = graph[term][:2]
        if op in ("multiply", "square") and all(graph[arg].op == "variable" for arg in args):
            products += op == "multiply"
            del rest[term]
            for a, b in ((args[0], args[-1]), (args[-1], args[0])):
                row = matrix.setdefault(a, {})
                row[b] = row.get(b, ZERO) + weight / 2
    is_free = bool(products) and len(matrix.keys() & free) > 1
    # With few products, their own envelopes and the variables' ranges serve better.
    if not (is_free or 2 < len(matrix) <= products) or len(matrix) > _MAX_VARIABLES:
        return function
    squares = []
    while matrix:
        pivot = max(matrix, key=lambda variable: matrix[variable].get(variable, ZERO))
        row = {other: weight for other, weight in matrix.pop(pivot).items() if weight}
        if row and row.get(pivot, ZERO) <= 0:
            return function
        if row:
            diagonal = row[pivot]
            shift = rest.get(pivot, ZERO) / (2 * diagonal) if is_free else ZERO
            base = graph.linear(((w / diagonal, other) for other, w in row.items()), shift)
            squares.append((diagonal, graph.power(base, 2)))
            constant -= diagonal * shift**2
            for a in row if shift else ():
                rest[a] = rest.get(a, ZERO) - 2 * shift * row[a]
            for a in row.keys() - {pivot}:
                for b, weight in row.items():
                    matrix[a][b] = matrix[a].get(b, ZERO) - row[a] * weight / diagonal
    return graph.linear([*((weight, term) for term, weight in rest.items()), *squares], constant)
