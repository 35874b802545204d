"""Newton's method on a square system with a sparse Jacobian, which is never made dense."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of, relative_widths
from contractors.arithmetic.rows import DEFINED, Flags, Floats
from contractors.arithmetic.scalar import ROUNDOFF
from contractors.banded.elimination import image_by_elimination
from contractors.banded.inverse import float_factors, image_by_inverse
from contractors.banded.linearization import Image, SparseForm
from contractors.banded.ordering import Ordering, ordering_of
from contractors.banded.recurrence import CLOSING, Recurrence, recurrence_of
from contractors.contractor import Contractor
from contractors.interruption import spend
from contractors.propagation import Propagator
from contractors.system import System
from intervalbb.model.space import SearchSpace
from intervalbb.strategy import sparse_roots
from intervalbb.variants.roots.equations import Equations

_NEWTON_STEPS, _SAMPLES = 40, 5
_DAMPING = 0.25 ** np.arange(-1, 7)  # overshooting speeds up the descent of a steep function

Solver = Callable[[SparseForm, Floats, Floats], Image]


class Structure(NamedTuple):
    ordering: Ordering
    recurrence: Recurrence | None


def _entries_of_equations(system: System) -> tuple[Flags, tuple[np.ndarray, np.ndarray]]:
    """Which entries of the Jacobian belong to equations, and their places in that square part."""
    rows, columns, _ = system.jacobian
    is_kept = np.append(system.is_equality, False)[rows]
    return is_kept, ((np.cumsum(system.is_equality) - 1)[rows[is_kept]], columns[is_kept])


def structure_of(space: SearchSpace) -> Structure | None:
    """None for a system that is better served by dense matrices."""
    system, size = space.system, space.size
    if size < sparse_roots.LEAST_VARIABLES or system.is_equality.sum() != size:
        return None
    is_kept, entries = _entries_of_equations(system)
    if is_kept.sum() > sparse_roots.MOST_DENSITY * size**2:
        return None
    # Near zero, the nonlinear terms of a discretized problem do not hide its difference operator.
    points = np.clip(0.0, space.lo, space.hi) + np.random.default_rng(0).normal(
        scale=0.1, size=(_SAMPLES, size)
    )
    points = np.clip(points, space.lo, space.hi).T
    magnitudes = np.abs(system.values_and_slopes(points, points)[1].lo[is_kept])
    typical = np.median(np.where(np.isfinite(magnitudes), magnitudes, 1.0), axis=1)
    ordering = ordering_of(*entries, typical, size, sparse_roots.most_products(size))
    if ordering is None:
        return None
    recurrence = recurrence_of(system, sparse_roots.MOST_SEEDS)
    is_useful = recurrence is not None and _is_solvable(space, recurrence)
    return Structure(ordering, recurrence if is_useful else None)


def _is_solvable(space: SearchSpace, recurrence: Recurrence) -> bool:
    """Whether no pivot's slope changes its sign within the bounds, so that seeds fix the rest."""
    box = space.root()
    Propagator(space.system).contract(box)
    if box.is_empty()[0]:
        return False
    slopes = space.system.values_and_slopes(box.lo, box.hi)[1]
    pivots = recurrence.pivots[recurrence.pivots != CLOSING]
    return bool(((slopes.lo[pivots] > 0) | (slopes.hi[pivots] < 0)).all())


class SparseEquations(Equations):
    def __init__(self, system: System, ordering: Ordering) -> None:
        super().__init__(system)
        self._ordering = ordering
        self._is_kept, self._entries = _entries_of_equations(system)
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
    np.maximum(lo, image.lo.T, out=lo)
    np.minimum(hi, image.hi.T, out=hi)
    return np.asarray(image.is_regular & is_inside.all(axis=0))


class CentredNewton(Contractor):
    """A Newton step that, on a box with a regular Jacobian, is repeated about an approximate zero.

    Any point of the box is a sound centre. At that one the residual is tiny, and so is the image,
    however wide the box is.
    """

    def __init__(self, equations: SparseEquations, solver: Solver, box_work: float) -> None:
        self._equations, self._solver, self._box_work = equations, solver, box_work

    def contract(self, boxes: Boxes) -> None:
        lo, hi = boxes.lo[:-1], boxes.hi[:-1]
        is_regular = self._step(lo, hi, centre_of(lo, hi))
        is_wide = relative_widths(lo, hi).max(axis=0) > sparse_roots.NARROW
        for box in np.flatnonzero(is_regular & is_wide & ~boxes.is_empty()):
            point, steps = self._equations.approximate_zero(lo[:, box], hi[:, box])
            self._step(lo[:, box, None], hi[:, box, None], point[:, None])
            self.work += steps * (3e5 + 3 * self._equations.box_work)

    def _step(self, lo: Floats, hi: Floats, centres: Floats) -> Flags:
        image = self._solver(self._equations.form(lo, hi, centres), lo, hi)
        _meet(image, lo, hi)
        self.work += self._box_work * lo.shape[1]
        return image.is_regular
