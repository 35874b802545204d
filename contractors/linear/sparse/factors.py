"""Sparse LU factors of a basis, with product-form updates. Nothing here is trusted.

The basis has one row of the polytope for each column. It starts as the identity, in which place j
holds the bound of column j. Each factor, an "eta", then changes what one place holds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.linear.polytope import Polytope

MOST_UPDATES = 80
NEGLIGIBLE = 1e-14
_SMALLEST_PIVOT, _THRESHOLD = 1e-9, 0.1

# What `Factors.counts` holds. The last two are their values just after the factorization.
ETAS, ENTRIES, BACK, FRESH_ETAS, FRESH_ENTRIES = range(5)


class Factors(NamedTuple):
    """Eta k has the entries from `firsts[k]` up to `lasts[k]`, besides its pivot at `places[k]`."""

    counts: Indices
    firsts: Indices
    lasts: Indices
    places: Indices
    pivots: Floats
    indices: NDArray[np.uint32]
    entries: Floats
    # For each column: the etas of the factorization that read it, in ascending order.
    reader_starts: NDArray[np.uint32]
    readers: NDArray[np.uint32]
    is_due: Flags  # scratch, for each eta
    # Scratch, with one value for each column.
    pending: Indices  # the rows that have no place yet
    uses: Indices  # how many of those have the column; -1 once its place is taken
    touched: Indices
    vector: Floats

    @classmethod
    def of_size(cls, size: int) -> "Factors":
        etas, room = 2 * size + 2 * MOST_UPDATES, size * (2 * MOST_UPDATES + min(size, 200) + 2)
        counts, firsts, lasts, places, pending, uses, touched = (
            np.zeros(length, dtype=np.int64) for length in (5, etas, etas, etas, size, size, size)
        )
        stored = np.zeros(etas), np.zeros(room, dtype=np.uint32), np.zeros(room)
        readers = np.zeros(size + 2, np.uint32), np.zeros(room + etas, np.uint32)
        scratch = np.zeros(etas, dtype=bool), pending, uses, touched, np.zeros(size)
        return cls._make((counts, firsts, lasts, places, *stored, *readers, *scratch))


@inner
def _apply(factors: Factors, first: int, vector: Floats) -> None:
    indices, entries = factors.indices, factors.entries
    for k in range(first, factors.counts[ETAS]):
        place = np.uint64(factors.places[k])
        if vector[place] != 0.0:
            amount = vector[place] / factors.pivots[k] if abs(vector[place]) > NEGLIGIBLE else 0.0
            vector[place] = amount
            for e in range(np.uint64(factors.firsts[k]), np.uint64(factors.lasts[k])):
                vector[indices[e]] -= amount * entries[e]


@inner
def to_places(factors: Factors, vector: Floats) -> None:
    """Rewrites a row, given by columns, as a combination of the basis's rows."""
    _apply(factors, 0, vector)


@inner
def _undo(factors: Factors, k: np.uint64, vector: Floats) -> None:
    place, indices, entries = np.uint64(factors.places[k]), factors.indices, factors.entries
    total = vector[place]
    for e in range(np.uint64(factors.firsts[k]), np.uint64(factors.lasts[k])):
        total -= entries[e] * vector[indices[e]]
    vector[place] = total / factors.pivots[k]


@inner
def to_columns(factors: Factors, vector: Floats) -> None:
    """Finds the point at which the basis's rows take the given values."""
    for k in range(factors.counts[ETAS] - 1, -1, -1):
        _undo(factors, np.uint64(k), vector)


@inner
def _call_readers(factors: Factors, j: int, below: int) -> None:
    for e in range(np.uint64(factors.reader_starts[j]), np.uint64(factors.reader_starts[j + 1])):
        if factors.readers[e] >= below:
            break
        factors.is_due[factors.readers[e]] = True


