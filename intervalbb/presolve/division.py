"""Moves the argument of `floor` and `ceil` off the jumps, where it is a ratio of whole numbers.

For whole N and D, `floor(N/D)` is `floor(N/D + 1/(2*|D|))`. Intervals cannot decide the first where
D divides N, since `3 * (1/3)` is rounded to both sides of 1. The second is never near a jump.
"""

from collections import Counter
from functools import reduce
from typing import NamedTuple

from gmpy2 import lcm, mpq

from contractors.expressions.graph import Graph
from intervalbb.model.model import Model
from intervalbb.model.whole import whole_nodes

_LARGEST = 2**40


class _Denominator(NamedTuple):
    """A number times powers of whole nodes, which are not zero where the ratio is defined."""

    number: int
    factors: Counter[int]


def off_the_jumps(model: Model) -> Model:
    """Values and domains stay as they are at all points whose integers are whole."""
    graph = model.graph
    nodes = graph.reachable(model.functions())
    if not any(graph[index].op in ("floor", "ceil") for index in nodes):
        return model
    whole, image = whole_nodes(graph, model.variables, nodes), dict[int, int]()
    denominators = {index: _Denominator(1, Counter()) for index in whole}
    for index in nodes:
        node = graph[index]
        args = [image[arg] for arg in node.args]
        if index not in whole and (found := _denominator(graph, index, whole, denominators)):
            denominators[index] = found
        is_step = node.op in ("floor", "ceil")
        if is_step and node.args[0] in denominators and node.args[0] not in whole:
            number, factors = denominators[node.args[0]]
            sizes = (graph.power(graph.apply("abs", image[f]), -n) for f, n in factors.items())
            half = graph.number(mpq(1 if node.op == "floor" else -1, 2 * number))
            args = [graph.add(args[0], reduce(graph.multiply, sizes, half))]
        image[index] = index if tuple(args) == node.args else graph.rebuild(node, args)
    return model.mapped(image)


def _denominator(
    graph: Graph, index: int, whole: set[int], known: dict[int, _Denominator]
) -> _Denominator | None:
    """What the node can be multiplied by to become whole."""
    op, args, weights, number, _ = graph[index]
    parts = [known[arg] for arg in args if arg in known]
    if len(parts) < len(args):
        return None
    if op == "linear":
        numbers = (w.denominator * part.number for w, part in zip(weights, parts, strict=True))
        factors = reduce(lambda a, b: a | b, (part.factors for part in parts), Counter[int]())
        found = _Denominator(int(lcm(number.denominator, *numbers)), factors)
    elif op == "multiply":
        found = _Denominator(parts[0].number * parts[1].number, parts[0].factors + parts[1].factors)
    elif op == "divide" and args[1] in whole:
        found = _Denominator(parts[0].number, parts[0].factors + Counter(args[1:]))
    elif op == "integer_power" and args[0] in whole:
        found = _Denominator(1, Counter({args[0]: -int(number)}))
    else:
        return None
    return found if found.number < _LARGEST and found.factors.total() < 10 else None
