"""Pairs each equation with a variable, so that the product of the paired slopes is largest.

SciPy's matching cannot be interrupted, and takes most of a minute on a shuffled grid of 10,000.
"""

from heapq import heappop, heappush

import numpy as np

from contractors.arithmetic.rows import Floats, Indices
from contractors.interruption import spend

_FREE = -1


class _Matching:
    """Shortest augmenting paths. Each row has the column of least `cost - price`."""

    def __init__(self, costs: list[dict[int, int]]) -> None:
        self._costs, self._prices = costs, [0] * len(costs)
        self.column_of, self._row_of = [_FREE] * len(costs), [_FREE] * len(costs)

    def add(self, first: int) -> bool:
        """Finds the row a column, by Dijkstra's method. False if none can be freed."""
        costs, prices, row_of = self._costs, self._prices, self._row_of
        pending: list[tuple[int, bool, int, int]] = []
        reached: dict[int, tuple[int, int]] = {}  # each column's distance, and the row before it
        row, base = first, 0
        while row != _FREE:
            spend(1)
            for j, cost in costs[row].items():
                if j not in reached:
                    heappush(pending, (base + cost - prices[j], row_of[j] != _FREE, j, row))
            while pending and pending[0][2] in reached:
                heappop(pending)
            if not pending:
                return False
            distance, _, column, before = heappop(pending)
            reached[column], row = (distance, before), row_of[column]
            base = 0 if row == _FREE else distance - costs[row][column] + prices[column]
        for j, (shorter, _) in reached.items():
            prices[j] += shorter - distance
        while column != _FREE:
            row_of[column] = row = reached[column][1]
            self.column_of[row], column = column, self.column_of[row]
        return True


def heaviest_matching(
    rows: Indices, columns: Indices, magnitudes: Floats, size: int
) -> Indices | None:
    """A column for each row: the diagonal, if it dominates. None if the pattern is singular."""
    # Whole numbers keep the sums exact, and make nearly equal slopes tie.
    rounded = np.rint(-16 * np.log2(np.clip(magnitudes, 2.0**-1000, 2.0**1000))).astype(int)
    costs: list[dict[int, int]] = [{} for _ in range(size)]
    for row, column, cost in zip(rows.tolist(), columns.tolist(), rounded.tolist(), strict=True):
        costs[row][column] = cost
    matching = _Matching(costs)
    is_complete = all(map(matching.add, range(size)))
    return np.array(matching.column_of, dtype=np.int64) if is_complete else None
