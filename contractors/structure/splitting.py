"""Splits tiles, and the cells around them. The two halves of a tile own all that it owned."""

import math

import numpy as np

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.structure.advice import Advice, can_split, widest_side
from contractors.structure.cells import LEAF, Cells, cell_around
from contractors.structure.messages import HIGHS, LOWS
from contractors.structure.post import NO_EDGE
from contractors.structure.tiles import Tiles
from contractors.structure.tree import Tree

# Cuts are multiples of this, so they miss the round numbers where optima often lie. It has few
# bits, so sums of cuts are exact, and a tile that a constraint only touches is seen to be empty.
_GRID = 531 / 512
_FILLED = 0.4  # a tile that spans this much of its cell is split together with the cell
_FEW_BAGS = 4  # unless more than this many bags share the cell's variables
_VAST = 1e3


@inner
def _cut(lo: float, hi: float, is_integer: bool) -> tuple[float, float]:
    """The first half's upper end, and the second one's lower end.

    The cut is the roundest grid point in the middle half, so that neighbours choose the same one.
    """
    near = min(max(0.0, lo), hi)
    if hi - lo > _VAST * _VAST * (1.0 + abs(near)):
        reach = _VAST * (1.0 + abs(near))
        lo, hi = max(lo, near - reach), min(hi, near + 3.0 * reach)
    step = _GRID * math.ldexp(1.0, math.frexp(hi - lo)[1])
    middle = cut = 0.5 * (lo + hi)
    for _ in range(4):
        if abs(np.rint(middle / step) * step - middle) <= 0.25 * (hi - lo):
            cut = np.rint(middle / step) * step
            break
        step *= 0.5
    return (np.floor(cut), np.floor(cut) + 1.0) if is_integer else (cut, cut)


@inner
def _split_cell(
    cells: Cells, cell: int, side: int, box: Floats, is_integer: bool, count: int
) -> int:
    """Returns the new number of cells."""
    cells.cuts[cell, 0], cells.cuts[cell, 1] = _cut(box[LOWS, side], box[HIGHS, side], is_integer)
    cells.side[cell], cells.child[cell] = side, count
    for child in (count, count + 1):
        cells.separator[child], cells.bound[child] = cells.separator[cell], cells.bound[cell]
    return count + 2


@kernel
def plan_splits(
    tree: Tree,
    tiles: Tiles,
    cells: Cells,
    totals: Floats,
    advice: Advice,
    chosen: Indices,
    places: Indices,
    cuts: Floats,
) -> int:
    """Splits cells, and sets the place and the cut of each chosen tile. Returns the cell count."""
    count = len(totals)
    for k in range(len(chosen)):
        tile = chosen[k]
        bag, wanted, place = tiles.bag[tile], advice.edges[tile], advice.places[tile]
        lo, hi, is_integer = tiles.lo[tile], tiles.hi[tile], tree.is_integer[bag]
        places[k], cell = place if wanted == NO_EDGE else -1, advice.cells[tile]
        if cell >= 0 and (cells.side[cell] == LEAF or cells.child[cell] >= len(totals)):
            side = widest_side(tree, bag, wanted, totals[cell])[0]
            if cells.side[cell] == LEAF and side != LEAF:
                is_whole = is_integer[tree.places[wanted, side]]
                count = _split_cell(cells, cell, side, totals[cell], is_whole, count)
            continue
        if places[k] >= 0:
            cuts[k, 0], cuts[k, 1] = _cut(lo[place], hi[place], is_integer[place])
        for edge in range(tree.first_edges[bag], tree.first_edges[bag + 1]):
            cell, side = tiles.cells[tile, edge - tree.first_edges[bag]], LEAF
            box, is_few = totals[cell], tree.reach[tree.separators[edge]] <= _FEW_BAGS
            for j in range(box.shape[1] if wanted == NO_EDGE and place >= 0 else 0):
                is_filled = hi[place] - lo[place] > _FILLED * (box[HIGHS, j] - box[LOWS, j])
                if tree.places[edge, j] == place and is_filled and is_few:
                    side = j if can_split(box[LOWS, j], box[HIGHS, j]) else LEAF
            if cells.side[cell] == LEAF and side != LEAF:
                count = _split_cell(
                    cells, cell, side, box, is_integer[tree.places[edge, side]], count
                )
            if cells.side[cell] != LEAF:
                j, cut = tree.places[edge, cells.side[cell]], cells.cuts[cell, 0]
                is_central = abs(cut - 0.5 * (lo[j] + hi[j])) < 0.4 * (hi[j] - lo[j])
                is_across = (
                    cell_around(cells, cell, tree.places[edge], lo, hi, tiles.open_faces[tile])
                    == cell
                )
                if is_across and (edge == wanted or (j == places[k] and is_central)):
                    places[k], cuts[k, 0], cuts[k, 1] = j, cut, cells.cuts[cell, 1]
    return count


def halved(
    tiles: Tiles, is_kept: Flags, chosen: Indices, places: Indices, cuts: Floats
) -> tuple[Tiles, Indices]:
    """The kept tiles, with two halves for each chosen one. Also returns each one's origin."""
    copies = is_kept.astype(np.int64)
    copies[chosen] = 2
    first = np.cumsum(copies)[chosen] - 2
    new = tiles.take(origins := np.repeat(np.arange(len(copies)), copies))
    new.hi[first, places] = np.minimum(cuts[:, 0], new.hi[first, places])
    # The points on a cut belong to the first half, so the second one's face there is open.
    is_inside = cuts[:, 1] >= new.lo[first, places]
    is_open = is_inside & (cuts[:, 0] == cuts[:, 1])
    faces = new.open_faces[first] & ~(is_inside.astype(np.int64) << places)
    new.open_faces[first + 1] = faces | (is_open.astype(np.int64) << places)
    new.lo[first + 1, places] = np.maximum(cuts[:, 1], new.lo[first, places])
    return new, origins


@kernel
def settle_tiles(tree: Tree, tiles: Tiles, cells: Cells) -> None:
    """Moves each tile down to the smallest cells around it."""
    for tile in range(len(tiles.bag)):
        first, faces = tree.first_edges[tiles.bag[tile]], tiles.open_faces[tile]
        for k in range(tree.first_edges[tiles.bag[tile] + 1] - first):
            cell, places = tiles.cells[tile, k], tree.places[first + k]
            tiles.cells[tile, k] = cell_around(
                cells, cell, places, tiles.lo[tile], tiles.hi[tile], faces
            )
