"""Newton's method on a square system with a sparse Jacobian, which is never made dense."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of, relative_widths
from contractors.arithmetic.rows import DEFINED, Flags, Floats
from contractors.arithmetic.scalar import ROUNDOFF
from contractors.banded.elimination import image_by_elimination
from contractors.banded.inverse import float_factors, image_by_inverse
from contractors.banded.linearization import Image, SparseForm
from contractors.banded.ordering import Ordering
from contractors.contractor import Contractor
from contractors.interruption import spend
from contractors.system import System
from intervalbb.strategy import sparse_roots
from intervalbb.variants.roots.equations import Equations
from intervalbb.variants.roots.structure import entries_of_equations

_NEWTON_STEPS = 40
# A zero that is found pays for this many vain looks. Without such credit, a share of boxes get one.
_FAILURES, _RETRY_SHARE = 8.0, 0.05
_DAMPING = 0.25 ** np.arange(-1, 7)  # overshooting speeds up the descent of a steep function

Solver = Callable[[SparseForm, Floats, Floats], Image]


class SparseEquations(Equations):
    def __init__(self, system: System, ordering: Ordering) -> None:
        super().__init__(system)
        self._ordering = ordering
        self._is_kept, self._entries = entries_of_equations(system)
        self.box_work = 10 * system.slopes_tape.size + 40 * ordering.products
        self.inverse_work = 5e5 + 8 * self.size * len(ordering.columns)

    def form(self, lo: Floats, hi: Floats, centres: Floats) -> SparseForm:
        """The slopes of a function that is not proved Lipschitz on its box are the whole line."""
        values = self.system.values(centres, centres)
        slopes = self.system.values_and_slopes(lo, hi)[1]
        ends = np.stack((values.lo.T, values.hi.T), axis=2)
        ends[values.grade.T < DEFINED] = -np.inf, np.inf
        entries = np.stack((slopes.lo[self._is_kept].T, slopes.hi[self._is_kept].T), axis=2)
        return SparseForm(entries, ends[:, self.rows], centres.T)

    def by_elimination(self, form: SparseForm, _lo: Floats, _hi: Floats) -> Image:
        return image_by_elimination(self._ordering, form)

    def by_inverse(self, form: SparseForm, lo: Floats, hi: Floats) -> Image:
        return image_by_inverse(self._entries, form, lo.T, hi.T)

    def narrow(self, lo: Floats, hi: Floats) -> Flags:
        """Eliminates, and uses the costly inverse only where that leaves a wide image."""
        form = self.form(lo, hi, centre_of(lo, hi))
        image = self.by_elimination(form, lo, hi)
        widths = relative_widths(image.lo, image.hi).max(axis=1)
        is_poor = widths > 0.1 * relative_widths(lo, hi).max(axis=0)
        # A second difference has a condition number of about size**2, which no method escapes.
        is_poor &= widths > 100 * ROUNDOFF * self.size**2
        poor = np.flatnonzero(is_poor)
        part = Boxes(lo[:, poor], hi[:, poor])
        is_proved = _meet(image, lo, hi)
        if len(poor):
            image = self.by_inverse(SparseForm(*(each[poor] for each in form)), part.lo, part.hi)
            is_proved[poor] |= _meet(image, part.lo, part.hi)
            lo[:, poor] = np.maximum(lo[:, poor], part.lo)
            hi[:, poor] = np.minimum(hi[:, poor], part.hi)
        return is_proved

    def approximate_zero(self, lo: Floats, hi: Floats) -> tuple[Floats, int]:
        """A point of one box, by damped Newton steps in floats, and how many those were."""
        lo, hi = lo[:, None], hi[:, None]
        trials, least = np.hstack((centre_of(lo, hi), np.clip(0.0, lo, hi))), np.inf
        point, steps = trials[:, 0], 0
        while steps < _NEWTON_STEPS:
            spend(self.size)
            values = self.system.values(trials, trials)
            norms = np.abs(values.lo[self.rows]).sum(axis=0)
            best = int(np.where(np.isnan(norms), np.inf, norms).argmin())
            if not norms[best] < 0.9 * least:
                break
            point, least, steps = trials[:, best], norms[best], steps + 1
            residuals, slopes = self.system.middles(point)
            factors = float_factors(self._entries, slopes[self._is_kept], self.size)
            if factors is None:
                break
            moves = np.outer(factors.solve(residuals[self.rows]), _DAMPING)
            trials = np.clip(np.nan_to_num(point[:, None] - moves), lo, hi)
        return point, steps


def _meet(image: Image, lo: Floats, hi: Floats) -> Flags:
    """Narrows boxes to their images. Tells which ones are proved to have had exactly one zero."""
    is_inside = (lo < image.lo.T) & (hi > image.hi.T) & np.isfinite(lo) & np.isfinite(hi)
    np.fmax(lo, image.lo.T, out=lo)
    np.fmin(hi, image.hi.T, out=hi)
    return np.asarray(image.is_regular & is_inside.all(axis=0))


class CentredNewton(Contractor):
    """A Newton step that, on a box with a regular Jacobian, is repeated about an approximate zero.

    Any point of the box is a sound centre. At that one the residual is tiny, and so is the image,
    however wide the box is.
    """

    def __init__(self, equations: SparseEquations, solver: Solver, box_work: float) -> None:
        self._equations, self._solver, self._box_work = equations, solver, box_work
        self._credit = _FAILURES

    def contract(self, boxes: Boxes) -> None:
        lo, hi = boxes.lo[:-1], boxes.hi[:-1]
        is_regular = self._step(lo, hi, centre_of(lo, hi))
        is_wide = relative_widths(lo, hi).max(axis=0) > sparse_roots.NARROW
        for box in np.flatnonzero(is_regular & is_wide & ~boxes.is_empty()):
            self._credit += _RETRY_SHARE
            if self._credit < 1:
                continue
            point, steps = self._equations.approximate_zero(lo[:, box], hi[:, box])
            self._step(lo[:, box, None], hi[:, box, None], point[:, None])
            has_zero = 0 <= relative_widths(lo[:, box], hi[:, box]).max() < sparse_roots.NARROW
            self._credit += _FAILURES if has_zero else -1
            self.work += steps * (3e5 + 3 * self._equations.box_work)

    def _step(self, lo: Floats, hi: Floats, centres: Floats) -> Flags:
        image = self._solver(self._equations.form(lo, hi, centres), lo, hi)
        _meet(image, lo, hi)
        self.work += self._box_work * lo.shape[1]
        return image.is_regular
