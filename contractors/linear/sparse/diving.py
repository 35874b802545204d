"""Diving: a depth-first search over the integers, within the LP. It only proposes a point.

It narrows the columns without any proof, so nothing else that it leaves in the polytope is kept.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import HI, LO, Floats, Indices
from contractors.linear.polytope import Polytope
from contractors.linear.sparse.basis import (
    LAST_WORK,
    LIMIT,
    WORK,
    forget_weights,
    place_point,
    price,
    refactorize,
    scale_bound,
)
from contractors.linear.sparse.branching import DOWN, UP, Pseudocosts, expected_gain, learn
from contractors.linear.sparse.narrowing import Agenda, list_for_narrowing, narrow
from contractors.linear.sparse.rounding import row_at
from contractors.linear.sparse.solving import Parts, fraction_of, refine

# Which variable is rounded next, and in which direction.
HARDEST, UPWARD, GUIDED, NEAREST, CHEAPEST = range(5)
_STYLES = 5
_MOST_SAVED_NUMBERS = 1_000_000
_FIRST_DESCENT_WORK = 1.5e8  # a dive may take this much more, less each time that it turns back
_BLIND_WORK = 3e7
_GAIN = 1e-4  # after a find, the dive goes on for a point that is better by this share
_ACTIVE = 2


class Path(NamedTuple):
    """For each choice whose other side is still to be tried: the state in which it was made."""

    states: Floats  # the columns' ends, and the active rows
    rows: Indices
    columns: Indices
    floors: Floats
    went_up: Indices
    values: Floats
    agenda: Agenda
    failures: Floats  # for each column: how often a choice in it has failed, fading
    found: Floats

    @classmethod
    def for_polytope(cls, polytope: Polytope, integers: int) -> "Path":
        size = polytope.size
        depth = min(2 * integers, _MOST_SAVED_NUMBERS // size) + 1
        rows, columns, went_up = np.zeros((3, depth), dtype=np.int64)
        floors, values = np.zeros((2, depth))
        rest = Agenda.for_polytope(polytope), *np.zeros((2, size))
        return cls._make(
            (np.zeros((depth, 3, size)), rows, columns, floors, went_up, values, *rest)
        )


@inner
def _next_rounding(
    parts: Parts, costs: Pseudocosts, path: Path, guide: Floats, seed: int
) -> tuple[int, bool]:
    """The variable, or -1 if all are whole, and whether it goes up."""
    best, least, goes_up, style = -1, np.inf, False, seed % _STYLES
    for j in parts.integers:
        fraction = fraction_of(parts.point[j])
        if fraction:
            is_up = style == UPWARD or fraction > 0.5
            down = expected_gain(costs, j, DOWN, fraction) + 1e-3
            up = expected_gain(costs, j, UP, fraction) + 1e-3
            if style in (CHEAPEST, HARDEST):
                is_up = fraction > 0.7 or (fraction > 0.3 and up < down)
            if style in (GUIDED, HARDEST) and guide[j] == guide[j]:
                is_up = guide[j] > parts.point[j]
            distance = 1.0 - fraction if is_up else fraction
            if style == CHEAPEST:
                distance = up / down if is_up else down / up
            elif style == HARDEST:
                distance = 1.0 / (up * down)
            distance *= 1.0 + (j * 0.618034 * (seed // _STYLES)) % 1.0
            distance /= 1.0 + path.failures[j] ** 2
            if distance < least:
                best, least, goes_up = j, distance, is_up
    return best, goes_up


@inner
def _next_blind_rounding(parts: Parts, path: Path) -> tuple[int, bool]:
    """Without an LP: the open variable that the last LP wanted most, or -1 if all are fixed."""
    polytope, best, most = parts.polytope, -1, -inf
    for j in parts.integers:
        if polytope.lo[j] < polytope.hi[j]:
            wish = min(parts.point[j], polytope.hi[j]) - polytope.lo[j] + path.failures[j]
            best, most = (j, wish) if wish > most else (best, most)
    if best < 0:
        return -1, False
    lo, hi = polytope.lo[best], polytope.hi[best]
    whole = min(max(np.floor(parts.point[best] + 0.7), lo), hi)
    parts.point[best] = whole - 0.3 if whole > lo else whole + 0.2
    return best, whole > lo


@inner
def _save(parts: Parts, path: Path, level: int, j: int, goes_up: bool) -> None:
    polytope, basis, state = parts.polytope, parts.basis, path.states[level]
    for place in range(polytope.size):
        at = basis.active[place]
        state[LO, place], state[HI, place] = polytope.lo[place], polytope.hi[place]
        state[_ACTIVE, place] = -1 - at if basis.sides[at] < 0.0 else 1 + at
    path.rows[level], path.columns[level], path.went_up[level] = polytope.used[0], j, goes_up
    path.floors[level] = np.floor(parts.point[j])
    path.values[level] = row_at(polytope, polytope.size, parts.point)
    basis.numbers[WORK] += 5 * polytope.size + 20 * len(parts.integers)


@inner
def _restore_basis(parts: Parts, path: Path, level: int) -> None:
    polytope, basis = parts.polytope, parts.basis
    forget_weights(polytope, basis)
    for place in range(polytope.size):
        number = path.states[level, _ACTIVE, place]
        basis.active[place] = at = int(abs(number)) - 1
        basis.sides[at] = np.sign(number)
    for j in parts.integers:
        scale_bound(polytope, basis, j)
    refactorize(polytope, basis)
    price(polytope, basis, polytope.size, 1.0, 0.0)
    basis.numbers[WORK] += 30 * polytope.size


@inner
def _take_side(parts: Parts, path: Path, level: int, is_second: bool, is_blind: bool) -> bool:
    """Makes the choice at a level, or its opposite. Tells whether a point seems to be left."""
    polytope, basis, j = parts.polytope, parts.basis, path.columns[level]
    if is_second:
        polytope.used[0], state = path.rows[level], path.states[level]
        for k in range(polytope.size):
            polytope.lo[k], polytope.hi[k] = state[LO, k], state[HI, k]
        basis.numbers[WORK] += 2 * polytope.size
    if path.went_up[level] != is_second:
        polytope.lo[j] = path.floors[level] + 1.0
    else:
        polytope.hi[j] = path.floors[level]
    if polytope.lo[j] > polytope.hi[j] or not narrow(parts, path.agenda, j):
        return False
    if is_blind:
        return True
    if is_second:
        _restore_basis(parts, path, level)
    else:
        for k in parts.integers:
            scale_bound(polytope, basis, k)
        place_point(polytope, basis)
    return refine(parts, 1, 20, 0.05)


@inner
def _demand_better(parts: Parts, path: Path) -> None:
    """Keeps the LP's point, and lowers the cutoff as if that were feasible."""
    polytope, basis, size = parts.polytope, parts.basis, parts.polytope.size
    for j in range(size):
        path.found[j] = parts.point[j]
    value = row_at(polytope, size, parts.point)
    polytope.hi[size] = value - _GAIN * (abs(value) + 1e-3)
    shifted = polytope.hi[size] - row_at(polytope, size, basis.shift)
    basis.numbers[LIMIT] = shifted / basis.norms[size] if basis.norms[size] else -inf


