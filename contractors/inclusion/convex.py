"""Convexifies a quadratic on a box, as alpha-BB does, and minimizes it. No directed rounding."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats


class Convex(NamedTuple):
    """`constant + linear @ t + t @ matrix @ t / 2` for `lo <= t <= hi`, and work arrays."""

    constant: Floats
    matrix: Floats
    factor: Floats  # the Cholesky factor of `matrix`
    linear: Floats
    lo: Floats
    hi: Floats
    point: Floats
    slopes: Floats
    step: Floats
    held: Floats  # 1 for a variable that is fixed at a bound, and left out of the factorization

    @classmethod
    def of_size(cls, size: int) -> "Convex":
        return cls(np.zeros(1), *np.zeros((2, size, size)), *np.zeros((7, size)))


@inner
def factorize(model: Convex, shift: float) -> bool:
    """Sets `factor` to the Cholesky factor of `matrix + shift * I`. False if there is none."""
    factor, held = model.factor, model.held
    for i in range(len(held)):
        for j in range(i + 1):
            total = model.matrix[i, j] + (shift if i == j else 0.0)
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if held[i] or held[j]:
                factor[i, j] = 1.0 if i == j else 0.0
            elif j < i:
                factor[i, j] = total / factor[j, j]
            elif total > 0.0:
                factor[i, i] = sqrt(total)
            else:
                return False
    return True


@inner
def convexify(model: Convex, least: float) -> float:
    """Adds `alpha[i] * (t[i] - lo[i]) * (t[i] - hi[i]) / 2 <= 0`, and returns `2 * sum(alpha)`.

    `alpha` comes from Gershgorin's circles or from one uniform shift, whichever loses less.
    """
    size, most = len(model.lo), least
    for i in range(size):
        model.step[i] = least - model.matrix[i, i]
        for j in range(size):
            model.step[i] += abs(model.matrix[i, j]) if i != j else 0.0
        most = max(most, model.step[i])
    shift = least
    if not factorize(model, least):
        failed, shift = max(least, 1e-6 * most), 1.001 * most + least
        for _ in range(6):
            middle = sqrt(failed * shift)
            failed, shift = (failed, middle) if factorize(model, middle) else (middle, shift)
    uniform = gershgorin = 0.0
    for i in range(size):
        area = (model.hi[i] - model.lo[i]) ** 2
        uniform, gershgorin = uniform + shift * area, gershgorin + max(model.step[i], 0.0) * area
    total = 0.0
    for i in range(size):
        alpha = least + (max(model.step[i], 0.0) if gershgorin < uniform else shift)
        model.matrix[i, i] += alpha
        model.linear[i] -= 0.5 * alpha * (model.lo[i] + model.hi[i])
        model.constant[0] += 0.5 * alpha * model.lo[i] * model.hi[i]
        total += 2.0 * alpha
    return total


@inner
def _tangent_bound(model: Convex) -> tuple[float, float]:
    """Sets `slopes`. Returns the value at `point`, and the minimum of the tangent plane there."""
    value, drop = model.constant[0], 0.0
    for i in range(len(model.lo)):
        total = 0.0
        for j in range(len(model.lo)):
            total += model.matrix[i, j] * model.point[j]
        model.slopes[i] = slope = model.linear[i] + total
        value += (model.linear[i] + 0.5 * total) * model.point[i]
        drop += slope * ((model.lo[i] if slope > 0.0 else model.hi[i]) - model.point[i])
    return value, value + drop


@inner
def _newton_move(model: Convex) -> bool:
    """Takes a Newton step in the variables that are not `held`. False if a bound stopped it."""
    size, factor, step = len(model.lo), model.factor, model.step
    if not factorize(model, 0.0):
        return True
    for i in range(size):
        total = 0.0 if model.held[i] else -model.slopes[i]
        for k in range(i):
            total -= factor[i, k] * step[k]
        step[i] = total / factor[i, i]
    length, blocker = 1.0, -1
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            step[i] -= factor[k, i] * step[k]
        step[i] /= factor[i, i]
        room = (model.hi[i] if step[i] > 0.0 else model.lo[i]) - model.point[i]
        if step[i] != 0.0 and room / step[i] < length:
            length, blocker = room / step[i], i
    for i in range(size):
        moved = model.point[i] + (inf if i == blocker else length) * step[i]
        model.point[i] = min(moved, model.hi[i]) if moved > model.lo[i] else model.lo[i]
    if blocker >= 0:
        model.held[blocker] = 1.0
    return blocker < 0


@inner
def minimize_convex(model: Convex) -> float:
    """Returns a lower bound: the minimum of the tangent plane where an active-set search ends."""
    size, is_settled = len(model.lo), True
    for i in range(size):
        model.point[i], model.held[i] = 0.0, 1.0
    value, least = _tangent_bound(model)
    for _ in range(10 + 2 * size):
        if is_settled:
            if value - least <= 1e-6 * abs(value):
                break
            for i in range(size):
                end = model.lo[i] if model.slopes[i] > 0.0 else model.hi[i]
                model.held[i] = 1.0 if abs(model.point[i] - end) < 1e-100 else 0.0
        is_settled = _newton_move(model)
        previous = value
        value, least = _tangent_bound(model)
        if is_settled and not value < previous:
            break
    for i in range(size):
        model.held[i] = 0.0
    return least
