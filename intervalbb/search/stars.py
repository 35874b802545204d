"""The search of a star: it branches on the hub, and each cell keeps its leaves' own searches."""

from heapq import heappop, heappush
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import working_clock
from contractors.arithmetic.rows import Flags
from contractors.star.cells import Batch, Cell
from contractors.star.leaves import Leaves
from contractors.star.saving import restored_cells, saved_cells
from contractors.structure.pieces import Structure
from contractors.structure.saving import Saved
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.search.structured import StructuredSearch
from intervalbb.strategy import stars as strategy

STEP_NAME = "star decomposition"
_NO_SPLIT = -1
_ROUND_WORK, _CELL_WORK = 500_000, 20_000


class StarSearch(StructuredSearch):
    def __init__(
        self,
        space: SearchSpace,
        star: Structure,
        box: Boxes,
        incumbent: Incumbent,
        options: Options,
        limits: Limits,
    ) -> None:
        super().__init__(space, incumbent, options, limits)
        self.leaves = Leaves(star, box, space.system.give)
        self._size, self._lower = len(star.variables), -inf
        # Each entry is a bound, a serial number, the side to split first, and the cell.
        self._queue: list[tuple[float, int, int, Cell]] = []
        self._serial = self._bytes = 0
        self._store(Cell.whole(self.leaves), _NO_SPLIT)

    @property
    def cells(self) -> list[Cell]:
        return [cell for lower, *_, cell in self._queue if lower < self._incumbent.cutoff]

    @property
    def lower(self) -> float:
        return min(self._lower, self._incumbent.cutoff)

    @property
    def work(self) -> float:
        return self.leaves.work + self._follower.work

    def saved(self) -> Saved:
        return saved_cells(self.leaves, self.cells, self.lower)

    def restore(self, saved: Saved) -> None:
        self._lower = saved.lower
        if cells := restored_cells(self.leaves, saved):
            self._queue, self._bytes = [], 0
            for cell in cells:
                self._store(cell, _NO_SPLIT)

    def step(self) -> None:
        """One round: select, split, tilt, improve, refine the leaves, store."""
        started, limits = working_clock(), self._limits
        if not (cells := self._selected()):
            self._lower = max(self._lower, self._incumbent.cutoff)
            return
        batch = Batch(self.leaves, cells, self._incumbent.cutoff)
        strategy.set_needs(batch, self._incumbent.cutoff)
        batch.tilt(self._incumbent.cutoff, strategy.NEWTON_STEPS)
        limits.log.count(STEP_NAME, working_clock() - started)
        self._propose(batch)
        started, cutoff = working_clock(), self._incumbent.cutoff
        before = np.array([cell.lower for cell in cells])
        is_busy = self._refine(batch, cutoff)
        is_gaining = strategy.is_gaining(batch, before, cutoff)
        places, kept = batch.open_cells(cutoff)
        for k, cell, side in zip(
            places, kept, strategy.choose_sides(batch, places, cutoff), strict=True
        ):
            self.is_stuck |= bool(not is_busy[k] and side == _NO_SPLIT)
            self._store(cell, _NO_SPLIT if is_busy[k] and is_gaining[k] else int(side))
        # Only now is the queue whole again. Other threads may read the bound at any time.
        self._lower = max(self._lower, min(self._queue[0][0] if self._queue else inf, cutoff))
        self.is_stuck |= self._bytes > self._most_bytes
        self.leaves.work += _ROUND_WORK + _CELL_WORK * len(cells)
        limits.log.count(STEP_NAME, working_clock() - started, len(cells) - len(kept))

    def _store(self, cell: Cell, side: int) -> None:
        self._serial, self._bytes = self._serial + 1, self._bytes + cell.bytes_used
        heappush(self._queue, (cell.lower, self._serial, side, cell))

    def _selected(self) -> list[Cell]:
        """The cells with the least bounds, split where that is due."""
        cells, queue, limits = list[Cell](), self._queue, self._limits
        most = min(strategy.GROUPS_PER_ROUND / self.leaves.count, max(len(queue), 8))
        while queue and len(cells) < most and queue[0][0] < self._incumbent.cutoff:
            *_, side, cell = heappop(queue)
            self._bytes -= cell.bytes_used
            if side == _NO_SPLIT or limits.nodes_left < 2:
                cells.append(cell)
            else:
                cells += cell.halves(side, self.leaves.is_integer[0])
                limits.count(2, 0)
        return cells

    def _propose(self, batch: Batch) -> None:
        count, is_open = self.leaves.count, batch.lowers < self._incumbent.cutoff
        values = np.nan_to_num(batch.groups.values.reshape(-1, count).sum(axis=1), nan=1e300)
        best = int(np.where(is_open, np.fmax(values, batch.lowers), inf).argmin())
        if is_open[best]:
            path = np.zeros(self._size + 1)  # the last place takes the sides that are not used
            path[self.leaves.columns] = batch.groups.points[best * count : (best + 1) * count]
            self._follow(np.nan_to_num(path), self.leaves.work)

    def _refine(self, batch: Batch, cutoff: float) -> Flags:
        """Flags the cells whose leaves need further work."""
        limits = self._limits
        again, split, is_busy = strategy.choose_tiles(batch, cutoff)
        for _ in range(strategy.PASSES):
            if not (again.any() or split.any()) or limits.is_out_of_time():
                break
            split &= 2 * np.cumsum(split) <= limits.nodes_left
            split &= self._bytes + batch.tiles.nbytes <= self._most_bytes  # a pass may double them
            limits.count(2 * int(split.sum()), 0)
            strategy.set_needs(batch, cutoff)
            batch.refine(again, split, cutoff, limits.is_out_of_time)
            again, split, is_busy = strategy.choose_tiles(batch, cutoff)
        return is_busy
