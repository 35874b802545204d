"""Proposes multipliers for a least-squares problem with interval columns. Nothing here is trusted.

The problem is to minimize `sum(max(|m| - r, 0)**2)` over coefficients v in a box, where `m` is
`v @ middles` and `r` is `|v| @ radii`. With the secant in place of `|v|` it is convex, and it is
quadratic until a row changes sides. So Newton's method solves it in a few steps.
"""

import numpy as np

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import Floats

_NEWTON_STEPS, _STEP_LENGTHS = 8, np.array([1.0, 0.6, 0.3, 0.1, 0.02])
_RIDGE = 1e-14


@inner
def _solve_free(matrix: Floats, factor: Floats, is_held: Floats, vector: Floats) -> None:
    """Solves the system of the variables that are not held, by Cholesky's method, in place."""
    size = len(vector)
    for i in range(size):
        if is_held[i]:
            vector[i] = 0.0
            continue
        for j in range(i + 1):
            total = 0.0 if is_held[j] else matrix[i, j]
            for k in range(0 if is_held[j] else j):
                total -= factor[i, k] * factor[j, k]
            if j == i:
                factor[i, i] = np.sqrt(max(total, 0.0) + _RIDGE)
            else:
                factor[i, j] = 0.0 if is_held[j] else total / factor[j, j]
                vector[i] -= factor[i, j] * vector[j]
        vector[i] /= factor[i, i]
    for i in range(size - 1, -1, -1):
        if not is_held[i]:
            vector[i] /= factor[i, i]
            for j in range(i):
                vector[j] -= factor[i, j] * vector[i]


@kernel
def _minimize_quadratics(
    matrices: Floats, slopes: Floats, lo: Floats, hi: Floats, steps: Floats, scratch: Floats
) -> None:
    """For each box: minimizes `slope @ s + s @ matrix @ s / 2` from `lo <= 0` to `hi >= 0`."""
    size = slopes.shape[1]
    is_held, move = scratch[size], scratch[size + 1]
    for box in range(len(slopes)):
        matrix, slope, step = matrices[box], slopes[box], steps[box]
        for i in range(size):
            step[i] = 0.0
            is_held[i] = (lo[box, i] >= 0 and slope[i] >= 0) or (hi[box, i] <= 0 and slope[i] <= 0)
        for _ in range(4 * size):
            for i in range(size):
                move[i] = -slope[i]
            _solve_free(matrix, scratch, is_held, move)
            share, blocking = 1.0, -1
            for i in range(size):
                room = (hi[box, i] if move[i] > 0 else lo[box, i]) - step[i]
                if move[i] != 0 and room / move[i] < share:
                    share, blocking = max(room / move[i], 0.0), i
            for i in range(size):
                step[i] += share * move[i]
                for j in range(size):
                    slope[j] += share * move[i] * matrix[i, j]
            if blocking >= 0:
                is_held[blocking] = 1.0
                step[blocking] = hi[box, blocking] if move[blocking] > 0 else lo[box, blocking]
                continue
            pull, freed = 0.0, -1
            for i in range(size):
                can_move = step[i] < hi[box, i] if slope[i] < 0 else step[i] > lo[box, i]
                if is_held[i] and can_move and abs(slope[i]) > pull:
                    pull, freed = abs(slope[i]), i
            if freed < 0:
                break
            is_held[freed] = 0.0


def bounded_step(columns: Floats, values: Floats, lo: Floats, hi: Floats) -> Floats:
    """For each box, the step s from `lo` to `hi` that minimizes `|values + s @ columns|`.

    `columns` is indexed [box, column, row].
    """
    gram = columns @ columns.transpose(0, 2, 1)
    norms = np.sqrt(np.einsum("bii->bi", gram)) + 1e-150
    gram /= norms[:, :, None] * norms[:, None]
    slopes, steps = (columns @ values[..., None])[..., 0] / norms, np.empty(lo.shape)
    least, most = (np.ascontiguousarray(end * norms) for end in (lo, hi))
    size = lo.shape[1]
    _minimize_quadratics(
        gram, np.ascontiguousarray(slopes), least, most, steps, np.zeros((size + 2, size))
    )
    return np.clip(np.nan_to_num(steps / norms), lo, hi)


def _times(vectors: Floats, matrices: Floats) -> Floats:
    return np.asarray((vectors[:, None] @ matrices)[:, 0])


def propose(middles: Floats, radii: Floats, lo: Floats, hi: Floats, levels: Floats) -> Floats:
    """A multiplier for each box and row. A box is left early once it is far under its level."""
    is_finite = np.isfinite(hi - lo) & (lo < hi)
    rise = np.where(is_finite, (np.abs(hi) - np.abs(lo)) / (hi - lo), 1.0 * (lo >= 0) - (hi <= 0))
    base = np.where(is_finite, np.abs(lo) - rise * lo, 0.0)
    point, lanes = np.clip(0.0, lo, hi), np.arange(len(lo))
    m, r = _times(point, middles), _times(base + rise * point, radii)
    found, sides = np.zeros(m.shape), np.zeros(m.shape)
    for done in range(_NEWTON_STEPS):
        # The first step ignores the radii. Later ones keep the rows that miss zero, by their side.
        columns = middles
        if done:
            columns = np.abs(sides)[:, None] * middles - sides[:, None] * rise[..., None] * radii
        values = (m - sides * r) * np.abs(sides) if done else m
        step = bounded_step(columns, values, lo - point, hi - point)
        # The model's own residual is at right angles to the free columns, as the bound needs.
        found[lanes] = values + _times(step, columns)
        dm, dr, length = _times(step, middles), _times(step * rise, radii), np.ones((len(lo), 1))
        if done:
            lengths = _STEP_LENGTHS[:, None, None]
            misses = np.maximum(np.abs(m + lengths * dm) - (r + lengths * dr), 0.0)
            length = _STEP_LENGTHS[np.einsum("lbr,lbr->lb", misses, misses).argmin(axis=0), None]
        point, m, r = np.clip(point + length * step, lo, hi), m + length * dm, r + length * dr
        misses = np.maximum(np.abs(m) - r, 0.0)
        before, sides = sides, np.sign(m) * (misses > 0)
        is_open = (sides != before).any(axis=1) | (length[:, 0] < 1)
        is_open &= (np.einsum("br,br->b", misses, misses) > 0.5 * levels[lanes]) | (done == 0)
        if not is_open.all():
            state = lanes, middles, radii, lo, hi, rise, point, m, r, sides
            lanes, middles, radii, lo, hi, rise, point, m, r, sides = (a[is_open] for a in state)
        if not len(lanes):
            break
    return np.nan_to_num(found, posinf=0.0, neginf=0.0)
