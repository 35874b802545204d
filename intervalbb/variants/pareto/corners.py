"""The values that a set of points does not rule out, as a union of regions under corners.

A value is ruled out if it is at or above some point in every objective. Every other value is
strictly under some corner in every objective. The literature calls the corners local upper bounds.
"""

from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import Floats, Indices
from contractors.arithmetic.scalar import add_up, div_up, mul_up, sub_down, sub_up

_BLOCK = 32  # corners that lie close together, and are skipped together


@inner
def _is_covered(ends: Floats, touched: Indices, count: int, point: Floats, a: int, j: int) -> bool:
    """Whether corner `a`, lowered to the point in objective j, is under another one that stays.

    The other one is at or above the point in objective j, whether it is lowered too or not. Of two
    that become equal, the first stays.
    """
    for b in touched[:count]:
        is_above, is_equal = b != a, ends[b, j] > point[j]
        for i in range(len(point)):
            is_above &= i == j or ends[b, i] >= ends[a, i]
            is_equal &= i == j or ends[b, i] == ends[a, i]
        if is_above and (b < a or not is_equal):
            return True
    return False


@inner
def _is_under(point: Floats, ends: Floats, k: int) -> bool:
    is_under = True
    for i in range(len(point)):
        is_under &= point[i] < ends[k, i]
    return is_under


@kernel
def _rule_out(
    ends: Floats, owners: Indices, touched: Indices, count: int, point: Floats, owner: int
) -> int:
    """Returns the new number of corners, or -1, with nothing changed, if they might not fit.

    A value under a corner that is not at or above the point is under the point in some objective.
    So each corner above the point gives way to one for each objective, lowered in that objective.
    """
    size, found = len(point), 0
    for k in range(count):
        is_touched = True
        for i in range(size):
            is_touched &= point[i] <= ends[k, i]
        if is_touched:
            touched[found], found = k, found + 1
    if count + size * found > len(ends):
        return -1
    for a in touched[:found]:
        for j in range(size if _is_under(point, ends, a) else 0):
            if not _is_covered(ends, touched, found, point, a, j):
                for i in range(size):
                    ends[count, i], owners[count, i] = ends[a, i], owners[a, i]
                ends[count, j], owners[count, j], count = point[j], owner, count + 1
    for k in range(found - 1, -1, -1):
        if _is_under(point, ends, touched[k]):
            count -= 1
            for i in range(size):
                ends[touched[k], i], owners[touched[k], i] = ends[count, i], owners[count, i]
    return count


@kernel
def _is_open(ends: Floats, count: int, value: Floats) -> bool:
    k = count - 1  # the newest corners are the likeliest
    while k >= 0 and not _is_under(value, ends, k):
        k -= 1
    return k >= 0


class Staircase(NamedTuple):
    """The corners at one moment, one in each row, sorted into blocks."""

    ends: Floats
    tops: Floats  # each block's greatest ends
    owners: Indices  # for each corner and objective: the point that it comes from, or -1
    feet: Floats  # for each corner and objective: where the neighbouring corners take over
    units: Floats  # in which depths are measured

    def survey(self, lo: Floats, hi: Floats, weights: Floats, floors: Floats) -> "Survey":
        """Looks at the values in boxes, one in each column, that have `weights @ z >= floor`."""
        size, count = lo.shape
        survey = Survey(
            lo=np.full((count, size), inf),
            hi=np.full((count, size), -inf),
            ceiling=np.full(count, -inf),
            depth=np.full(count, -inf),
            deepest=np.zeros(count, dtype=np.int64),
            least_ceiling=np.full(count, inf),
            least_ends=np.full((count, size), inf),
            moments=np.zeros((count, size + 1, size + 1)),
        )
        lo, hi, weights = (np.array(each.T, order="C") for each in (lo, hi, weights))
        _survey(self, lo, hi, weights, np.array(floors), survey, np.ones(size + 1))
        return survey

    def depths(self, values: Floats, least: float) -> Floats:
        """How far each column can rise, in all objectives at once, and stay open; or `least`."""
        depths = np.full(values.shape[1], least)
        _deepen(self, np.ascontiguousarray(values.T), depths)
        return depths


@inner
def _depth(value: Floats, ends: Floats, k: int, units: Floats) -> float:
    depth = inf
    for i in range(len(value)):
        depth = min(depth, (ends[k, i] - value[i]) / units[i] if value[i] < inf else -inf)
    return depth


@kernel
def _deepen(stairs: Staircase, values: Floats, depths: Floats) -> None:
    for row in range(len(values)):
        for block in range(len(stairs.tops)):
            if _depth(values[row], stairs.tops, block, stairs.units) > depths[row]:
                for k in range(_BLOCK * block, min(_BLOCK * block + _BLOCK, len(stairs.ends))):
                    depth = _depth(values[row], stairs.ends, k, stairs.units)
                    depths[row] = max(depths[row], depth)


class Survey(NamedTuple):
    """A row for each box. Its open values lie from `lo` to `hi`, with `weights @ z <= ceiling`.

    The other fields are only advice. They describe the box's corners, each cut off at its top.
    """

    lo: Floats
    hi: Floats
    ceiling: Floats
    depth: Floats  # the greatest step, in all objectives at once, from the box to a corner
    deepest: Indices  # that corner
    least_ceiling: Floats
    least_ends: Floats
    moments: Floats  # the sum of the outer products of (corner / units, 1), about a near point


