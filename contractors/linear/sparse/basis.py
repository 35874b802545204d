"""The state of the sparse simplex method. Its errors are harmless: `safe_bound` proves each result.

As in the dense method, a vertex is one active row for each column, and bounds are rows like any
other. So a new cut, or a tighter bound, leaves the multipliers feasible.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.linear.polytope import Multipliers, Polytope, scale_row
from contractors.linear.sparse.factors import NEGLIGIBLE, Factors, factorize, to_columns, to_places
from contractors.linear.sparse.incidence import Incidence, list_rows

_FAR = 1e6  # stands in for a column's missing bound
_FEASIBLE = 1e-9
_THIN = 1e-8  # a row with a range as narrow as this is treated as an equality
# An unbounded column's cost is shifted by this, as a reduced cost of the wrong sign gives -inf.
_LEANING = 1e-10

# What `Basis.numbers` holds.
# VALUE is the objective's, and LIMIT is the cutoff, both scaled.
# The rows before STEADY are the same for all boxes. Those before KNOWN are listed by columns.
# EASED is 1 once a row's violation has been tolerated, which the next box must not inherit.
WORK, LAST_WORK, LISTED, VALUE, LIMIT, PERTURBATION, STEADY, KNOWN, EASED = range(9)


class Basis(NamedTuple):
    factors: Factors
    steady: Incidence
    passing: Incidence  # the other rows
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
    activity: Floats
    weights: Floats  # Devex's estimate of a row's squared length in terms of the basis
    rates: Floats  # scratch, and zero between uses
    touched: Indices
    # Every row that the vertex violates is listed.
    is_listed: Flags
    listed: Indices

    @classmethod
    def for_polytope(cls, polytope: Polytope) -> "Basis":
        size, rows = polytope.size, len(polytope.lo)
        shared = Factors.of_size(size), *map(Incidence.for_polytope, (polytope, polytope))
        by_column = (*np.zeros((5, size)), *np.zeros((2, size), dtype=np.int64))
        touched, listed = np.zeros((2, rows + 1), dtype=np.int64)
        by_row = (*np.zeros((9, rows)), touched, np.zeros(rows, dtype=bool), listed)
        return cls._make(
            (*shared, np.zeros(9), *by_column, np.zeros(len(polytope.values)), *by_row)
        )


@inner
def row_times(polytope: Polytope, basis: Basis, at: int, vector: Floats) -> float:
    total, row = 0.0, np.uint64(at)  # an unsigned index needs no test for a negative one
    for k in range(np.uint64(polytope.starts[row]), np.uint64(polytope.starts[row + np.uint64(1)])):
        total += basis.values[k] * vector[polytope.columns[k]]
    return total


@inner
def scale_rows(polytope: Polytope, basis: Basis, first: int, last: int) -> None:
    if first < last:
        basis.numbers[KNOWN] = min(basis.numbers[KNOWN], first)
    for at in range(first, last):
        norm, unit, offset, magnitude = scale_row(
            polytope, at, basis.shift, basis.scale, basis.values
        )
        lo, hi = polytope.lo[at], polytope.hi[at]
        if hi - lo < _THIN * min(norm, 1.0):
            lo = hi = 0.5 * lo + 0.5 * hi
        basis.norms[at], basis.slack[at] = norm, _FEASIBLE + 4e-15 * magnitude * unit
        basis.lo[at] = (lo - offset) * unit if unit else -inf
        basis.hi[at] = (hi - offset) * unit if unit else inf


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
def watch(basis: Basis, at: int | np.uint64) -> None:
    """Lists a row if it is violated. Call it when the row's ends or its activity have changed."""
    violation = max(basis.lo[at] - basis.activity[at], basis.activity[at] - basis.hi[at])
    if violation > basis.slack[at] and not basis.is_listed[at]:
        count = int(basis.numbers[LISTED])
        basis.is_listed[at], basis.listed[count], basis.numbers[LISTED] = True, at, count + 1


@inner
def fix_steady_rows(polytope: Polytope, basis: Basis, count: int) -> None:
    """Declares that the first rows keep their scaled entries from now on."""
    basis.numbers[WORK] += list_rows(polytope, basis.values, polytope.size, count, basis.steady)
    basis.numbers[STEADY], basis.numbers[KNOWN] = count, 0


@inner
def _measure_rows(polytope: Polytope, basis: Basis, first: int) -> None:
    for at in range(first, polytope.used[0]):
        basis.activity[at] = row_times(polytope, basis, at, basis.point)
        watch(basis, at)
    entries = polytope.starts[polytope.used[0]] - polytope.starts[first]
    basis.numbers[WORK] += 5 * (polytope.used[0] - first) + entries


@inner
def meet_new_rows(polytope: Polytope, basis: Basis) -> None:
    """Catches up with the rows that have been added or removed since the last solve."""
    steady, known, used = int(basis.numbers[STEADY]), int(basis.numbers[KNOWN]), polytope.used[0]
    if known != used:
        basis.numbers[WORK] += list_rows(polytope, basis.values, steady, used, basis.passing)
        first, basis.numbers[KNOWN] = min(max(known, steady), used), used
        for at in range(first, used):
            basis.weights[at] = 1.0
        _measure_rows(polytope, basis, first)


@inner
def forget_weights(polytope: Polytope, basis: Basis) -> None:
    for at in range(polytope.used[0]):
        basis.weights[at] = 1.0


@inner
def _gather_rates(incidence: Incidence, basis: Basis, j: int, count: int) -> int:
    rates, touched, step = basis.rates, basis.touched, basis.edge[j]
    for k in range(np.uint64(incidence.starts[j]), np.uint64(incidence.starts[j + 1])):
        touched[np.uint64(count)] = at = incidence.rows[k]
        count += rates[at] == 0.0
        total = rates[at] + incidence.values[k] * step
        rates[at] = total if total != 0.0 else 1e-300  # a row is to be counted once
    return count


@inner
def move_along_edge(basis: Basis, distance: float, weight: float) -> None:
    """Moves the vertex, and updates the rows of the columns that change.

    A row's weight becomes at least `weight` times the square of its rate.
    """
    edge, rates, moved, count = basis.edge, basis.rates, basis.factors.touched, 0
    for j in range(len(edge)):
        moved[np.uint64(count)] = j
        count += abs(edge[j]) > NEGLIGIBLE
    columns, count = moved[:count], 0
    for j in columns:
        basis.point[j] += distance * edge[j]
        rates[j], basis.touched[count] = edge[j], j
        count = _gather_rates(
            basis.passing, basis, j, _gather_rates(basis.steady, basis, j, count + 1)
        )
    for k in range(count):
        at = np.uint64(basis.touched[k])
        rate, rates[at] = rates[at], 0.0
        basis.activity[at] += distance * rate
        basis.weights[at] = max(basis.weights[at], rate * rate * weight)
        watch(basis, at)
    basis.numbers[WORK] += len(edge) + 20 * len(columns) + 8 * count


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
    _measure_rows(polytope, basis, 0)
    basis.numbers[WORK] += 8 * polytope.size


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
