"""The exact proof that a reply is optimal in a linear program, where ties are common."""

from collections.abc import Mapping

import numpy as np

from contractors.expressions.graph import ZERO, Graph, Rational
from intervalbb.model.model import Model
from intervalbb.variants.bilevel.optimality import exact_inverse
from intervalbb.variants.bilevel.players import within_bounds


def is_optimal_in_linear(model: Model, point: Mapping[int, int]) -> bool:
    """Whether the objective is linear, and minus a sum of linear constraints that are tight.

    If the weights of that sum are not negative, the objective is nowhere less than at the point.
    """
    from scipy.optimize import nnls  # slow to import

    assert model.objective is not None
    graph, variables = model.graph, [variable.node for variable in model.variables]
    costs, normals = _slopes(graph, model.objective, variables), []
    for node, sense in (*model.constraints, *within_bounds(graph, model.variables)):
        normal = _slopes(graph, node, variables)
        if normal and graph.value_of(graph.substitute([node], point)[0]) == 0:
            normals += [normal, [-a for a in normal]] if sense == "==" else [normal]
    if costs is None or not (normals and any(costs)):
        return costs is not None and not any(costs)
    try:  # doubles only choose the constraints
        guess = nnls(np.array(normals, dtype=float).T, -np.array(costs, dtype=float))[0]
    except (RuntimeError, ValueError, OverflowError):
        return False
    used = [normals[k] for k in np.flatnonzero(guess > 1e-12 * guess.max())]
    inverse = exact_inverse([[_dot(a, b) for b in used] for a in used]) if used else None
    if inverse is None:
        return False
    weights = [-_dot(row, [_dot(normal, costs) for normal in used]) for row in inverse]
    total = [_dot(weights, list(column)) for column in zip(*used, strict=True)]
    return min(weights) >= 0 and total == [-cost for cost in costs]


def _slopes(graph: Graph, node: int, variables: list[int]) -> list[Rational] | None:
    """None unless the node is linear in the variables."""
    weights = graph.terms_of(node)[0]
    if not all(term in variables or graph.is_constant[term] for term in weights):
        return None
    return [weights.get(variable, ZERO) for variable in variables]


def _dot(left: list[Rational], right: list[Rational]) -> Rational:
    return sum((a * b for a, b in zip(left, right, strict=True)), ZERO)
