"""Which tiles of a star's leaves are worked on, and when and where a cell is split.

The tiles' errors tell what bound a cell could reach by splitting its leaves alone. If that closes
the cell, it is done. If not, the leaves are made only about as exact as the cell's width allows.
"""

from math import inf

import numpy as np

from contractors.arithmetic.compiler import inlined, kernel
from contractors.arithmetic.rows import HI, LO, Flags, Floats, Indices
from contractors.star.cells import Batch
from contractors.star.sums import Groups
from contractors.star.tiles import CONSTANT, ERROR, IS_FRESH, SIDE, SLOPES, Layout, hub_error

PASSES, NEWTON_STEPS = 5, 2  # of refining the leaves, and for the tilts, in one round
GROUPS_PER_ROUND = 500
# In a cell that will be split, the leaves' errors may be this share of what would be left of the
# gap, but at most a multiple of the hub's error. A small share of the gap is always allowed.
_LEAF_SHARE, _OVER_HUB, _LEAST_SHARE = 0.7, 3.0, 0.05
_AIM = 1.5  # a cell that can be closed aims at this multiple of its gap
_LEAST_OWN_ERROR = 0.6  # of a tile that is split, over its error by the hub
# A cell gets another round if the last one closed this share of its gap, or if the leaves' errors
# are this multiple of the hub's.
_GOOD_ROUND, _MOSTLY_LEAVES = 0.5, 3.0
_SIDE_WEIGHTS = 1.0, 0.5, 0.1  # of a side's share in the errors, in the slopes, and in the widths


@inlined
def _reachable(layout: Layout, tile: Floats, score: float, tilt: Floats) -> float:
    """What the tile's score may rise to, if it is bounded again and its own sides are split."""
    least = middle = tile[CONSTANT]
    for j in range(layout.hub):
        lo, hi, rest = tile[layout.lo + j], tile[layout.hi + j], tile[SLOPES + j] - tilt[j]
        least, middle = least + min(rest * lo, rest * hi), middle + 0.5 * rest * (lo + hi)
    if not least > -inf:
        return inf
    value = least if tile[IS_FRESH] else middle + hub_error(layout, tile)
    own_share = tile[ERROR] / (tile[ERROR] + hub_error(layout, tile) + 1e-300)
    return float(max(value + tile[ERROR], score + 0.5 * tile[ERROR] * own_share))


@inlined
def _target(
    layout: Layout, tiles: Floats, first: int, last: int, scores: Floats, tilt: Floats
) -> float:
    """What a leaf's bound may rise to. The tiles that were bounded in this round know best."""
    fresh = stale = inf
    for k in range(first, last):
        if scores[k] < (fresh if tiles[k, IS_FRESH] else stale):
            value = _reachable(layout, tiles[k], scores[k], tilt)
            fresh, stale = min(fresh, value) if tiles[k, IS_FRESH] else fresh, min(stale, value)
    return fresh if fresh < inf else stale


@kernel
def _choose(
    layout: Layout,
    tiles: Floats,
    starts: Indices,
    scores: Floats,
    groups: Groups,
    gaps: Floats,
    is_narrow: Flags,
    targets: Floats,
    again: Flags,
    split: Flags,
    is_busy: Flags,
) -> None:
    leaves = len(targets) // len(gaps)
    for cell in range(len(gaps)):
        gap, gain, by_hub, first = gaps[cell], 0.0, 0.0, cell * leaves
        if not gap > 0.0:
            continue
        for group in range(first, first + leaves):
            tilt = groups.tilts[group]
            targets[group] = _target(layout, tiles, starts[group], starts[group + 1], scores, tilt)
            gain += targets[group] - groups.least[group]
            by_hub += hub_error(layout, tiles[groups.best[group]])
        allowed, share = 0.0, min(1.0, _AIM * gap / gain) if gap <= gain < inf else 1.0
        if gain < gap and not is_narrow[cell]:
            left = _LEAF_SHARE * min(gap - gain, _OVER_HUB * by_hub)
            allowed = max(left, _LEAST_SHARE * min(gap, 10 * by_hub)) / leaves
        worthwhile = max(allowed, 0.01 * min(gap, gain) / leaves)
        for group in range(first, first + leaves):
            least, best = groups.least[group], groups.best[group]
            level = least + share * (targets[group] - least) - allowed if least > -inf else -inf
            for k in range(starts[group], starts[group + 1]):
                is_low = scores[k] < level or (k == best and (is_narrow[cell] or least == -inf))
                if not tiles[k, IS_FRESH]:
                    again[k] = is_low or k == best or scores[k] == -inf
                elif is_low and tiles[k, SIDE] >= 0.0:
                    least_error = max(worthwhile, _LEAST_OWN_ERROR * hub_error(layout, tiles[k]))
                    split[k] = tiles[k, ERROR] >= least_error or is_narrow[cell]
                is_busy[cell] |= split[k] or (again[k] and is_low)


