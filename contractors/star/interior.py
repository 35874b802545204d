"""An interior-point method for convex quadratic programs whose blocks share their first variables.

Nothing here is trusted. Each limit is elastic: passing it costs its `CAP` for each unit, so every
program has a solution, and the multiplier of a limit lies between zero and its cap.
"""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inlined, inner
from contractors.arithmetic.rows import HI, LO, Floats, Indices

# A block's rows are its variables and then its constraints. Each has a lower and an upper limit.
LIMIT, CAP, MULTIPLIER, _ROOM, _EXCESS, _WEIGHT, _PULL, _ROOM_STEP, _EXCESS_STEP = range(9)
_MOST_ITERATIONS, _TO_BOUNDARY = 40, 0.99


class Programs(NamedTuple):
    """Each block costs `linear @ t + t @ matrix @ t / 2`. All arrays are indexed by block first."""

    sizes: Indices  # [block, 2]: its variables, and its constraints
    matrix: Floats
    linear: Floats
    normals: Floats
    limits: Floats  # [block, row, end, field]; a limit without a cap is ignored
    point: Floats
    system: Floats
    step: Floats

    @classmethod
    def of_size(cls, blocks: int, size: int, constraints: int) -> "Programs":
        matrix, system = np.zeros((2, blocks, size, size))
        linear, point, step = np.zeros((3, blocks, size))
        sizes, normals = np.zeros((blocks, 2), np.int64), np.zeros((blocks, constraints, size))
        limits = np.zeros((blocks, size + constraints, 2, _EXCESS_STEP + 1))
        return cls(sizes, matrix, linear, normals, limits, point, system, step)


@inlined
def _row_value(qp: Programs, block: int, row: int, vectors: Floats) -> float:
    size, value = qp.sizes[block, 0], 0.0
    if row < size:
        return float(vectors[block, row])
    for j in range(size):
        value += qp.normals[block, row - size, j] * vectors[block, j]
    return value


@inlined
def force_of(qp: Programs, block: int, row: int) -> float:
    """The row's multiplier, which is positive if it presses on its upper limit."""
    return float(qp.limits[block, row, HI, MULTIPLIER] - qp.limits[block, row, LO, MULTIPLIER])


@inlined
def _start(qp: Programs, block: int, scale: float) -> int:
    """Makes each complementary product `scale`. Returns how many there are."""
    pairs = 0
    for j in range(qp.sizes[block, 0]):
        qp.point[block, j] = 0.0
    for row in range(qp.sizes[block, 0] + qp.sizes[block, 1]):
        for end in range(2):
            limit = qp.limits[block, row, end]
            limit[MULTIPLIER] = force = min(scale / max(abs(limit[LIMIT]), 1.0), 0.5 * limit[CAP])
            if limit[CAP]:
                limit[_ROOM], limit[_EXCESS] = scale / force, scale / (limit[CAP] - force)
                pairs += 2
    return pairs


@inlined
def _set_system(qp: Programs, block: int, target: float) -> None:
    """Newton's equations for the step in the point, with the limits' variables eliminated."""
    size, system, step = qp.sizes[block, 0], qp.system[block], qp.step[block]
    for j in range(size):
        slope = qp.linear[block, j]
        for k in range(size):
            system[j, k] = entry = qp.matrix[block, j, k]
            slope += entry * qp.point[block, k]
        step[j] = -slope
    for row in range(size + qp.sizes[block, 1]):
        value, stiffness, force = _row_value(qp, block, row, qp.point), 0.0, 0.0
        for end in range(2):
            limit, sign = qp.limits[block, row, end], 2.0 * end - 1.0
            if limit[CAP]:
                own, spare = limit[MULTIPLIER], limit[CAP] - limit[MULTIPLIER]
                inverse = 1.0 / (limit[_ROOM] * spare + limit[_EXCESS] * own)
                limit[_WEIGHT] = weight = own * spare * inverse
                pull = weight * sign * (value - limit[LIMIT]) + target * (spare - own) * inverse
                limit[_PULL] = pull
                stiffness, force = stiffness + weight, force + sign * (own + pull)
        if row < size:
            system[row, row] += stiffness
            step[row] -= force
        elif stiffness:
            normal = qp.normals[block, row - size]
            for j in range(size):
                step[j] -= force * normal[j]
                for k in range(j + 1):
                    system[j, k] += stiffness * normal[j] * normal[k]


