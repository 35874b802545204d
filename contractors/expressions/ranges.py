"""Turns relations into ranges of nodes, so that relations on parallel sums share one node."""

from collections.abc import Hashable, Sequence
from math import inf

from contractors.arithmetic.exact import enclose_rational
from contractors.expressions.graph import ONE, ZERO, Graph, Rational
from contractors.expressions.relations import Relation


def direction_of(graph: Graph, index: int) -> tuple[Hashable, Rational, Rational]:
    """Writes the node as `scale * direction + shift`. Parallel sums get the same direction."""
    node = graph[index]
    if node.op != "linear" or not node.args or not node.weights[0]:
        return index, ONE, ZERO
    scale = node.weights[0]
    if len(node.args) == 1:
        return node.args[0], scale, node.number
    return (node.args, tuple(weight / scale for weight in node.weights)), scale, node.number


def required_ranges(
    graph: Graph, relations: Sequence[Relation], others: Sequence[int]
) -> dict[int, tuple[float, float]]:
    """Expresses the relations as ranges of nodes, rounded outward and with `<` read as `<=`.

    Where possible, a range is put on a node that the relations or `others` already use.
    """
    limits: dict[Hashable, tuple[list[Rational], list[Rational]]] = {}
    holders: dict[Hashable, int] = {}
    for node, sense in relations:
        direction, scale, shift = direction_of(graph, node)
        lower, upper = limits.setdefault(direction, ([], []))
        holders.setdefault(direction, direction if isinstance(direction, int) else node)
        if sense == "==" or scale < 0:
            lower.append(-shift / scale)
        if sense == "==" or scale > 0:
            upper.append(-shift / scale)

    inner = [arg for node, _ in relations for arg in graph[node].args]
    sums = {graph[node].args for node, _ in relations if len(graph[node].args) > 1}
    for index in graph.reachable([*inner, *others]):
        direction = direction_of(graph, index)[0] if graph[index].args in sums else index
        if direction in limits and not isinstance(direction, int):
            holders[direction] = index

    ranges = {}
    for direction, index in holders.items():
        scale, shift = (ONE, ZERO) if index == direction else direction_of(graph, index)[1:]
        lower, upper = limits[direction] if scale > 0 else limits[direction][::-1]
        ranges[index] = (
            max((enclose_rational(scale * end + shift)[0] for end in lower), default=-inf),
            min((enclose_rational(scale * end + shift)[1] for end in upper), default=inf),
        )
    return ranges
