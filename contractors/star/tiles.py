"""A leaf's boxes, its tiles, as the rows of one table.

A point is wanted if it is feasible and its value is under the cutoff. A tile has a side for each
variable of the hub, and then for each of the leaf's own. It states that at each wanted point in it,
the leaf's cost is at least `FLOOR`, and at least `CONSTANT + slopes @ hub`. An infinite floor
states that it has no wanted point.
"""

from math import inf
from typing import NamedTuple

from contractors.arithmetic.compiler import inlined
from contractors.arithmetic.rows import Floats
from contractors.structure.messages import below

# A group is one leaf in one cell. The last three columns are only advice: how much splitting the
# leaf's own sides may gain, which side is best, and whether the tile was bounded in this round.
GROUP, FLOOR, CONSTANT, ERROR, SIDE, IS_FRESH, SLOPES = range(7)


class Layout(NamedTuple):
    """The hub's size, and where each run of columns starts."""

    hub: int
    hub_errors: int
    lo: int
    hi: int
    width: int

    @classmethod
    def of(cls, hub: int, sides: int) -> "Layout":
        lo = SLOPES + 2 * hub
        return cls(hub, SLOPES + hub, lo, lo + sides, lo + 2 * sides)


@inlined
def hub_error(layout: Layout, tile: Floats) -> float:
    """Advice: how much splitting the hub may gain."""
    total = 0.0
    for j in range(layout.hub):
        total += tile[layout.hub_errors + j]
    return total


@inlined
def least_tilted(layout: Layout, tile: Floats, tilt: Floats) -> float:
    """A lower bound on the leaf's cost minus `tilt @ hub`, at the tile's wanted points."""
    by_plane, by_floor = tile[CONSTANT], tile[FLOOR]
    plane_size, floor_size = abs(by_plane), abs(by_floor)
    for j in range(layout.hub):
        lo, hi, rest = tile[layout.lo + j], tile[layout.hi + j], tile[SLOPES + j] - tilt[j]
        term = rest * (lo if rest > 0.0 else hi)
        by_plane, plane_size = by_plane + term, plane_size + abs(term)
        term = tilt[j] * (hi if tilt[j] > 0.0 else lo)
        by_floor, floor_size = by_floor - term, floor_size + abs(term)
    steps = layout.hub + 2
    least = max(below(by_plane, plane_size, steps), below(by_floor, floor_size, steps))
    return least if tile[FLOOR] < inf else inf
