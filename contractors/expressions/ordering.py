"""The p-th smallest of some expressions, as a network of `min` and `max`."""

from collections.abc import Iterator, Sequence

from contractors.errors import InputError
from contractors.expressions.graph import Graph


def _comparators(count: int) -> Iterator[tuple[int, int]]:
    """Yields the pairs of Batcher's sorting network: about `count * log2(count)**2 / 4`."""
    top = 1 << (count - 1).bit_length() >> 1
    stride = top
    while stride:
        limit, parity, distance = top, 0, stride
        while distance:
            yield from ((i, i + distance) for i in range(count - distance) if i & stride == parity)
            distance, limit, parity = limit - stride, limit >> 1, stride
        stride >>= 1


def order_value(graph: Graph, rank: int, *values: int) -> int:
    """The `rank`-th smallest value. As min and max are monotone, they add no overestimation."""
    place = graph.value_of(rank)
    if place is None or place.denominator != 1 or not 1 <= place <= len(values):
        raise InputError(
            f"the first argument of order_value must be a whole number from 1 to {len(values)}"
        )
    return sorted_nodes(graph, values)[int(place) - 1]


def sorted_nodes(graph: Graph, values: Sequence[int]) -> list[int]:
    """The smallest value, the second smallest, and so on."""
    wires = list(values)
    for i, j in _comparators(len(wires)):
        pair = wires[i], wires[j]
        wires[i], wires[j] = graph.apply("min", *pair), graph.apply("max", *pair)
    return wires
