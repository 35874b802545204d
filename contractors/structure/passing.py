"""How a bag takes in the messages of its separators, and sends its own.

A separator splits the bags in two. At a wanted point, the share of the objective on the sender's
side is the sender's own share plus those beyond its other separators. The point is in some tile, so
the tile's planes and the incoming messages bound these. Hence the least of the tiles' LPs is a
message, by induction from the ends of the tree.
"""

from math import inf
from typing import NamedTuple

from contractors.structure.inlining import inlined
from contractors.arithmetic.rows import Floats, Indices
from contractors.arithmetic.scalar import add_down
from contractors.structure import messages, tile_lp
from contractors.structure.cells import LEAF, Cells
from contractors.structure.messages import CONSTANT, FLOOR, HIGHS, LOWS, SLOPES
from contractors.structure.slopes import END, fit_slopes
from contractors.structure.tile_lp import FLOORS, SIZE, WORK, Program, Simplex, safe_bound
from contractors.structure.tiles import LOW, Tiles
from contractors.structure.tree import Tree

NO_EDGE = -1
MOST_FACETS = 12  # of one tile on one edge
_MOSTLY = 0.7


class Post(NamedTuple):
    """The messages of one sweep. What edge `e` sends about `cell` is at `offsets[e] + cell`."""

    first_cells: Indices  # of each separator
    first_tiles: Indices  # of each bag
    offsets: Indices
    sent: Floats
    unjoined: Floats  # the same, from the tiles at the cell itself, without the coarser ones
    # [tile, edge of its bag]: the cell where the tile matters most, and about how far it lies above
    # that message.
    homes: Indices
    slacks: Floats
    totals: Floats  # for each leaf: the sum of the messages so far, but for the next ones
    unbounded: Indices  # for each leaf: the number of messages that are minus infinity
    incoming: Floats  # for each cell: what the current bag receives
    # Work arrays: one message, its slopes, and a linked list of affine functions for each cell.
    spare: Floats
    trial: Floats
    facets: Floats
    links: Indices
    heads: Indices
    owners: Indices  # [facet, 2]: its tile and its cell
    values: Floats  # of each facet: the constant that it allows


@inlined
def _join(post: Post, message: Floats, other: Floats) -> None:
    """Weakens a message, so that it also holds wherever `other` does."""
    if messages.is_empty(message):
        messages.assign(message, other)
    elif not messages.is_empty(other):
        messages.assign(post.facets[0], message)
        messages.assign(post.facets[1], other)
        post.links[0], post.links[1] = 1, END
        for k in range(message.shape[1]):
            message[LOWS, k] = min(message[LOWS, k], other[LOWS, k])
            message[HIGHS, k] = max(message[HIGHS, k], other[HIGHS, k])
        fit_slopes(post.facets, post.links, 0, message, post.trial)
        messages.cover(message, post.facets[0], other)


@inlined
def receive(tree: Tree, cells: Cells, post: Post, edge: int, has_sent: bool, cutoff: float) -> None:
    """Sums the other bags' messages in each leaf, and joins those into every larger cell."""
    separator, incoming = tree.separators[edge], post.incoming
    for cell in range(post.first_cells[separator + 1] - 1, post.first_cells[separator] - 1, -1):
        message, first = incoming[cell], cells.child[cell]
        if cells.bound[cell] >= cutoff:
            message[CONSTANT, 0] = inf
        elif cells.side[cell] == LEAF:
            messages.assign(message, post.totals[cell])
            unbounded = post.unbounded[cell]
            if has_sent:
                own = post.sent[post.offsets[edge] + cell]
                messages.add(message, own, -1.0)
                unbounded -= own[CONSTANT, 0] == -inf
            if unbounded and not messages.is_empty(message):
                message[CONSTANT, 0] = message[FLOOR, 0] = -inf
        else:
            messages.assign(message, incoming[first])
            _join(post, message, incoming[first + 1])


