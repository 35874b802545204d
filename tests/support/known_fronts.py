"""Problems whose Pareto fronts are known in closed form."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Known(NamedTuple):
    """The functions take one point, or a column for each of many. `constraints` is at most zero."""

    objectives: Callable
    bounds: list
    efficient: np.ndarray  # feasible points, one in each column, whose values cover the front
    constraints: Callable | None = None

    def arguments(self):
        limits = [] if self.constraints is None else [lambda x: self.constraints(x) <= 0]
        return self.objectives, self.bounds, limits

    def values(self):
        return np.array(self.objectives(self.efficient)).T


def _zdt(size, shape):
    def objectives(x):
        g = 1 + 9 * np.sum(x[1:], axis=0) / (size - 1)
        return [x[0], g * shape(x[0], g)]

    efficient = np.zeros((size, 4001))
    efficient[0] = np.linspace(0, 1, 4001) ** 2
    return Known(objectives, [(0, 1)] * size, efficient)


def zdt1(size):
    return _zdt(size, lambda f, g: 1 - np.sqrt(f / g))


def zdt2(size):
    return _zdt(size, lambda f, g: 1 - (f / g) ** 2)


def zdt3(size):
    return _zdt(size, lambda f, g: 1 - np.sqrt(f / g) - f / g * np.sin(10 * np.pi * f))


def binh_korn():
    def objectives(x):
        return [4 * x[0] ** 2 + 4 * x[1] ** 2, (x[0] - 5) ** 2 + (x[1] - 5) ** 2]

    def constraints(x):
        inside = (x[0] - 5) ** 2 + x[1] ** 2 - 25
        return np.array([inside, 7.7 - (x[0] - 8) ** 2 - (x[1] + 3) ** 2])

    along = np.linspace(0, 5, 4001)
    return Known(objectives, [(0, 5), (0, 3)], np.array([along, np.minimum(along, 3)]), constraints)


def dtlz2(size):
    """Three objectives, whose front is an eighth of the unit sphere."""

    def objectives(x):
        radius, a, b = 1 + np.sum((x[2:] - 0.5) ** 2, axis=0), np.pi * x[0] / 2, np.pi * x[1] / 2
        return [radius * np.cos(a) * np.cos(b), radius * np.cos(a) * np.sin(b), radius * np.sin(a)]

    efficient = np.full((size, 61 * 61), 0.5)
    efficient[:2] = np.reshape(np.meshgrid(*[np.linspace(0, 1, 61)] * 2), (2, -1))
    return Known(objectives, [(0, 1)] * size, efficient)


def step_to(rows, points):
    """The greatest step, in all objectives at once, that a row needs to reach some point."""
    return max(((points - row).max(axis=1).min(initial=np.inf) for row in rows), default=0.0)
