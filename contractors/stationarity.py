"""The concavity test and interval Newton on the gradient. Both remove only non-minimizers."""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import SMOOTH, Flags, Floats
from contractors.contractor import Contractor
from contractors.hessian import Hessian
from contractors.monotonicity import Domain, Freedom
from contractors.newton import Linearization, newton_step
from contractors.system import System


class Stationarity(Contractor):
    """Applies the optimality conditions to the variables that no active constraint involves."""

    def __init__(self, system: System, domain: Domain) -> None:
        self._system, self._domain, self._freedom = system, domain, Freedom(system, domain)
        self._hessian = Hessian(system, [len(system.constraints)])

    def contract(self, boxes: Boxes) -> None:
        system, size = self._system, len(self._system.variables)
        values = system.values(boxes.lo, boxes.hi)
        is_free = self._freedom.for_all(self._freedom.is_slack(values))
        is_free &= (values.grade[-1] >= SMOOTH) & ~system.is_integer[:, None]
        is_free &= np.isfinite(boxes.hi[:size] - boxes.lo[:size]).all(axis=0)
        chosen = np.flatnonzero(is_free.any(axis=0))
        self.work += len(boxes) * system.values_tape.size
        if not len(chosen):
            return
        part, is_free = boxes.take(chosen), is_free[:, chosen]
        weights = np.ones((len(system.functions), len(chosen)))
        entries = self._hessian.entries(part.lo, part.hi, weights)
        hessian_lo, hessian_hi = map(self._hessian.dense, entries[:2])
        self._newton(part, is_free, hessian_lo, hessian_hi)
        self._leave_concave_sides(part, is_free & (hessian_hi.diagonal(0, 1, 2).T < 0))
        boxes.lo[:, chosen], boxes.hi[:, chosen] = part.lo, part.hi
        tapes = self._hessian.tape.size + system.slopes_tape.size
        self.work += len(chosen) * (2 * tapes + 40 * size**2 + size**3)

    def _leave_concave_sides(self, boxes: Boxes, is_concave: Flags) -> None:
        """Where the objective is strictly concave in a variable, minimizers lie on its bounds."""
        lo, hi = boxes.lo[:-1], boxes.hi[:-1]
        new_lo = np.where(lo > self._domain.lo, self._domain.hi, lo)
        new_hi = np.where(hi < self._domain.hi, self._domain.lo, hi)
        np.maximum(lo, new_lo, out=lo, where=is_concave)
        np.minimum(hi, new_hi, out=hi, where=is_concave)

    def _newton(self, boxes: Boxes, is_free: Flags, hessian_lo: Floats, hessian_hi: Floats) -> None:
        system, centres = self._system, boxes.centres()[:-1]
        lo, hi = boxes.lo[:-1].T.copy(), boxes.hi[:-1].T.copy()
        is_inside = is_free.T & (lo > self._domain.lo.T) & (hi < self._domain.hi.T)
        slopes = system.values_and_slopes(centres, centres)[1]
        identity, matrices = np.eye(len(centres)), []
        # A variable whose derivative need not vanish gets `x - t = 0`, for some t in its side.
        for hessian, slope, offset, outward in (
            (hessian_lo, slopes.lo, centres.T - hi, -np.inf),
            (hessian_hi, slopes.hi, centres.T - lo, np.inf),
        ):
            gradient = system.dense_jacobian(slope)[-1].T
            residual = np.where(is_inside, gradient, np.nextafter(offset, outward))
            rows = np.where(is_inside[:, :, None], hessian, identity)
            matrices.append(np.ascontiguousarray(np.dstack((rows, residual))))
        newton_step(Linearization(matrices[0], matrices[1], centres.T.copy()), lo, hi)
        boxes.lo[:-1], boxes.hi[:-1] = lo.T, hi.T