@inner
def edge_of(factors: Factors, place: int, vector: Floats) -> float:
    """`to_columns` of a unit vector. It skips etas that read only zeros. Returns the work."""
    counts, fresh = factors.counts, factors.counts[FRESH_ETAS]
    for j in range(len(vector)):
        vector[j] = 0.0
    vector[place], work = 1.0, fresh + counts[ENTRIES] - counts[FRESH_ENTRIES]
    _call_readers(factors, place, fresh)
    for k in range(counts[ETAS] - 1, fresh - 1, -1):
        _undo(factors, np.uint64(k), vector)
        if vector[factors.places[k]] != 0.0:
            _call_readers(factors, factors.places[k], fresh)
    for k in range(fresh - 1, -1, -1):
        if factors.is_due[np.uint64(k)]:
            _undo(factors, np.uint64(k), vector)
            factors.is_due[k], work = False, work + 25 + 2 * (factors.lasts[k] - factors.firsts[k])
            if abs(vector[factors.places[k]]) > NEGLIGIBLE:
                _call_readers(factors, factors.places[k], k)
    return float(work)


@inner
def _list_readers(factors: Factors) -> None:
    starts = factors.reader_starts
    for j in range(len(starts)):
        starts[j] = 0
    for is_filling in (False, True):
        shift = 1 if is_filling else 2
        for k in range(factors.counts[ETAS]):
            for e in range(factors.firsts[k], factors.lasts[k] + 1):
                read = np.int64(factors.indices[e]) if e < factors.lasts[k] else factors.places[k]
                if is_filling:
                    factors.readers[starts[read + shift]] = k
                starts[read + shift] += 1
        for j in range(2, 0 if is_filling else len(starts)):
            starts[j] += starts[j - 1]


@inner
def add_entry(factors: Factors, index: int, value: float) -> None:
    at = factors.counts[ENTRIES]
    factors.indices[at], factors.entries[at], factors.counts[ENTRIES] = index, value, at + 1


@inner
def close_eta(factors: Factors, first: int, place: int, pivot: float, is_late: bool) -> None:
    """Makes an eta of the entries from `first` on. Late ones run last, and in reverse order."""
    k = factors.counts[BACK] - 1 if is_late else factors.counts[ETAS]
    factors.counts[BACK if is_late else ETAS] = k if is_late else k + 1
    factors.firsts[k], factors.lasts[k] = first, factors.counts[ENTRIES]
    factors.places[k], factors.pivots[k] = place, pivot


@inner
def _has_room(factors: Factors) -> bool:
    """Whether another row fits, and leaves room for all the updates."""
    size = len(factors.vector)
    return bool(factors.counts[ENTRIES] + (2 * MOST_UPDATES + 1) * size <= len(factors.entries))


@inner
def _leave(polytope: Polytope, factors: Factors, at: int) -> None:
    for e in range(polytope.starts[at], polytope.starts[at + 1]):
        factors.uses[polytope.columns[e]] -= factors.uses[polytope.columns[e]] > 0


@inner
def _take_singletons(
    polytope: Polytope, values: Floats, factors: Factors, active: Indices, count: int, by_row: bool
) -> int:
    """Places the rows that cause no fill. Returns how many rows are still pending.

    They have a column that no other pending row has, or with `by_row`, only one open column.
    """
    pending, uses, columns, before = factors.pending, factors.uses, polytope.columns, count + 1
    while count < before:
        before = count
        for k in range(count - 1, -1, -1):
            at, best, found = pending[k], -1, 0
            for e in range(np.int64(polytope.starts[at]), np.int64(polytope.starts[at + 1])):
                if uses[columns[e]] == 1 or (by_row and uses[columns[e]] > 0):
                    best = e if best < 0 or abs(values[e]) > abs(values[best]) else best
                    found += 1
            is_singleton = found == 1 if by_row else found > 0
            if is_singleton and abs(values[best]) > _SMALLEST_PIVOT and _has_room(factors):
                first = factors.counts[ENTRIES]
                for e in range(np.int64(polytope.starts[at]), np.int64(polytope.starts[at + 1])):
                    if e != best and values[e] != 0.0:
                        add_entry(factors, columns[e], values[e])
                close_eta(factors, first, columns[best], values[best], by_row)
                _leave(polytope, factors, at)
                active[columns[best]], uses[columns[best]], count = at, -1, count - 1
                pending[k] = pending[count]
    return count


