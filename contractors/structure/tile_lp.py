"""The linear program of one tile. The simplex is not trusted: bounds come from its multipliers."""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inlined
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.structure.messages import below
from contractors.structure.tiles import HIGH, LOW

CONSTANT, SIZE, FLOORS, WORK = range(4)
# A cost has at most this many terms: one for each separator of a bag, and one more.
_COST_TERMS = 10
_FEASIBLE, _LEAST_PIVOT = 1e-10, 1e-9


class Program(NamedTuple):
    """Minimize `numbers[CONSTANT] + costs @ x + f(x)` on a box, where `f` is a bag's objective.

    The costs are rounded sums. `numbers[SIZE]` adds up the greatest magnitudes of all their terms
    on the box, and of the constant's. `numbers[FLOORS]` is another bound on all but `f`.
    """

    numbers: Floats
    lo: Floats
    hi: Floats
    costs: Floats
    # The results.
    point: Floats
    multipliers: Floats
    ray: Floats
    reduced_costs: Floats


class Simplex(NamedTuple):
    """Work arrays. Variables are scaled to [0, 1], and each row's value is a further variable."""

    tableau: Floats  # the basic variables in terms of the others, and then the objective
    ends: Floats
    norms: Floats
    basic: Indices
    nonbasic: Indices
    is_high: Flags
    values: Floats  # of the nonbasic variables


def new_program(size: int, functions: int) -> tuple[Program, Simplex]:
    lo, hi, costs, point, reduced_costs, values = np.zeros((6, size))
    multipliers, ray, norms = np.zeros((3, functions))
    multipliers[0] = -1.0
    indices = np.zeros(functions, dtype=np.int64), np.zeros(size, dtype=np.int64)
    tables = np.zeros((functions + 1, size)), np.zeros((size + functions, 2))
    return (
        Program(np.zeros(4), lo, hi, costs, point, multipliers, ray, reduced_costs),
        Simplex(*tables, norms, *indices, np.zeros(size, dtype=bool), values),
    )


@inlined
def safe_bound(
    lp: Program, planes: Floats, size: int, count: int, weights: Floats, scale: float
) -> float:
    """A lower bound on `scale * (constant + costs @ x) - weights[0] * f(x)`, for `scale` 0 or 1.

    Each of the first `count` planes gives `w * slopes @ x >= w * limit`, with the limit that suits
    the sign of its weight `w`. What is left of the costs is minimized on the box. The bound also
    holds with `reduced_costs[j]` times the distance of `x[j]` from its cheaper end added.
    """
    value, magnitude = scale * lp.numbers[CONSTANT], scale * lp.numbers[SIZE]
    if not scale:
        value = magnitude = 0.0
    for i in range(count):
        if weights[i]:
            term = weights[i] * planes[i, LOW if weights[i] > 0.0 else HIGH]
            value, magnitude = value + term, magnitude + abs(term)
    for j in range(size):
        cost, terms = scale * lp.costs[j], 0.0
        for i in range(count):
            term = weights[i] * planes[i, j]
            cost, terms = cost - term, terms + abs(term)
        lp.reduced_costs[j] = cost
        value += cost * (lp.lo[j] if cost > 0.0 else lp.hi[j])
        magnitude += terms * max(abs(lp.lo[j]), abs(lp.hi[j]))
    lp.numbers[WORK] += 15 + 2 * size * count
    return below(value, magnitude, _COST_TERMS + size + 2 * count)


@inlined
def _set_up(lp: Program, simplex: Simplex, planes: Floats, size: int, count: int) -> int:
    """Returns the number of rows that can be violated on the box."""
    tableau, rows = simplex.tableau, 0
    for i in range(1, count):
        base = least = most = 0.0
        for j in range(size):
            tableau[rows, j] = entry = planes[i, j] * (lp.hi[j] - lp.lo[j])
            base += planes[i, j] * lp.lo[j]
            least, most = least + min(entry, 0.0), most + max(entry, 0.0)
        low, high, norm = planes[i, LOW] - base, planes[i, HIGH] - base, most - least
        if norm > 1e-200 and (least < low or most > high):
            for j in range(size):
                tableau[rows, j] /= norm
            simplex.ends[size + i, 0], simplex.ends[size + i, 1] = low / norm, high / norm
            simplex.norms[i], simplex.basic[rows], rows = norm, size + i, rows + 1
    for j in range(size):
        tableau[rows, j] = cost = (lp.costs[j] + planes[0, j]) * (lp.hi[j] - lp.lo[j])
        simplex.nonbasic[j], simplex.is_high[j], simplex.values[j] = j, cost < 0.0, cost < 0.0
        simplex.ends[j, 0], simplex.ends[j, 1] = 0.0, 1.0
    return rows


