"""Which nodes take only whole values."""

from collections.abc import Iterable

from contractors.expressions.graph import Graph


def whole_among(graph: Graph, whole_leaves: Iterable[int], nodes: Iterable[int]) -> set[int]:
    """The leaves, and those of `nodes` that are whole if they are. Arguments must come first."""
    whole = set(whole_leaves)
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
