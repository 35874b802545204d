"""How a bag sends its messages.

A separator splits the bags in two. At a wanted point, the share of the objective on the sender's
side is the sender's own share plus those beyond its other separators. The point is in some tile, so
the tile's planes and the incoming messages bound these. Hence the least of the tiles' LPs is a
message, by induction from the ends of the tree.
"""

from math import inf

from contractors.arithmetic.compiler import inlined
from contractors.arithmetic.rows import Floats, Indices
from contractors.arithmetic.scalar import add_down
from contractors.structure import messages, tile_lp
from contractors.structure.cells import LEAF, Cells
from contractors.structure.facets import open_messages
from contractors.structure.messages import CONSTANT, FLOOR, HIGHS, LOWS, SLOPES
from contractors.structure.post import Post, add_message, join, load
from contractors.structure.tile_lp import FLOORS, WORK, Program, Simplex, safe_bound
from contractors.structure.tiles import Tiles
from contractors.structure.tree import Tree


@inlined
def _constant_under_floor(lp: Program, message: Floats, places: Indices, floor: float) -> float:
    """A constant that puts the message's function under `floor` on the program's box."""
    value, size = floor, abs(floor)
    for k in range(len(places)):
        j, slope = places[k], message[SLOPES, k]
        if j >= 0:
            term = slope * (lp.hi[j] if slope > 0.0 else lp.lo[j])
            value, size = value - term, size + abs(term)
    return messages.below(value, size, messages.MOST_TERMS)


@inlined
def _lower_message(
    tree: Tree, tiles: Tiles, post: Post, facet: int, edge: int, lp: Program, simplex: Simplex
) -> float:
    """Lowers a message under one facet's tile, and returns the constant that the tile allows.

    That is the best of four bounds. The costlier ones are needed only while it is low.
    """
    tile, places = post.owners[facet, 0], tree.places[edge]
    size, count = tree.sizes[tiles.bag[tile]], tree.functions[tiles.bag[tile]]
    message = post.sent[post.offsets[edge] + post.owners[facet, 1]]
    planes, hint = tiles.planes[tile], tiles.multipliers[tile]
    load(tree, tiles, post.incoming, tile, edge, lp)
    for k in range(len(places)):
        if places[k] >= 0:
            lp.lo[places[k]], lp.hi[places[k]] = (
                post.facets[facet, LOWS, k],
                post.facets[facet, HIGHS, k],
            )
    floor = add_down(lp.numbers[FLOORS], tiles.floor[tile])
    if floor < message[FLOOR, 0]:
        floor = max(floor, safe_bound(lp, planes, size, count, hint, 1.0))
    add_message(lp, message, places, -1.0)
    value = _constant_under_floor(lp, message, places, floor)
    value = max(value, safe_bound(lp, planes, size, count, hint, 1.0))
    if value < message[CONSTANT, 0]:
        value = max(value, add_down(safe_bound(lp, planes, size, 0, hint, 1.0), tiles.floor[tile]))
    if value < message[CONSTANT, 0] and count > 1:
        value = max(value, tile_lp.least_of(lp, simplex, planes, size, count))
    if value < inf:
        message[CONSTANT, 0] = min(message[CONSTANT, 0], value)
        message[FLOOR, 0] = min(message[FLOOR, 0], floor)
    return value


@inlined
def _note_homes(cells: Cells, post: Post, offset: int, column: int, count: int) -> None:
    """For the advice, finds each tile's lowest facet, as far as the cells' bounds tell."""
    lowest = inf
    for facet in range(count):
        tile, cell = post.owners[facet, 0], post.owners[facet, 1]
        slack = post.values[facet] - post.sent[offset + cell, CONSTANT, 0]
        if not facet or tile != post.owners[facet - 1, 0] or cells.bound[cell] + slack < lowest:
            lowest = cells.bound[cell] + slack
            post.homes[tile, column], post.slacks[tile, column] = cell, slack


@inlined
def _hand_down(cells: Cells, post: Post, offset: int, cell: int) -> None:
    """What the coarser tiles say of a cell goes into the messages about its two children."""
    side, sent, part = cells.side[cell], post.sent, post.spare
    for half in range(2):
        messages.assign(part, sent[offset + cell])
        if half:
            part[LOWS, side] = max(part[LOWS, side], cells.cuts[cell, 1])
        else:
            part[HIGHS, side] = min(part[HIGHS, side], cells.cuts[cell, 0])
        if part[LOWS, side] <= part[HIGHS, side]:
            message = sent[offset + cells.child[cell] + half]
            join(post, message, part)


@inlined
def send(
    tree: Tree,
    tiles: Tiles,
    cells: Cells,
    post: Post,
    bag: int,
    edge: int,
    lp: Program,
    simplex: Simplex,
    cutoff: float,
) -> None:
    """Needs the incoming messages on the bag's other edges. Adds its own to the totals."""
    separator, offset = tree.separators[edge], post.offsets[edge]
    count = open_messages(tree, tiles, cells, post, bag, edge, lp, simplex, cutoff)
    for facet in range(count):
        post.values[facet] = _lower_message(tree, tiles, post, facet, edge, lp, simplex)
    _note_homes(cells, post, offset, edge - tree.first_edges[bag], count)
    for cell in range(post.first_cells[separator], post.first_cells[separator + 1]):
        messages.flatten_if_low(post.sent[offset + cell])
        messages.assign(post.unjoined[offset + cell], post.sent[offset + cell])
    for cell in range(post.first_cells[separator], post.first_cells[separator + 1]):
        message = post.sent[offset + cell]
        if cells.side[cell] == LEAF:
            messages.add(post.totals[cell], message, 1.0)
            post.unbounded[cell] += message[CONSTANT, 0] == -inf
        elif not messages.is_empty(message):
            _hand_down(cells, post, offset, cell)
    lp.numbers[WORK] += 100 * (post.first_cells[separator + 1] - post.first_cells[separator])


@inlined
def bound_cells(cells: Cells, post: Post, separator: int) -> None:
    """Once every bag of a separator has sent its messages, their sum bounds the whole objective."""
    for cell in range(post.first_cells[separator + 1] - 1, post.first_cells[separator] - 1, -1):
        if cells.side[cell] != LEAF:
            value = min(cells.bound[cells.child[cell]], cells.bound[cells.child[cell] + 1])
        elif post.unbounded[cell] and not messages.is_empty(post.totals[cell]):
            value = -inf
        else:
            value = messages.least_value(post.totals[cell])
        cells.bound[cell] = max(cells.bound[cell], value)
