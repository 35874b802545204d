"""Functions with branches, masks, steps and kinks."""

import numpy as np
from numpy import floor, sign, where, zeros

from classic_functions.cases import add, case, cube

add("step", cube(100, 4), 0, lambda x: np.sum(floor(np.abs(x))))
add("step_squared", cube(100, 4), 0, lambda x: np.sum(floor(x + 0.5) ** 2.0))
add("plateau", cube(5.12, 5), 0, lambda x: 30 + floor(x).sum())
add("sawtooth", cube(4), None, lambda x: np.sum((x % 1.5 - 0.25) ** 2) + 0.1 * np.abs(x).sum())
add("guarded_root", cube(2), -0.5, lambda x: np.sum(where(x > 0, x - np.sqrt(x), -x)))
add("guarded_entropy", [(0, 1)] * 3, -3 / np.e, lambda x: where(x > 0, x * np.log(x), 0).sum())
add("middle_value", cube(2, 3), None, lambda x: np.sort(x)[1] + np.sum((x - [1, 0, -1]) ** 2))
add("clipped", cube(3), 0, lambda x: np.sum((np.clip(x, -1, 1) - 0.5) ** 2))
add(
    "gear",
    [(12, 60)] * 4,
    0,
    lambda x: (1 / 6.931 - floor(x[:2]).prod() / floor(x[2:]).prod()) ** 2,
)


@case(cube(5, 4), 0)
def corana(x):
    total = 0.0
    for value, weight in zip(x, (1, 1000, 10, 100), strict=True):
        z = 0.2 * floor(abs(value / 0.2) + 0.49999) * sign(value)
        if abs(value - z) < 0.05:
            total += 0.15 * (z - 0.05 * sign(z)) ** 2 * weight
        else:
            total += weight * value**2
    return total


@case([(0, 1)] * 2, -1)
def deceptive(x):
    heights = zeros(len(x))
    for i, t in enumerate(x):
        peak = (i + 1) / (len(x) + 1)
        if t <= 0:
            heights[i] = t
        elif t < 0.8 * peak:
            heights[i] = 0.8 - t / peak
        elif t < peak:
            heights[i] = 5 * t / peak - 4
        elif t < (1 + 4 * peak) / 5:
            heights[i] = 5 * (t - peak) / (peak - 1) + 1
        else:
            heights[i] = (t - 1) / (1 - peak) + 0.8
    return -(heights.mean() ** 2)


@case(cube(5, 8), None)
def huber(x):
    total = 0
    for k in range(len(x)):
        error = x[k] - k / 4
        total += error**2 / 2 if abs(error) <= 1 else abs(error) - 0.5
    return total + 0.3 * sum(x)


@case([(0, 100)] * 2, 1)
def katsuura(x):
    powers = 2.0 ** np.arange(1, 33)[:, None]
    return np.prod(1 + np.arange(1, 3) * np.sum(np.round(powers * x) / powers, axis=0))


@case(cube(10), 0)
def whole_parts(x):
    a, b = int(x[0]), int(x[1])
    return (a + b - a * b) ** 2.0


@case(cube(10), 1)
def needle_eye(x):
    total, is_outside = 0.0, False
    for value in x:
        if abs(value) >= 1e-4:
            total, is_outside = total + 100 + abs(value), True
        else:
            total += 1
    return total if is_outside else total / len(x)


@case(cube(50, 3), 0)
def penalized(x):
    penalty, is_far = np.zeros_like(x), np.abs(x) > 10
    penalty[is_far] = 100 * (np.abs(x[is_far]) - 10) ** 4
    y = 1 + (x + 1) / 4
    chain = np.sum((y[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * y[1:]) ** 2))
    return penalty.sum() + np.pi / 3 * (10 * np.sin(np.pi * y[0]) ** 2 + chain + (y[-1] - 1) ** 2)


@case(cube(5.12, 3), 0)
def rastrigin_in_steps(x):
    y = np.array([t if abs(t) < 0.5 else round(2 * t) / 2 for t in x])
    return np.sum(y**2 - 10 * np.cos(2 * np.pi * y) + 10)


@case(cube(100), 0)
def tripod(x):
    right, up = float(x[0] >= 0), float(x[1] >= 0)
    return up * (1 + right) + abs(x[0] + 50 * up * (1 - 2 * right)) + abs(x[1] + 50 - 100 * up)


@case([(0, 6)], 0)
def two_pieces(x):
    (t,) = x
    return (t - 2) ** 2 if t <= 3 else 2 * np.log(t - 2) + 1


@case(cube(2), 0.0)
def walled(x):
    if np.any(x < -1) or x @ x > 3:
        return np.inf
    with np.errstate(all="ignore"):
        return np.sum((x - 0.5) ** 2)


@case(cube(10), 0)
def zero_sum(x):
    if abs(sum(x)) < 3e-16:
        return 0.0
    return 1 + (1e4 * abs(sum(x))) ** 0.5


@case([(0, 100)] * 2, 0)
def zimmerman(x):
    def penalty(t):
        return 100 * (1 + t) * sign(t)

    circle, hyperbola = (x[0] - 3) ** 2 + (x[1] - 2) ** 2 - 16, x[0] * x[1] - 14
    walls = [penalty(circle), penalty(hyperbola), 100 * (1 - x[0]) * sign(x[0])]
    return max(9 - x[0] - x[1], *walls, 100 * (1 - x[1]) * sign(x[1]))