@inner
def _round_blindly(parts: Parts, path: Path, work: float) -> bool:
    """Fixes all integers by propagation alone, where the LP is too slow to finish a dive."""
    polytope, numbers, depth, is_open = parts.polytope, parts.basis.numbers, 0, True
    last_work = numbers[WORK] + work
    while numbers[WORK] < last_work and (is_open or depth):
        if is_open:
            j, goes_up = _next_blind_rounding(parts, path)
            if j < 0:
                for j in parts.integers:
                    parts.point[j] = polytope.lo[j]
                return True
            depth = min(depth + 1, len(path.rows))
            _save(parts, path, depth - 1, j, goes_up)
            is_open = _take_side(parts, path, depth - 1, False, True)
        else:
            depth -= 1
            is_open = _take_side(parts, path, depth, True, True)
            path.failures[path.columns[depth]] += 0.1 * (not is_open)
    return False


@inner
def dive(
    parts: Parts, costs: Pseudocosts, path: Path, guide: Floats, seed: int, work: float
) -> bool:
    """Tells whether `point` has become whole. Under a cutoff, it is the best that `work` finds."""
    polytope, numbers, size = parts.polytope, parts.basis.numbers, parts.polytope.size
    depth, is_open, has_found, is_greedy = 0, True, False, polytope.hi[size] == inf
    last_work, grace = numbers[WORK] + work, _FIRST_DESCENT_WORK
    for j in parts.integers:
        path.failures[j] *= 0.5
    list_for_narrowing(parts)
    while numbers[WORK] < min(last_work + grace, numbers[LAST_WORK]) and (is_open or depth):
        if not is_open:
            depth, grace = depth - 1, 0.0 if has_found else 0.9 * grace
            if path.values[depth] <= polytope.hi[size]:
                is_open = _take_side(parts, path, depth, True, False)
                path.failures[path.columns[depth]] += 0.1 * (not is_open)
            continue
        j, goes_up = _next_rounding(parts, costs, path, guide, seed)
        if j < 0:
            _demand_better(parts, path)
            has_found, is_open, depth = True, False, 0 if is_greedy else depth
            continue
        level, fraction = min(depth, len(path.rows) - 1), fraction_of(parts.point[j])
        _save(parts, path, level, j, goes_up)
        is_open, depth = _take_side(parts, path, level, False, False), level + 1
        path.failures[j] += 0.1 * (not is_open)
        direction = UP if goes_up else DOWN
        if is_open and not costs.counts[j, direction]:
            gain = row_at(polytope, size, parts.point) - path.values[level]
            learn(costs, j, direction, gain / (1.0 - fraction if goes_up else fraction), False)
    if not has_found:
        return is_open and _round_blindly(parts, path, _BLIND_WORK)
    for j in range(size):
        parts.point[j] = path.found[j]
    return True