@inlined
def _eliminate(system: Floats, step: Floats, size: int, kept: int) -> None:
    """Gaussian elimination on the lower triangle, from the last variable down to `kept`."""
    for j in range(size - 1, kept - 1, -1):
        system[j, j] = inverse = 1.0 / system[j, j] if system[j, j] > 0.0 else 0.0
        for k in range(j):
            ratio = system[j, k] * inverse
            step[k] -= ratio * step[j]
            for column in range(k + 1):
                system[k, column] -= ratio * system[j, column]


@inlined
def _solve_systems(qp: Programs, first: int, last: int, shared: int) -> None:
    for block in range(last - 1, first - 1, -1):
        kept = shared if block > first else 0
        _eliminate(qp.system[block], qp.step[block], qp.sizes[block, 0], kept)
        for j in range(kept):
            qp.step[first, j] += qp.step[block, j]
            for k in range(j + 1):
                qp.system[first, j, k] += qp.system[block, j, k]
    for block in range(first, last):
        for j in range(qp.sizes[block, 0]):
            total = qp.step[block, j]
            for k in range(j):
                total -= qp.system[block, j, k] * qp.step[block, k]
            is_given = block > first and j < shared
            qp.step[block, j] = qp.step[first, j] if is_given else total * qp.system[block, j, j]


@inlined
def _set_steps(qp: Programs, block: int, target: float) -> float:
    """Returns the greatest share of a positive variable that a full step would take away."""
    worst = 0.0
    for row in range(qp.sizes[block, 0] + qp.sizes[block, 1]):
        move = _row_value(qp, block, row, qp.step)
        for end in range(2):
            limit = qp.limits[block, row, end]
            if limit[CAP]:
                limit[_PULL] = change = limit[_PULL] + limit[_WEIGHT] * (2.0 * end - 1.0) * move
                own, spare = limit[MULTIPLIER], limit[CAP] - limit[MULTIPLIER]
                room, excess = limit[_ROOM], limit[_EXCESS]
                first, second = 1.0 / (own * room), 1.0 / (spare * excess)
                gain, loss = change * room * first, change * excess * second
                limit[_ROOM_STEP] = target * first - 1.0 - gain
                limit[_EXCESS_STEP] = target * second - 1.0 + loss
                worst = max(worst, max(-gain, loss), -min(limit[_ROOM_STEP], limit[_EXCESS_STEP]))
    return worst


@inlined
def _move(qp: Programs, block: int, length: float) -> float:
    """Returns the sum of the complementary products."""
    gap = 0.0
    for j in range(qp.sizes[block, 0]):
        qp.point[block, j] += length * qp.step[block, j]
    for row in range(qp.sizes[block, 0] + qp.sizes[block, 1]):
        for end in range(2):
            limit = qp.limits[block, row, end]
            if limit[CAP]:
                limit[MULTIPLIER] = force = limit[MULTIPLIER] + length * limit[_PULL]
                limit[_ROOM] *= 1.0 + length * limit[_ROOM_STEP]
                limit[_EXCESS] *= 1.0 + length * limit[_EXCESS_STEP]
                gap += force * limit[_ROOM] + (limit[CAP] - force) * limit[_EXCESS]
    return gap


@inner
def solve(qp: Programs, first: int, last: int, shared: int, scale: float, accuracy: float) -> int:
    """Minimizes the sum of some blocks, whose costs vary by about `scale`. Returns the steps."""
    pairs, centring, unmet = 0, 0.1, scale * (last - first)
    for block in range(first, last):
        pairs += _start(qp, block, scale)
    gap = scale * pairs
    for iteration in range(_MOST_ITERATIONS):
        if not gap + unmet > accuracy:
            return iteration
        target, worst = centring * gap / pairs, _TO_BOUNDARY
        for block in range(first, last):
            _set_system(qp, block, target)
        _solve_systems(qp, first, last, shared)
        for block in range(first, last):
            worst = max(worst, _set_steps(qp, block, target))
        length, gap = _TO_BOUNDARY / worst, 0.0
        for block in range(first, last):
            gap += _move(qp, block, length)
        centring, unmet = min(max((1.0 - length) ** 2, 0.03), 0.5), unmet * (1.0 - length)
    return _MOST_ITERATIONS
