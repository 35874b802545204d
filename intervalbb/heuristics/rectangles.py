"""A search of a black box without a constant: Jones's DIRECT, which tries all constants at once.

Each box has a value at its centre. A box is cut in three if, for some Lipschitz constant, it would
have the least bound.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf

import numpy as np

from contractors.arithmetic.rows import Floats

_MOST_CUTS = 20  # of one side
_NOTABLE = 1e-3  # a cut must promise to gain this share of the spread of the first values


def dividing(lo: Floats, hi: Floats, value_at: Callable[[Floats], float]) -> Iterator[None]:
    """Calls the function without end, and yields after each cut."""
    free, numbers = np.flatnonzero(lo < hi), count()
    # The boxes by their number of cuts, which go round the sides and so tell a box's shape.
    levels: dict[int, list[tuple[float, int, Floats]]] = defaultdict(list)
    values = [value_at(centre := (lo + hi) / 2)]
    levels[0].append((values[0], next(numbers), centre))
    yield
    while len(free) and levels:
        tops = {cuts: heap[0][0] for cuts, heap in levels.items()}
        finite = [value for value in values[:200] if value < inf] or [0.0]
        goal = min(tops.values()) - _NOTABLE * (float(np.median(finite)) - min(finite))
        chosen = [(cuts, heappop(levels[cuts])) for cuts in _promising(tops, len(free), goal)]
        for cuts, (value, _, centre) in chosen:
            turns, side = divmod(cuts, len(free))
            step = np.zeros(len(lo))
            step[free[side]] = (hi - lo)[free[side]] / 3 ** (turns + 1)
            values += value_at(centre - step), value_at(centre + step)
            thirds = zip((value, *values[-2:]), (centre, centre - step, centre + step), strict=True)
            for value, point in thirds if turns < _MOST_CUTS else ():
                if point is centre or (point != centre).any():  # a side may run out of doubles
                    heappush(levels[cuts + 1], (value, next(numbers), point))
            yield
        for cuts in [cuts for cuts, heap in levels.items() if not heap]:
            del levels[cuts]


def _promising(tops: dict[int, float], size: int, goal: float) -> list[int]:
    """The levels whose best box lies on the lower right hull of value against radius."""
    cuts = np.array(sorted(tops))
    turns, sides = np.divmod(cuts, size)
    radii, values = np.sqrt(size - sides * 8 / 9) / 3.0**turns, np.array([tops[c] for c in cuts])
    chosen = [int(cuts[0])]
    for k in np.flatnonzero(values < inf).tolist():
        most = ((values[:k] - values[k]) / (radii[:k] - radii[k])).min(initial=inf)
        least = ((values[k] - values[k + 1 :]) / (radii[k] - radii[k + 1 :])).max(initial=0.0)
        if k and most > 0 and least <= most and values[k] - most * radii[k] <= goal:
            chosen.append(int(cuts[k]))
    return chosen
