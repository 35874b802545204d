"""Facets: a tile's part in one cell, with an estimate of its value there as an affine function.

Bounds rest only on the facets' boxes and cells, which together hold all that the tile owns.
"""

from math import inf

from contractors.arithmetic.compiler import inlined
from contractors.arithmetic.rows import Floats, Indices
from contractors.structure import messages, tile_lp
from contractors.structure.cells import LEAF, Cells
from contractors.structure.messages import CONSTANT, FLOOR, HIGHS, LOWS, SLOPES
from contractors.structure.post import Post, load
from contractors.structure.slopes import END, fit_slopes
from contractors.structure.tile_lp import FLOORS, WORK, Program, Simplex, safe_bound
from contractors.structure.tiles import LOW, Tiles
from contractors.structure.tree import Tree

MOST_FACETS = 12  # of one tile on one edge
_MOSTLY = 0.7  # of the most that a tangent at the centre can gain


@inlined
def _tangent(
    lp: Program,
    simplex: Simplex,
    planes: Floats,
    size: int,
    count: int,
    hint: Floats,
    places: Indices,
    facet: Floats,
) -> float:
    """Bounds a program whose separator is fixed at the centre, and leaves the slopes in it.

    The value has kinks inside the tile. The tile's last multipliers tell which side of them
    matters, so they are used unless the tangent at the centre is higher nearly everywhere.
    """
    value, is_constrained, has_equality = (
        safe_bound(lp, planes, size, count, hint, 1.0),
        False,
        False,
    )
    for i in range(1, count):
        is_constrained |= hint[i] != 0.0
        has_equality |= planes[i, LOW] > -inf
    if count == 1 or (is_constrained and not has_equality):
        return value
    for k in range(len(places)):
        facet[SLOPES, k] = lp.reduced_costs[max(places[k], 0)]
    tile_lp.solve(lp, simplex, planes, size, count)
    gain, swing = safe_bound(lp, planes, size, count, lp.multipliers, 1.0) - value, 0.0
    for k in range(len(places)):
        change = lp.reduced_costs[max(places[k], 0)] - facet[SLOPES, k]
        swing += abs(change) * 0.5 * (facet[HIGHS, k] - facet[LOWS, k])
    weights = hint if is_constrained and gain < _MOSTLY * swing else lp.multipliers
    return safe_bound(lp, planes, size, count, weights, 1.0)


@inlined
def _find_facet(
    tree: Tree,
    tiles: Tiles,
    tile: int,
    places: Indices,
    lp: Program,
    simplex: Simplex,
    facet: Floats,
) -> None:
    """Estimates a loaded program's least value as an affine function of the separator."""
    size, count = tree.sizes[tiles.bag[tile]], tree.functions[tiles.bag[tile]]
    for k in range(len(places)):
        j = places[k]
        facet[LOWS, k], facet[HIGHS, k] = (lp.lo[j], lp.hi[j]) if j >= 0 else (0.0, 0.0)
        if j >= 0:
            lp.lo[j] = lp.hi[j] = 0.5 * (lp.lo[j] + lp.hi[j])
    value = _tangent(
        lp, simplex, tiles.planes[tile], size, count, tiles.multipliers[tile], places, facet
    )
    floor = lp.numbers[FLOORS] + tiles.floor[tile]
    facet[CONSTANT, 0] = max(value, floor)
    for k in range(len(places)):
        j = places[k]
        facet[SLOPES, k] = lp.reduced_costs[j] if j >= 0 and value > floor else 0.0
        facet[CONSTANT, 0] -= facet[SLOPES, k] * lp.lo[max(j, 0)]


@inlined
def spread(cells: Cells, post: Post, places: Indices, first: int, faces: int, cutoff: float) -> int:
    """Cuts a tile's facet into parts, in cells that own all its points. Returns the next facet."""
    facets, owners, last, is_moving = post.facets, post.owners, first + 1, True
    while is_moving:
        is_moving = False
        for facet in range(first, last):
            cell = owners[facet, 1]
            side, child, cut = cells.side[cell], cells.child[cell], cells.cuts[cell, 0]
            if side == LEAF or cells.bound[cell] >= cutoff:
                continue
            lo, hi = facets[facet, LOWS, side], facets[facet, HIGHS, side]
            is_past = lo > cut or (lo == cut and faces >> places[side] & 1 == 1)
            is_first = not is_past and cells.bound[child] < cutoff
            is_second = hi > cut and cells.bound[child + 1] < cutoff
            second = facet
            if is_first and is_second:
                if last - first == MOST_FACETS:
                    continue
                second, last = last, last + 1
                messages.assign(facets[second], facets[facet])
                owners[second, 0] = owners[facet, 0]
            if is_first:
                facets[facet, HIGHS, side], owners[facet, 1] = min(hi, cut), child
            if is_second:
                facets[second, LOWS, side] = max(lo, min(cells.cuts[cell, 1], hi))
                owners[second, 1] = child + 1
            is_moving |= is_first or is_second
    return last


@inlined
def open_messages(
    tree: Tree,
    tiles: Tiles,
    cells: Cells,
    post: Post,
    bag: int,
    edge: int,
    lp: Program,
    simplex: Simplex,
    cutoff: float,
) -> int:
    """Gives each message the hull of its facets, and slopes. Returns the number of facets."""
    separator, sent, offset = tree.separators[edge], post.sent, post.offsets[edge]
    first, last, count = post.first_cells[separator], post.first_cells[separator + 1], 0
    places, column = tree.places[edge], edge - tree.first_edges[bag]
    for cell in range(first, last):
        sent[offset + cell, CONSTANT, 0] = sent[offset + cell, FLOOR, 0] = inf
        post.heads[cell] = END
        for k in range(sent.shape[2]):
            sent[offset + cell, LOWS, k], sent[offset + cell, HIGHS, k] = inf, -inf
    for tile in range(post.first_tiles[bag], post.first_tiles[bag + 1]):
        post.homes[tile, column], post.slacks[tile, column] = tiles.cells[tile, column], inf
        if tiles.bound[tile] < cutoff and load(tree, tiles, post.incoming, tile, edge, lp):
            faces = tiles.open_faces[tile]
            for j in places:  # a face that a message has moved is closed
                if j >= 0 and lp.lo[j] > tiles.lo[tile, j]:
                    faces &= ~(1 << j)
            _find_facet(tree, tiles, tile, places, lp, simplex, post.facets[count])
            post.owners[count, 0], post.owners[count, 1] = tile, tiles.cells[tile, column]
            count = spread(cells, post, places, count, faces, cutoff)
    for facet in range(count):
        cell = post.owners[facet, 1]
        post.links[facet], post.heads[cell] = post.heads[cell], facet
        for k in range(sent.shape[2]):
            lo, hi = post.facets[facet, LOWS, k], post.facets[facet, HIGHS, k]
            sent[offset + cell, LOWS, k] = min(sent[offset + cell, LOWS, k], lo)
            sent[offset + cell, HIGHS, k] = max(sent[offset + cell, HIGHS, k], hi)
    for cell in range(first, last):
        if post.heads[cell] != END:
            fit_slopes(post.facets, post.links, post.heads[cell], sent[offset + cell], post.trial)
    lp.numbers[WORK] += 60 * len(places) * count
    return count
