"""Solves relaxations too large for a dense inverse. HiGHS's multipliers are then verified."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from contractors.arithmetic.compiler import kernel
from contractors.arithmetic.rows import Floats
from contractors.arithmetic.scalar import sub_up
from contractors.linear.curves import Curves
from contractors.linear.cuts import (
    add_first_cuts,
    add_violated_cuts,
    assign_blame,
    measure_errors,
    sample_curves,
    set_planes,
)
from contractors.linear.layout import Terms
from contractors.linear.planes import PlaneRows
from contractors.linear.polytope import Multipliers, Polytope, safe_bound, tighten_by_reduced_costs

_ROUNDS = 4


@kernel
def _cut(polytope: Polytope, terms: Terms, curves: Curves, point: Floats, share: float) -> None:
    """Adds the initial cuts if `share` is zero, and otherwise the cuts that `point` violates."""
    sample_curves(polytope, curves, point, share)
    if share:
        measure_errors(terms, curves, point)
        add_violated_cuts(polytope, terms, curves, point)
    else:
        add_first_cuts(polytope, terms, curves, point)


@kernel
def _set_planes(polytope: Polytope, terms: Terms, planes: PlaneRows, box: int) -> None:
    set_planes(polytope, terms, planes, box)


@kernel
def _verify(polytope: Polytope, duals: Multipliers, sign: float) -> float:
    bound = safe_bound(polytope, duals, polytope.size, sign)
    if sign and bound <= polytope.hi[polytope.size]:
        tighten_by_reduced_costs(polytope, duals, sub_up(polytope.hi[polytope.size], bound))
    return bound


@kernel
def _blame(polytope: Polytope, terms: Terms, duals: Multipliers, gap: float) -> None:
    assign_blame(polytope, terms, duals, gap)


class SparseSolver:
    def __init__(
        self, polytope: Polytope, terms: Terms, curves: Curves, seconds_left: Callable[[], float]
    ) -> None:
        self._polytope, self._terms, self._curves = polytope, terms, curves
        self._seconds_left, self.work = seconds_left, 0.0

    def set_planes(self, planes: PlaneRows, box: int) -> None:
        if planes.lo.size:
            _set_planes(self._polytope, self._terms, planes, box)

    def bound(self, focus: Floats, point: Floats) -> float:
        """Returns a safe lower bound. Also sets `point` and the blame, and tightens columns."""
        from highspy import Highs, HighsModelStatus  # only large models pay for the import

        polytope, parts = self._polytope, (self._polytope, self._terms, self._curves)
        _cut(*parts, focus, 0.0)
        highs = self._set_up(Highs())
        passed = polytope.size + 1  # the rows before this one are known to HiGHS
        bound, duals = -inf, None
        point[:], self._terms.blame[:] = np.nan, 0.0
        for rounds in range(_ROUNDS):
            passed = self._pass_rows(highs, passed)
            highs.setOptionValue("time_limit", highs.getRunTime() + max(self._seconds_left(), 0.0))
            highs.run()
            iterations = max(highs.getInfo().simplex_iteration_count, 0)
            self.work += 500_000 + 1500 * passed + iterations * (20_000 + 5 * passed)
            if highs.getModelStatus() == HighsModelStatus.kInfeasible:
                ray = np.asarray(highs.getDualRay()[-1])
                if any(_verify(polytope, self._multipliers(r), 0.0) > 0 for r in (ray, -ray)):
                    return inf
            if highs.getModelStatus() != HighsModelStatus.kOptimal:
                break
            solution = highs.getSolution()
            duals, point[:] = self._multipliers(solution.row_dual), solution.col_value
            bound = max(bound, _verify(polytope, duals, 1.0))
            if bound > polytope.hi[polytope.size]:
                return inf
            _cut(*parts, point, 0.05 * 0.4**rounds)
            if polytope.used[0] == passed:
                break
        if duals is not None:
            _blame(polytope, self._terms, duals, polytope.hi[polytope.size] - bound)
        return bound

    def _set_up(self, highs: Any) -> Any:
        polytope, size = self._polytope, self._polytope.size
        for name, value in (("output_flag", False), ("presolve", "off"), ("solver", "simplex")):
            highs.setOptionValue(name, value)
        highs.addVars(size, polytope.lo[:size], polytope.hi[:size])
        entries = slice(*polytope.starts[size : size + 2])
        columns = polytope.columns[entries].astype(np.int32)
        highs.changeColsCost(len(columns), columns, polytope.values[entries])
        return highs

    def _pass_rows(self, highs: Any, first: int) -> int:
        polytope, last = self._polytope, int(self._polytope.used[0])
        starts = polytope.starts[first : last + 1].astype(np.int32)
        entries = slice(starts[0], starts[-1])
        # HiGHS rejects all rows if one number is huge. Clipping is safe: its result is verified.
        values = np.clip(polytope.values[entries], -1e14, 1e14)
        lo = np.minimum(polytope.lo[first:last], 1e19)
        hi = np.maximum(polytope.hi[first:last], -1e19)
        columns = polytope.columns[entries].astype(np.int32)
        highs.addRows(last - first, lo, hi, len(values), starts[:-1] - starts[0], columns, values)
        return last

    def _multipliers(self, weights: Any) -> Multipliers:
        weights, size = np.asarray(weights, dtype=float), self._polytope.size
        rows = np.flatnonzero(weights)
        return Multipliers(rows + size + 1, weights[rows], np.zeros(size), np.zeros(size))
