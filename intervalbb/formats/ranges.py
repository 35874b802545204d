"""What the variables' bounds and types say about the nodes of a model that was just read."""

from collections.abc import Sequence
from math import inf

import numpy as np

from contractors.expressions.bounds import enclose_bound
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.tape import Tape
from intervalbb.model.model import Variable


def enclose_within_bounds(
    graph: Graph, variables: Sequence[Variable], nodes: Sequence[int]
) -> Values:
    """Encloses and grades each node on the box of the variables' bounds."""
    lo, hi = np.empty((2, len(variables), 1))
    for k, variable in enumerate(variables):
        lo[k] = enclose_bound(graph, variable.lower, -inf)[0]
        hi[k] = enclose_bound(graph, variable.upper, inf)[1]
    tape = Tape(graph, [variable.node for variable in variables], nodes)
    return Values(*(part[:, 0] for part in evaluate(tape, lo, hi)))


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
