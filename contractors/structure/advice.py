"""Estimates which tiles hold the bound down, and why. Nothing here can make a bound false."""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inlined
from contractors.arithmetic.rows import Floats, Indices
from contractors.structure import messages
from contractors.structure.cells import LEAF, Cells, cell_around
from contractors.structure.messages import CONSTANT, FLOOR, HIGHS, LOWS, SLOPES
from contractors.structure.post import Post
from contractors.structure.tile_lp import Program
from contractors.structure.tiles import HIGH, LOW, Tiles
from contractors.structure.tree import Tree

NO_PLACE = -1
_RECEIVED, _SENT = range(2)
# These are multiples of the usual error. They stand in where no error can be measured: for a
# constraint that may be violated, for a fractional integer, and for any side that is still wide.
_VIOLATION, _FRACTION, _WIDTH = 1.0, 1.0, 0.02
_NARROWEST = 1e-12  # relative to its ends, for a side that is to be split


class Advice(NamedTuple):
    usual_error: float  # of one bag on the best path, as last measured
    discounts: Floats  # [_RECEIVED or _SENT, separator]: how much a message's loss counts
    # For each tile.
    values: Floats  # its bound in this sweep alone
    errors: Floats  # how much a split might raise that
    excess: Floats  # how far it is from mattering
    places: Indices  # the side to split
    edges: Indices  # or else the edge whose messages are too coarse
    cells: Indices  # and the cell where its own one is, if that is the fault
    lows: Floats  # for each cell: the bound that the current bag's tiles there give it
    best_tiles: Indices  # for each bag
    path: Floats  # a point that follows the best tiles


def new_advice(usual_error: float, tree: Tree, tiles: int, cells: int, path: Floats) -> Advice:
    sides = np.full((3, tiles), NO_PLACE)
    lists = np.zeros(cells), np.full(len(tree.sizes), -1)
    # In a star, a bag receives the losses of all the others, and a split of a cell costs them all.
    others = np.maximum(tree.reach - 1, 1)
    discounts = np.array([np.minimum(others, 20) ** 0.6 / others, np.minimum(others, 4) ** -0.5])
    return Advice._make((usual_error, discounts, *np.zeros((3, tiles)), *sides, *lists, path))


@inlined
def can_split(lo: float, hi: float) -> bool:
    return hi - lo > _NARROWEST * max(abs(lo), abs(hi), 1e-100)


@inlined
def _value_at(message: Floats, places: Indices, point: Floats) -> float:
    value = message[CONSTANT, 0]
    for k in range(len(places)):
        j = places[k]
        if j >= 0:
            is_inside = message[LOWS, k] <= point[j] <= message[HIGHS, k]
            value += message[SLOPES, k] * point[j] if is_inside else inf
    return float(max(value, message[FLOOR, 0]))


@inlined
def note_tile(
    tree: Tree,
    tiles: Tiles,
    cells: Cells,
    post: Post,
    advice: Advice,
    tile: int,
    lp: Program,
    value: float,
) -> None:
    """Blames the errors of a tile's planes, or the coarseness of the messages that it got."""
    bag, usual, weights, point = tiles.bag[tile], advice.usual_error, lp.ray, lp.point
    size, count, errors = tree.sizes[bag], tree.functions[bag], tiles.errors[tile]
    for i in range(1, count):
        plane, level, error, span = tiles.planes[tile, i], 0.0, 0.0, 1e-300
        for j in range(size):
            level, error = level + plane[j] * point[j], error + errors[i, j]
            span += abs(plane[j]) * (lp.hi[j] - lp.lo[j])
        may_fail = min(level - plane[LOW], plane[HIGH] - level) <= 2.0 * error
        weights[i] = abs(lp.multipliers[i]) + may_fail * _VIOLATION * usual / (span + error)
    total = largest = 0.0
    for j in range(size):
        if can_split(tiles.lo[tile, j], tiles.hi[tile, j]):
            error = errors[0, j]
            for i in range(1, count):
                error += weights[i] * errors[i, j]
            if tree.is_integer[bag, j] and abs(point[j] - np.rint(point[j])) > 1e-6:
                error += _FRACTION * usual
            error += 1e-9 * usual * (tiles.hi[tile, j] - tiles.lo[tile, j]) / tree.units[bag, j]
            total += error
            if error > largest:
                largest, advice.places[tile] = error, j
    for edge in range(tree.first_edges[bag], tree.first_edges[bag + 1]):
        cell, places = tiles.cells[tile, edge - tree.first_edges[bag]], tree.places[edge]
        if cells.side[cell] != LEAF:
            leaf = cell_around(cells, cell, places, point, point, 0)
            loss = _value_at(post.incoming[leaf], places, point)
            loss -= _value_at(post.incoming[cell], places, point)
            loss *= advice.discounts[_RECEIVED, tree.separators[edge]]
            loss = loss + _WIDTH * usual if loss < inf else usual
            if loss > total:
                total, advice.edges[tile] = loss, edge
    advice.values[tile], advice.errors[tile] = value, total


