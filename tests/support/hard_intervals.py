"""Random intervals that favour the hard cases."""

import math

import numpy as np
from operator_oracle import LARGEST

from contractors.arrays.array import array_between

_EDGES = (0, 0, 5e-324, 2.0**-1022, 1e-160, 1e-50, 0.5, 1, 1, 2, 3, math.pi / 2, math.pi, 709.8)
_EDGES += (2.0**53, 1e50, 1e160, LARGEST, math.inf)


def random_intervals(count, seed):
    """An `IntervalArray` with points, thin and wide intervals, and a few empty ones."""
    random, shape = np.random.default_rng(seed), (2, count)
    kinds = (
        random.uniform(0, 1, shape),
        random.uniform(0, 9, shape),
        2 ** random.uniform(-1074, 1023, shape),
        random.choice(_EDGES, shape),
    )
    ends = np.choose(random.integers(4, size=shape), kinds) * random.choice([-1, 1, 1], shape)
    ends[1] = np.choose(random.integers(4, size=count), [ends[0], ends[0] * 0.99, *ends[[1, 1]]])
    lo, hi = np.sort(ends, axis=0)
    is_empty = (lo == math.inf) | (hi == -math.inf)
    return array_between(np.where(is_empty, math.nan, lo), hi)
