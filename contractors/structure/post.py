"""The messages of one sweep, and how a bag takes in those of its separators."""

from math import inf
from typing import NamedTuple

from contractors.arithmetic.compiler import inlined
from contractors.arithmetic.rows import Floats, Indices
from contractors.arithmetic.scalar import add_down
from contractors.structure import messages, tile_lp
from contractors.structure.cells import LEAF, Cells
from contractors.structure.messages import CONSTANT, FLOOR, HIGHS, LOWS, SLOPES
from contractors.structure.slopes import END, fit_slopes
from contractors.structure.tile_lp import FLOORS, SIZE, WORK, Program
from contractors.structure.tiles import Tiles
from contractors.structure.tree import Tree

NO_EDGE = -1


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
    # Work arrays: one message, two points, and a linked list of affine functions for each cell.
    spare: Floats
    trial: Floats
    facets: Floats
    links: Indices
    heads: Indices
    owners: Indices  # [facet, 2]: its tile and its cell
    values: Floats  # of each facet: the constant that it allows


@inlined
def join(post: Post, message: Floats, other: Floats) -> None:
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
            join(post, message, incoming[first + 1])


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