@inlined
def widest_side(tree: Tree, bag: int, edge: int, message: Floats) -> tuple[int, float]:
    """The side of a message's box that is widest for its variable, and that relative width."""
    side, widest = LEAF, 0.0
    for k in range(message.shape[1]):
        j = tree.places[edge, k]
        if j >= 0 and can_split(message[LOWS, k], message[HIGHS, k]):
            width = (message[HIGHS, k] - message[LOWS, k]) / tree.units[bag, j]
            if width > widest:
                side, widest = k, width
    return side, widest


@inlined
def _blame_cells(
    tree: Tree, tiles: Tiles, post: Post, advice: Advice, bag: int, edge: int, cutoff: float
) -> None:
    """The tiles that hold a message down answer for what its single affine function loses."""
    separator, column, both = tree.separators[edge], edge - tree.first_edges[bag], post.spare
    for cell in range(post.first_cells[separator], post.first_cells[separator + 1]):
        advice.lows[cell] = inf
        if not messages.is_empty(post.unjoined[post.offsets[edge] + cell]):
            messages.assign(both, post.incoming[cell])
            messages.add(both, post.unjoined[post.offsets[edge] + cell], 1.0)
            if widest_side(tree, bag, edge, both)[0] != LEAF:
                advice.lows[cell] = messages.least_value(both)
    for tile in range(post.first_tiles[bag], post.first_tiles[bag + 1]):
        least = advice.lows[post.homes[tile, column]] + post.slacks[tile, column]
        loss = (advice.values[tile] - least) * advice.discounts[_SENT, separator]
        if tiles.bound[tile] < cutoff and advice.errors[tile] < loss < inf:
            advice.errors[tile], advice.edges[tile] = loss, edge
            advice.cells[tile] = post.homes[tile, column]
            advice.excess[tile] = min(advice.excess[tile], least)


@inlined
def advise(
    tree: Tree, tiles: Tiles, cells: Cells, post: Post, advice: Advice, bag: int, cutoff: float
) -> None:
    """Completes the advice on a bag's tiles, once it has sent all its messages."""
    first, last, level = post.first_tiles[bag], post.first_tiles[bag + 1], inf
    for tile in range(first, last):
        advice.excess[tile] = advice.values[tile]  # for now, the lowest bound that it causes
        if tiles.bound[tile] < cutoff and advice.values[tile] < level:
            level, advice.best_tiles[bag] = advice.values[tile], tile
    for edge in range(tree.first_edges[bag], tree.first_edges[bag + 1]):
        _blame_cells(tree, tiles, post, advice, bag, edge, cutoff)
    for tile in range(first, last):
        value = advice.excess[tile]
        excess = value - level if value > level else 0.0
        for edge in range(tree.first_edges[bag], tree.first_edges[bag + 1] if excess else 0):
            # All the bags that share a cell's variables help to lift it, so each owes only a part.
            lift = min(cells.bound[tiles.cells[tile, edge - tree.first_edges[bag]]], value) - level
            if 0.0 < lift < inf:
                shared = lift * (1.0 - 1.0 / tree.reach[tree.separators[edge]])
                excess = min(excess, value - level - shared)
        advice.excess[tile] = excess