@inlined
def _basic_value(simplex: Simplex, row: int, size: int) -> float:
    value = 0.0
    for j in range(size):
        value += simplex.tableau[row, j] * simplex.values[j]
    return value


@inlined
def _entering(simplex: Simplex, row: int, rows: int, size: int, sign: float, lack: float) -> int:
    """The ratio test. A variable whose whole range is not enough just moves to its other end.

    If none is enough, the last one enters, so that the multipliers lead to the nearest point.
    """
    tableau, last = simplex.tableau, -1
    while True:
        best, least = -1, inf
        for j in range(size):
            gain = -sign * tableau[row, j] if simplex.is_high[j] else sign * tableau[row, j]
            if gain > _LEAST_PIVOT and abs(tableau[rows, j]) < least * gain:
                best, least = j, abs(tableau[rows, j]) / gain
        if best < 0:
            return last
        ends = simplex.ends[simplex.nonbasic[best]]
        lack -= abs(tableau[row, best]) * (ends[1] - ends[0])
        if not lack > _FEASIBLE:
            return best
        simplex.is_high[best], last = not simplex.is_high[best], best
        simplex.values[best] = ends[int(simplex.is_high[best])]


@inlined
def _pivot(simplex: Simplex, row: int, column: int, rows: int, size: int, sign: float) -> None:
    tableau = simplex.tableau
    inverse, tableau[row, column] = 1.0 / tableau[row, column], -1.0
    for j in range(size):
        tableau[row, j] *= -inverse
    for other in range(rows + 1):
        if other != row:
            factor, tableau[other, column] = tableau[other, column], 0.0
            for j in range(size):
                tableau[other, j] += factor * tableau[row, j]
    leaving = simplex.basic[row]
    simplex.basic[row], simplex.nonbasic[column] = simplex.nonbasic[column], leaving
    simplex.is_high[column] = sign < 0.0
    simplex.values[column] = simplex.ends[leaving, int(sign < 0.0)]


@inlined
def _read_row(simplex: Simplex, row: int, size: int, count: int, sign: float, out: Floats) -> None:
    """The tableau's row as a weight for each plane."""
    for i in range(count):
        out[i] = 0.0
    for j in range(size):
        i = simplex.nonbasic[j] - size
        if i >= 0:
            out[i] = sign * simplex.tableau[row, j] / simplex.norms[i]


@inlined
def solve(lp: Program, simplex: Simplex, planes: Floats, size: int, count: int) -> bool:
    """A dual simplex. Sets the point and the multipliers, and the ray if it returns False."""
    rows, is_feasible = _set_up(lp, simplex, planes, size, count), True
    for _ in range(3 * rows + size if rows else 0):
        row, worst, sign = -1, _FEASIBLE, 0.0
        for k in range(rows):
            value, ends = _basic_value(simplex, k, size), simplex.ends[simplex.basic[k]]
            lack = max(ends[0] - value, value - ends[1])
            if lack > worst:
                row, worst, sign = k, lack, 1.0 if value < ends[0] else -1.0
        if row < 0:
            break
        lp.numbers[WORK] += 40 + 3 * size * (rows + 2)
        column = _entering(simplex, row, rows, size, sign, worst)
        if column < 0:
            _read_row(simplex, row, size, count, -sign, lp.ray)
            i = simplex.basic[row] - size
            if i >= 0:
                lp.ray[i] = sign / simplex.norms[i]
            is_feasible = False
            break
        _pivot(simplex, row, column, rows, size, sign)
    _read_row(simplex, rows, size, count, 1.0, lp.multipliers)
    for i in range(1, count):  # rounding may give a weight the sign of an infinite limit
        if abs(planes[i, LOW if lp.multipliers[i] > 0.0 else HIGH]) == inf:
            lp.multipliers[i] = 0.0
    lp.multipliers[0] = -1.0
    for k in range(size + rows):
        j = simplex.nonbasic[k] if k < size else simplex.basic[k - size]
        if j < size:
            share = simplex.values[k] if k < size else _basic_value(simplex, k - size, size)
            lp.point[j] = lp.lo[j] + min(max(share, 0.0), 1.0) * (lp.hi[j] - lp.lo[j])
    lp.numbers[WORK] += 30 + 4 * size * count
    return is_feasible


@inlined
def least_of(lp: Program, simplex: Simplex, planes: Floats, size: int, count: int) -> float:
    """A lower bound on the program, or infinity if its planes are proved to leave no point."""
    is_feasible = solve(lp, simplex, planes, size, count)
    if not is_feasible and safe_bound(lp, planes, size, count, lp.ray, 0.0) > 0.0:
        return inf
    return safe_bound(lp, planes, size, count, lp.multipliers, 1.0)
