"""Newton's method moves a point onto the constraints. Nothing here is trusted."""

from typing import Any

import numpy as np

from contractors.arithmetic.rows import Flags, Floats
from contractors.system import System

_MAX_STEPS = 16


def project(
    system: System, point: Floats, lo: Floats, hi: Floats, margin: float, is_held: Flags
) -> Floats | None:
    """A nearby point on the equalities, and inside the inequalities by a relative `margin`.

    Variables marked in `is_held` move only if moving the others is not enough. Integers never move.
    """
    count, point = len(system.constraints), point.copy()
    is_active, is_held = system.is_equality.copy(), is_held | system.is_integer
    best, least, setbacks, has_released = None, np.inf, 0, False
    for _ in range(_MAX_STEPS):
        estimate = system.sparse_estimate if system.is_large else system.estimate
        values, jacobian = estimate(point)
        values, jacobian = values[:count], jacobian[:count]
        if not np.isfinite(values).all():
            break
        sizes = abs(jacobian) @ np.abs(point) + np.abs(values) + 1e-150
        excess = np.where(system.is_equality, values, np.maximum(values + margin * sizes, 0.0))
        allowed = np.where(system.is_equality, 1e-15, 0.5 * margin) * sizes
        if (np.abs(excess) <= allowed).all():
            return point
        error = float((np.abs(excess) / (abs(jacobian).sum(axis=1) + 1e-9)).sum())
        if error > 0.5 * least:
            setbacks += 1
            if setbacks > 3 or (error < 1e-14 and has_released):
                break
            if not has_released:
                is_held, has_released = system.is_integer.copy(), True
        if error < least:
            best, least = point.copy(), error
        is_active |= excess > 0
        point += _step(jacobian[is_active], excess[is_active], point, lo, hi, is_held)
        np.clip(point, lo, hi, out=point)
    return best


def _step(
    jacobian: Any, excess: Floats, point: Floats, lo: Floats, hi: Floats, is_held: Flags
) -> Floats:
    """The shortest step that removes the excess, without pushing through an active bound."""
    scales = np.where(is_held, 0.0, np.minimum(np.abs(point) + 0.1, hi - lo))
    for _ in range(4):
        scaled = jacobian * scales
        norms = np.sqrt((scaled * scaled).sum(axis=1)) + 1e-150
        try:
            targets = np.where(norms > 1e-149, excess / norms, 0.0)
            step = -scales * _shortest_solution(scaled * (1 / norms[:, None]), targets)
        except (np.linalg.LinAlgError, RuntimeError):
            return np.zeros(len(point))
        is_blocked = ((point <= lo) & (step < 0)) | ((point >= hi) & (step > 0))
        if not is_blocked.any():
            break
        scales[is_blocked] = 0.0
    return np.where(np.isfinite(step), step, 0.0)


def _shortest_solution(matrix: Any, targets: Floats) -> Floats:
    if isinstance(matrix, np.ndarray):
        gram = matrix @ matrix.T
        gram.flat[:: len(gram) + 1] += 1e-13
        return np.asarray(np.linalg.solve(gram, targets) @ matrix)
    from scipy import sparse

    # One dense column would fill the Gram matrix, while this augmented system stays sparse.
    rows, size = matrix.shape
    blocks = [[sparse.eye_array(size), matrix.T], [matrix, -1e-9 * sparse.eye_array(rows)]]
    factors = sparse.linalg.splu(sparse.block_array(blocks, format="csc"), "MMD_AT_PLUS_A", 0.0)
    return np.asarray(factors.solve(np.append(np.zeros(size), targets))[:size])