@inner
def _note_shape(
    stairs: Staircase, k: int, lo: Floats, hi: Floats, survey: Survey, box: int, scaled: Floats
) -> bool:
    """Adds corner k to the advice. False if a neighbour hides the part of it within the box."""
    size, is_shown, is_finite = len(lo), True, True
    depth = _depth(lo, stairs.ends, k, stairs.units)
    for i in range(size):
        is_shown &= hi[i] > stairs.feet[k, i]
        origin = min(max(lo[i], 0.0), hi[i])
        scaled[i] = (min(stairs.ends[k, i], hi[i]) - origin) / stairs.units[i]
        is_finite &= abs(scaled[i]) < 1e100
    if depth > survey.depth[box]:
        survey.depth[box], survey.deepest[box] = depth, k
    for i in range(size if is_shown else 0):
        survey.least_ends[box, i] = min(survey.least_ends[box, i], stairs.ends[k, i], hi[i])
    for i in range(size + 1 if is_shown and is_finite else 0):
        for j in range(size + 1):
            survey.moments[box, i, j] += scaled[i] * scaled[j]
    return is_shown


@inner
def _meet_corner(
    corner: Floats, lo: Floats, hi: Floats, weights: Floats, floor: float, survey: Survey, box: int
) -> float:
    """Widens the survey to the box's values under one corner. Returns their ceiling, or NaN.

    They have `z <= top = min(corner, hi)`. With weights that are not negative, `weights @ z` is
    then at most `ceiling = weights @ top`. It is also at least the floor, so no single
    `weights[i] * (top[i] - z[i])` exceeds `ceiling - floor`.
    """
    ceiling = 0.0
    for i in range(len(lo)):
        if weights[i] > 0.0:
            ceiling = add_up(ceiling, mul_up(weights[i], min(corner[i], hi[i])))
    ceiling = ceiling if ceiling > -inf else inf
    if ceiling < floor:
        return np.nan
    has_room = isfinite(ceiling) and isfinite(floor)
    for i in range(len(lo)):
        top, least = min(corner[i], hi[i]), lo[i]
        if has_room and weights[i] > 0.0:
            least = max(least, sub_down(top, div_up(sub_up(ceiling, floor), weights[i])))
        survey.lo[box, i] = min(survey.lo[box, i], least)
        survey.hi[box, i] = max(survey.hi[box, i], top)
    survey.ceiling[box] = max(survey.ceiling[box], ceiling)
    return ceiling


@kernel
def _survey(
    stairs: Staircase,
    lows: Floats,
    highs: Floats,
    weights: Floats,
    floors: Floats,
    survey: Survey,
    scratch: Floats,
) -> None:
    for box in range(len(lows)):
        lo, hi = lows[box], highs[box]
        for block in range(len(stairs.tops)):
            if not _is_under(lo, stairs.tops, block):
                continue
            for k in range(_BLOCK * block, min(_BLOCK * block + _BLOCK, len(stairs.ends))):
                if not _is_under(lo, stairs.ends, k):
                    continue
                ends = stairs.ends[k]
                ceiling = _meet_corner(ends, lo, hi, weights[box], floors[box], survey, box)
                if ceiling == ceiling and _note_shape(stairs, k, lo, hi, survey, box, scratch):
                    survey.least_ceiling[box] = min(survey.least_ceiling[box], ceiling)


class Corners:
    """Starts with one corner at infinity. The points are numbered in the order of their arrival."""

    def __init__(self, units: Floats) -> None:
        self._units, self._count, self._added = units, 1, 0
        self._ends, self._owners = np.full((1, len(units)), inf), np.full((1, len(units)), -1)
        self._touched = np.zeros(1, dtype=np.int64)
        self._points = np.full((1, len(units)), -inf)  # a spare row, which the owner -1 picks

    def is_open(self, value: Floats) -> bool:
        return _is_open(self._ends, self._count, np.array(value, dtype=float))

    def rule_out(self, point: Floats) -> None:
        if self._added + 1 == len(self._points):
            self._points = np.vstack((self._points, np.full(self._points.shape, -inf)))
        self._points[self._added] = point
        given = self._count, self._points[self._added], self._added
        while (count := _rule_out(self._ends, self._owners, self._touched, *given)) < 0:
            self._ends, self._owners, self._touched = (
                np.concatenate((each, each)) for each in (self._ends, self._owners, self._touched)
            )
        self._count, self._added = count, self._added + 1

    def staircase(self) -> Staircase:
        ends, size = self._ends[: self._count], len(self._units)
        order = np.argsort(ends[:, 0], kind="stable")
        # Strips in the first objective are sorted by the second, and so on. The last one follows.
        strips = 1 + int((len(ends) / _BLOCK) ** (1 / (size - 1)))
        for j in range(1, size - 1):
            groups = np.arange(len(ends)) // min(_BLOCK * strips ** (size - 1 - j), len(ends))
            order = order[np.lexsort((ends[order, j], groups))]
        ends, owners = ends[order], self._owners[order]
        feet = np.full(ends.shape, -inf)
        for j in range(size):
            others = self._points[owners[:, j]]
            others[:, j] = -inf
            np.maximum(feet, others, out=feet)
        tops = np.maximum.reduceat(ends, np.arange(0, len(ends), _BLOCK))
        return Staircase(ends, tops, owners, feet, self._units)