@inlined
def add_message(lp: Program, message: Floats, places: Indices, sign: float) -> None:
    """Adds `sign` times the linear term to the program's costs."""
    for k in range(len(places)):
        j = places[k]
        if j >= 0:
            lp.costs[j] += sign * message[SLOPES, k]
            lp.numbers[SIZE] += abs(message[SLOPES, k]) * max(abs(lp.lo[j]), abs(lp.hi[j]))


@inlined
def load(tree: Tree, tiles: Tiles, incoming: Floats, tile: int, skipped: int, lp: Program) -> bool:
    """States a tile's program, with the messages on all edges but one. False if it has no point."""
    bag, constant, floors = tiles.bag[tile], 0.0, 0.0
    for j in range(tree.sizes[bag]):
        lp.lo[j], lp.hi[j], lp.costs[j] = tiles.lo[tile, j], tiles.hi[tile, j], 0.0
    lp.numbers[SIZE] = 0.0
    lp.numbers[WORK] += 40
    for edge in range(tree.first_edges[bag], tree.first_edges[bag + 1]):
        if edge != skipped:
            message = incoming[tiles.cells[tile, edge - tree.first_edges[bag]]]
            if messages.is_empty(message):
                return False
            least = middle = message[CONSTANT, 0]
            size, floor = abs(least), message[FLOOR, 0]
            for k in range(tree.places.shape[1]):
                j, slope = tree.places[edge, k], message[SLOPES, k]
                if j >= 0:
                    lp.lo[j] = lo = max(lp.lo[j], message[LOWS, k])
                    lp.hi[j] = hi = min(lp.hi[j], message[HIGHS, k])
                    if lo > hi:
                        return False
                    term = slope * (lo if slope > 0.0 else hi)
                    least, size = least + term, size + abs(term)
                    middle += slope * 0.5 * (lo + hi)
            floors = add_down(floors, max(floor, messages.below(least, size, messages.MOST_TERMS)))
            if middle >= floor:
                add_message(lp, message, tree.places[edge], 1.0)
                floor = message[CONSTANT, 0]
            constant += floor
            lp.numbers[SIZE] += abs(floor)
    lp.numbers[tile_lp.CONSTANT], lp.numbers[FLOORS] = constant, floors
    return True


@inlined
def _tangent(
    lp: Program, simplex: Simplex, planes: Floats, size: int, count: int, hint: Floats, places: Indices, facet: Floats
) -> float:
    """Bounds a program whose separator is fixed at the centre, and leaves the slopes in it.

    The value has kinks inside the tile. The tile's last multipliers tell which side of them
    matters, so they are used unless the tangent at the centre is higher nearly everywhere.
    """
    value, is_constrained, has_equality = safe_bound(lp, planes, size, count, hint, 1.0), False, False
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
    tree: Tree, tiles: Tiles, tile: int, places: Indices, lp: Program, simplex: Simplex, facet: Floats
) -> None:
    """Estimates a loaded program's least value as an affine function of the separator."""
    size, count = tree.sizes[tiles.bag[tile]], tree.functions[tiles.bag[tile]]
    for k in range(len(places)):
        j = places[k]
        facet[LOWS, k], facet[HIGHS, k] = (lp.lo[j], lp.hi[j]) if j >= 0 else (0.0, 0.0)
        if j >= 0:
            lp.lo[j] = lp.hi[j] = 0.5 * (lp.lo[j] + lp.hi[j])
    value = _tangent(lp, simplex, tiles.planes[tile], size, count, tiles.multipliers[tile], places, facet)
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
def _open_messages(
    tree: Tree, tiles: Tiles, cells: Cells, post: Post, bag: int, edge: int, lp: Program, simplex: Simplex, cutoff: float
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
            lp.lo[places[k]], lp.hi[places[k]] = post.facets[facet, LOWS, k], post.facets[facet, HIGHS, k]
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
            _join(post, message, part)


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
    count = _open_messages(tree, tiles, cells, post, bag, edge, lp, simplex, cutoff)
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
