"""Affine forms over shared symbols, which carry a recurrence without the wrapping effect.

The invariant: for each zero in the box there is one value of the symbols, each in [-1, 1] and the
seeds' symbols within `ranges`, at which every form equals the quantity that it stands for.
"""

from math import inf, isfinite, isqrt, nan
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats, Indices
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW
from contractors.banded.scalars import Pair, centre, minus, plus, reach, reciprocal, times

_USED, _MERGED = 0, 1


class Forms(NamedTuple):
    """Slot k is `centres[k] + weights[k] @ symbols`. With a centre of NaN it says nothing."""

    centres: Floats
    weights: Floats
    noise: Floats  # bounds what the symbols other than the seeds' add to each slot
    ranges: Floats  # [seed, end]: the seeds' symbols, which come first
    counts: Indices  # how many symbols are in use, and how many of those are not merged again
    block: int  # this many symbols are merged at once
    total: Floats  # work space, as is `basis`
    basis: Floats

    @classmethod
    def sized(cls, slots: int, seeds: int, symbols: int) -> "Forms":
        """With room to add this many symbols. Merging keeps a form's length near their root."""
        block = 2 * slots + max(32, isqrt(slots * symbols))
        length = seeds + slots * (symbols // (block - slots) + 1) + block + slots
        return cls(
            centres=np.zeros(slots),
            weights=np.zeros((slots, length)),
            noise=np.zeros(slots),
            ranges=np.zeros((seeds, 2)),
            counts=np.zeros(2, dtype=np.int64),
            block=block,
            total=np.zeros(length),
            basis=np.zeros((slots + 1, slots)),
        )


class Terms(NamedTuple):
    """The sum of `factors[k] * (slot slots[k] - origins[k])`."""

    slots: Indices
    factors: Floats
    origins: Floats


@inner
def _rounded_up(total: float, terms: int) -> float:
    """Bounds a sum of products that are not negative, from its value in floating point."""
    return total * (1.0 + 4 * (terms + 2) * ROUNDOFF) + UNDERFLOW


@inner
def forget(forms: Forms, slot: int) -> None:
    forms.centres[slot], forms.noise[slot] = nan, 0.0
    for j in range(forms.counts[_USED]):
        forms.weights[slot, j] = 0.0


@inner
def restart(forms: Forms) -> None:
    forms.counts[_USED] = forms.counts[_MERGED] = len(forms.ranges)
    for seed in range(len(forms.ranges)):
        forms.ranges[seed, 0], forms.ranges[seed, 1] = -1.0, 1.0
    for slot in range(len(forms.centres)):
        forget(forms, slot)


@inner
def assign(forms: Forms, slot: int, side: Pair, symbol: int) -> None:
    """Makes the slot any number in `side`, by a symbol that no other form uses."""
    forget(forms, slot)
    radius = reach(side, centre(side))
    if isfinite(radius):
        forms.centres[slot], forms.weights[slot, symbol] = centre(side), radius
        forms.noise[slot] = radius if symbol >= len(forms.ranges) else 0.0


@inner
def _measure_noise(forms: Forms, slot: int) -> None:
    noise = 0.0
    for j in range(len(forms.ranges), forms.counts[_USED]):
        noise += abs(forms.weights[slot, j])
    forms.noise[slot] = _rounded_up(noise, forms.counts[_USED])
    if not forms.noise[slot] < inf:
        forget(forms, slot)


@inner
def _extract_direction(forms: Forms, direction: Floats, errors: Floats) -> None:
    """Takes a multiple of one column out of each recent column, by Gaussian elimination.

    The multiples, times their symbols, add up to `direction` times a number in [-1, 1]. What
    rounding loses in each slot is added to `errors`.
    """
    weights, first, last = forms.weights, forms.counts[_MERGED], forms.counts[_USED]
    row, column = 0, first
    for i in range(len(weights)):
        for j in range(first, last):
            if abs(weights[i, j]) > abs(weights[row, column]):
                row, column = i, j
    for i in range(len(weights)):
        direction[i] = weights[i, column]
    length = 0.0
    for j in range(first, last if direction[row] != 0.0 else first):
        multiple = weights[row, j] / direction[row]
        length += abs(multiple)
        for i in range(len(weights)):
            part = multiple * direction[i]
            weights[i, j] -= part
            errors[i] += 2 * ROUNDOFF * (abs(part) + abs(weights[i, j]))
    for i in range(len(weights)):
        direction[i] *= _rounded_up(length, last)
        errors[i] += 2 * ROUNDOFF * abs(direction[i])


@inner
def _merge(forms: Forms) -> None:
    """Replaces the recent symbols with two for each slot, whose zonotope holds theirs.

    The directions are never merged again, so the loss does not compound along the recurrence.
    """
    slots, first, last = len(forms.centres), forms.counts[_MERGED], forms.counts[_USED]
    errors = forms.basis[slots]
    for i in range(slots):
        errors[i] = 0.0
    for k in range(slots):
        _extract_direction(forms, forms.basis[k], errors)
    forms.counts[_MERGED], forms.counts[_USED] = first + slots, first + 2 * slots
    for i in range(slots):
        for j in range(first, last):
            errors[i] += abs(forms.weights[i, j])
        for k in range(slots):
            forms.weights[i, first + k] = forms.basis[k, i]
            forms.weights[i, first + slots + k] = 0.0
        forms.weights[i, first + slots + i] = _rounded_up(errors[i], (slots + 1) * last)
        _measure_noise(forms, i)


@inner
def add_symbols(forms: Forms, count: int) -> int:
    """Returns the first of `count` symbols that no form uses. It takes at most one for a slot."""
    if forms.counts[_USED] - forms.counts[_MERGED] >= forms.block:
        _merge(forms)
    first = int(forms.counts[_USED])
    forms.counts[_USED] += count
    for slot in range(len(forms.centres)):
        for symbol in range(first, first + count):
            forms.weights[slot, symbol] = 0.0
    return first


@inner
def combine(forms: Forms, slot: int, terms: Terms, count: int, rest: Pair, symbol: int) -> None:
    """Makes the slot `rest` plus `count` terms, none of which may use the symbol.

    That symbol takes up the width of `rest` and all rounding errors.
    """
    total, used, size = forms.total, forms.counts[_USED], 0.0
    for j in range(used):
        total[j] = 0.0
    for k in range(count):
        source, factor, origin = terms.slots[k], terms.factors[k], terms.origins[k]
        middle, weights = forms.centres[source], forms.weights[source]
        if not (isfinite(middle) and isfinite(factor)):
            forget(forms, slot)
            return
        rest = plus(rest, times((factor, factor), minus((middle, middle), (origin, origin))))
        for j in range(used):
            total[j] += factor * weights[j]
        size += abs(factor) * forms.noise[source]
        for j in range(len(forms.ranges)):
            size += abs(factor * weights[j])
    error = reach(rest, centre(rest)) + 2 * (count + 1) * ROUNDOFF * size
    total[symbol] = _rounded_up(error, count)
    if not (rest[0] <= rest[1] and error < inf and size < 1e300):
        forget(forms, slot)
        return
    forms.centres[slot] = centre(rest)
    for j in range(used):
        forms.weights[slot, j] = total[j]
    _measure_noise(forms, slot)


@inner
def _range_without(forms: Forms, slot: int, skipped: int) -> Pair:
    middle, noise = forms.centres[slot], forms.noise[slot]
    total = plus((middle, middle), (-noise, noise))
    for seed in range(len(forms.ranges)):
        if seed != skipped:
            weight, symbol = forms.weights[slot, seed], forms.ranges[seed]
            total = plus(total, times((weight, weight), (symbol[0], symbol[1])))
    return total


@inner
def confine(forms: Forms, slot: int, side: Pair) -> Pair:
    """Given that the slot's quantity lies in `side`, narrows the seeds' symbols, and the side."""
    if not isfinite(forms.centres[slot]):
        return side
    lo, hi = _range_without(forms, slot, len(forms.ranges))
    for seed in range(len(forms.ranges) if lo < side[0] or hi > side[1] else 0):
        weight, symbol = forms.weights[slot, seed], forms.ranges[seed]
        if weight != 0.0:
            room = minus(side, _range_without(forms, slot, seed))
            least, most = times(room, reciprocal((weight, weight)))
            symbol[0], symbol[1] = max(symbol[0], least), min(symbol[1], most)
            if symbol[0] > symbol[1]:
                return inf, -inf
    return max(side[0], lo), min(side[1], hi)
