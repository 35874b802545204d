"""Tiles: the boxes, in one bag's variables, that are still open.

A point is wanted if it is feasible and its value is under the cutoff. The invariant is that in
each bag, some tile owns each wanted point. A tile owns the points of its box, except those on a
lower face that is marked as open: a split gives them to the other half.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inlined
from contractors.arithmetic.rows import Floats, Indices
from contractors.structure.tree import Tree

# A plane's last two entries, after its slopes, are the limits of `slopes @ x`.
LOW, HIGH = -2, -1


class Tiles(NamedTuple):
    """They are sorted by bag. What a tile states holds at the wanted points that it owns.

    Plane 0 is for the bag's share `f` of the objective, and limits `slopes @ x - f`.
    """

    bag: Indices
    lo: Floats  # [tile, place]
    hi: Floats
    open_faces: Indices  # one bit for each place
    cells: Indices  # [tile, edge of its bag]: a cell that owns all that the tile owns
    bound: Floats  # the whole objective is at least this
    floor: Floats  # the bag's share of the objective is at least this
    ceiling: Floats  # and at most this
    planes: Floats  # [tile, function, place]
    errors: Floats  # [tile, function, place]: what each side adds to the plane's error
    multipliers: Floats  # [tile, function]: from its last LP, as a hint for the next

    def take(self, which: Indices) -> "Tiles":
        return Tiles._make(array.take(which, axis=0) for array in self)

    @property
    def bytes_used(self) -> int:
        return sum(array.nbytes for array in self)


def new_tiles(tree: Tree, bag: Indices, lo: Floats, hi: Floats) -> Tiles:
    """Closed tiles, of which nothing is known. Cell `s` has to be the root of separator `s`."""
    count, size, functions = len(bag), tree.columns.shape[1], int(tree.functions.max())
    edges = tree.first_edges[bag, None] + np.arange(np.diff(tree.first_edges).max())
    is_used = edges < tree.first_edges[bag + 1, None]
    planes = np.zeros((count, functions, size + 2))
    planes[..., LOW], planes[..., HIGH] = -inf, inf
    multipliers = np.zeros((count, functions))
    multipliers[:, 0] = -1.0
    return Tiles(
        bag,
        np.ascontiguousarray(lo),
        np.ascontiguousarray(hi),
        np.zeros(count, dtype=np.int64),
        np.where(is_used, tree.separators.take(edges, mode="clip"), -1),
        np.full(count, -inf),
        np.full(count, -inf),
        np.full(count, inf),
        planes,
        np.zeros((count, functions, size)),
        multipliers,
    )


@inlined
def narrow(tiles: Tiles, tile: int, place: int, lo: float, hi: float, is_integer: bool) -> None:
    """Intersects one side with a closed interval. A tile that is left empty gets no bound."""
    if is_integer:
        lo, hi = np.ceil(lo), np.floor(hi)
    if lo > tiles.lo[tile, place]:
        tiles.lo[tile, place] = lo
        tiles.open_faces[tile] &= ~(1 << place)
    if hi < tiles.hi[tile, place]:
        tiles.hi[tile, place] = hi
    lo, hi = tiles.lo[tile, place], tiles.hi[tile, place]
    if lo > hi or (lo == hi and tiles.open_faces[tile] >> place & 1):
        tiles.bound[tile] = inf
