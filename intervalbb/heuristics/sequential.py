"""A sparse local solver: linear programs in a trust region, by HiGHS. Its answers are proposals."""

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.system import System

_MOST_STEPS, _MOST_REPAIRS = 40, 8
_MARGIN = 4e-15  # how far inside an inequality a repair aims, relative to the size of its terms
_PENALTY = 30.0  # on a scaled violation, to begin with
_OUT_OF_REACH = 1e6  # a repair ignores rows with this many times more room than the worst lacks


class _Tangent(NamedTuple):
    """The functions at a point. The slopes are the Jacobian's entries."""

    point: Floats
    values: Floats
    slopes: Floats


class SequentialSolver:
    def __init__(self, system: System, should_stop: Callable[[], bool]) -> None:
        self._system, self._should_stop, self.work = system, should_stop, 0.0
        self._rows, self._columns, _ = system.jacobian
        # Two opposite inequalities with little room between them act as one row with two ends.
        is_second, room = system.bands
        self._floors = np.append(np.where(system.is_equality, 0.0, -room), -inf)
        self._is_used = np.append(~is_second, False)
        self._highs: Any = None

    def _at(self, point: Floats) -> _Tangent:
        self.work += 100_000 + 20 * self._system.slopes_tape.size
        return _Tangent(point, *self._system.middles(point))

    def _by_row(self, entries: Floats) -> Floats:
        return np.asarray(np.bincount(self._rows, entries, len(self._floors)), dtype=float)

    def _solve(
        self, entries: Floats, rows: Floats, columns: Floats, costs: Floats, kind: str, basis: Any
    ) -> Floats | None:
        """Finds a step with `entries @ step` within the ends `rows`, and itself within `columns`.

        It is the shortest one if `kind` is "shortest". Otherwise it has the least cost, and the
        last of `costs` is that of violating a row.
        """
        from highspy import Highs, HighsModelStatus  # slow to import

        is_kept, size = np.isfinite(rows[0]) | np.isfinite(rows[1]), columns.shape[1]
        chosen = np.flatnonzero(is_kept[self._rows] & (np.abs(entries) > 1e-9))
        count, places = int(is_kept.sum()), (np.cumsum(is_kept) - 1)[self._rows[chosen]]
        where, values, ends = self._columns[chosen], entries[chosen], columns
        if kind == "shortest":
            places, where = np.tile(places, 2), np.append(where, where + size)
            values, costs = np.append(values, -values), np.ones(2 * size)
            ends = np.array([np.zeros(2 * size), np.maximum(np.append(ends[1], -ends[0]), 0.0)])
        else:
            own = np.tile(np.arange(count), 2)
            places, where = np.append(places, own), np.append(where, size + np.arange(2 * count))
            values = np.append(values, np.repeat((1.0, -1.0), count))
            costs = np.append(costs[:-1], np.full(2 * count, costs[-1]))
            ends = np.hstack((ends, np.tile([[0.0], [inf]], 2 * count)))
        order = np.argsort(places, kind="stable")
        starts = np.searchsorted(places[order], np.arange(count)).astype(np.int32)
        self._highs = highs = self._highs or quiet_highs(Highs(), presolve="off")
        highs.clearModel()
        highs.addVars(len(costs), *ends)
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        matrix = len(order), starts, where[order].astype(np.int32), values[order]
        highs.addRows(count, *np.ascontiguousarray(rows[:, is_kept]), *matrix)
        highs.setOptionValue("simplex_iteration_limit", 200 + 3 * (size + count))
        if basis:
            highs.setBasis(basis)
        highs.run()
        pivots = max(highs.getInfo().simplex_iteration_count, 0)
        self.work += 700_000 + 1500 * (len(costs) + count) + pivots * (8000 + 10 * count)
        if highs.getModelStatus() != HighsModelStatus.kOptimal:
            return None
        found = np.array(highs.getSolution().col_value)
        return found[:size] - found[size:] if kind == "shortest" else found[:size]

    def repair(self, point: Floats, lo: Floats, hi: Floats) -> Floats | None:
        """Newton's method, with the shortest steps that meet all linearized constraints at once."""
        point, previous = np.clip(point, lo, hi), inf
        for _ in range(_MOST_REPAIRS):
            _, values, slopes = self._at(point)
            if not np.isfinite(values).all() or self._should_stop():
                return None
            sizes = self._by_row(np.abs(slopes * point[self._columns])) + np.abs(values)
            margins = np.minimum(4 * _MARGIN * sizes + 1e-14, -self._floors / 2)
            ends = np.array([self._floors + margins - values, -margins - values])
            excess = np.where(self._is_used, np.maximum(ends[0], -ends[1]), -inf)
            if (excess <= np.where(self._floors < 0, 0.75 * margins, _MARGIN * sizes)).all():
                return point
            units = np.where(lo < hi, np.abs(point) + 0.1, 0.0)
            entries = slopes * units[self._columns]
            norms = self._by_row(np.abs(entries))
            is_movable = self._is_used & (norms > 1e-100)
            worst = (excess / norms)[is_movable].max(initial=0.0)
            if (excess[~is_movable] > 1e-8).any() or worst > max(2 * previous, 1e-9):
                return None
            if not worst > 0:
                return point
            ends, previous = ends / (norms * worst), worst
            ends = np.where(is_movable & (np.abs(ends) < _OUT_OF_REACH), ends, [[-inf], [inf]])
            room = np.nan_to_num((np.array([lo, hi]) - point) / (units * worst)).clip(-1e12, 1e12)
            step = self._solve(entries / norms[self._rows], ends, room, units, "shortest", None)
            if step is None:
                return point if worst < 1e-7 else None
            point = np.clip(point + step * units * worst, lo, hi)
        return point if previous < 1e-7 else None

    def minimize(self, start: Floats, lo: Floats, hi: Floats, accuracy: float) -> Floats:
        """Lowers the objective plus a penalty on the violations, to `accuracy` in value."""
        here = self._at(np.clip(start, lo, hi))
        units = np.minimum(hi - lo, 10 * (np.abs(here.point) + 1))
        norms = self._by_row(np.abs(here.slopes) * units[self._columns])
        is_used = self._is_used & (self._by_row(units[self._columns]) > 0)
        norms, is_goal = np.maximum(norms, 1e-3), self._rows == len(norms) - 1
        norms[-1] = max((np.abs(here.slopes) * units[self._columns])[is_goal].max(initial=0), 1e-9)
        floors, radius, penalty, basis = self._floors, 0.5, _PENALTY, None

        def violation(values: Floats) -> float:
            return float(
                (np.maximum(np.maximum(values, floors - values), 0) / norms)[is_used].sum()
            )

        for _ in range(_MOST_STEPS):
            if not np.isfinite(here.values).all() or self._should_stop() or radius < 1e-8:
                break
            entries = here.slopes * units[self._columns] / norms[self._rows]
            ends = np.array([floors - here.values, -here.values]) / (norms * radius)
            ends = np.where(is_used, ends.clip(-1e12, 1e12), [[-inf], [inf]])
            room = np.nan_to_num((np.array([lo, hi]) - here.point) / (units * radius)).clip(-1, 1)
            costs = np.bincount(self._columns[is_goal], entries[is_goal], len(units))
            step = self._solve(entries, ends, room, np.append(costs, penalty), "cheapest", basis)
            if step is None:
                break
            basis, step = self._highs.getBasis(), step * units * radius
            there = self._at(np.clip(here.point + step, lo, hi))
            expected = here.values + self._by_row(here.slopes * step[self._columns])
            before, hoped, reached = (
                values[-1] / norms[-1] + penalty * violation(values)
                for values in (here.values, expected, there.values)
            )
            is_infeasible = violation(expected) > max(0.5 * violation(here.values), 1e-8)
            if (
                is_infeasible
                and penalty < 1e6
                and before - hoped < 0.1 * penalty * violation(expected)
            ):
                penalty *= 20
            elif before - hoped < max(accuracy / norms[-1], 1e-12):
                break
            share = (before - reached) / (before - hoped + 1e-300)
            here = there if share > 0.0 else here
            radius *= 2.0 if share > 0.7 and radius < 1 else 1.0 if share > 0.25 else 0.35
        return here.point


def quiet_highs(highs: Any, **options: Any) -> Any:
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs
