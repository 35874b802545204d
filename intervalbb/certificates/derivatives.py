"""Writes the checker's derivative steps, using the fast kernels to predict which will succeed."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import kernel
from contractors.arithmetic.rows import Floats
from contractors.inclusion.convex import Convex, convexify, minimize_convex
from contractors.lagrangian import Lagrangian, estimate_multipliers
from contractors.monotonicity import Domain, Monotonicity
from contractors.system import System
from intervalbb.certificates.ledger import Ledger
from intervalbb.checker.case import Case
from intervalbb.checker.intervals import Rejected
from intervalbb.checker.taylor import quadratic_under
from intervalbb.strategy.branching import smear_scores

# Multiples of the form's own curvature, tried as penalties across the binding constraints.
_STIFFNESSES = (0.0, 3.0, 30.0)


@kernel
def _least_of(model: Convex, margin: float) -> float:
    convexify(model, margin)
    return minimize_convex(model)


class Derivatives:
    """Tries derivative steps. `rows` are the checker's nodes for the constraints and the goal."""

    def __init__(
        self,
        ledger: Ledger,
        system: System,
        rows: list[int],
        is_held: np.ndarray,
        focus: Floats | None,
    ) -> None:
        self._ledger, self._system, self._rows, self._focus = ledger, system, rows, focus
        # With this empty domain, the monotonicity test moves boxes to faces but discards none.
        far = np.full(is_held.shape, np.inf)
        self._monotonicity = Monotonicity(system, Domain(far, -far, is_held))
        self._lagrangian = Lagrangian(system)
        if focus is not None:
            self._lagrangian.focus_on(focus)

    def move_to_faces(self, box: Boxes) -> bool:
        """Tries a "monotone" step and tells whether it was written. Sets the note "smear"."""
        values, slopes = self._system.values_and_slopes(box.lo, box.hi)
        box.notes["smear"], moved = smear_scores(self._system, box, values, slopes), box.copy()
        self._monotonicity.contract_with(moved, values, slopes)
        rises, falls = (moved.lo > box.lo)[:-1, 0], (moved.hi < box.hi)[:-1, 0]
        variables = self._ledger.case.variables
        moves = [[variables[k], int(rises[k])] for k in np.flatnonzero(rises | falls)]
        return bool(moves) and self._ledger.attempt("monotone", *moves)

    def _terms(self, box: Boxes, centre: Floats) -> tuple[list[int], Floats, Floats, Floats]:
        """The functions in the Lagrangian, with their multipliers, values and gradients."""
        system, (values, jacobian) = self._system, self._system.estimate(centre)
        reach = np.minimum(centre - box.lo[:-1, 0], box.hi[:-1, 0] - centre)
        reach = np.nan_to_num(reach, posinf=1e9)
        freedom = reach + 1e-7 * np.minimum(box.hi - box.lo, 1e9)[:-1, 0]
        may_bind = (system.values(box.lo, box.hi).hi[:-1].T >= 0) & np.isfinite(values[:-1])
        rows, weights = estimate_multipliers(
            jacobian[None], np.nan_to_num(values)[None], system.is_equality, may_bind, freedom[None]
        )
        is_used = (weights[0] != 0) | system.is_equality[rows[0]]
        used = [*rows[0, is_used].tolist(), len(values) - 1]
        return used, np.append(weights[0, is_used], 1.0), values[used], jacobian[used]

    def mean_value(self, box: Boxes, is_worth: Callable[[Case], bool]) -> None:
        """Tries a "centred" step if the mean-value form is likely to empty or narrow the box."""
        centre, system = box.centres()[:-1, 0], self._system
        rows, weights, values, _ = self._terms(box, centre)
        ends = [
            system.dense_jacobian(end[:, 0])[rows] * weights[:, None]
            for end in system.values_and_slopes(box.lo, box.hi)[1][:2]
        ]
        least = np.minimum(*ends).sum(axis=0)
        most = np.maximum(*ends).sum(axis=0)
        lo, hi = box.lo[:-1, 0], box.hi[:-1, 0]
        drops = np.maximum(-least, most) * (hi - lo) / 2
        room = box.hi[-1, 0] - weights @ values + drops.sum()
        if room < 0 or (room < 1.4 * drops)[least * most > 0].any():
            terms = [[self._rows[k], w, 0.0] for k, w in zip(rows, weights.tolist(), strict=True)]
            self._ledger.attempt("centred", terms, centre.tolist(), is_worth=is_worth)

    def second_order(self, box: Boxes) -> None:
        """Tries a "convex" step if the fast Lagrangian contractor can discard the box."""
        self._lagrangian.contract(trial := box.copy())
        if not trial.is_empty()[0]:
            return
        lo, hi, centre = box.lo[:-1, 0], box.hi[:-1, 0], box.centres()[:-1, 0]
        if self._focus is not None:
            nearest = np.clip(self._focus, lo, hi)
            if (np.abs(nearest - self._focus) <= 0.01 * (hi - lo) + 1e-9).all():
                centre = nearest
        rows, weights, _, gradients = self._terms(box, centre)
        case, curvature = self._ledger.case, 0.0
        lengths = ((gradients * (hi - lo)) ** 2).sum(axis=1) + 1e-200
        depths = np.array([-float(case.ranges[self._rows[k]][0]) for k in rows])
        # An inequality's term `g * (w + r*g)` must keep its sign.
        most = np.where(depths > 0, 0.99 * np.abs(weights) / depths, np.inf)
        for stiffness in _STIFFNESSES[: None if len(rows) > 1 else 1]:
            penalties = np.append(np.minimum(stiffness * curvature / lengths, most)[:-1], 0.0)
            terms = [
                [self._rows[k], w, r]
                for k, w, r in zip(rows, weights.tolist(), penalties.tolist(), strict=True)
            ]
            try:
                form = quadratic_under(case, terms, centre.tolist())
            except Rejected:
                return
            model = Convex.of_size(len(lo))
            for ours, theirs in zip(
                (model.constant, model.linear, model.matrix, model.lo, model.hi), form, strict=True
            ):
                ours[:] = np.array(theirs, dtype=float)
            diagonal = model.matrix.diagonal().copy()
            size = float(np.abs(model.matrix).max(initial=0.0))
            curvature = curvature or size
            is_finite = np.isfinite(model.linear).all() and size < 1e100
            if is_finite and _least_of(model, 1e-11 * size + 1e-100) > 0:
                shifts = np.maximum(model.matrix.diagonal() - diagonal, 0.0)
                hints = terms, centre.tolist(), shifts.tolist(), model.point.tolist()
                self._ledger.attempt("convex", *hints, is_worth=lambda _: False)
                return
