"""The proof that a tiny box holds an exactly feasible point. Every upper bound comes from here."""

import numpy as np

from contractors.arithmetic.rows import CONTINUOUS, DEFINED, LIPSCHITZ, Flags, Floats, Indices
from contractors.expressions.evaluation import Values
from contractors.expressions.precise import enclose_tightly
from contractors.newton import Linearization, newton_step
from contractors.system import System
from intervalbb.model.space import Candidate, SearchSpace

_INFLATIONS, _MAX_DENSE_ROWS = 4, 300
_COARSE = 1e-8


def prove_feasible(space: SearchSpace, point: Floats) -> Candidate | None:
    """Proves a witness near `point`, which must meet the inner bounds and integrality."""
    system = space.system
    is_valid = np.isfinite(point) & (space.inner_lo <= point) & (point <= space.inner_hi)
    if not (space.has_points and (is_valid & (~system.is_integer | (point % 1 == 0))).all()):
        return None
    lo, hi = point, np.where(space.is_pinned, space.hi, point)
    values, solved = _values_on(system, lo, hi), np.zeros(0, dtype=np.int64)
    is_at_jump = (values.grade < CONTINUOUS) & _is_coarse(values.lo, values.hi)
    if (is_at_jump & (values.lo <= 0) & (values.hi >= 0)).any():
        values = enclose_tightly(system.graph, system.variables, system.functions, lo, hi)
    if not _is_satisfied(system, values)[system.is_equality].all():
        found = _solve_equalities(space, lo, hi, values)
        if found is None:
            return None
        lo, hi, solved = found
        values = _values_on(system, lo, hi)
    is_satisfied = _is_satisfied(system, values)
    is_satisfied[solved] = True
    if is_satisfied.all() and _is_coarse(values.lo[-1], values.hi[-1]):
        values = enclose_tightly(system.graph, system.variables, system.functions, lo, hi)
    if is_satisfied.all() and (values.grade >= DEFINED).all():
        return Candidate(np.clip(point, lo, hi), float(values.hi[-1]), (lo, hi))
    return None


def _is_coarse(lo: Floats, hi: Floats) -> Flags:
    """Tells where a value at a point has lost half its digits, as it does next to 0/0."""
    return (hi - lo > _COARSE * (1 + np.abs(np.clip(0.0, lo, hi)))) & (lo < hi)


def is_nearly_feasible(system: System, point: Floats, tolerance: float) -> float | None:
    """The objective's value if every constraint holds within the tolerance, and else None."""
    lo, hi, grade = _values_on(system, point, point)
    is_met = np.where(system.is_strict, hi[:-1] < 0, hi[:-1] <= tolerance)
    is_met &= ~system.is_equality | (lo[:-1] >= -tolerance)
    return float(hi[-1]) if tolerance and is_met.all() and (grade >= DEFINED).all() else None


def _values_on(system: System, lo: Floats, hi: Floats) -> Values:
    return Values(*(part[:, 0] for part in system.values(lo[:, None], hi[:, None])))


def _is_satisfied(system: System, values: Values) -> Flags:
    lo, hi = values.lo[:-1], values.hi[:-1]
    return np.where(system.is_strict, hi < 0, hi <= 0) & (~system.is_equality | (lo >= 0))


def _solve_equalities(
    space: SearchSpace, lo: Floats, hi: Floats, values: Values
) -> tuple[Floats, Floats, Indices] | None:
    """A box proved to hold a zero of a square subsystem of the equalities, and those rows."""
    system, point = space.system, lo
    room = np.minimum(point - space.inner_lo, space.inner_hi - point)
    scales = np.where(system.is_integer, 0.0, np.minimum(np.abs(point) + 1e-3, 1e9 * room))
    if system.is_large:
        from intervalbb.feasibility.sparse_existence import enclose_zero  # SciPy is slow to import

        found = enclose_zero(system, lo, hi, values, np.where(space.is_pinned, 0.0, scales))
        if found:
            is_within = (found[0] >= space.inner_lo) & (found[1] <= space.inner_hi)
            if (is_within | space.is_pinned).all():
                return found
        if system.is_equality.sum() > _MAX_DENSE_ROWS or space.size > 8 * _MAX_DENSE_ROWS:
            return None
    equalities = np.flatnonzero(system.is_equality)
    jacobian = system.estimate(point)[1]
    chosen, columns = pivots(jacobian[equalities] * scales)
    rows = equalities[chosen]
    if not len(rows) or not (values.grade[rows] >= DEFINED).all():
        return None
    square, centre = np.ix_(rows, columns), point[columns]
    residual = np.maximum(-values.lo[rows], values.hi[rows])
    try:
        radius = 2 * np.abs(np.linalg.inv(jacobian[square])) @ residual
    except np.linalg.LinAlgError:
        return None
    radius += 4 * np.spacing(np.abs(centre)) + 1e-10 * radius.max() + 1e-280
    for _ in range(_INFLATIONS):
        box_lo, box_hi = lo.copy(), hi.copy()
        box_lo[columns], box_hi[columns] = centre - radius, centre + radius
        on_box, slopes = system.values_and_slopes(box_lo[:, None], box_hi[:, None])
        if not (np.isfinite(radius).all() and (on_box.grade[rows] >= LIPSCHITZ).all()):
            return None
        matrix_lo, matrix_hi = (
            np.column_stack((system.dense_jacobian(slope[:, 0])[square], value[rows]))[None].copy()
            for slope, value in ((slopes.lo, values.lo), (slopes.hi, values.hi))
        )
        zero_lo, zero_hi = box_lo[None, columns].copy(), box_hi[None, columns].copy()
        if newton_step(Linearization(matrix_lo, matrix_hi, centre[None]), zero_lo, zero_hi)[0]:
            box_lo[columns], box_hi[columns] = zero_lo[0], zero_hi[0]
            is_inside = (box_lo >= space.inner_lo) & (box_hi <= space.inner_hi)
            return (box_lo, box_hi, rows) if is_inside[columns].all() else None
        radius = 8 * radius + 1e-3 * radius.max()
    return None


def pivots(matrix: Floats) -> tuple[Indices, Indices]:
    """The rows and columns of a well-conditioned square submatrix, by complete pivoting."""
    rows, columns = [], []
    if matrix.size:
        matrix = matrix / (np.abs(matrix).max(axis=1, keepdims=True) + 1e-300)
    for _ in range(min(matrix.shape)):
        row, column = divmod(int(np.abs(matrix).argmax()), matrix.shape[1])
        if not abs(matrix[row, column]) > 1e-11:
            break
        rows.append(row)
        columns.append(column)
        matrix -= np.outer(matrix[:, column] / matrix[row, column], matrix[row])
        matrix[row] = matrix[:, column] = 0.0
    return np.array(rows, dtype=np.int64), np.array(columns, dtype=np.int64)
