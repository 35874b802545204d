"""The state of the simplex method: a vertex, as one active row for each column.

Bounds are rows like any other, so a new cut leaves the state valid. The method works on a copy of
the rows that is scaled to the box. Its errors are harmless, as `safe_bound` proves every result.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats, Indices
from contractors.linear.polytope import Multipliers, Polytope, scale_row

# The simplex method gives an unbounded column this finite bound. `safe_bound` never uses it.
_FAR = 1e7
_FEASIBLE = 1e-9


class Vertex(NamedTuple):
    # One value per column. The unscaled solution is shift + scale * point.
    shift: Floats
    scale: Floats
    point: Floats
    edge: Floats
    # One value per position ("place") in the basis.
    active: Indices
    sides: Floats  # 1 at the lower end, -1 at the upper one, 0 for an equality
    duals: Floats
    alpha: Floats  # the row that `express` last wrote as a combination of the active rows
    inverse: Floats  # how each column moves with each active row
    # The scaled polytope: `values` has one number per entry, and the next seven one per row.
    values: Floats
    norms: Floats
    lo: Floats
    hi: Floats
    slack: Floats  # the violation that is tolerated
    activity: Floats
    rates: Floats
    listed: Indices
    work: Floats  # one number: the work spent so far

    @classmethod
    def for_polytope(cls, polytope: Polytope) -> "Vertex":
        size, rows = polytope.size, len(polytope.lo)
        shift, scale, point, edge, sides, duals, alpha = np.zeros((7, size))
        norms, lo, hi, slack, activity, rates = np.zeros((6, rows))
        active, listed = np.zeros(size, dtype=np.int64), np.zeros(rows, dtype=np.int64)
        inverse, values = np.zeros((size, size)), np.zeros(len(polytope.values))
        by_place = (active, sides, duals, alpha, inverse)
        by_row = (norms, lo, hi, slack, activity, rates, listed)
        return cls._make((shift, scale, point, edge, *by_place, values, *by_row, np.zeros(1)))


@inner
def scale_rows(polytope: Polytope, vertex: Vertex, first: int) -> None:
    for at in range(first, polytope.used[0]):
        norm, unit, offset, magnitude = scale_row(
            polytope, at, vertex.shift, vertex.scale, vertex.values
        )
        vertex.norms[at], vertex.slack[at] = norm, _FEASIBLE + 4e-15 * magnitude * unit
        # Loosening each inequality by a different tiny amount keeps the primal method from cycling.
        play = _FEASIBLE * (1.0 + at * 0.618034 % 1.0) * (polytope.lo[at] < polytope.hi[at])
        vertex.lo[at] = (polytope.lo[at] - offset) * unit - 4 * play if unit else -inf
        vertex.hi[at] = (polytope.hi[at] - offset) * unit + 4 * play if unit else inf


@inner
def scale_to_box(polytope: Polytope, vertex: Vertex) -> None:
    for j in range(polytope.size):
        lo, hi = polytope.lo[j], polytope.hi[j]
        # Scale a very wide side around its point nearest zero, where solutions usually lie.
        vertex.shift[j] = nearest = min(max(lo, 0.0), hi)
        vertex.scale[j] = scale = min(hi - lo, 1e3 * (abs(nearest) + 1.0))
        vertex.values[j], vertex.norms[j], vertex.slack[j] = 1.0, scale, _FEASIBLE
        vertex.lo[j] = max((lo - nearest) / scale, -_FAR) if scale > 0.0 else 0.0
        vertex.hi[j] = min((hi - nearest) / scale, _FAR) if scale > 0.0 else 0.0
    scale_rows(polytope, vertex, polytope.size)


@inner
def row_times(polytope: Polytope, vertex: Vertex, at: int, vector: Floats) -> float:
    total = 0.0
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        total += vertex.values[k] * vector[polytope.columns[k]]
    return total


@inner
def express(polytope: Polytope, vertex: Vertex, at: int) -> None:
    """Sets `alpha` to the coefficients of row `at` as a combination of the active rows."""
    alpha = vertex.alpha
    for i in range(len(alpha)):
        alpha[i] = 0.0
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        value, line = vertex.values[k], vertex.inverse[polytope.columns[k]]
        for i in range(len(alpha)):
            alpha[i] += value * line[i]


@inner
def pivot(polytope: Polytope, vertex: Vertex, place: int, at: int, side: float) -> None:
    """Puts row `at` into the basis at position `place`. Call `express` on that row first."""
    alpha, duals, size = vertex.alpha, vertex.duals, polytope.size
    target = vertex.lo[at] if side > 0.0 else vertex.hi[at]
    distance, unit = target - row_times(polytope, vertex, at, vertex.point), 1.0 / alpha[place]
    dual, moved = duals[place] * unit, 0
    for i in range(size):
        duals[i] -= dual * alpha[i]
    duals[place] = dual
    for j in range(size):
        rate = vertex.inverse[j, place] * unit
        if abs(rate) > 1e-14:
            line = vertex.inverse[j]
            for i in range(size):
                line[i] -= rate * alpha[i]
            line[place] = rate
            vertex.point[j] += rate * distance
            moved += 1
        else:
            vertex.inverse[j, place] = 0.0
    vertex.active[place] = at
    vertex.sides[place] = 0.0 if vertex.lo[at] == vertex.hi[at] else side
    vertex.work[0] += 100 + 4 * size + moved * (8 + size / 8)


@inner
def refine_point(polytope: Polytope, vertex: Vertex) -> None:
    """Puts the point back on its active rows, from which rounding lets it drift."""
    for i in range(polytope.size):
        at = vertex.active[i]
        target = vertex.lo[at] if vertex.sides[i] > 0.0 else vertex.hi[at]
        error = target - row_times(polytope, vertex, at, vertex.point)
        if abs(error) > 1e-12:
            for j in range(polytope.size):
                vertex.point[j] += error * vertex.inverse[j, i]


@inner
def export_duals(vertex: Vertex, scaled: Floats, factor: float, duals: Multipliers) -> None:
    """Sets `duals` to the active rows' multipliers `factor * scaled`, with the scaling undone."""
    for i in range(len(scaled)):
        duals.rows[i], weight = vertex.active[i], factor * scaled[i]
        is_useful = vertex.sides[i] * weight >= 0.0 and weight != 0.0
        duals.weights[i] = weight / vertex.norms[vertex.active[i]] if is_useful else 0.0
    duals.weights[len(scaled)] = 0.0
