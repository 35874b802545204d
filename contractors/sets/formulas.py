"""Moves formulas between graphs, and restates those whose domain rounding would hide."""

from collections.abc import Mapping

from gmpy2 import lcm

from contractors.expressions.graph import Graph

_EXACT_INTEGERS = 2**53


def copied(source: Graph, root: int, graph: Graph, variables: Mapping[int, int]) -> int:
    """The node `root` of `source`, built in `graph` on the images of its variables."""
    image, suffix = dict(variables), f"@{len(graph.nodes)}"
    for index in source.reachable([root], variables):
        node = source[index]
        if node.op == "between" and node.name != "pi":
            node = node._replace(name=node.name + suffix)  # names tell unknown constants apart
        image[index] = graph.rebuild(node, [image[arg] for arg in node.args])
    return image[root]


def with_exact_radicands(graph: Graph, root: int) -> int:
    """Writes `(s/d)**p` as `s**p * (1/d)**p`, where the sum s has whole weights and d is positive.

    The graph multiplies a factor into a sum, so `(1 - t**2)/0.3` is `10/3 - 10/3 * t**2`. Each
    weight is rounded by itself, so at t = 1 the sum seems to reach under zero, out of the domain.
    """
    image: dict[int, int] = {}
    for index in [] if graph.is_total[root] else graph.reachable([root]):
        node = graph[index]
        args = [image.get(arg, arg) for arg in node.args]
        if node.op in ("sqrt", "real_power") and (scale := _common_denominator(graph, args[0])):
            whole = graph.power(graph.scale(scale, args[0]), node.number)
            image[index] = graph.multiply(whole, graph.power(graph.number(scale), -node.number))
        elif args != list(node.args):
            image[index] = graph.rebuild(node, args)
    return image.get(root, root)


def with_whole_weights(graph: Graph, index: int) -> int:
    """A positive multiple of the node that is, if it can be, a sum whose weights do not round."""
    return graph.scale(_common_denominator(graph, index) or 1, index)


def _common_denominator(graph: Graph, index: int) -> int | None:
    """That of a sum's numbers, if they are no doubles without it and are doubles with it."""
    node = graph[index]
    numbers = (*node.weights, node.number)
    if node.op != "linear" or not node.args:
        return None
    scale = int(lcm(*(number.denominator for number in numbers)))
    is_small = all(abs(scale * number) <= _EXACT_INTEGERS for number in numbers)
    return scale if is_small and scale.bit_count() > 1 else None
