"""The two sweeps of the dynamic program: from the leaves to the root, and back.

On the way back each bag has the messages of all its separators. A tile's LP then bounds the whole
objective at the points that it owns, and its reduced costs shrink it.
"""

from math import inf

from contractors.arithmetic.compiler import inlined, kernel
from contractors.arithmetic.rows import Floats
from contractors.arithmetic.scalar import add_down, add_up, div_up, sub_down, sub_up
from contractors.structure import tile_lp
from contractors.structure.advice import Advice, advise, note_tile
from contractors.structure.cells import LEAF, Cells
from contractors.structure.facets import spread
from contractors.structure.messages import HIGHS, LOWS
from contractors.structure.post import NO_EDGE, Post, load, receive
from contractors.structure.sending import bound_cells, send
from contractors.structure.tile_lp import Program, Simplex, safe_bound
from contractors.structure.tiles import Tiles, narrow
from contractors.structure.tree import Tree


@inlined
def _bound_tile(
    tree: Tree, tiles: Tiles, tile: int, lp: Program, simplex: Simplex, cutoff: float
) -> float:
    """Shrinks a tile whose program is loaded, and returns its bound."""
    bag, planes = tiles.bag[tile], tiles.planes[tile]
    size, count = tree.sizes[bag], tree.functions[bag]
    others = max(safe_bound(lp, planes, size, 0, lp.multipliers, 1.0), lp.numbers[tile_lp.FLOORS])
    if others > -inf and cutoff < inf:
        tiles.ceiling[tile] = min(tiles.ceiling[tile], sub_up(cutoff, others))
    value = tile_lp.least_of(lp, simplex, planes, size, count)
    if value >= cutoff:
        return inf
    for i in range(count):
        tiles.multipliers[tile, i] = lp.multipliers[i]
    slack = sub_up(cutoff, value) if value > -inf else inf
    for j in range(size):
        lo, hi, cost = lp.lo[j], lp.hi[j], lp.reduced_costs[j]
        if abs(cost) * (hi - lo) > slack:
            reach = div_up(slack, abs(cost))
            lo, hi = (
                (lo, min(hi, add_up(lo, reach)))
                if cost > 0.0
                else (max(lo, sub_down(hi, reach)), hi)
            )
        narrow(tiles, tile, j, lo, hi, tree.is_integer[bag, j])
    return max(value, add_down(others, tiles.floor[tile]))


@inlined
def _bound_by_parts(
    tree: Tree,
    tiles: Tiles,
    cells: Cells,
    post: Post,
    tile: int,
    lp: Program,
    simplex: Simplex,
    cutoff: float,
) -> float:
    """Bounds a tile of a bag with one edge in each of the smaller cells that it overlaps."""
    bag, own, least = tiles.bag[tile], tiles.cells[tile, 0], inf
    size, count, places = tree.sizes[bag], tree.functions[bag], tree.places[tree.first_edges[bag]]
    facets, planes = post.facets, tiles.planes[tile]
    for k in range(len(places)):
        j = max(places[k], 0)
        facets[0, LOWS, k], facets[0, HIGHS, k] = tiles.lo[tile, j], tiles.hi[tile, j]
    post.owners[0, 1] = own
    for part in range(spread(cells, post, places, 0, tiles.open_faces[tile], cutoff)):
        tiles.cells[tile, 0] = post.owners[part, 1]
        has_points = load(tree, tiles, post.incoming, tile, NO_EDGE, lp)
        for k in range(len(places)):
            j = places[k]
            if j >= 0:
                lp.lo[j] = max(lp.lo[j], facets[part, LOWS, k])
                lp.hi[j] = min(lp.hi[j], facets[part, HIGHS, k])
                has_points &= lp.lo[j] <= lp.hi[j]
        if has_points:
            value = safe_bound(lp, planes, size, count, tiles.multipliers[tile], 1.0)
            value = max(value, add_down(lp.numbers[tile_lp.FLOORS], tiles.floor[tile]))
            if value < min(least, cutoff) and count > 1:
                value = max(value, tile_lp.least_of(lp, simplex, planes, size, count))
            least = min(least, value)
    tiles.cells[tile, 0] = own
    return least


