"""A decomposition as arrays, for kernels.

Bags and separators alternate in the tree, and an edge joins a bag to a separator. Each bag comes
before its parent, and the first edge of each bag but the last leads to its parent's separator.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.structure.decomposition import Bag, children_by_separator
from contractors.structure.pieces import Structure


class Tree(NamedTuple):
    """A variable's place is its position in a bag. Rows that are too short are padded with -1."""

    columns: Indices  # [bag, place]
    sizes: Indices  # of each bag: its variables
    functions: Indices  # of each bag: its share of the objective, and its constraints
    is_integer: Flags  # [bag, place]
    units: Floats  # [bag, place]: the variable's width at the start
    first_edges: Indices  # of each bag, and the number of edges
    separators: Indices  # of each edge
    places: Indices  # [edge, variable of the separator]
    reach: Floats  # of each separator: how many bags feel a change of its variables


def _padded(rows: list[list[int]]) -> Indices:
    table = np.full((len(rows), max(1, *map(len, rows))), -1, dtype=np.int64)
    for k, row in enumerate(rows):
        table[k, : len(row)] = row
    return table


def tree_of(structure: Structure, orders: list[list[int]], widths: Floats) -> Tree:
    """`orders` lists the columns of each bag by place, and `widths` has one for each column."""
    bags, shared = structure.bags, list[list[int]]()
    above: dict[Bag, list[int]] = {bags[-1]: []}
    edges: dict[Bag, list[int]] = {}
    for bag in reversed(bags):
        edges[bag] = list(above[bag])
        for columns, children in children_by_separator(bag).items():
            edges[bag].append(len(shared))
            above |= {child: [len(shared)] for child in children}
            shared.append(sorted(columns))
    pairs = [(order, s) for bag, order in zip(bags, orders, strict=True) for s in edges[bag]]
    uses, degrees = Counter(k for order in orders for k in order), Counter(s for _, s in pairs)
    reach = [max([degrees[s], *(uses[k] for k in columns)]) for s, columns in enumerate(shared)]
    table = _padded(orders)
    return Tree(
        table,
        np.array(list(map(len, orders)), dtype=np.int64),
        np.array([1 + bag.rows for bag in bags], dtype=np.int64),
        np.array(structure.is_integer, dtype=bool)[table],
        np.maximum(widths, 1e-200)[table],
        np.cumsum([0, *(len(edges[bag]) for bag in bags)], dtype=np.int64),
        np.array([s for _, s in pairs], dtype=np.int64),
        _padded([[order.index(k) for k in shared[s]] for order, s in pairs]),
        np.array(reach, dtype=float),
    )
