"""Two binary heaps over the same slots. Removal from both takes logarithmic time."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import Floats, Indices

_Slot: TypeAlias = int | np.int64


class Heaps(NamedTuple):
    """Heap h orders the slots by `keys[slot, h]`, then by the other key, then by `ties`.

    `slots[place, h]` is the slot at a place of heap h, and `places[slot, h]` is the inverse. Past
    the heaps' size, column 0 of `slots` lists the slots that are free.
    """

    keys: Floats
    ties: NDArray[np.int32]  # by slot: the last tie-break, lowest first
    slots: NDArray[np.int32]
    places: NDArray[np.int32]


@inner
def _precedes(heaps: Heaps, heap: int, a: _Slot, b: _Slot) -> bool:
    keys = heaps.keys
    if keys[a, heap] != keys[b, heap]:
        return bool(keys[a, heap] < keys[b, heap])
    if keys[a, 1 - heap] != keys[b, 1 - heap]:
        return bool(keys[a, 1 - heap] < keys[b, 1 - heap])
    return bool(heaps.ties[a] < heaps.ties[b])


@inner
def _settle(heaps: Heaps, heap: int, size: int, place: _Slot, slot: _Slot) -> None:
    """Puts `slot` into the hole at `place`, and moves it up or down to where it belongs."""
    slots = heaps.slots
    while True:
        other = (place - 1) // 2
        if place == 0 or not _precedes(heaps, heap, slot, np.int64(slots[other, heap])):
            other = 2 * place + 1
            if other + 1 < size:
                other += _precedes(
                    heaps, heap, np.int64(slots[other + 1, heap]), np.int64(slots[other, heap])
                )
            if other >= size or not _precedes(heaps, heap, np.int64(slots[other, heap]), slot):
                break
        slots[place, heap] = slots[other, heap]
        heaps.places[slots[place, heap], heap] = place
        place = other
    slots[place, heap] = slot
    heaps.places[slot, heap] = place


@kernel
def insert(heaps: Heaps, size: int, count: int) -> None:
    """Adds the first `count` free slots, whose keys are set."""
    for place in range(size, size + count):
        slot = np.int64(heaps.slots[place, 0])
        for heap in range(2):
            _settle(heaps, heap, place + 1, place, slot)


@kernel
def remove_tops(heaps: Heaps, size: int, chosen: Indices) -> None:
    """Each entry of `chosen` names a heap, and is replaced by the slot taken from its top."""
    for k in range(len(chosen)):
        chosen[k] = slot = np.int64(heaps.slots[0, chosen[k]])
        size -= 1
        for heap in range(2):
            place = np.int64(heaps.places[slot, heap])
            if place < size:
                _settle(heaps, heap, size, place, np.int64(heaps.slots[size, heap]))
        heaps.slots[size, 0] = slot
