"""Rewrites the operators that have a `definition` in terms of the others."""

from collections.abc import Container, Iterable

from gmpy2 import mpq

from contractors.expressions.graph import Graph
from contractors.expressions.operators import OPERATORS


def continued(graph: Graph, x: int, quotient: int, below: int, gap: int) -> int:
    """Extends a quotient by its limit at x = 0, given `below <= quotient <= below + gap`.

    Clamping changes no value, but without it the enclosure of a box around zero is unbounded.
    """
    if graph.value_of(x) == 0:
        return below
    value = graph.apply("select", graph.apply("abs", x), below, quotient)
    return graph.apply("min", graph.apply("max", value, below), graph.add(below, gap))


def clamped_sinc(graph: Graph, x: int) -> int:
    """`sinc(x)` in a form whose enclosure is bounded around zero, unlike its definition's."""
    # The Taylor polynomials of sin(x)/x bound it from alternate sides, for all x.
    below = graph.scale(mpq(-1, 6), graph.power(x, 2), 1)
    gap = graph.scale(mpq(1, 120), graph.power(x, 4))
    return continued(graph, x, graph.divide(graph.apply("sin", x), x), below, gap)


def lowered(graph: Graph, roots: Iterable[int], clamped: Container[int] = ()) -> dict[int, int]:
    """Maps each node under `roots` to one of equal value and domain that needs no definition.

    The `sinc` nodes in `clamped` take the form of `clamped_sinc`.
    """
    image: dict[int, int] = {}
    for index in graph.reachable(roots):
        node = graph[index]
        args = tuple(image[arg] for arg in node.args)
        if node.op == "sinc" and index in clamped:
            image[index] = clamped_sinc(graph, *args)
        elif node.op in OPERATORS and (definition := OPERATORS[node.op].definition):
            image[index] = definition(graph, *args)
        else:
            image[index] = index if args == node.args else graph.rebuild(node, args)
    return image
