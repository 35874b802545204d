"""Orders a sparse square matrix for elimination. Any order is sound, but a poor one is useless."""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats, Indices
from contractors.banded.matching import heaviest_matching
from contractors.interruption import spend


class Ordering(NamedTuple):
    """Pivot k is the matrix's entry `(equations[k], variables[k])`.

    Row k of the factors, fill included, has the sorted `columns[starts[k]:starts[k + 1]]`.
    """

    equations: Indices
    variables: Indices
    starts: Indices
    columns: Indices
    diagonal: Indices  # the place of each pivot in `columns`
    places: Indices  # the place of each of the matrix's entries
    products: int  # how many one elimination takes


def ordering_of(
    rows: Indices, columns: Indices, magnitudes: Floats, size: int, most_products: float
) -> Ordering | None:
    """None if the pattern is singular, or if elimination would take too many products."""
    partners = heaviest_matching(rows, columns, magnitudes, size)
    if partners is None:
        return None
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for i, j in zip(partners[rows].tolist(), columns.tolist(), strict=True):
        if i != j:
            neighbours[i].add(j)
            neighbours[j].add(i)
    order = _by_least_degree(neighbours, most_products)
    if order is None:
        return None
    rank, degrees = np.argsort(order), np.array([len(each) for each in neighbours])
    pivots = np.repeat(rank, degrees)
    later = rank[np.array([j for each in neighbours for j in each], dtype=np.int64)]
    diagonal = np.arange(size) * (size + 1)
    keys = np.sort(np.concatenate((diagonal, pivots * size + later, later * size + pivots)))
    return Ordering(
        equations=np.argsort(partners)[order],
        variables=np.array(order, dtype=np.int64),
        starts=np.searchsorted(keys, np.arange(size + 1) * size),
        columns=keys % size,
        diagonal=np.searchsorted(keys, diagonal),
        places=np.searchsorted(keys, rank[partners[rows]] * size + rank[columns]),
        products=int(((degrees + 1) ** 2).sum()),
    )


def _by_least_degree(neighbours: list[set[int]], most_products: float) -> list[int] | None:
    """The minimum degree order. Each set ends as the vertex's neighbours when it was eliminated.

    It follows a band from one end, and leaves to the last a variable that all equations share.
    """
    pending = [(len(each), 0, vertex) for vertex, each in enumerate(neighbours)]
    heapify(pending)
    order, is_done = list[int](), [False] * len(neighbours)
    while pending:
        degree, _, vertex = heappop(pending)
        if is_done[vertex] or degree != len(neighbours[vertex]):
            continue
        most_products -= (degree + 1) ** 2
        if most_products < 0:
            return None
        spend(degree)
        order.append(vertex)
        is_done[vertex] = True
        for other in neighbours[vertex]:
            neighbours[other] |= neighbours[vertex]
            neighbours[other] -= {vertex, other}
            heappush(pending, (len(neighbours[other]), -len(order), other))
    return order
