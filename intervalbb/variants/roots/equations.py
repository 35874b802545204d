"""Newton's method on a system's equations: in floats to propose, and in intervals to prove."""

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import DEFINED, Flags, Floats
from contractors.newton import Linearization, newton_step
from contractors.system import System
from intervalbb.feasibility.existence import pivots

_INFLATIONS = 4
_REFINEMENTS = 32


class Equations:
    """A system's equalities. Boxes are indexed (variable, box), with no row for the objective."""

    def __init__(self, system: System) -> None:
        self.system, self.size = system, len(system.variables)
        self.rows = np.flatnonzero(system.is_equality)
        self.box_work = 2 * system.slopes_tape.size + 30 * self.size**2 + self.size**3

    def _by_box(self, entries: Floats) -> Floats:
        return self.system.dense_jacobian(entries)[self.rows].transpose(2, 0, 1)

    def narrow(self, lo: Floats, hi: Floats) -> Flags:
        """One interval Newton step, in place. Tells which boxes had exactly one zero.

        With more equations than variables, that is a zero of a square subsystem, so the whole
        system has at most one.
        """
        if len(self.rows) < self.size or not lo.shape[1]:
            return np.zeros(lo.shape[1], dtype=bool)
        centres = centre_of(lo, hi)
        values = self.system.values(centres, centres)
        slopes = self.system.values_and_slopes(lo, hi)[1]
        matrices = [
            np.dstack(
                (self._by_box(slope), np.where(values.grade >= DEFINED, value, far)[self.rows].T)
            )
            for slope, value, far in (
                (slopes.lo, values.lo, -np.inf),
                (slopes.hi, values.hi, np.inf),
            )
        ]
        if len(self.rows) > self.size:
            order = np.array([self._square_part(m[:, :-1]) for m in matrices[0] + matrices[1]])
            matrices = [np.take_along_axis(matrix, order[:, :, None], 1) for matrix in matrices]
        new_lo, new_hi = lo.T.copy(), hi.T.copy()
        form = Linearization(*map(np.ascontiguousarray, (matrices[0], matrices[1], centres.T)))
        is_proved = newton_step(form, new_lo, new_hi)
        lo[:], hi[:] = new_lo.T, new_hi.T
        return is_proved

    def _square_part(self, matrix: Floats) -> np.ndarray:
        rows = pivots(np.where(np.isfinite(matrix), matrix, 0.0))[0]
        return rows if len(rows) == self.size else np.arange(self.size)

    def refine(self, lo: Floats, hi: Floats) -> None:
        """Repeats the Newton step, in place, until no box shrinks by a tenth."""
        for _ in range(_REFINEMENTS):
            widths = hi - lo
            alive = np.flatnonzero((widths >= 0).all(axis=0))
            part = Boxes(lo[:, alive], hi[:, alive])
            self.narrow(part.lo, part.hi)
            lo[:, alive], hi[:, alive] = part.lo, part.hi
            if not ((hi - lo).max(axis=0) < 0.9 * widths.max(axis=0)).any():
                return

    def linearize(self, points: Floats) -> tuple[Floats, Floats]:
        """The residuals (0 where rounding hides their sign) and Jacobians, point by point."""
        values, slopes = self.system.values_and_slopes(points, points)
        residuals = np.clip(0.0, values.lo, values.hi)[self.rows].T
        jacobians = self._by_box(np.where(np.isfinite(slopes.lo), slopes.lo, 0.0))
        return np.nan_to_num(residuals, posinf=1e100, neginf=1e100), jacobians

    def inflate(self, lo: Floats, hi: Floats) -> tuple[Flags, Boxes, Boxes]:
        """Widens each box until it is proved to hold exactly one zero, in the sense of `narrow`.

        Returns which proofs succeeded, the widened boxes, and the enclosures of their zeros.
        """
        centres = centre_of(lo, hi)
        radii = 0.1 * (hi - lo) + 1e-3 * (hi - lo).max(axis=0) + 1e-14 * np.abs(centres)
        radii += 1e-16 * np.abs(centres).max(axis=0) + 1e-200
        is_proved = np.zeros(lo.shape[1], dtype=bool)
        outer, inner = Boxes(lo, hi).copy(), Boxes(lo, hi).copy()
        for _ in range(_INFLATIONS):
            rest = np.flatnonzero(~is_proved)
            trial = Boxes((lo - radii)[:, rest], (hi + radii)[:, rest])
            outer.lo[:, rest], outer.hi[:, rest] = trial.lo, trial.hi
            is_proved[rest] = self.narrow(trial.lo, trial.hi)
            inner.lo[:, rest], inner.hi[:, rest] = trial.lo, trial.hi
            radii *= 100
        return is_proved, outer, inner
