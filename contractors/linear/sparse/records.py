"""What a box passes to its children: its basis and its useful cuts, packed into one array.

The one rule for all inherited cuts: what was derived for the feasible points of a box holds in any
box inside it. So a record keeps its box, and is used only where that is checked.
"""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats, Indices
from contractors.linear.polytope import CUT_LENGTH, Polytope
from contractors.linear.sparse.basis import Basis

# A record starts with these numbers. Then come the box, the active rows and the cuts.
# The last three tell the variable that was chosen for a split, its value, and the LP's.
FIRST_CUT, CUTS, CHOICE, CHOICE_VALUE, OBJECTIVE, _HEADER = range(6)
_MOST_BYTES = 200 * 2**20
_OLD = -100  # the round in which a row was last active, if that is long ago


class Cut(NamedTuple):
    """`slopes @ x[columns] >= floor`. Only a row of the model has radii, as in `Polytope`."""

    columns: Indices
    slopes: Floats
    floor: float
    radii: Floats = np.zeros(0)


def with_cuts(record: Floats, cuts: Sequence[Cut]) -> Floats:
    """The record with more cuts. It is then valid only for the boxes in which those hold too."""
    if not (len(record) and cuts):
        return record
    parts = [record]
    for columns, slopes, floor, _ in cuts:
        parts += np.array([floor, np.inf, -1, len(columns)]), np.ravel((columns, slopes), "F")
    record = np.concatenate(parts)
    record[CUTS] += len(cuts)
    return record


class Records:
    """The open boxes' records, by number. Threads share them, and the oldest are forgotten."""

    def __init__(self) -> None:
        self._lock, self._kept = threading.Lock(), dict[float, Floats]()
        self._bytes = self._count = 0

    def __deepcopy__(self, _: dict[int, Any]) -> "Records":
        return self

    def get(self, number: float) -> Floats | None:
        return self._kept.get(number)

    def replace(self, old: list[float], new: list[Floats]) -> list[float]:
        """Returns the numbers of the new records."""
        with self._lock:
            for number in old:
                self._forget(number)
            numbers = [float(self._count + k) for k in range(len(new))]
            self._kept.update(zip(numbers, new, strict=True))
            self._count += len(new)
            self._bytes += sum(record.nbytes for record in new)
            if self._bytes > _MOST_BYTES:
                for number in list(self._kept)[: len(self._kept) // 8]:
                    self._forget(number)
            return numbers

    def _forget(self, number: float) -> None:
        self._bytes -= self._kept.pop(number, np.empty(0)).nbytes


def room_for_record(polytope: Polytope, sides: int) -> int:
    """The longest record that a box with so many sides can have."""
    return _HEADER + 2 * sides + polytope.size + 4 * len(polytope.lo) + 2 * len(polytope.values)


@inner
def has_room(polytope: Polytope, entries: int) -> bool:
    """Whether a cut fits, and leaves each later row the entries that `add_cut` counts on."""
    rows_left = len(polytope.lo) - polytope.used[0] - 1
    needed = polytope.starts[polytope.used[0]] + entries + CUT_LENGTH * rows_left
    return bool(rows_left >= 0 and needed <= len(polytope.columns))


@inner
def save(
    polytope: Polytope,
    basis: Basis,
    rounds: Indices,
    first: int,
    since: int,
    lo: Floats,
    hi: Floats,
    record: Floats,
) -> int:
    """Keeps the cuts from row `first` on that were active in round `since` or later.

    Returns the record's length. `rounds`, which tells when each row was last active, is spoiled.
    """
    sides, count = len(lo), 0
    for j in range(sides):
        record[_HEADER + j], record[_HEADER + sides + j] = lo[j], hi[j]
    for at in basis.active:
        rounds[at] = since
    end = _HEADER + 2 * sides + polytope.size
    for at in range(first, polytope.used[0]):
        if rounds[at] >= since:
            length = polytope.starts[at + 1] - polytope.starts[at]
            record[end], record[end + 1] = polytope.lo[at], polytope.hi[at]
            record[end + 2], record[end + 3], end = polytope.owners[at], length, end + 4
            for k in range(polytope.starts[at], polytope.starts[at + 1]):
                record[end], record[end + 1], end = polytope.columns[k], polytope.values[k], end + 2
            rounds[at], count = first + count, count + 1
    for place in range(polytope.size):
        at = basis.active[place]
        number = 1 + (at if at < first else rounds[at])
        record[_HEADER + 2 * sides + place] = -number if basis.sides[at] < 0.0 else number
    record[FIRST_CUT], record[CUTS] = first, count
    return end


@inner
def covers(record: Floats, lo: Floats, hi: Floats) -> bool:
    is_inside = len(record) > 0
    for j in range(len(lo) if is_inside else 0):
        is_inside &= record[_HEADER + j] <= lo[j] and hi[j] <= record[_HEADER + len(lo) + j]
    return is_inside


@inner
def load(polytope: Polytope, basis: Basis, rounds: Indices, sides: int, record: Floats) -> None:
    """Appends the cuts of a record that covers the box, and sets the active rows."""
    first, end = polytope.used[0], _HEADER + 2 * sides + polytope.size
    for _ in range(int(record[CUTS])):
        at, length = polytope.used[0], int(record[end + 3])
        if not has_room(polytope, length):
            break
        polytope.lo[at], polytope.hi[at] = record[end], record[end + 1]
        polytope.owners[at], rounds[at], end = int(record[end + 2]), _OLD, end + 4
        polytope.starts[at + 1], polytope.used[0] = polytope.starts[at] + length, at + 1
        for k in range(polytope.starts[at], polytope.starts[at + 1]):
            polytope.columns[k], polytope.values[k], end = (
                int(record[end]),
                record[end + 1],
                end + 2,
            )
    for place in range(polytope.size):
        number = record[_HEADER + 2 * sides + place]
        at, limit = int(abs(number)) - 1, first
        if at >= record[FIRST_CUT]:
            at, limit = at - int(record[FIRST_CUT]) + first, polytope.used[0]
        basis.active[place] = at if at < limit else -1
        if at < limit:
            basis.sides[at], rounds[at] = np.sign(number), -1
