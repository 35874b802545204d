"""Cells: for each separator, a binary tree of boxes in its variables.

A cut gives the points up to it to the first child, and the others to the second. So each point is
owned by one leaf. Tiles sit at any depth, which lets a tile stay coarse where its cell is fine.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inlined
from contractors.arithmetic.rows import Floats, Indices

LEAF = -1


class Cells(NamedTuple):
    """A cell comes before its children, which are adjacent."""

    separator: Indices
    side: Indices  # the variable of the separator that is cut, or LEAF
    child: Indices  # the first one
    cuts: Floats  # [cell, 2]: the first child's upper end, and the second one's lower end
    bound: Floats  # the objective is at least this at the wanted points that the cell owns

    @classmethod
    def roots(cls, count: int) -> "Cells":
        indices = np.arange(count), np.full(count, LEAF), np.zeros(count, dtype=np.int64)
        return cls(*indices, np.zeros((count, 2)), np.full(count, -inf))

    def with_room(self, more: int) -> "Cells":
        return Cells._make(map(np.concatenate, zip(self, Cells.roots(more), strict=True)))

    def tidied(self, count: int, cutoff: float) -> tuple["Cells", Indices]:
        """Sorts the first `count` cells by separator, and drops what lies below a closed cell.

        Also returns each cell's new number. It is -1 for a dropped cell, and for the cell -1.
        """
        side, child = self.side[:count].copy(), self.child[:count]
        is_kept, parents = np.ones(count, dtype=bool), np.flatnonzero(side != LEAF)
        closed = parents[self.bound[parents] >= cutoff]
        while len(closed):
            side[closed] = LEAF
            children = np.concatenate((child[closed], child[closed] + 1))
            is_kept[children] = False
            closed = children[side[children] != LEAF]
        kept = np.flatnonzero(is_kept)
        kept = kept[np.argsort(self.separator[kept], kind="stable")]
        numbers = np.full(count + 1, -1)
        numbers[kept] = np.arange(len(kept))
        links = self.separator[kept], side[kept], numbers[child[kept]]
        return Cells(*links, self.cuts[kept], self.bound[kept]), numbers


@inlined
def cell_around(
    cells: Cells, cell: int, places: Indices, lo: Floats, hi: Floats, open_faces: int
) -> int:
    """The smallest cell from `cell` down that owns all that a tile with these ends owns."""
    while cells.side[cell] != LEAF:
        place, cut = places[cells.side[cell]], cells.cuts[cell, 0]
        if hi[place] <= cut:
            cell = cells.child[cell]
        elif lo[place] > cut or (lo[place] == cut and open_faces >> place & 1):
            cell = cells.child[cell] + 1
        else:
            break
    return cell
