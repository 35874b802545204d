"""A polytope that encloses a set, and the safe bounds that any multipliers give on it."""

from math import inf, isfinite
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats, Indices
from contractors.arithmetic.scalar import (
    add_down,
    add_up,
    div_up,
    mul_down,
    mul_up,
    product_down,
    sub_down,
    sub_up,
)

CUT_LENGTH = 3  # the number of entries that is reserved for each cut


class Polytope(NamedTuple):
    """Sparse rows `lo <= a @ x <= hi`, for some true `a` within `radii` of `values`.

    The first `size` rows are the columns' own bounds, and the next is the objective.
    """

    size: int
    used: Indices  # one number: how many rows there are now
    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: Floats
    radii: Floats
    lo: Floats
    hi: Floats
    owners: Indices  # the column that a cut constrains


class Multipliers(NamedTuple):
    """Multipliers (`weights`) of some rows, and enclosures of the resulting reduced costs."""

    rows: Indices
    weights: Floats
    reduced_lo: Floats
    reduced_hi: Floats

    @classmethod
    def of_size(cls, size: int) -> "Multipliers":
        """With room for a basis and one more row."""
        return cls(np.zeros(size + 1, dtype=np.int64), np.zeros(size + 1), *np.zeros((2, size)))


@inner
def add_cut(
    polytope: Polytope, z: int, x: int, x_slope: float, y: int, y_slope: float, lo: float, hi: float
) -> None:
    """Adds the row `lo <= z - x_slope*x - y_slope*y <= hi`, unless it is vacuous or won't fit."""
    at = polytope.used[0]
    is_finite = isfinite(x_slope) and isfinite(y_slope) and (isfinite(lo) or isfinite(hi))
    if is_finite and at < len(polytope.lo):
        first = polytope.starts[at]
        polytope.columns[first], polytope.values[first] = z, 1.0
        polytope.columns[first + 1], polytope.values[first + 1] = x, -x_slope
        polytope.columns[first + 2], polytope.values[first + 2] = y, -y_slope
        polytope.starts[at + 1] = first + (2 if y_slope == 0.0 else 3)
        polytope.lo[at], polytope.hi[at], polytope.owners[at] = lo, hi, z
        polytope.used[0] = at + 1


@inner
def take_off(polytope: Polytope, duals: Multipliers, at: int, weight: float) -> None:
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        j, value = polytope.columns[k], polytope.values[k]
        error = mul_up(abs(weight), polytope.radii[k])
        duals.reduced_lo[j] = sub_down(duals.reduced_lo[j], add_up(mul_up(weight, value), error))
        duals.reduced_hi[j] = sub_up(duals.reduced_hi[j], sub_down(mul_down(weight, value), error))


@inner
def safe_bound(polytope: Polytope, duals: Multipliers, goal: int, sign: float) -> float:
    """A lower bound of `sign` times row `goal`, for any multipliers (Neumaier and Shcherbina).

    With `r = c - y @ A`, every point has `c @ x = y @ (A @ x) + r @ x`, and each part is bounded.
    With `sign` zero, a positive result proves that the polytope is empty.
    """
    for j in range(polytope.size):
        duals.reduced_lo[j] = duals.reduced_hi[j] = 0.0
    take_off(polytope, duals, goal, -sign)
    bound = 0.0
    for k in range(len(duals.rows)):
        at, weight = duals.rows[k], duals.weights[k]
        end = polytope.lo[at] if weight > 0.0 else polytope.hi[at]
        if at >= polytope.size and weight != 0.0 and isfinite(weight) and isfinite(end):
            take_off(polytope, duals, at, weight)
            bound = add_down(bound, mul_down(weight, end))
    for j in range(polytope.size):
        least, most = duals.reduced_lo[j], duals.reduced_hi[j]
        bound = add_down(bound, product_down(least, most, polytope.lo[j], polytope.hi[j]))
    return bound if bound > -inf else -inf


@inner
def tighten_by_reduced_costs(polytope: Polytope, duals: Multipliers, room: float) -> None:
    """Tightens columns by `r[j] * (x[j] - best end) <= room`, where room is cutoff - bound."""
    for j in range(polytope.size if room < inf else 0):
        lo, hi = polytope.lo[j], polytope.hi[j]
        if duals.reduced_lo[j] > 0.0 and lo > -inf:
            polytope.hi[j] = min(hi, add_up(lo, div_up(room, duals.reduced_lo[j])))
        elif duals.reduced_hi[j] < 0.0 and hi < inf:
            polytope.lo[j] = max(lo, sub_down(hi, div_up(room, -duals.reduced_hi[j])))


@inner
def scale_row(
    polytope: Polytope, at: int, shift: Floats, scale: Floats, values: Floats
) -> tuple[float, float, float, float]:
    """For the simplex methods: writes a row's `values` in the columns `(x - shift) / scale`.

    Returns its norm, the factor that gave it the norm one (zero if the row is of no use), its
    value at `shift`, and the sum of those terms' sizes.
    """
    norm = offset = magnitude = 0.0
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        j = polytope.columns[k]
        values[k] = polytope.values[k] * scale[j]
        norm = max(norm, abs(values[k]))
        offset += polytope.values[k] * shift[j]
        magnitude += abs(polytope.values[k] * shift[j])
    unit = 1.0 / norm if 1e-200 < norm < 1e200 and magnitude < inf else 0.0
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        values[k] = values[k] * unit if unit else 0.0
    return norm, unit, offset, magnitude