@inner
def _eliminate(factors: Factors, active: Indices, at: int) -> None:
    """Places the row in `vector`, which it clears. A dependent row gets no place."""
    vector, uses, touched = factors.vector, factors.uses, factors.touched
    count, largest, best = 0, 0.0, -1
    for j in range(len(vector)):
        if vector[j] != 0.0:
            touched[count], count = j, count + 1
            largest = max(largest, abs(vector[j])) if uses[j] >= 0 else largest
    for j in touched[:count]:
        is_usable = uses[j] >= 0 and abs(vector[j]) >= max(_THRESHOLD * largest, _SMALLEST_PIVOT)
        best = j if is_usable and (best < 0 or uses[j] < uses[best]) else best
    if best >= 0 and _has_room(factors):
        for is_upper in (False, True):
            first, unit = factors.counts[ENTRIES], 1.0 if is_upper else 1.0 / vector[best]
            for j in touched[:count]:
                if j != best and (uses[j] < 0) == is_upper and abs(vector[j]) > NEGLIGIBLE:
                    add_entry(factors, j, vector[j] * unit)
            if is_upper or factors.counts[ENTRIES] > first:
                close_eta(factors, first, best, vector[best] if is_upper else 1.0, is_upper)
        active[best], uses[best] = at, -1
    for j in touched[:count]:
        vector[j] = 0.0


@inner
def _sparsest(polytope: Polytope, factors: Factors, count: int) -> int:
    """The pending row that is likely to cause the least fill, after Markowitz."""
    best, least = count - 1, len(factors.uses) ** 2
    for k in range(count - 1, max(count - 24, 0) - 1, -1):
        at, length, fewest = factors.pending[k], 0, len(factors.uses)
        for e in range(polytope.starts[at], polytope.starts[at + 1]):
            uses = factors.uses[polytope.columns[e]]
            length, fewest = length + (uses > 0), min(fewest, uses) if uses > 0 else fewest
        if length * fewest < least:
            best, least = k, length * fewest
    return best


@inner
def factorize(polytope: Polytope, values: Floats, factors: Factors, active: Indices) -> float:
    """Reorders the rows `active` to their places, and returns the work. -1 stands for no row.

    Where they are dependent or too few, bounds take the places that are left.
    """
    counts, pending, uses, size = factors.counts, factors.pending, factors.uses, polytope.size
    counts[ETAS], counts[ENTRIES], counts[BACK], count = 0, 0, len(factors.places), 0
    for j in range(size):
        uses[j] = 0
    for j in range(size):
        if active[j] >= size:
            pending[count], count = active[j], count + 1
        elif active[j] >= 0:
            uses[active[j]] = -1
        active[j] = j
    for at in pending[:count]:
        for e in range(polytope.starts[at], polytope.starts[at + 1]):
            uses[polytope.columns[e]] += uses[polytope.columns[e]] >= 0
    for by_row in (False, True):
        count = _take_singletons(polytope, values, factors, active, count, by_row)
    first_lower, work = counts[ETAS], count * (500.0 + size + count)
    while count:
        k, count = _sparsest(polytope, factors, count), count - 1
        at, pending[k] = pending[k], pending[count]
        for e in range(polytope.starts[at], polytope.starts[at + 1]):
            factors.vector[polytope.columns[e]] += values[e]
        _leave(polytope, factors, at)
        _apply(factors, first_lower, factors.vector)
        _eliminate(factors, active, at)
    for late in range(counts[BACK], len(factors.places)):
        k, counts[ETAS] = counts[ETAS], counts[ETAS] + 1
        factors.firsts[k], factors.lasts[k] = factors.firsts[late], factors.lasts[late]
        factors.places[k], factors.pivots[k] = factors.places[late], factors.pivots[late]
    counts[FRESH_ETAS], counts[FRESH_ENTRIES] = counts[ETAS], counts[ENTRIES]
    _list_readers(factors)
    return float(work + 12 * size + 25 * counts[ENTRIES])
