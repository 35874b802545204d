"""Mixed-integer rounding cuts. Any multipliers give a valid one, since each step rounds outward.

A sum of rows, with each column and each slack measured from a bound, reads
`sum(a*y) + sum(c*z) >= b` for integers `y >= 0` and reals `z >= 0`. With `f = b - floor(b) > 0`,
all its points have `sum((f*floor(a) + min(a - floor(a), f))*y) + sum(max(c, 0)*z) >= f*ceil(b)`.
Rows of the simplex tableau give Gomory's cuts.
"""

from math import inf, isfinite, sqrt
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Flags, Floats
from contractors.arithmetic.scalar import (
    add_down,
    add_up,
    mul_down,
    mul_up,
    product_down,
    sub_down,
    sub_up,
)
from contractors.linear.polytope import Multipliers, Polytope, take_off
from contractors.linear.sparse.records import has_room

_LEAST_FRACTION, _LARGEST = 0.005, 1e8
_RANGE = 1e6  # a cut's smaller terms are dropped, to keep the LP well conditioned


class Rounding(NamedTuple):
    is_whole: Flags  # for each column: whether it is an integer at every feasible point
    scale: Floats  # the columns' typical widths
    ends: Floats  # the bound from which each column is measured
    signs: Floats  # 1 if that is its lower bound, and -1 if the upper one
    slopes: Floats  # the coefficient of each column's distance from that bound


@inner
def row_at(polytope: Polytope, at: int, point: Floats) -> float:
    total = 0.0
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        total += polytope.values[k] * point[polytope.columns[k]]
    return total


@inner
def _clear(duals: Multipliers) -> None:
    for j in range(len(duals.reduced_lo)):
        duals.reduced_lo[j] = duals.reduced_hi[j] = 0.0


@inner
def _slack_side(polytope: Polytope, at: int, weight: float, point: Floats) -> float:
    """1 if the row's slack is measured from its lower end, and -1 if from its upper end."""
    lo, hi = polytope.lo[at], polytope.hi[at]
    if hi - lo < 1e-7:  # of an equality, the end is taken whose slack drops out of the cut
        return 1.0 if weight > 0.0 else -1.0
    activity = row_at(polytope, at, point)
    return 1.0 if activity - lo <= hi - activity else -1.0


@inner
def _base(polytope: Polytope, duals: Multipliers, own: Rounding, point: Floats) -> float:
    """Sums the rows, and measures the columns from their bounds. Returns b, or -inf."""
    _clear(duals)
    total = 0.0
    for k in range(len(duals.rows)):
        at, weight = duals.rows[k], duals.weights[k]
        if at > polytope.size and weight != 0.0:
            end = (
                polytope.lo[at] if _slack_side(polytope, at, weight, point) > 0 else polytope.hi[at]
            )
            if not (isfinite(end) and isfinite(weight)):
                return -inf
            take_off(polytope, duals, at, -weight)
            total = add_down(total, mul_down(weight, end))
    for j in range(polytope.size):
        least, most, own.slopes[j] = duals.reduced_lo[j], duals.reduced_hi[j], 0.0
        if least != 0.0 or most != 0.0:
            lo, hi = polytope.lo[j], polytope.hi[j]
            lo, hi = (np.ceil(lo), np.floor(hi)) if own.is_whole[j] else (lo, hi)
            is_lower = point[j] - lo <= hi - point[j]
            own.ends[j], own.signs[j] = (lo, 1.0) if is_lower else (hi, -1.0)
            if not (isfinite(own.ends[j]) and isfinite(least) and isfinite(most)):
                return -inf
            own.slopes[j] = (most if is_lower else -least) if lo < hi else 0.0
            total = add_down(total, product_down(-most, -least, own.ends[j], own.ends[j]))
    return total


@inner
def _rounded(slope: float, fraction: float) -> float:
    whole = np.floor(slope)
    return add_up(mul_up(fraction, whole), min(sub_up(slope, whole), fraction))


@inner
def _store(polytope: Polytope, duals: Multipliers, own: Rounding, floor: float, most: int) -> bool:
    """Adds the cut `r @ x >= floor`, where r lies between `reduced_lo` and `reduced_hi`.

    Any coefficients may stand in for r, if the bounds pay for the difference.
    """
    largest, count, first = 0.0, 0, polytope.starts[polytope.used[0]]
    for j in range(polytope.size):
        largest = max(largest, abs(duals.reduced_lo[j]) * own.scale[j])
    if not (has_room(polytope, most) and 0.0 < largest < inf):
        return False
    for j in range(polytope.size):
        least, greatest = duals.reduced_lo[j], duals.reduced_hi[j]
        if least != 0.0 or greatest != 0.0:
            if not (isfinite(least) and isfinite(greatest)):
                return False
            lo, hi, small = polytope.lo[j], polytope.hi[j], largest / _RANGE / own.scale[j]
            value = greatest if lo > -inf else least
            if not abs(value) >= small:
                is_endless = (value > 0.0 and hi == inf) or (value < 0.0 and lo == -inf)
                value = small * np.sign(value) if is_endless else 0.0
            change = product_down(sub_down(value, greatest), sub_up(value, least), lo, hi)
            floor = add_down(floor, change)
            if value != 0.0:
                if count == most or not isfinite(value):
                    return False
                polytope.columns[first + count], polytope.values[first + count] = j, value
                count += 1
    if count and isfinite(floor):
        at = polytope.used[0]
        polytope.starts[at + 1], polytope.used[0] = first + count, at + 1
        polytope.lo[at], polytope.hi[at], polytope.owners[at] = floor, inf, -1
    return count > 0 and isfinite(floor)


@inner
def add_rounding_cut(
    polytope: Polytope, duals: Multipliers, own: Rounding, point: Floats, most: int
) -> bool:
    """Adds the cut for the rows' weights in `duals`, if it has at most `most` terms."""
    base = _base(polytope, duals, own, point)
    # Any smaller b is valid too. This one has few bits, so its fraction is exact.
    base = np.floor(base * 2.0**24) / 2.0**24 if abs(base) < _LARGEST else 0.0
    fraction = base - np.floor(base)
    if not _LEAST_FRACTION < fraction < 1.0 - _LEAST_FRACTION:
        return False
    floor = mul_down(fraction, np.ceil(base))
    _clear(duals)
    for j in range(polytope.size):
        if own.slopes[j] != 0.0:
            slope = _rounded(own.slopes[j], fraction) if own.is_whole[j] else max(own.slopes[j], 0)
            duals.reduced_lo[j] = duals.reduced_hi[j] = slope * own.signs[j]
            floor = add_down(floor, mul_down(slope * own.signs[j], own.ends[j]))
    for k in range(len(duals.rows)):
        at, weight = duals.rows[k], duals.weights[k]
        if at > polytope.size and weight != 0.0:
            # The slack `side * (row - end)` has the coefficient `-weight * side` in the sum.
            side = _slack_side(polytope, at, weight, point)
            if weight * side < 0.0:
                end = polytope.lo[at] if side > 0.0 else polytope.hi[at]
                take_off(polytope, duals, at, weight)
                floor = add_down(floor, mul_down(-weight, end))
    return _store(polytope, duals, own, floor, most)


@inner
def depth_of(polytope: Polytope, at: int, scale: Floats, point: Floats) -> float:
    """How far the point lies beyond a row, in the scaled space."""
    length, activity = 1e-300, row_at(polytope, at, point)
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        length += (polytope.values[k] * scale[polytope.columns[k]]) ** 2
    return float(max(polytope.lo[at] - activity, activity - polytope.hi[at]) / sqrt(length))
