"""Second-order bounds on the Lagrangian, to remove the boxes that cluster around a minimizer.

At a feasible point, `f >= L = f + multipliers @ g` if no inequality has a negative multiplier.
Where the interval Hessian shows L to be convex, the bound is as good as a local solve.
"""

from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import SMOOTH, Flags, Floats, Indices
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW
from contractors.contractor import Contractor
from contractors.expressions.evaluation import Values
from contractors.hessian import Hessian
from contractors.inclusion.quadratic import Forms, bound_forms
from contractors.system import System

_OUTWARD = np.array([-np.inf, np.inf]).reshape(2, 1, 1)


class Lagrangian(Contractor):
    def __init__(self, system: System) -> None:
        self._system = system
        self._focus: Floats | None = None
        # Bounds the relative rounding error of a sum over all functions or variables, in any order.
        self._epsilon = 2 * (len(system.functions) + len(system.variables) + 8) * ROUNDOFF

    @cached_property
    def _hessian(self) -> Hessian:
        return Hessian(self._system, range(len(self._system.functions)))

    def focus_on(self, point: Floats) -> None:
        """Sets a local minimizer, at which the Taylor forms of nearby boxes are centred."""
        self._focus = point[:, None]

    def contract(self, boxes: Boxes) -> None:
        system, size = self._system, len(self._system.variables)
        values, slopes = system.values_and_slopes(boxes.lo, boxes.hi)
        is_usable = np.isfinite(boxes.hi[:-1] - boxes.lo[:-1]).all(axis=0)
        chosen = np.flatnonzero(is_usable & (values.grade[-1] >= SMOOTH))
        self.work += 2 * len(boxes) * system.slopes_tape.size
        if not len(chosen):
            return
        part = Boxes(boxes.lo[:, chosen], boxes.hi[:, chosen])
        values, slopes = (Values(*(a[:, chosen] for a in both)) for both in (values, slopes))
        forms = self._forms(part, values, slopes)
        lo, hi = part.lo.T.copy(), part.hi.T.copy()
        bound_forms(forms, lo, hi)
        boxes.lo[:, chosen], boxes.hi[:, chosen] = lo.T, hi.T
        dense = 30 * size * (size + len(system.functions)) + 2 * size**3
        self.work += len(chosen) * (2000 + 2 * self._hessian.tape.size + dense)

    def _centres(self, boxes: Boxes) -> Floats:
        centres, focus = boxes.centres()[:-1], self._focus
        if focus is None:
            return centres
        nearest = np.minimum(np.maximum(focus, boxes.lo[:-1]), boxes.hi[:-1])
        is_near = np.abs(nearest - focus) <= 0.01 * (boxes.hi - boxes.lo)[:-1] + 1e-9
        return np.where(is_near.all(axis=0), nearest, centres)

    def _by_box(self, slopes: Values) -> Floats:
        """Returns the interval Jacobians, indexed [end, box, function, variable]."""
        return self._system.dense_jacobian(np.stack(slopes[:2], axis=1)).transpose(2, 3, 0, 1)

    def _forms(self, boxes: Boxes, values: Values, slopes: Values) -> Forms:
        """Returns each box's second-order Taylor form of L, with slabs for its constraints."""
        system, centres = self._system, self._centres(boxes)
        grown = 1 + self._epsilon
        at_centre, tangents = system.values_and_slopes(centres, centres)
        below, above = (centres - boxes.lo[:-1]).T, (boxes.hi[:-1] - centres).T
        reach = np.maximum(below, above) * grown
        jacobians = self._by_box(tangents)
        residuals = np.stack((at_centre.lo.T, at_centre.hi.T))
        is_usable = (values.grade >= SMOOTH).T & np.isfinite(jacobians).all(axis=(0, 3))
        is_usable &= np.isfinite(residuals).all(axis=0)
        jacobians = np.where(is_usable[..., None], jacobians, 0.0)
        residuals = np.where(is_usable, residuals, 0.0)
        rows, multipliers = estimate_multipliers(
            jacobians[0],
            residuals[0],
            system.is_equality,
            (is_usable & (values.hi >= 0).T)[:, :-1],
            np.minimum(below, above) + 1e-7 * reach,
        )
        lanes = np.arange(len(boxes))[:, None]
        weights = np.zeros(is_usable.shape)
        weights[lanes, rows], weights[:, -1] = multipliers, 1.0
        weighted_sum = self._combine(weights, residuals[..., None])
        value = np.where(is_usable[:, -1], weighted_sum[0, :, 0], -np.inf)
        entries = self._hessian.entries(boxes.lo, boxes.hi, weights.T)
        hessians = np.stack([self._hessian.dense(end) for end in entries[:2]])

        slabs, ends = jacobians[0][lanes, rows], np.empty((2, *rows.shape))
        if rows.size:
            on_box = self._by_box(slopes)
            drift = np.abs(on_box[:, lanes, rows] - slabs).max(axis=0)
            error = (drift * reach[:, None]).sum(axis=2)
            # Under the cutoff, `multiplier * slack <= room`, so an inequality is a slab too.
            gradients = self._combine(weights, np.where(weights[..., None] != 0, on_box, 0.0))
            fall = (np.abs(gradients).max(axis=0) * reach).sum(axis=1)
            room = (np.maximum(boxes.hi[-1] - value, 0.0) + fall)[:, None]
            slack = np.where(system.is_equality[rows], 0.0, room / np.abs(multipliers))
            error = np.where(is_usable[lanes, rows], error, np.inf)
            ends[0] = -residuals[1][lanes, rows] - ((error + slack) * grown**2 + UNDERFLOW)
            ends[1] = -residuals[0][lanes, rows] + (error * grown**2 + UNDERFLOW)
            ends = np.nextafter(ends, _OUTWARD)
        parts = (centres.T, value, self._combine(weights, jacobians), hessians, slabs, ends)
        return Forms(*map(np.ascontiguousarray, parts))

    def _combine(self, weights: Floats, ends: Floats) -> Floats:
        """Encloses the weighted sum over the functions, indexed [end, box, variable]."""
        terms = ends * weights[..., None]
        error = self._epsilon * np.abs(terms).max(axis=0).sum(axis=1) + UNDERFLOW
        lo = terms.min(axis=0).sum(axis=1) - error
        hi = terms.max(axis=0).sum(axis=1) + error
        return np.stack((lo, hi))


