"""The monotonicity test. It may remove feasible points, but never changes the minimum value."""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import LIPSCHITZ, Flags, Floats
from contractors.expressions.evaluation import Values
from contractors.system import System


class Domain(NamedTuple):
    """The variables' declared bounds, rounded inward, as arrays of shape (variables, 1).

    Boxes extend to the bounds rounded outward. The true bound lies between the two roundings, so a
    box that is reduced to a face must keep the whole interval between them.
    """

    lo: Floats
    hi: Floats
    is_held: Flags  # true for a variable that something outside the system also constrains

    def lower_faces(self, lo: Floats, hi: Floats) -> Floats:
        """Returns the upper ends that reduce each side to its least value in the domain."""
        return np.minimum(hi, np.maximum(lo, self.lo))

    def upper_faces(self, lo: Floats, hi: Floats) -> Floats:
        """Returns the lower ends that reduce each side to its greatest value in the domain."""
        return np.maximum(lo, np.minimum(hi, self.hi))


class Freedom:
    """Tests, for each variable and box, a condition on all constraints that use the variable."""

    def __init__(self, system: System, domain: Domain) -> None:
        rows, columns, _ = system.jacobian
        self._size, self._is_held = len(system.variables), domain.is_held
        entries = np.flatnonzero(rows < len(system.constraints))
        self.entries = entries[np.argsort(columns[entries], kind="stable")]
        self._rows = rows[self.entries]
        self.is_inequality = ~system.is_equality[self._rows, None]
        self._columns, self._starts = np.unique(columns[self.entries], return_index=True)

    def is_slack(self, values: Values) -> Flags:
        """For each Jacobian entry: whether its inequality is strict on and around the box."""
        is_met = (values.hi < 0) & (values.grade >= LIPSCHITZ)
        return is_met[self._rows] & self.is_inequality

    def for_all(self, of_entries: Flags) -> Flags:
        """For each variable and box: whether all its entries are true and it is not held."""
        result = np.ones((self._size, of_entries.shape[1]), dtype=bool)
        if len(self.entries):
            result[self._columns] = np.logical_and.reduceat(of_entries, self._starts, axis=0)
        return result & ~self._is_held


class Monotonicity:
    """Reduces a side to the end at which neither the objective nor any constraint is worse.

    If they are all strictly better there, and the domain goes on past that end, the box holds no
    minimizer and is discarded. `keeps_ties` demands a better objective, so no minimizer is lost.
    It may also be a column with a flag for each variable.
    """

    def __init__(self, system: System, domain: Domain, keeps_ties: bool | Flags = False) -> None:
        self._system, self._domain, self._freedom = system, domain, Freedom(system, domain)
        self._least_gain = np.where(keeps_ties, 5e-324, 0.0)
        # The variables whose sides it has reduced without a better objective.
        self.has_broken_ties = np.zeros(len(system.variables), dtype=bool)
        self._entries = np.flatnonzero(system.jacobian.rows == len(system.constraints))
        self._columns = system.jacobian.columns[self._entries]

    def contract_with(self, boxes: Boxes, values: Values, slopes: Values) -> None:
        """`values` and `slopes` must enclose the functions and the Jacobian on the boxes."""
        size, freedom = len(self._system.variables), self._freedom
        lo, hi = boxes.lo[:size], boxes.hi[:size]
        is_slack = freedom.is_slack(values)
        # Discarding assumes that the minimum on the box is attained, so the box must be bounded.
        can_drop = np.isfinite(hi - lo).all(axis=0) & ~self._system.is_integer[:, None]
        is_dropped = np.zeros(len(boxes), dtype=bool)
        for least_gain, face_of, other_face, has_room in (
            (slopes.lo, self._domain.lower_faces, hi, lo > self._domain.lo),
            (-slopes.hi, self._domain.upper_faces, lo, hi < self._domain.hi),
        ):
            face = face_of(lo, hi)
            gain = np.zeros(lo.shape)
            gain[self._columns] = least_gain[self._entries]
            relief = np.where(freedom.is_inequality, least_gain[freedom.entries], -1.0)
            is_harmless = freedom.for_all(is_slack | (relief >= 0))
            can_move = (gain >= self._least_gain) & is_harmless & np.isfinite(face)
            if (may_drop := can_move & (gain > 0) & has_room & can_drop).any():
                is_dropped |= (may_drop & freedom.for_all(is_slack | (relief > 0))).any(axis=0)
            if (is_moved := can_move & (other_face != face)).any():
                self.has_broken_ties |= (is_moved & (gain <= 0)).any(axis=1)
                np.copyto(other_face, face, where=is_moved)
        boxes.discard(is_dropped)
