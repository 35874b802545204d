"""Which nodes of a model take only whole values."""

from collections.abc import Sequence

from contractors.expressions.graph import Graph
from intervalbb.model.model import Variable


def whole_nodes(graph: Graph, variables: Sequence[Variable], nodes: Sequence[int]) -> set[int]:
    """The nodes that can only take integer values. `nodes` must list arguments first."""
    whole = set()
    for _, node, lower, upper, is_integer in variables:
        fixed = graph.value_of(lower) if lower is not None and lower == upper else None
        if is_integer or (fixed is not None and fixed.denominator == 1):
            whole.add(node)
    for index in nodes:
        op, args, weights, number, _ = graph[index]
        if op in ("floor", "ceil", "sign"):
            is_whole = True
        elif op == "linear":
            numbers = *weights, number
            is_whole = whole.issuperset(args) and all(w.denominator == 1 for w in numbers)
        elif op in ("multiply", "square", "integer_power", "abs", "min", "max"):
            is_whole = whole.issuperset(args) and number >= 0
        else:
            is_whole = op == "select" and whole.issuperset(args[1:])
        if is_whole:
            whole.add(index)
    return whole
