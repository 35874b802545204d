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

PASSES = 5  # of refining the leaves, in one round
GROUPS_PER_ROUND = 1500
TUNE = np.array([0.7, 0.05, 4.0, 0.5, 0.1, 0.3, 0.5, 3.0, 3.0])
NEWTON_STEPS = 2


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
    tune: Floats,
) -> None:
    leaves = len(targets) // len(gaps)
    for cell in range(len(gaps)):
        gap, gain, by_hub = gaps[cell], 0.0, 0.0
        for group in range(cell * leaves, (cell + 1) * leaves if gap > 0.0 else 0):
            fresh = stale = inf
            for k in range(starts[group], starts[group + 1]):
                if scores[k] < (fresh if tiles[k, IS_FRESH] else stale):
                    value = _reachable(layout, tiles[k], scores[k], groups.tilts[group])
                    fresh = min(fresh, value) if tiles[k, IS_FRESH] else fresh
                    stale = min(stale, value)
            target = fresh if fresh < inf else stale
            targets[group] = target
            gain += target - groups.least[group]
            by_hub += hub_error(layout, tiles[groups.best[group]])
        if gain >= gap:
            allowed, share = 0.0, min(1.0, 1.5 * gap / gain) if gain < inf else 1.0
        else:
            allowed, share = max(tune[0] * min(gap - gain, tune[2] * by_hub), tune[1] * min(gap, 10 * by_hub)), 1.0
        allowed = 0.0 if is_narrow[cell] else allowed / leaves
        for group in range(cell * leaves, (cell + 1) * leaves if gap > 0.0 else 0):
            least, best = groups.least[group], groups.best[group]
            level = least + share * (targets[group] - least) - allowed if least > -inf else -inf
            for k in range(starts[group], starts[group + 1]):
                is_low = scores[k] < level or (k == best and (is_narrow[cell] or least == -inf))
                if not tiles[k, IS_FRESH]:
                    again[k] = is_low or k == best or scores[k] == -inf
                else:
                    is_loose = tiles[k, ERROR] >= max(allowed, 0.01 * min(gap, gain) / leaves)
                    is_loose &= tiles[k, ERROR] >= tune[5] * hub_error(layout, tiles[k])
                    split[k] = is_low and (is_loose or is_narrow[cell]) and tiles[k, SIDE] >= 0.0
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
    is_narrow = ~_widths(batch).any(axis=1)
    gaps = np.where(batch.lowers < cutoff, cutoff - batch.totals, 0.0)
    _choose(*state, gaps, is_narrow, targets, again, split, is_busy, TUNE)
    return again, split, is_busy


def is_gaining(batch: Batch, before: Floats, cutoff: float) -> Flags:
    """Flags the cells whose bounds rose much, or whose errors lie mostly in the leaves."""
    layout, is_open = batch.leaves.layout, batch.lowers < cutoff
    best = batch.tiles[batch.groups.best.reshape(len(before), -1)[is_open]]
    gains = np.asarray(batch.lowers - before > TUNE[6] * (cutoff - before))
    by_hub = best[:, :, layout.hub_errors : layout.lo].sum(axis=(1, 2))
    gains[is_open] |= (best[:, :, ERROR] * best[:, :, IS_FRESH]).sum(axis=1) > TUNE[7] * by_hub
    return gains


def choose_sides(batch: Batch, places: Indices, cutoff: float) -> Indices:
    """The side at which to split each of some open cells, or -1 if all are too narrow."""
    leaves, layout, widths = batch.leaves, batch.leaves.layout, _widths(batch)[places]
    best = batch.groups.best.reshape(-1, leaves.count)[places]
    errors = batch.tiles[best, layout.hub_errors : layout.lo].sum(axis=1)
    slopes = np.abs(batch.tiles[best, SLOPES : layout.hub_errors]).sum(axis=1)
    measures = np.array([errors, slopes * widths, widths / leaves.units[0, : layout.hub]])
    shares = np.nan_to_num(measures / measures.sum(axis=2, keepdims=True))
    shares[0] *= np.fmin(TUNE[8] * errors.sum(axis=1) / (cutoff - batch.totals[places]), 1.0)[:, None]
    merits = np.where(widths > 0, np.tensordot((1.0, TUNE[3], TUNE[4]), shares, 1), -1.0)
    return np.where(widths.any(axis=1), merits.argmax(axis=1), -1)
