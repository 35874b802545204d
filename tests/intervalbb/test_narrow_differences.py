"""NumPy code whose result is special only in a region that sampled points would miss."""

import numpy as np
import pytest
from scipy import special

import intervalbb as ibb

UNIT = [(0, 1)]


def is_there(x):
    return abs(x - 0.37) < 1e-4


def masked_product(x):
    mask, y = x != 0.5, np.zeros_like(x)
    y[mask] = x[mask] @ x[mask]
    return y[0]


def through_a_view(x):
    out = np.zeros_like(x)
    view = np.asarray(out)
    if is_there(x[0]):
        view[0] = -5
    return out[0] + x[0]


def into_integers(x):
    weights = np.where(x > 0.5, 2, 1)
    weights[is_there(x)] = 0.5
    return weights[0]


@pytest.mark.parametrize(
    ("function", "bounds", "point"),
    [
        (masked_product, [(1, 2), (0.4, 0.6)], [1, 0.5]),
        (through_a_view, UNIT, [0.37]),
        (lambda x: np.nan_to_num(x[0] * np.log(x[0]), nan=-1.0), UNIT, [0]),
        (lambda x: np.nansum(x * np.log2(x)) + 9 * x[0] ** 0.1, UNIT * 2, [0, 0.37]),
        (
            lambda x: np.fmin(x[0] - 5 * is_there(x[0]), np.nan if is_there(x[0]) else 2),
            UNIT,
            [0.37],
        ),
        (
            lambda x: np.piecewise(x, [is_there(x)], [lambda v: v.sum() - 5, 0])[0],
            [(0, 1), (2, 3)],
            [0.37, 2],
        ),
        (lambda x: -np.hypot.reduce(np.where(is_there(x), -5.0, x)), UNIT, [0.37]),
    ],
)
def test_the_bound_covers_a_real_call(function, bounds, point):
    with np.errstate(all="ignore"):
        assert ibb.minimize(function, bounds, node_limit=500).lower <= function(
            np.array(point, float)
        )


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (into_integers, "would round"),
        (lambda x: np.where(np.isinf(1 / x[0]), -5, x[0]), "isfinite"),
        (lambda x: np.nan_to_num(special.erfinv(1.000001 * x[0]), nan=-9.0), "test its argument"),
    ],
)
def test_what_the_trace_cannot_follow_is_refused(function, words):
    with pytest.raises(ibb.InputError, match=words):
        ibb.minimize(function, UNIT)
