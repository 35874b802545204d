"""How a bag takes in the messages of its separators, and sends its own.

A separator splits the bags in two. At a wanted point, the share of the objective on the sender's
side is the sender's own share plus those beyond its other separators. The point is in some tile, so
the tile's planes and the incoming messages bound these. Hence the least of the tiles' LPs is a
message, by induction from the ends of the tree.
"""

from math import inf
from typing import NamedTuple

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats, Indices
from contractors.arithmetic.scalar import add_down
from contractors.structure import messages, tile_lp
from contractors.structure.cells import LEAF, Cells
from contractors.structure.messages import CONSTANT, FLOOR, HIGHS, LARGEST_SLOPE, LOWS, SLOPES
from contractors.structure.tile_lp import FLOORS, SIZE, WORK, Program, Simplex, safe_bound
from contractors.structure.tiles import Tiles
from contractors.structure.tree import Tree

NO_EDGE = -1
OVERRULED = -inf  # in place of a loss: a coarser tile is lower than those at the cell
_INFEASIBLE_SCORE = 1e200  # a tile that misses its centre gives its slopes only if no other does


class Post(NamedTuple):
    """The messages of one sweep. What edge `e` sends about `cell` is at `offsets[e] + cell`."""

    first_cells: Indices  # of each separator
    first_tiles: Indices  # of each bag
    offsets: Indices
    sent: Floats
    losses: Floats  # how far each of those lies under the best tile, at its centre
    totals: Floats  # for each leaf: the sum of the messages so far, but for the next ones
    unbounded: Indices  # for each leaf: the number of messages that are minus infinity
    incoming: Floats  # for each cell: what the current bag receives
    spare: Floats  # room for one message


@inner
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
            messages.join(message, incoming[first + 1], cells.bound[first + 1] < cells.bound[first])


@inner
def add_message(lp: Program, message: Floats, places: Indices, sign: float) -> None:
    """Adds `sign` times the linear term to the program's costs."""
    for k in range(len(places)):
        j = places[k]
        if j >= 0:
            lp.costs[j] += sign * message[SLOPES, k]
            lp.numbers[SIZE] += abs(message[SLOPES, k]) * max(abs(lp.lo[j]), abs(lp.hi[j]))


@inner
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


@inner
def _open_boxes(tree: Tree, tiles: Tiles, post: Post, bag: int, edge: int, cutoff: float) -> None:
    """Starts each message as the hull of the tiles at its cell, with no slopes and no constant."""
    separator, sent, offset = tree.separators[edge], post.sent, post.offsets[edge]
    for cell in range(post.first_cells[separator], post.first_cells[separator + 1]):
        sent[offset + cell, CONSTANT, 0] = sent[offset + cell, FLOOR, 0] = inf
        post.losses[offset + cell] = inf
        for k in range(sent.shape[2]):
            end = inf if tree.places[edge, k] >= 0 else 0.0
            sent[offset + cell, SLOPES, k] = 0.0
            sent[offset + cell, LOWS, k], sent[offset + cell, HIGHS, k] = end, -end
    for tile in range(post.first_tiles[bag], post.first_tiles[bag + 1]):
        if tiles.bound[tile] < cutoff:
            message = sent[offset + tiles.cells[tile, edge - tree.first_edges[bag]]]
            for k in range(sent.shape[2]):
                j = tree.places[edge, k]
                if j >= 0:
                    message[LOWS, k] = min(message[LOWS, k], tiles.lo[tile, j])
                    message[HIGHS, k] = max(message[HIGHS, k], tiles.hi[tile, j])


@inner
def _height(lp: Program, value: float, message: Floats, places: Indices) -> float:
    """Extends a bound at fixed values of the separator to the centre of the message's box."""
    for k in range(len(places)):
        j = places[k]
        if j >= 0:
            value += lp.reduced_costs[j] * (0.5 * (message[LOWS, k] + message[HIGHS, k]) - lp.lo[j])
    return value