def estimate_multipliers(
    jacobians: Floats, residuals: Floats, is_equality: Flags, may_bind: Flags, freedom: Floats
) -> tuple[Indices, Floats]:
    """Returns each box's most nearly active constraints, and estimates of their multipliers.

    Least squares makes both `freedom * gradient(L)` and `multiplier * slack` small. The multiplier
    of an inequality is never negative.
    """
    count = min(int(may_bind.sum(axis=1).max(initial=0)), 2 * jacobians.shape[2])
    lanes = np.arange(len(jacobians))[:, None]
    if not count:
        return np.zeros((len(lanes), 0), dtype=np.int64), np.zeros((len(lanes), 0))
    scaled = jacobians * freedom[:, None]
    norms = np.sqrt((scaled[:, :-1] ** 2).sum(axis=2)) + 1e-150
    slacks = np.where(is_equality, 0.0, np.maximum(-residuals[:, :-1], 0.0) / norms)
    rows = np.argsort(np.where(may_bind, slacks - is_equality, np.inf), axis=1)[:, :count]
    norms, is_kept, identity = norms[lanes, rows], may_bind[lanes, rows], np.eye(count)
    normals = scaled[lanes, rows] / norms[..., None]
    damping = np.minimum(slacks[lanes, rows], 1e50) ** 2 + 1e-13
    gram = normals @ normals.transpose(0, 2, 1) + damping[..., None] * identity
    target, found = -normals @ scaled[:, -1, :, None], np.zeros(rows.shape)
    for _ in range(4):
        kept = np.where(is_kept[:, :, None] & is_kept[:, None], gram, identity)
        try:
            found = np.where(is_kept, np.linalg.solve(kept, target)[..., 0] / norms, 0.0)
        except np.linalg.LinAlgError:
            break
        is_wrong = (found < 0) & ~is_equality[rows]
        if not is_wrong.any():
            break
        is_kept &= ~is_wrong
    return rows, np.where(np.isfinite(found) & ((found > 0) | is_equality[rows]), found, 0.0)
