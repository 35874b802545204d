"""The state of the sparse simplex method. Its errors are harmless: `safe_bound` proves each result.

As in the dense method, a vertex is one active row for each column, and bounds are rows like any
other. So a new cut, or a tighter bound, leaves the multipliers feasible.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.linear.polytope import Multipliers, Polytope
from contractors.linear.sparse.factors import Factors, factorize, to_columns, to_places

_FAR = 1e6  # stands in for a column's missing bound
_FEASIBLE = 1e-9
_THIN = 1e-8  # a row with a range as narrow as this is treated as an equality
# An unbounded column's cost is shifted by this, as a reduced cost of the wrong sign gives -inf.
_LEANING = 1e-10

# What `Basis.numbers` holds.
# VALUE is the objective's, and LIMIT is the cutoff, both scaled.
WORK, LAST_WORK, LISTED, VALUE, LIMIT, PERTURBATION, PIVOTS = range(7)


class Basis(NamedTuple):
    factors: Factors
    numbers: Floats
    # One value for each column, or place. The unscaled solution is shift + scale * point.
    shift: Floats
    scale: Floats
    point: Floats
    edge: Floats
    alpha: Floats
    active: Indices
    nonzeros: Indices
    # The scaled polytope: `values` has one number for each entry, and the others one for each row.
    values: Floats
    norms: Floats
    lo: Floats
    hi: Floats
    slack: Floats  # the violation that is tolerated
    sides: Floats  # of an active row: 1 at its lower end, -1 at the upper one, 0 for an equality
    duals: Floats
    # Only the listed rows are watched between two scans of all rows.
    is_listed: Flags
    listed: Indices
    activity: Floats
    weights: Floats  # Devex's estimate of a row's squared length in terms of the basis

    @classmethod
    def for_polytope(cls, polytope: Polytope) -> "Basis":
        size, rows = polytope.size, len(polytope.lo)
        by_column = (*np.zeros((5, size)), *np.zeros((2, size), dtype=np.int64))
        watched = np.zeros(rows, dtype=bool), np.zeros(rows, dtype=np.int64), *np.zeros((2, rows))
        by_row = (np.zeros(len(polytope.values)), *np.zeros((6, rows)), *watched)
        return cls._make((Factors.of_size(size), np.zeros(7), *by_column, *by_row))


@inner
def row_times(polytope: Polytope, basis: Basis, at: int, vector: Floats) -> float:
    total, at = 0.0, np.uint64(at)
    for k in range(np.uint64(polytope.starts[at]), np.uint64(polytope.starts[at + np.uint64(1)])):
        total += basis.values[k] * vector[polytope.columns[k]]
    return total


@inner
def scale_rows(polytope: Polytope, basis: Basis, first: int, last: int) -> None:
    for at in range(first, last):
        norm = offset = magnitude = 0.0
        for k in range(polytope.starts[at], polytope.starts[at + 1]):
            j = polytope.columns[k]
            basis.values[k] = polytope.values[k] * basis.scale[j]
            norm = max(norm, abs(basis.values[k]))
            offset += polytope.values[k] * basis.shift[j]
            magnitude += abs(polytope.values[k] * basis.shift[j])
        is_usable = 1e-200 < norm < 1e200 and magnitude < inf
        unit, lo, hi = 1.0 / norm if is_usable else 0.0, polytope.lo[at], polytope.hi[at]
        for k in range(polytope.starts[at], polytope.starts[at + 1]):
            basis.values[k] = basis.values[k] * unit if is_usable else 0.0
        if hi - lo < _THIN * min(norm, 1.0):
            lo = hi = 0.5 * lo + 0.5 * hi
        basis.norms[at], basis.slack[at] = norm, _FEASIBLE + 4e-15 * magnitude * unit
        basis.lo[at] = (lo - offset) * unit if is_usable else -inf
        basis.hi[at] = (hi - offset) * unit if is_usable else inf


@inner
def scale_bound(polytope: Polytope, basis: Basis, j: int) -> None:
    unit = 1.0 / basis.scale[j] if basis.scale[j] > 0.0 else 0.0
    lo, hi = (polytope.lo[j] - basis.shift[j]) * unit, (polytope.hi[j] - basis.shift[j]) * unit
    basis.lo[j] = lo if lo > -inf else min(hi, 0.0) - _FAR
    basis.hi[j] = hi if hi < inf else max(lo, 0.0) + _FAR
    basis.values[j], basis.norms[j], basis.slack[j] = 1.0, basis.scale[j], _FEASIBLE


@inner
def choose_scales(polytope: Polytope, basis: Basis) -> None:
    """A very wide side is scaled around its point nearest zero, where solutions usually lie."""
    for j in range(polytope.size):
        lo, hi = polytope.lo[j], polytope.hi[j]
        basis.shift[j] = nearest = min(max(lo, 0.0), hi)
        width = max(hi - lo, 1e-4 * (abs(nearest) + 1.0)) if lo < hi else 0.0
        basis.scale[j] = min(
            width, 1e2 * (abs(nearest) + 1.0), max(width, 1.0) ** 0.5 + abs(nearest)
        )


@inner
def watch(polytope: Polytope, basis: Basis, at: int) -> None:
    if not basis.is_listed[at]:
        count = int(basis.numbers[LISTED])
        basis.is_listed[at], basis.listed[count], basis.numbers[LISTED] = True, at, count + 1
        basis.weights[at] = 1.0
    basis.activity[at] = row_times(polytope, basis, at, basis.point)


@inner
def forget_watched(basis: Basis) -> None:
    for at in basis.listed[: int(basis.numbers[LISTED])]:
        basis.is_listed[at] = False
    basis.numbers[LISTED] = 0


@inner
def end_of(polytope: Polytope, basis: Basis, at: int, side: float) -> float:
    """Where an active row is held. The columns' bounds stand in for an end that it lacks."""
    end = basis.hi[at] if side < 0.0 else basis.lo[at]
    if abs(end) == inf:
        end = 0.0
        for k in range(polytope.starts[at], polytope.starts[at + 1]):
            j, value = polytope.columns[k], basis.values[k]
            end += value * (basis.lo[j] if value * side > 0.0 else basis.hi[j])
    return float(end)


