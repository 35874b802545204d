"""Adds the leaves' bounds up to a bound on each cell, a box of the hub: Lagrangian decomposition.

Each leaf has a tilt, which may be any vector. The objective is the sum of all `cost - tilt @ hub`,
plus `sum(tilts) @ hub`. A wanted point lies in some tile of each leaf, so each part is at least its
least bound over the leaf's tiles. With the right tilts, the sum's error is second order.

No part of a wanted point's value can lie further above its bound than the cutoff lies above the
sum. That gives each leaf a cap. The same without tilts gives a ceiling on its cost.
"""

from math import inf
from typing import NamedTuple

from contractors.arithmetic.compiler import inlined, kernel
from contractors.arithmetic.rows import HI, LO, Floats, Indices
from contractors.arithmetic.scalar import add_down, add_up, product_down, sub_up
from contractors.star.tiles import FLOOR, Layout, least_tilted


class Groups(NamedTuple):
    """One entry for each leaf in each cell of a batch."""

    tilts: Floats
    weights: Floats  # advice: the multipliers of the leaf's constraints
    points: Floats  # advice: a local minimizer
    values: Floats  # advice: the cost there, with a fine for broken constraints
    needs: Floats  # advice: the error that matters
    least: Floats  # bounds `cost - tilt @ hub` from below
    caps: Floats  # and from above
    floors: Floats  # bounds the cost from below
    ceilings: Floats  # and from above
    best: Indices  # the tile with the least bound


@inlined
def _clip(layout: Layout, tile: Floats, box: Floats, hull: Floats) -> None:
    """Keeps the part of a tile that is in the cell, and adds it to the hull."""
    for j in range(layout.hub):
        tile[layout.lo + j] = lo = max(tile[layout.lo + j], box[LO, j])
        tile[layout.hi + j] = hi = min(tile[layout.hi + j], box[HI, j])
        if lo > hi:
            tile[FLOOR] = inf
    for j in range(layout.hub if tile[FLOOR] < inf else 0):
        hull[LO, j] = min(hull[LO, j], tile[layout.lo + j])
        hull[HI, j] = max(hull[HI, j], tile[layout.hi + j])


@inlined
def _least_of_tilts(tilts: Floats, first: int, last: int, box: Floats) -> float:
    least = 0.0
    for j in range(tilts.shape[1]):
        a = b = 0.0
        for group in range(first, last):
            a, b = add_down(a, tilts[group, j]), add_up(b, tilts[group, j])
        least = add_down(least, product_down(a, b, box[LO, j], box[HI, j]))
    return least


@inlined
def _raised(bound: float, total: float, cutoff: float) -> float:
    return add_up(bound, sub_up(cutoff, total)) if total > -inf and cutoff < inf else inf


@kernel
def add_up_leaves(
    layout: Layout,
    tiles: Floats,
    starts: Indices,
    groups: Groups,
    boxes: Floats,
    lowers: Floats,
    totals: Floats,
    cutoff: float,
    scores: Floats,
    hull: Floats,
) -> None:
    """Raises the cells' `lowers` and shrinks their `boxes`. `totals` gets the tilted sums.

    A group's tiles begin at its entry of `starts`. A tile's score is its tilted bound, or infinity
    if it is closed.
    """
    leaves = len(groups.least) // len(lowers)
    for cell in range(len(lowers)):
        first, box, total, plain, is_empty = cell * leaves, boxes[cell], 0.0, 0.0, False
        for group in range(first, first + leaves):
            least = floor = inf
            for j in range(layout.hub):
                hull[LO, j], hull[HI, j] = inf, -inf
            for k in range(starts[group], starts[group + 1]):
                _clip(layout, tiles[k], box, hull)
                scores[k] = score = least_tilted(layout, tiles[k], groups.tilts[group])
                floor = min(floor, tiles[k, FLOOR])
                if score < least:
                    least, groups.best[group] = score, k
            for j in range(layout.hub):
                box[LO, j], box[HI, j] = hull[LO, j], hull[HI, j]
            groups.least[group], groups.floors[group] = least, floor
            total, plain = add_down(total, least), add_down(plain, floor)
            is_empty |= floor == inf
        total = add_down(total, _least_of_tilts(groups.tilts, first, first + leaves, box))
        totals[cell] = total
        lowers[cell] = inf if is_empty else max(lowers[cell], total, plain)
        for group in range(first, first + leaves):
            groups.caps[group] = cap = _raised(groups.least[group], total, cutoff)
            groups.ceilings[group] = ceiling = _raised(groups.floors[group], plain, cutoff)
            for k in range(starts[group], starts[group + 1]):
                if lowers[cell] >= cutoff or scores[k] > cap or tiles[k, FLOOR] > ceiling:
                    scores[k] = inf
