"""Odd-cycle cuts for products of binary variables. The shortest ones are the triangle cuts.

With a column `y = a*b`, the number `a + b - 2*y` is 1 if a and b differ, and else 0. And a differs
from the constant 0 by a. Around a cycle the value changes an even number of times. So for an odd
set F of a cycle's edges, "exactly the edges in F change" is wrong for at least one edge:
`sum(1 - change for edges in F) + sum(change for the others) >= 1` (Barahona and Mahjoub).
"""

from collections import Counter

import numpy as np

from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.linear.sparse.records import Cut

_MOST_STARTS, _LEAST_VIOLATION = 500, 0.02
_ZERO = -1  # the vertex that stands for the constant


class Cycles:
    def __init__(self, products: Indices, is_binary: Flags) -> None:
        """`products` has a row `(z, x, y)` for each product `z = x*y`."""
        own = products[is_binary[products[:, 1]] & is_binary[products[:, 2]]]
        self._forms = {
            (min(a, b), max(a, b)): {a: 1, b: 1, z: -2} for z, a, b in own.tolist() if a != b
        }
        self._vertices = sorted({_ZERO, *(end for ends in self._forms for end in ends)})
        self._forms |= {(_ZERO, j): {j: 1} for j in self._vertices[1:]}
        self._ends = np.searchsorted(self._vertices, np.reshape(list(self._forms), (-1, 2)))
        self.work = 0.0

    def violated_cuts(self, point: Floats) -> list[Cut]:
        """Finds shortest paths between two copies of a vertex. An edge in F changes the copy."""
        if not self._forms:
            return []
        from scipy.sparse import csgraph, csr_array  # slow to import

        values, count, (a, b) = point.tolist(), len(self._vertices), self._ends.T
        changes = [sum(w * values[j] for j, w in form.items()) for form in self._forms.values()]
        # Each edge costs a little extra, so that short cycles are preferred.
        same, other = np.clip(changes, 0, 1) + 1e-3, 1 - np.clip(changes, 0, 1) + 1e-3
        ends = np.concatenate((a, a + count) * 2), np.concatenate((b, b + count, b + count, b))
        graph = csr_array((np.concatenate((same, same, other, other)), ends), (2 * count,) * 2)
        # Between whole values the products are exact, so a violated cycle has a fractional vertex.
        starts = 1 + np.flatnonzero(np.abs(point[self._vertices[1:]] - 0.5) < 0.49)
        starts = starts[:: 1 + len(starts) // _MOST_STARTS]
        if not len(starts):
            return []
        limit = 1 - _LEAST_VIOLATION
        lengths, before = csgraph.dijkstra(graph, False, starts, True, limit=limit)
        self.work += 2000 * len(a) + 40 * len(starts) * len(a)
        cycles = set[frozenset[tuple[int, int, bool]]]()
        for row, start in enumerate(starts.tolist()):
            if lengths[row, start + count] <= limit:
                cycles.add(self._cycle(before[row], start + count))
        return [self._cut(sorted(cycle)) for cycle in sorted(cycles, key=sorted)]

    def _cycle(self, before: Indices, end: int) -> frozenset[tuple[int, int, bool]]:
        """The first closed part of the path. It joins two copies, so it has an odd set F."""
        count, path, places = len(self._vertices), [end], {end % len(self._vertices): 0}
        while (here := int(before[path[-1]])) % count not in places:
            places[here % count] = len(path)
            path.append(here)
        path = [*path[places[here % count] :], here]
        names = [self._vertices[each % count] for each in path]
        return frozenset(
            (min(names[k : k + 2]), max(names[k : k + 2]), path[k] // count != path[k + 1] // count)
            for k in range(len(path) - 1)
        )

    def _cut(self, cycle: list[tuple[int, int, bool]]) -> Cut:
        slopes, odd = Counter[int](), sum(is_in_set for *_, is_in_set in cycle)
        assert odd % 2
        for a, b, is_in_set in cycle:
            for j, weight in self._forms[a, b].items():
                slopes[j] += -weight if is_in_set else weight
        columns = [j for j in slopes if slopes[j]]
        return Cut(np.array(columns, int), np.array([slopes[j] for j in columns], float), 1.0 - odd)