@inner
def place_point(polytope: Polytope, basis: Basis) -> None:
    """Computes the vertex afresh, and the objective's value there with the perturbed costs."""
    basis.numbers[VALUE] = 0.0
    for place in range(polytope.size):
        at = basis.active[place]
        basis.point[place] = end_of(polytope, basis, at, basis.sides[at])
    to_columns(basis.factors, basis.point)
    basis.numbers[VALUE] = row_times(polytope, basis, polytope.size, basis.point)
    for at in basis.listed[: int(basis.numbers[LISTED])]:
        basis.activity[at] = row_times(polytope, basis, at, basis.point)
    basis.numbers[WORK] += 8 * polytope.size + 5 * basis.numbers[LISTED]


@inner
def spread(polytope: Polytope, basis: Basis, at: int, sign: float) -> None:
    """Sets `alpha` to a multiple of a row."""
    for j in range(polytope.size):
        basis.alpha[j] = 0.0
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        basis.alpha[polytope.columns[k]] += sign * basis.values[k]


@inner
def express_costs(polytope: Polytope, basis: Basis, goal: int, sign: float, leaning: float) -> None:
    """Sets `alpha` to the multipliers for the least value of `sign` times row `goal`."""
    spread(polytope, basis, goal, sign)
    for j in range(polytope.size):
        if polytope.hi[j] - polytope.lo[j] == inf:
            is_endless_up, is_endless_down = polytope.hi[j] == inf, polytope.lo[j] == -inf
            basis.alpha[j] += leaning * _LEANING * (is_endless_down * 1.0 - is_endless_up * 1.0)
    to_places(basis.factors, basis.alpha)


@inner
def price(polytope: Polytope, basis: Basis, goal: int, sign: float, leaning: float) -> None:
    """Makes the basis dual feasible: a row whose multiplier has the wrong sign changes its end.

    The multipliers are perturbed, since most are zero and the dual method would stall.
    """
    express_costs(polytope, basis, goal, sign, leaning)
    for place in range(polytope.size):
        at, dual = basis.active[place], basis.alpha[place]
        width = basis.hi[at] - basis.lo[at]
        nudge = basis.numbers[PERTURBATION] / (max(width, 1.0) if width < inf else 1.0)
        side = basis.sides[at] if basis.sides[at] != 0.0 else 1.0 if dual >= 0.0 else -1.0
        side = -side if side * dual < -max(4.0 * nudge, 1e-13) else side
        basis.sides[at] = side if width > 0.0 else 0.0
        basis.duals[at] = side * (max(side * dual, 0.0) + nudge * (1.0 + at * 0.618034 % 1.0))
    place_point(polytope, basis)


@inner
def refactorize(polytope: Polytope, basis: Basis) -> bool:
    """Tells whether the basis has kept all its rows."""
    total = 0
    for at in basis.active:
        total += at
    basis.numbers[WORK] += factorize(polytope, basis.values, basis.factors, basis.active)
    for at in basis.active:
        total -= at
    return total == 0


@inner
def export_duals(basis: Basis, factor: float, duals: Multipliers) -> None:
    """Sets `duals` to the active rows' multipliers `factor * alpha`, with the scaling undone."""
    size = len(basis.active)
    for place in range(size):
        duals.rows[place] = at = basis.active[place]
        is_useful = abs(basis.alpha[place]) > 1e-15 and basis.norms[at] > 0.0
        duals.weights[place] = factor * basis.alpha[place] / basis.norms[at] if is_useful else 0.0
    duals.weights[size] = 0.0


@inner
def read_point(polytope: Polytope, basis: Basis, point: Floats) -> None:
    for j in range(polytope.size):
        value = basis.shift[j] + basis.scale[j] * basis.point[j]
        point[j] = min(max(value, polytope.lo[j]), polytope.hi[j])
