"""Compares values of the objectives, which are given one in each row."""

from math import inf

import numpy as np

from contractors.arithmetic.compiler import kernel
from contractors.arithmetic.rows import Floats, Indices
from contractors.arithmetic.scalar import div_up, sub_up

_HAIR = 0.005  # of the tolerance: half of what a cutoff leaves unused


@kernel
def _keep_least(rows: Floats, least: Floats, kept: Indices) -> int:
    """The rows are sorted, so only an earlier one can be at or under a row."""
    count = 0
    for k in range(len(rows)):
        is_record = False
        for i in range(len(least)):
            is_record |= rows[k, i] < least[i]
            least[i] = min(least[i], rows[k, i])
        is_covered, place = False, 0 if is_record else count
        while place > 0 and not is_covered:
            is_covered, place = True, place - 1
            for i in range(len(least)):
                is_covered &= rows[kept[place], i] <= rows[k, i]
        if not is_covered:
            kept[count], count = k, count + 1
    return count


def least_rows(rows: Floats) -> Indices:
    """Rows such that each other row is at or above one of them, sorted by the first objective."""
    order, kept = np.lexsort(rows.T[::-1]), np.zeros(len(rows), dtype=np.int64)
    count = _keep_least(np.ascontiguousarray(rows[order]), np.full(rows.shape[1], inf), kept)
    return order[kept[:count]]


def without_tails(rows: Floats, tol: Floats) -> Indices:
    """As `least_rows`, but a row also goes if another beats it clearly and loses only by a hair."""
    kept = least_rows(rows)
    if len(kept):
        scaled = (rows[kept] - rows[kept].min(axis=0)) / tol
        sums = scaled.sum(axis=1, keepdims=True)
        tilted = scaled + _HAIR * sums / (sums.max() + 1)
        # Far from the least values, rounding could take more than the hair.
        kept = kept[np.sort(least_rows(tilted))] if sums.max() < 1e12 else kept
    return kept


@kernel
def _greatest_step(lower: Floats, points: Floats, units: Floats) -> float:
    greatest, nearest = 0.0, 0
    for row in lower:
        # Both are sorted, so the search spreads out from the previous row's point.
        least, start, turn = inf, nearest, 0
        while turn < len(points) and least > greatest:
            k = (start + (turn // 2 + 1 if turn % 2 else -(turn // 2))) % len(points)
            step, turn = -inf, turn + 1
            for i in range(len(units)):
                rise = inf if row[i] == -inf else sub_up(points[k, i], row[i])
                step = max(step, div_up(rise, units[i]) if rise < inf else inf)
            if step < least:
                least, nearest = step, k
        greatest = max(greatest, least)
    return greatest


def gap_between(lower: Floats, points: Floats, units: Floats) -> float:
    """The least t, rounded up, such that each row of `lower` plus `t * units` reaches a point."""
    return _greatest_step(np.ascontiguousarray(lower), np.ascontiguousarray(points), units)
