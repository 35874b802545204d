"""Cells, the boxes of the hub. Each has its own tiles for every leaf, and passes them on.

Each wanted point lies in some open cell, and there in some tile of each leaf.
"""

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import centre_of
from contractors.arithmetic.rows import HI, LO, Flags, Floats, Indices
from contractors.star.leaves import Leaves
from contractors.star.sums import Groups, add_up_leaves
from contractors.star.tiles import GROUP, IS_FRESH, SIDE
from contractors.star.tilts import choose_starts

_CALL_WORK = 60_000
_TRUST = 0.5  # the share of its range that a leaf may move, over that which the cell has


def _halves(lo: Floats, hi: Floats, is_integer: Flags) -> tuple[Floats, Floats]:
    """The upper end of the lower half, and the lower end of the upper half."""
    middle = centre_of(lo, hi)
    whole = np.floor(middle)
    return np.where(is_integer, whole, middle), np.where(is_integer, whole + 1, middle)


class Cell(NamedTuple):
    """No wanted point in it has a value under `lower`. Its arrays are never changed."""

    lower: float
    box: Floats  # [end, side]
    tiles: Floats  # in the order of their leaves
    guesses: Floats  # for each leaf, its tilt, its point and its weights

    @classmethod
    def whole(cls, leaves: Leaves) -> "Cell":
        hub = len(leaves.hub)
        tilts, weights = np.zeros((leaves.count, hub)), np.zeros((leaves.count, leaves.functions))
        guesses = np.hstack((tilts, leaves.bounds.mean(axis=1), weights))
        return cls(-inf, leaves.bounds[0, :, :hub], leaves.first_tiles(), guesses)

    @property
    def bytes_used(self) -> int:
        return self.tiles.nbytes + self.guesses.nbytes + 600

    def halves(self, side: int, is_integer: Flags) -> list["Cell"]:
        left, right, (lo, hi) = self.box.copy(), self.box.copy(), self.box[:, side]
        left[HI, side], right[LO, side] = _halves(lo, hi, is_integer[side])
        return [self._replace(box=left), self._replace(box=right)]


