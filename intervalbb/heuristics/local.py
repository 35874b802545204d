"""Local minimization by SciPy, on the tape's derivatives. Its answer is only a proposal."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from contractors.arithmetic.rows import Flags, Floats
from contractors.system import System
from intervalbb.heuristics import slsqp

# Scales the objective up: SLSQP shortens long steps fast, but lengthens short ones slowly.
_BOLDNESS = 60
_HUGE = 1e30


class _Abandoned(Exception):
    pass


class LocalSolver:
    def __init__(
        self, system: System, should_stop: Callable[[], bool], evaluations: int = 150
    ) -> None:
        self._system, self._should_stop, self._evaluations = system, should_stop, evaluations
        self.work = 0.0

    def minimize(
        self, start: Floats, lo: Floats, hi: Floats, accuracy: float, rows: Flags | bool = True
    ) -> Floats:
        """Runs SLSQP under the constraints `rows`, to `accuracy` in value. Integers stay fixed."""
        system = self._system
        free = np.flatnonzero((lo < hi) & ~system.is_integer)
        self.work += 500_000
        if not len(free):
            return start
        values, jacobian = system.estimate(start)
        if not ((np.isfinite(values[:-1]) | ~np.asarray(rows)).all() and np.isfinite(values[-1])):
            return start
        units = np.minimum(np.abs(start) + 1, hi - lo)[free]
        slopes = np.abs(jacobian[:, free] * units).max(axis=1)
        weights = 1 / np.where(slopes > 1e-8, slopes, 1.0)
        weights[-1] *= _BOLDNESS
        is_used = np.zeros(len(system.functions), dtype=bool)
        is_used[system.jacobian.rows[np.isin(system.jacobian.columns, free)]] = True
        is_second, room = system.bands
        is_used[:-1] &= rows & ~is_second
        is_equality, middles = (
            system.is_equality | (room < np.inf),
            np.where(room < np.inf, room / 2, 0),
        )
        equalities = np.flatnonzero(is_equality & is_used[:-1])
        equalities = equalities[_independent_rows(jacobian[np.ix_(equalities, free)] * units)]
        inequalities = np.flatnonzero(~is_equality & is_used[:-1])
        order = np.concatenate((equalities, inequalities, [len(values) - 1]))
        weights = np.append(-weights[order[:-1]], weights[-1])  # SLSQP's constraints are >= 0
        cost = 60_000 + 5 * system.slopes_tape.size + len(free) ** 2 * len(values)
        limit = self.work + self._evaluations * cost
        point, last = start.copy(), dict[bytes, tuple[Floats, Floats]]()

        def at(scaled: Floats) -> tuple[Floats, Floats]:
            if (key := scaled.tobytes()) not in last:
                if self._should_stop() or self.work > limit or not np.isfinite(scaled).all():
                    raise _Abandoned
                point[free] = np.clip(scaled * units, lo[free], hi[free])
                values, jacobian = system.estimate(point)
                values[:-1] += middles
                values = values[order]
                values = np.where(np.isfinite(values), values * weights, np.sign(weights) * _HUGE)
                last.clear()
                last[key] = values, jacobian[order][:, free] * units * weights[:, None]
                self.work += cost
            return last[key]

        tolerance = float(np.clip(accuracy * weights[-1], 1e-15, 1e-8))
        ends, limits = np.array([lo, hi])[:, free] / units, (self._evaluations, tolerance)
        with suppress(_Abandoned):
            at(slsqp.minimize(at, start[free] / units, ends, len(equalities), *limits))
        return point


def _independent_rows(matrix: Floats) -> np.ndarray:
    """Picks linearly independent rows, the longest first, since SLSQP refuses dependent ones."""
    if not matrix.size:
        return np.arange(0)
    rest = np.nan_to_num(matrix / (np.abs(matrix).max(axis=1, keepdims=True) + 1e-300))
    chosen = []
    for _ in range(min(rest.shape)):
        squares = np.einsum("ij,ij->i", rest, rest)
        if squares[longest := int(squares.argmax())] <= 1e-20:
            break
        chosen.append(longest)
        rest -= np.outer(rest @ rest[longest] / squares[longest], rest[longest])
    return np.sort(np.array(chosen, dtype=int))