@inlined
def _extend_path(
    tree: Tree,
    tiles: Tiles,
    post: Post,
    bag: int,
    lp: Program,
    simplex: Simplex,
    path: Floats,
    cutoff: float,
) -> None:
    """Chooses the bag's own variables, given those that it shares with its parent."""
    size, count, columns = tree.sizes[bag], tree.functions[bag], tree.columns[bag]
    edge = tree.first_edges[bag] if bag < len(tree.sizes) - 1 else NO_EDGE
    places = tree.places[max(edge, 0)][: len(tree.places[0]) * (edge >= 0)]
    nearest, lowest = inf, inf
    for tile in range(post.first_tiles[bag], post.first_tiles[bag + 1]):
        distance = 0.0
        for j in places:
            if j >= 0:
                outside = max(
                    tiles.lo[tile, j] - path[columns[j]], path[columns[j]] - tiles.hi[tile, j]
                )
                distance += max(outside, 0.0) / tree.units[bag, j]
        if distance > nearest or tiles.bound[tile] >= cutoff:
            continue
        if load(tree, tiles, post.incoming, tile, edge, lp):
            for j in places:
                if j >= 0:
                    lp.lo[j] = lp.hi[j] = min(max(path[columns[j]], lp.lo[j]), lp.hi[j])
            is_feasible = tile_lp.solve(lp, simplex, tiles.planes[tile], size, count)
            value = safe_bound(lp, tiles.planes[tile], size, count, lp.multipliers, 1.0)
            for j in range(size):  # the plane lies under the function by about this much
                value += tiles.errors[tile, 0, j]
            distance += 0.0 if is_feasible else 1e-9
            if distance < nearest or (distance == nearest and value < lowest):
                nearest, lowest = distance, value
                for j in places:
                    if j >= 0:
                        lp.point[j] = path[columns[j]]
                for j in range(size):
                    path[columns[j]] = lp.point[j]


@kernel
def sweep(
    tree: Tree,
    tiles: Tiles,
    cells: Cells,
    post: Post,
    advice: Advice,
    lp: Program,
    simplex: Simplex,
    cutoff: float,
    turn: int,
    last_work: float,
) -> int:
    """Takes turns until `last_work`, and returns the next one. Each bag but the root has two."""
    root = len(tree.sizes) - 1
    while turn <= 2 * root and lp.numbers[tile_lp.WORK] < last_work:
        bag, is_back = root - abs(root - turn), turn >= root
        first, last = tree.first_edges[bag], tree.first_edges[bag + 1]
        first_child = first + (bag < root)
        for edge in range(first if is_back else first_child, last):
            receive(tree, cells, post, edge, edge < first_child, cutoff)
        for tile in range(post.first_tiles[bag], post.first_tiles[bag + 1] if is_back else 0):
            value = inf
            if tiles.bound[tile] < cutoff and load(tree, tiles, post.incoming, tile, NO_EDGE, lp):
                value = _bound_tile(tree, tiles, tile, lp, simplex, cutoff)
            tiles.bound[tile] = max(tiles.bound[tile], value)
            if tiles.bound[tile] < cutoff:
                note_tile(tree, tiles, cells, post, advice, tile, lp, value)
                if last - first == 1 and cells.side[tiles.cells[tile, 0]] != LEAF:
                    value = _bound_by_parts(tree, tiles, cells, post, tile, lp, simplex, cutoff)
                    tiles.bound[tile] = max(tiles.bound[tile], value)
                    advice.values[tile] = max(advice.values[tile], value)
        for edge in range(first_child if is_back else first, last if is_back else first_child):
            send(tree, tiles, cells, post, bag, edge, lp, simplex, cutoff)
            if is_back:
                bound_cells(cells, post, tree.separators[edge])
        if is_back:
            _extend_path(tree, tiles, post, bag, lp, simplex, advice.path, cutoff)
            advise(tree, tiles, cells, post, advice, bag, cutoff)
        turn += 1
    return turn
