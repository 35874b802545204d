"""The queue of open boxes, kept in arrays and ordered by two heaps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats, Indices
from contractors.system import System
from intervalbb.search import heaps
from intervalbb.search.views import read_only
from intervalbb.strategy.selection import SELECTIONS, Selection

# The notes that stay with an open box: its label, where it is to be split, and its LP's record.
_NOTES = {"label": np.float64, "side": np.int32, "share": np.float32, "record": np.float64}
_NO_BOUND = -1e30  # a lower bound under this says as little as an infinite one
_PIECE = 2**20  # the most numbers that are copied at once when the boxes are listed


@dataclass(frozen=True)
class Contents:
    """The boxes in some of a queue's slots, and in further batches, without a copy of them all."""

    ends: Floats
    notes: dict[str, np.ndarray]
    slots: np.ndarray
    others: list[Boxes]

    def _in(self, slots: np.ndarray) -> Boxes:
        ends = self.ends[slots]
        notes = {name: np.moveaxis(note[slots], 0, -1) for name, note in self.notes.items()}
        return Boxes(ends[:, 0].T.copy(), ends[:, 1].T.copy(), notes)

    def whole(self) -> Boxes:
        queued = self._in(self.slots)
        return Boxes.joined([queued, *self.others]) if self.others else queued

    def __iter__(self) -> Iterator[Boxes]:
        step = 1 + _PIECE // self.ends.shape[2]
        yield from (self._in(self.slots[k : k + step]) for k in range(0, len(self.slots), step))
        yield from self.others


class Queue:
    """A box's last coordinate is the objective's interval, whose lower end orders heap 0."""

    def __init__(
        self,
        system: System,
        selection: Selection,
        random: np.random.Generator,
        carried: Mapping[str, tuple[int, ...]] | None = None,
    ) -> None:
        """`carried` has the shapes of further notes that stay with each box."""
        # A system of its own, since any thread may store boxes.
        self._system = System(system.graph, system.variables, system.constraints, system.objective)
        self._selection, self._random = selection, random
        self._size = self._rounds = self._taken_since_rebuild = 0
        self._cutoff = self._rebuilt_for = inf
        self._ends = np.empty((0, 2, len(system.variables) + 1))
        self._notes = {name: np.empty(0, dtype=kind) for name, kind in _NOTES.items()}
        self._notes |= {name: np.empty((0, *shape)) for name, shape in (carried or {}).items()}
        pairs = (np.empty((0, 2), dtype=np.int32) for _ in range(2))
        self._heaps = heaps.Heaps(np.empty((0, 2)), np.empty(0, dtype=np.int32), *pairs)

    def __len__(self) -> int:
        """Boxes above the cutoff count until they are swept out."""
        return self._size

    @property
    def bytes_used(self) -> int:
        return sum(array.nbytes for array in self._arrays())

    def _arrays(self) -> list[np.ndarray]:
        return [self._ends, *self._notes.values(), *self._heaps]

    @property
    def lower(self) -> float:
        return float(self._heaps.keys[self._heaps.slots[0, 0], 0]) if self._size else inf

    def push(self, boxes: Boxes) -> None:
        self._reserve(self._size + len(boxes))
        self._rounds += 1
        slots = self._heaps.slots[self._size : self._size + len(boxes), 0]
        self._ends[slots, 0], self._ends[slots, 1] = boxes.lo.T, boxes.hi.T
        boxes.notes["label"] = self._selection.label(read_only(boxes), self._system)
        boxes.notes.setdefault("record", np.full(len(boxes), np.nan))
        for name, stored in self._notes.items():
            stored[slots] = np.moveaxis(boxes.notes[name], -1, 0)
        # Of equal boxes the newest goes first, so that a plateau is searched in depth.
        self._heaps.ties[slots] = -(self._rounds % 2**31)
        self._set_keys(slots)
        if self._selection.dives and "parent" in boxes.notes:
            self._heaps.keys[slots[_better_children(boxes)], 1] = -inf
        heaps.insert(self._heaps, self._size, len(boxes))
        self._size += len(boxes)

    def pop(self, count: int, cutoff: float) -> Boxes:
        """Up to `count` boxes that reach below the cutoff."""
        self._cutoff = cutoff
        self._rebuild_if_due()
        count = min(count, self._size)
        probability = self._selection.probability
        if self.lower < _NO_BOUND:
            probability = max(probability, self._selection.probability_without_bound)
        chosen = (self._random.random(count) < probability).astype(np.int64)
        if self._selection.dives:
            chosen[: self._count_dives(count)] = 1
        heaps.remove_tops(self._heaps, self._size, chosen)
        self._size -= count
        self._taken_since_rebuild += count
        slots = chosen[self._heaps.keys[chosen, 0] < cutoff]
        return Contents(self._ends, self._notes, slots, []).whole()

    def contents(self) -> "Contents":
        return Contents(self._ends, self._notes, self._heaps.slots[: self._size, 0].copy(), [])

    @property
    def is_deep(self) -> bool:
        return self._selection.is_deep

    def go_deep(self) -> None:
        """From now on the newest boxes go first, so the queue stops growing."""
        if not self._selection.is_deep:
            self._selection, self._rebuilt_for = SELECTIONS["depth-first"], inf
            self._set_keys(self._heaps.slots[: self._size, 0])
            heaps.insert(self._heaps, 0, self._size)

    def _count_dives(self, most: int) -> int:
        top = self._heaps.slots[: min(self._size, 8 * most), 1]
        return min(most, int((self._heaps.keys[top, 1] == -inf).sum()))

    def _set_keys(self, slots: np.ndarray) -> None:
        self._heaps.keys[slots, 0] = lower = self._ends[slots, 0, -1]
        second = self._selection.key(lower, self._notes["label"][slots], self._cutoff)
        if self._selection.is_deep:
            second = self._heaps.ties[slots].astype(float)
        self._heaps.keys[slots, 1] = np.where(np.isnan(second), inf, second)

    def _rebuild_if_due(self) -> None:
        """Sweeps out boxes above the cutoff. Waiting for enough selections keeps that cheap."""
        period, taken = self._selection.period, self._taken_since_rebuild
        is_outdated = self._cutoff < self._rebuilt_for and taken > self._size // 8
        is_periodic = period is not None and taken >= max(period, self._size // 64)
        if not (is_outdated or is_periodic):
            return
        slots = self._heaps.slots[: self._size, 0]
        is_open = self._heaps.keys[slots, 0] < self._cutoff
        slots[:] = np.concatenate((slots[is_open], slots[~is_open]))
        self._size = int(is_open.sum())
        self._set_keys(slots[: self._size])
        if is_periodic:
            self._heaps.ties[slots] = self._random.integers(-(2**31), 0, len(slots))
        heaps.insert(self._heaps, 0, self._size)
        self._rebuilt_for, self._taken_since_rebuild = self._cutoff, 0

    def _reserve(self, needed: int) -> None:
        old = len(self._ends)
        if needed > old:
            new = max(needed, old + old // 8 + 64)
            for array in self._arrays():
                # In place, so that the old and the new array never exist side by side.
                array.resize((new, *array.shape[1:]), refcheck=False)
            self._heaps.slots[old:, 0] = np.arange(old, new)


def _better_children(boxes: Boxes) -> Indices:
    """Of each parent's children, the one with the lower bound."""
    order = np.argsort(boxes.lo[-1], kind="stable")
    return order[np.unique(boxes.notes["parent"][order], return_index=True)[1]]