@inner
def _choose_slopes(
    tree: Tree, tiles: Tiles, post: Post, bag: int, edge: int, lp: Program, simplex: Simplex, cutoff: float
) -> None:
    """Any slopes would be valid. These are the tangent's of the tile that is lowest at the centre."""
    size, count, places = tree.sizes[bag], tree.functions[bag], tree.places[edge]
    for tile in range(post.first_tiles[bag], post.first_tiles[bag + 1]):
        if tiles.bound[tile] < cutoff and load(tree, tiles, post.incoming, tile, edge, lp):
            at = post.offsets[edge] + tiles.cells[tile, edge - tree.first_edges[bag]]
            message, planes = post.sent[at], tiles.planes[tile]
            for j in places:
                if j >= 0:
                    lp.lo[j] = lp.hi[j] = 0.5 * (lp.lo[j] + lp.hi[j])
            value = safe_bound(lp, planes, size, count, tiles.multipliers[tile], 1.0)
            floor = lp.numbers[FLOORS] + tiles.floor[tile]
            height = max(_height(lp, value, message, places), floor)
            if count > 1 and height < post.losses[at]:
                is_feasible = tile_lp.solve(lp, simplex, planes, size, count)
                value = safe_bound(lp, planes, size, count, lp.multipliers, 1.0)
                height = max(_height(lp, value, message, places), floor)
                height = height if is_feasible else _INFEASIBLE_SCORE
            if height < post.losses[at]:
                post.losses[at] = height
                for k in range(len(places)):
                    slope = lp.reduced_costs[places[k]] if places[k] >= 0 else 0.0
                    message[SLOPES, k] = slope if abs(slope) < LARGEST_SLOPE else 0.0


@inner
def _constant_under_floor(lp: Program, message: Floats, places: Indices, floor: float) -> float:
    """A constant that puts the message's function under `floor` on the program's box."""
    value, size = floor, abs(floor)
    for k in range(len(places)):
        j, slope = places[k], message[SLOPES, k]
        if j >= 0:
            term = slope * (lp.hi[j] if slope > 0.0 else lp.lo[j])
            value, size = value - term, size + abs(term)
    return messages.below(value, size, messages.MOST_TERMS)


@inner
def _find_constants(
    tree: Tree, tiles: Tiles, post: Post, bag: int, edge: int, lp: Program, simplex: Simplex, cutoff: float
) -> None:
    """Each tile's bound is the best of four, and the costlier ones are needed only if it is low."""
    size, count = tree.sizes[bag], tree.functions[bag]
    for tile in range(post.first_tiles[bag], post.first_tiles[bag + 1]):
        if tiles.bound[tile] < cutoff and load(tree, tiles, post.incoming, tile, edge, lp):
            message = post.sent[post.offsets[edge] + tiles.cells[tile, edge - tree.first_edges[bag]]]
            planes, hint = tiles.planes[tile], tiles.multipliers[tile]
            floor = add_down(lp.numbers[FLOORS], tiles.floor[tile])
            if floor < message[FLOOR, 0]:
                floor = max(floor, safe_bound(lp, planes, size, count, hint, 1.0))
            add_message(lp, message, tree.places[edge], -1.0)
            value = _constant_under_floor(lp, message, tree.places[edge], floor)
            if value < message[CONSTANT, 0]:
                value = max(value, safe_bound(lp, planes, size, count, hint, 1.0))
            if value < message[CONSTANT, 0]:
                rest = safe_bound(lp, planes, size, 0, hint, 1.0)
                value = max(value, add_down(rest, tiles.floor[tile]))
            if value < message[CONSTANT, 0] and count > 1:
                value = max(value, tile_lp.least_of(lp, simplex, planes, size, count))
            if value < inf:
                message[CONSTANT, 0] = min(message[CONSTANT, 0], value)
                message[FLOOR, 0] = min(message[FLOOR, 0], floor)


@inner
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
            is_lower = messages.value_at_centre(part, message) < messages.value_at_centre(
                message, message
            )
            messages.join(message, part, is_lower)
            if is_lower:
                post.losses[offset + cells.child[cell] + half] = OVERRULED


@inner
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
    _open_boxes(tree, tiles, post, bag, edge, cutoff)
    _choose_slopes(tree, tiles, post, bag, edge, lp, simplex, cutoff)
    _find_constants(tree, tiles, post, bag, edge, lp, simplex, cutoff)
    for cell in range(post.first_cells[separator], post.first_cells[separator + 1]):
        message, height = post.sent[offset + cell], post.losses[offset + cell]
        messages.flatten_if_low(message)
        is_known = height < _INFEASIBLE_SCORE and not messages.is_empty(message)
        loss = height - messages.value_at_centre(message, message) if is_known else 0.0
        post.losses[offset + cell] = OVERRULED if height == OVERRULED else loss if loss > 0.0 else 0.0
        if cells.side[cell] == LEAF:
            messages.add(post.totals[cell], message, 1.0)
            post.unbounded[cell] += message[CONSTANT, 0] == -inf
        elif not messages.is_empty(message):
            _hand_down(cells, post, offset, cell)
    lp.numbers[WORK] += 100 * (post.first_cells[separator + 1] - post.first_cells[separator])


@inner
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