class Batch:
    """Some cells that are worked on together. Group `cell * leaves.count + leaf` is one leaf's."""

    def __init__(self, leaves: Leaves, cells: Sequence[Cell], cutoff: float) -> None:
        self.leaves, hub, count = leaves, len(leaves.hub), len(cells) * leaves.count
        self.lowers = np.array([cell.lower for cell in cells])
        self.totals = np.empty(len(cells))  # the bounds that the tilts give now
        self.boxes = np.array([cell.box for cell in cells])
        self.tiles = np.concatenate([cell.tiles for cell in cells])
        lengths = [len(cell.tiles) for cell in cells]
        self.tiles[:, GROUP] += np.repeat(np.arange(0, count, leaves.count), lengths)
        self.tiles[:, IS_FRESH] = 0.0
        guesses = np.concatenate([cell.guesses for cell in cells])
        parts = np.hsplit(guesses, [hub, hub + leaves.columns.shape[1]])
        tilts, points, weights = (part.copy() for part in parts)
        best = np.zeros(count, dtype=np.int64)
        self.groups = Groups._make((tilts, weights, points, *np.zeros((6, count)), best))
        self.add_up(cutoff)

    def add_up(self, cutoff: float) -> None:
        """Raises the bounds. Each tile gets a score, which is infinite if it is closed."""
        tiles, layout = self.tiles, self.leaves.layout
        self.starts = np.searchsorted(tiles[:, GROUP], np.arange(len(self.groups.least) + 1.0))
        self.scores, hull = np.empty(len(tiles)), np.empty((2, layout.hub))
        state = layout, tiles, self.starts, self.groups, self.boxes, self.lowers, self.totals
        add_up_leaves(*state, float(cutoff), self.scores, hull)
        self.leaves.work += _CALL_WORK + len(tiles) * (60 + 4 * layout.width)

    def tilt(self, cutoff: float, steps: int) -> None:
        """Chooses new tilts for the open cells, by some Newton steps."""
        groups, layout, count = self.groups, self.leaves.layout, self.leaves.count
        which = np.flatnonzero((self.lowers < cutoff).repeat(count))
        boxes, homes, hub = self.boxes[which // count], groups.best.copy(), layout.hub
        groups.points[which, :hub] = groups.points[which, :hub].clip(boxes[:, LO], boxes[:, HI])
        choose_starts(layout, self.tiles, self.starts, self.scores, groups.points, homes)
        chosen = Groups._make(part[which] for part in groups)
        self._step_from(self.tiles[homes[which]], boxes, chosen, steps)
        for part, new in zip(groups, chosen, strict=True):
            part[which] = new
        self.add_up(cutoff)

    def _step_from(self, homes: Floats, boxes: Floats, groups: Groups, steps: int) -> None:
        """Each group has a tile, which is overwritten with its trust region, and its cell's box."""
        leaves, layout, points = self.leaves, self.leaves.layout, groups.points
        own, hub = homes[:, GROUP].astype(np.int64) % leaves.count, layout.hub
        bounds, units = leaves.bounds[own], leaves.units[own]
        lo, hi = homes[:, layout.lo : layout.hi], homes[:, layout.hi :]
        share = ((boxes[:, HI] - boxes[:, LO]) / units[:, :hub]).max(axis=1, keepdims=True)
        reach, is_held = (
            np.maximum(hi - lo, _TRUST * share * units),
            leaves.is_integer[own] & (lo == hi),
        )
        is_held[:, :hub] = False
        points[is_held], reach[is_held] = lo[is_held], 0.0
        bounds[:, :, :hub], reach[:, :hub] = boxes, inf
        for _ in range(steps):
            points.clip(bounds[:, LO], bounds[:, HI], out=points)
            lo[:] = np.maximum(points - reach, bounds[:, LO])
            hi[:] = np.minimum(points + reach, bounds[:, HI])
            leaves.tilt(homes, groups)

    def refine(
        self, again: Flags, split: Flags, cutoff: float, should_stop: Callable[[], bool]
    ) -> None:
        """Drops the closed tiles, halves some as advised, and bounds those and some others."""
        layout, is_open = self.leaves.layout, self.scores < inf
        split = split & is_open & (self.tiles[:, SIDE] >= layout.hub)
        origins = np.repeat(np.arange(len(is_open)), is_open.astype(np.int64) + split)
        self.tiles = tiles = self.tiles.take(origins, axis=0)
        left = np.flatnonzero(split[origins])[::2]
        sides, groups = tiles[left, SIDE].astype(np.int64), tiles[left, GROUP].astype(np.int64)
        is_integer = self.leaves.is_integer[groups % self.leaves.count, sides]
        cuts = _halves(tiles[left, layout.lo + sides], tiles[left, layout.hi + sides], is_integer)
        tiles[left, layout.hi + sides], tiles[left + 1, layout.lo + sides] = cuts
        self.leaves.bound(tiles, np.flatnonzero((again | split)[origins]), self.groups, should_stop)
        self.add_up(cutoff)

    def open_cells(self, cutoff: float) -> tuple[Indices, list[Cell]]:
        """Their places in the batch, and the cells."""
        count, tiles = self.leaves.count, self.tiles[self.scores < inf]
        starts = np.searchsorted(tiles[:, GROUP], count * np.arange(len(self.lowers) + 1.0))
        tiles[:, GROUP] %= count
        guesses = np.hstack((self.groups.tilts, self.groups.points, self.groups.weights))
        guesses = guesses.reshape(len(self.lowers), count, -1)
        places = np.flatnonzero(self.lowers < cutoff)
        return places, [
            Cell(
                float(self.lowers[k]),
                self.boxes[k].copy(),
                tiles[starts[k] : starts[k + 1]].copy(),
                guesses[k].copy(),
            )
            for k in places.tolist()
        ]
