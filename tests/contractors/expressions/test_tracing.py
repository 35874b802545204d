"""Traces have the values and the domains of real calls."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.special
from numpy import asarray, zeros
from random_programs import random_program
from traces import MATRIX, checked, shown, variables

from contractors.expressions.evaluation import evaluate
from contractors.expressions.tape import Tape
from contractors.expressions.tracing import trace


def values_at(function, points, **box):
    """The enclosures of the trace, indexed [output, point]. It is not compared with real calls."""
    graph, inputs, sides = variables(len(points[0]), **box)
    nodes = trace(graph, function, inputs, sides, worst=1).ravel().tolist()
    columns = np.array(points, dtype=float).T
    return evaluate(Tape(graph, list(sides), nodes), columns, columns)[:2]


def assert_agrees(function, points):
    lo, hi = values_at(function, points)
    with np.errstate(all="ignore"):
        real = np.array([np.ravel(function(np.array(p, dtype=float))) for p in points], float).T
    assert np.array_equal(lo <= hi, np.isfinite(real))
    for end in (lo, hi):
        np.testing.assert_allclose(end[lo <= hi], real[lo <= hi], rtol=1e-8, atol=1e-9)


def assigns(x):
    y = zeros(4)
    y[0], y[1:3] = x[2], 2 * np.ones(2)
    y[1:] += x
    view = y.reshape(2, 2)
    view[1, 1] *= x[0]
    return np.sin(y)


def fills_through_a_view(x):
    y = np.zeros((2, 3))
    np.ravel(y)[4] = x[0]
    np.fill_diagonal(y, 7)
    np.copyto(y[0], x, where=[False, True, False])
    return y


def masks(x):
    y, is_positive = np.empty_like(x), x > 0
    y[is_positive] = np.log(x[is_positive])
    y[~is_positive] = 3
    y[(x > -1) & (x < 1)] *= 2
    return np.append(y, [x[x < 1].sum(), np.prod(x[is_positive]), len(x[x > 1])])


def changes_its_argument(x):
    x[x < 0] = 0
    x -= 1
    x.sort()
    return x


def halves(x):
    t, steps = abs(x[0]), 0
    while t > 0.25:
        t, steps = t / 2, steps + 1
    return t + steps


def branches(x):
    if x[0] > x[1] and not x[2] == 0:  # noqa: SIM201
        return x[0] / x[2]
    return 1.0 if -1 < x[1] <= 1 or x[2] >= 1 else sorted(x)[1]


def guards_nan(x):
    root = np.sqrt(x[0]) + np.arcsin(x[1])
    return 5.0 if np.isnan(root) else root


IDIOMS = [
    assigns,
    fills_through_a_view,
    masks,
    changes_its_argument,
    halves,
    branches,
    guards_nan,
    scipy.optimize.rosen,
    partial(np.polyval, [1, -2, 3]),
    np.poly1d([1, -2, 3]),
    np.polynomial.Polynomial([1, -2, 3]),
    np.vectorize(lambda t: t if t > 0 else t * t),
    lambda x: np.polynomial.polynomial.polyval(x, [1, -2, 3]),
    lambda x: asarray(x, dtype=float) @ MATRIX @ np.array(x, np.float64).astype(float),
    lambda x: MATRIX.dot(x) + x.dot(MATRIX) + np.einsum("ij,j", MATRIX, x) + np.cross(x, MATRIX[0]),
    lambda x: np.sin([x[0], 1.0]) * np.exp(np.array([2, x[1]])),
    lambda x: [np.linalg.norm(x, order) for order in (None, 1, 3, np.inf, -np.inf)],
    lambda x: [scipy.linalg.norm(x), *np.linalg.norm(MATRIX - x, axis=1)],
    lambda x: [x.mean(), x.var(), np.std(x, ddof=1), np.median(x), np.ptp(x), np.trace(x * MATRIX)],
    lambda x: np.average(MATRIX * x, axis=0, weights=[1, 2, 4]) + np.mean(MATRIX * x, axis=1),
    lambda x: [max(x), min(x[0], 0.5, x[1]), sum(abs(t) for t in x), np.max([x[0], 1]), x.min()],
    lambda x: [np.argmax(x), x[x.argsort()[1]], max(x, key=abs), np.count_nonzero(x > 0)],
    lambda x: [*np.cumsum(x), *x.cumprod(), *np.diff(x), *np.maximum.accumulate(x)],
    lambda x: np.outer(x, x).sum(axis=(0, 1)) + np.multiply.outer(x, [1, 2]).max(),
    lambda x: np.hstack([x[0], x[::-1], 1.0, np.tile(x, 2), np.roll(x, 1), np.full(2, x[1])]),
    lambda x: np.full_like(x, x[0]) + np.full_like(x, x[1], dtype=int) + np.full(3, x[2], int),
    lambda x: np.concatenate([x > 0, x]) + np.concatenate([x > 1, x]),
    lambda x: sum(np.meshgrid(x, x[:2])) + np.linspace(x[0], x[1], 3),
    lambda x: [*np.round(x), *np.round(x, 1), round(x[0]), *np.trunc(x), math.floor(x[1])],
    lambda x: [*(x % 2), *(x % -1.0), *(x // 2), *np.fmod(x, 1), *divmod(x[0], 0.5)],
    lambda x: [int(x[0]), (3, 5, 8)[int(abs(x[1]))], float(x[2] > 0), *x[:1].astype(int)],
    lambda x: [*np.sign(x), *np.heaviside(x, 0.25), *np.copysign(2, x), *np.cbrt(x), *np.sinc(x)],
    lambda x: [*x**2.0, *x**-3.0, *x**0, *x**0.5, *2**x, *np.sqrt(4 * x**2), *abs(x) ** 4],
    lambda x: [x[0] ** x[1], (-2) ** np.floor(x[1]), np.arctan2(x[0], x[1]), np.hypot(x[0], 2)],
    lambda x: [np.prod(x + 3) ** 0.2, np.prod(x) ** 0.2],
    lambda x: [(1 / x[0] ** 3 - 2) / x[0] ** 3, x[1] ** -4 - 3 * x[1] ** -2 + x[1] ** -1],
    lambda x: (2 / x - 1) * (1 / x),
    lambda x: np.where(x > 0, np.log(x), np.where(x == 0, 7, np.sqrt(-x))),
    lambda x: np.where(x > 0, x, np.inf) + 1,
    lambda x: np.select([x < -1, x < 1], [x, x * x], 3) + np.piecewise(x, [x < 1, x < 0], [1, abs]),
    lambda x: np.clip(x, -1, [0, 1, np.inf]) + x.clip(max=0.5) + np.minimum(x, np.inf),
    lambda x: np.divide(1, x, out=np.zeros_like(x), where=x != 0),
    lambda x: [np.linalg.det(MATRIX + np.diag(x)), *np.linalg.solve(MATRIX, x)],
    lambda x: np.fromiter((t * t for t in x), float),
    lambda x: np.interp(x, [-1, 0, 1.5], [3, -1, 2]),
    lambda x: (x > 0) * np.sqrt(x) + ((x > 0) + (x > 1)) + np.sum(x > 0) + sum(x < 1),
    lambda x: [
        np.any(x > 1),
        np.all(x),
        (x > 0).all(),
        np.isclose(x[0], 1),
        (x[0] > 0) ^ (x[1] > 0),
    ],
    lambda x: [*np.nan_to_num(np.sqrt(x)), *np.fmax(np.sqrt(x), 0.5), *np.isfinite(1 / x)],
    lambda x: [*scipy.special.erf(x), *np.deg2rad(x), *np.log2(x), *np.expm1(x)],
    lambda x: zeros(x.shape, dtype=x.dtype) + x.real.copy().flatten() + np.isscalar(x[0]),
]


@pytest.mark.parametrize("function", IDIOMS, ids=range(len(IDIOMS)))
def test_idioms_have_numpys_values_and_domains(function):
    draw = np.random.default_rng(1)
    # The halves fall on the ties, jumps and poles.
    points = [*draw.uniform(-2, 2, (25, 3)), *draw.integers(-4, 5, (60, 3)) / 2]
    assert_agrees(function, points)
    assert checked(function, worst=1)[1].size == np.size(function(np.ones(3)))


@pytest.mark.parametrize("seed", range(150))
def test_random_programs(seed):
    program = random_program(seed)
    assert_agrees(program, np.random.default_rng(seed).uniform(-2, 2, (12, 3)))


SPECIAL = (
    "gamma gammaln digamma erfinv erfcinv ndtr log_ndtr ndtri expit log_expit logit j0 j1 i0 i1"
)
WITH_SPECIAL = [
    *(getattr(scipy.special, name) for name in SPECIAL.split()),
    lambda x: [scipy.special.logsumexp(x), *scipy.special.logsumexp(MATRIX * x, axis=0)],
    lambda x: [*scipy.special.softmax(x), *scipy.special.log_softmax(MATRIX * x, axis=1).flat],
    lambda x: [*scipy.special.xlogy(x, x[0]), *scipy.special.beta(x, 3), *np.logaddexp(x, 1)],
    lambda x: [*scipy.special.jv(2, x), *scipy.special.iv(3, x), *np.i0(x)],
    lambda x: [*scipy.special.factorial(x), *scipy.special.polygamma(2, abs(x))],
    lambda x: [*scipy.special.lambertw(abs(x)).real, *scipy.special.loggamma(x)],
]


@pytest.mark.parametrize("function", WITH_SPECIAL, ids=range(len(WITH_SPECIAL)))
def test_special_functions(function):
    assert_agrees(function, np.random.default_rng(2).uniform(-2, 2, (20, 3)))


def test_constants_round_as_in_python_but_traced_steps_are_exact():
    assert shown(lambda x: x[0] / 3.0) == "x0/3"
    assert shown(lambda x: (x[0] + 0.1) + 0.2 - x[0]) != shown(lambda x: 0.1 + 0.2)
    assert shown(lambda x: (np.zeros_like(x) + 0.1 + 0.2)[0]) == shown(lambda x: 0.1 + 0.2)


def test_branches_become_kinks_where_they_can():
    assert shown(lambda x: x[0] if x[0] > x[1] else x[1]) == "max(x0, x1)"
    assert shown(lambda x: x[2] + (x[0] if x[0] >= 0 else -x[0])) == "x2 + abs(x0)"
    assert shown(lambda x: x[0] if x[0] < 3 else math.sin(x[0])) == "x0"


def test_independent_branches_give_a_small_graph():
    graph, node = checked(lambda x: sum(t * t if t > 1 else 3 - t for t in x), size=8)
    assert len(graph.reachable([int(node)])) == 6 * 8 + 1


def test_max_of_many_values_does_not_branch():
    graph, node = checked(lambda x: max(abs(t) for t in x), size=40)
    assert len(graph.reachable([int(node)])) == 3 * 40 - 1