def _widths(batch: Batch) -> Floats:
    """Of the cells' sides, or zero where one is too narrow to split."""
    lo, hi = batch.boxes[:, LO], batch.boxes[:, HI]
    return np.where(hi - lo > 1e-13 * (np.abs(lo) + np.abs(hi)) + 1e-50, hi - lo, 0.0)


def set_needs(batch: Batch, cutoff: float) -> None:
    """Without a point, or without a bound, a share of the bound stands in for the gap."""
    gaps = np.minimum(cutoff - batch.lowers, 1 + np.abs(np.nan_to_num(batch.lowers, neginf=0.0)))
    batch.groups.needs[:] = np.fmax(gaps, 0.0).repeat(batch.leaves.count) / batch.leaves.count


def choose_tiles(batch: Batch, cutoff: float) -> tuple[Flags, Flags, Flags]:
    """Flags the tiles to bound again, those to split, and the cells that have such work left."""
    again, split = np.zeros((2, len(batch.tiles)), dtype=bool)
    is_busy, targets = np.zeros(len(batch.lowers), dtype=bool), np.empty(len(batch.groups.least))
    state = batch.leaves.layout, batch.tiles, batch.starts, batch.scores, batch.groups
    is_narrow = np.asarray(~_widths(batch).any(axis=1))
    gaps = np.where(batch.lowers < cutoff, cutoff - batch.totals, 0.0)
    _choose(*state, gaps, is_narrow, targets, again, split, is_busy)
    return again, split, is_busy


def is_gaining(batch: Batch, before: Floats, cutoff: float) -> Flags:
    """Flags the cells whose bounds rose much, or whose errors lie mostly in the leaves."""
    layout, is_open = batch.leaves.layout, batch.lowers < cutoff
    best = batch.tiles[batch.groups.best.reshape(len(before), -1)[is_open]]
    gains = np.asarray(batch.lowers - before > _GOOD_ROUND * (cutoff - before))
    by_hub = best[:, :, layout.hub_errors : layout.lo].sum(axis=(1, 2))
    by_leaves = (best[:, :, ERROR] * best[:, :, IS_FRESH]).sum(axis=1)
    gains[is_open] |= by_leaves > _MOSTLY_LEAVES * by_hub
    return gains


def choose_sides(batch: Batch, places: Indices, cutoff: float) -> Indices:
    """The side at which to split each of some open cells, or -1 if all are too narrow."""
    leaves, layout, widths = batch.leaves, batch.leaves.layout, _widths(batch)[places]
    best = batch.groups.best.reshape(-1, leaves.count)[places]
    errors = batch.tiles[best, layout.hub_errors : layout.lo].sum(axis=1)
    slopes = np.abs(batch.tiles[best, SLOPES : layout.hub_errors]).sum(axis=1)
    measures = np.array([errors, slopes * widths, widths / leaves.units[0, : layout.hub]])
    shares = np.nan_to_num(measures / measures.sum(axis=2, keepdims=True))
    # Errors that explain little of the gap have little say.
    shares[0] *= np.fmin(3 * errors.sum(axis=1) / (cutoff - batch.totals[places]), 1.0)[:, None]
    merits = np.where(widths > 0, np.tensordot(_SIDE_WEIGHTS, shares, 1), -1.0)
    return np.where(widths.any(axis=1), merits.argmax(axis=1), -1)
