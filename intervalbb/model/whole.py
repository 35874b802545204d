"""Which nodes of a model take only whole values."""

from collections.abc import Sequence

from contractors.expressions.graph import Graph
from contractors.expressions.whole import whole_among
from intervalbb.model.model import Variable


def whole_nodes(graph: Graph, variables: Sequence[Variable], nodes: Sequence[int]) -> set[int]:
    """The nodes that can only take integer values. `nodes` must list arguments first."""
    whole = set()
    for _, node, lower, upper, is_integer in variables:
        fixed = graph.value_of(lower) if lower is not None and lower == upper else None
        if is_integer or (fixed is not None and fixed.denominator == 1):
            whole.add(node)
    return whole_among(graph, whole, nodes)
