"""Rounding cuts of arbitrary multipliers, on rows whose radii are large enough to matter."""

from fractions import Fraction
from itertools import product

import numba
import numpy as np

from contractors.linear.polytope import Multipliers, Polytope
from contractors.linear.sparse.rounding import Rounding, add_rounding_cut

SIZE, ROWS = 3, 2
FIRST = SIZE + 1


@numba.njit
def cut(polytope, duals, rounding, point):
    return add_rounding_cut(polytope, duals, rounding, point, SIZE)


def exact(array):
    return np.vectorize(Fraction, otypes=[object])(array)


def polytope_with(values, radii, lo, hi):
    """The rows of the columns and of the objective have no entries, since no cut reads them."""
    starts = np.array([0] * FIRST + [SIZE * k for k in range(ROWS + 2)], dtype=np.uint32)
    columns = np.tile(np.arange(SIZE, dtype=np.uint32), ROWS + 1)
    entries = (np.append(each, np.zeros(SIZE)) for each in (values, radii))
    ends, owners = (np.append(end, 0.0) for end in (lo, hi)), np.full(FIRST + ROWS + 1, -1)
    return Polytope(SIZE, np.array([FIRST + ROWS]), starts, columns, *entries, *ends, owners)


def check_cut(random):
    """All numbers but the multipliers have few bits, so the rows' values are exact."""
    is_whole, lo = random.random(SIZE) < 0.7, random.integers(-8, 8, SIZE) / 2
    hi = lo + random.integers(2, 6, SIZE) / 2
    sides = [
        np.arange(np.ceil(a), np.floor(b) + 1) if whole else np.linspace(a, b, 5)
        for a, b, whole in zip(lo, hi, is_whole, strict=True)
    ]
    points = np.array(list(product(*sides)))
    values = random.integers(-24, 25, (ROWS, SIZE)) / 8
    radii = random.choice((0, 0, 1 / 8), values.shape)
    activities = points @ (values + radii * random.choice((-1, 1), values.shape)).T
    tight = activities[random.integers(len(points))]
    below, above = random.choice((0, 0, 0.25, np.inf), (2, ROWS))
    ends = np.r_[lo, -np.inf, tight - below], np.r_[hi, np.inf, tight + above]
    polytope, duals = polytope_with(values, radii, *ends), Multipliers.of_size(SIZE)
    duals.rows[:ROWS], duals.weights[:ROWS] = FIRST + np.arange(ROWS), random.normal(size=ROWS)
    rounding = Rounding(is_whole, 10 ** random.choice((0.0, 0, 0, -7), SIZE), *np.zeros((3, SIZE)))
    if not cut(polytope, duals, rounding, random.uniform(lo, hi)):
        return False
    is_feasible = ((tight - below <= activities) & (activities <= tight + above)).all(axis=1)
    entries = slice(*polytope.starts[-2:])
    reached = exact(points[is_feasible][:, polytope.columns[entries]]) @ exact(
        polytope.values[entries]
    )
    assert reached.min() >= Fraction(polytope.lo[-1])
    return True


def test_no_rounding_cut_loses_a_point():
    assert sum(check_cut(np.random.default_rng(seed)) for seed in range(4000)) > 2000
