"""Sums over tables of data: least squares, and wells at given places."""

import numpy as np

from classic_functions.cases import add, case, cube

RANDOM = np.random.default_rng(5)
PLACES, WIDTHS = RANDOM.uniform(0, 1, (4, 6)), RANDOM.uniform(0.1, 15, (4, 6))
TIMES = np.arange(1, 11) / 10


def squares(model, truth, t):
    data = model(t, *truth)
    return lambda x: np.sum((model(t, *x) - data) ** 2)


def rising(t, a, b, c, d):
    return a * b**t * np.sin(c * t + d)


def sigmoid(t, a, b, c):
    return a / (1 + np.exp(b - c * t))


def bell(t, a, b, c):
    return a / b * np.exp(-0.5 * ((t - c) / b) ** 2)


add(
    "biggs2",
    [(0, 20)] * 2,
    0,
    squares(lambda t, a, b: np.exp(-t * a) - 5 * np.exp(-t * b), (1, 10), TIMES),
)
add(
    "biggs4",
    [(0, 20)] * 4,
    0,
    squares(lambda t, a, b, c, d: c * np.exp(-t * a) - d * np.exp(-t * b), (1, 10, 1, 5), TIMES),
)
add(
    "de_villiers",
    [(1, 100)] * 4,
    0,
    squares(rising, (60.137, 1.371, 3.112, 1.761), np.arange(24) / 10),
)
add(
    "growth",
    [(1, 100), (1, 3), (0.01, 0.1)],
    0,
    squares(sigmoid, (72.5, 2.6, 0.067), np.arange(9, 80, 9)),
)
add(
    "peak",
    [(0, 20), (1, 20), (10, 600)],
    0,
    squares(bell, (1.55, 4.09, 451.5), np.arange(400, 501, 3)),
)


@case([(0.9, 1.2), (9, 11.2), (0.9, 1.2)], 0)
def box_betts(x):
    gaps = [np.exp(-t * x[0]) - np.exp(-t * x[1]) for t in TIMES]
    return np.sum((gaps - x[2] * (np.exp(-TIMES) - np.exp(-10 * TIMES))) ** 2)


@case(cube(10, 4), 0)
def colville(x):
    a, b, c, d = x.tolist()
    valleys = 100 * (a * a - b) ** 2 + 90 * (c * c - d) ** 2 + (a - 1) ** 2 + (c - 1) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


@case([(0.1, 100), (0, 25.6), (0, 5)], 0)
def gulf(x):
    t = np.arange(1, 31) / 100
    u = 25 + (-50 * np.log(t)) ** (2 / 3)
    return np.sum((np.exp(-(np.abs(u - x[1]) ** x[2]) / x[0]) - t) ** 2)


@case([(0, 1)] * 6, None)
def hartmann(x):
    return -np.dot([1, 1.2, 3, 3.2], np.exp(-np.sum(WIDTHS * (x - PLACES) ** 2, axis=1)))


@case(cube(1), 124.36218)
def jennrich_sampson(x):
    i = np.arange(1, 11)
    return np.sum((2 + 2 * i - np.exp(np.outer(i, x)).sum(axis=1)) ** 2)


@case([(0, 10)] * 4, None)
def shekel(x):
    offsets = x - 10 * PLACES[:, :4]
    return -sum(1 / (row @ row + depth) for row, depth in zip(offsets, TIMES, strict=False))


@case(cube(65.536), 0.998004)
def foxholes(x):
    a, b = (grid.flatten() for grid in np.meshgrid(*[np.linspace(-32, 32, 5)] * 2))
    return 1 / (0.002 + np.sum(1 / (np.arange(1, 26) + (x[0] - a) ** 6 + (x[1] - b) ** 6)))


@case(cube(5, 6), 0.002288)
def watson(x):
    powers = np.vander(np.arange(1, 30) / 29, len(x), increasing=True)
    slopes = powers[:, :-1] @ (np.arange(1, len(x)) * x[1:])
    misfit = np.concatenate([slopes - (powers @ x) ** 2 - 1, [x[0], x[1] - x[0] ** 2 - 1]])
    return np.linalg.norm(misfit) ** 2


@case(cube(1, 9), 0.959759)
def xor_network(x):
    inputs, targets = np.array([[1, 1], [0, 0], [1, 0], [0, 1]]), [0, 0, 1, 1]
    hidden = 1 / (1 + np.exp(-inputs @ x[:4].reshape(2, 2).T - x[4:6]))
    return np.sum((1 / (1 + np.exp(-hidden @ x[6:8] - x[8])) - targets) ** 2)
