"""Random NumPy programs on an array of three numbers. They are defined everywhere."""

import random

import numpy as np


def _assigned(a, b, c):
    result = np.zeros(3)
    result[1:] = a[:2]
    result[0] += c
    result[2] *= b[0]
    return result


def _masked(a, b, c):
    result, mask = np.array(a), b > c
    result[mask] = np.sqrt(b[mask] - c)
    result[~mask & (a < 0.3)] -= 1
    return result


def _looped(a, b, c):
    total = 0
    for first, second in zip(a, b, strict=True):
        total = max(total, first) - c * second
    return a + total


# Each takes two arrays and a constant. Constants keep the tests away from exact ties.
_STEPS = [
    lambda a, b, c: a + c * b,
    lambda a, b, c: a * b[::-1] - c,
    lambda a, b, c: a / (1 + b**2.0),
    lambda a, b, c: np.sin(a) - np.tanh(c * b),
    lambda a, b, c: np.exp(-abs(a)) + np.log1p(np.square(b)),
    lambda a, b, c: (1 + abs(a)) ** np.cos(b),
    lambda a, b, c: np.arctan2(a, 3 + np.sin(b)),
    lambda a, b, c: np.maximum(a, c) - np.clip(b, -1, c + 2),
    lambda a, b, c: np.where(a > c, np.log1p(a - c), b),
    lambda a, b, c: np.where((a > c) | (b < -c), a + b, a - 1),
    lambda a, b, c: (a > c) * b + np.sum(b < c),
    lambda a, b, c: np.floor(a + c) + np.round(b - c) / 2,
    lambda a, b, c: (a + c) % 0.7 * np.sign(b - c),
    lambda a, b, c: np.roll(a, 1) - np.cumsum(b) / 3,
    lambda a, b, c: np.sort(a) + b.mean() - b.max(),
    lambda a, b, c: np.outer(a, b) @ np.array([c, 0.1, -0.2]),
    lambda a, b, c: (a[:, None] - np.atleast_2d(b)).min(axis=0),
    lambda a, b, c: np.array([a @ b / 4, c, np.linalg.norm(np.append(a, 1))]),
    lambda a, b, c: np.asarray([min(a[0], c), abs(b[1]), np.prod(np.cos(a))], dtype=float),
    lambda a, b, c: a if a[0] > c else b - 1,
    lambda a, b, c: a + b if c < a[1] < c + 1 or b[2] < -c else a - b,
    lambda a, b, c: a + (b[0] if b[0] > c else c) + (a[1] if a[1] > 0 else -a[1]),
    lambda a, b, c: b + a[a > c].sum() if np.any(b > c) else a,
    _assigned,
    _masked,
    _looped,
]


def random_program(seed):
    draw, lines = random.Random(seed), []
    for count in range(1, draw.randint(3, 8)):
        operands = count - 1, draw.randrange(count)
        lines.append((draw.choice(_STEPS), *draw.sample(operands, 2), draw.uniform(-1, 1)))

    def program(x):
        arrays = [x]
        for step, first, second, constant in lines:
            arrays.append(step(arrays[first], arrays[second], constant))
        return arrays[-1]

    return program
