"""Traces have the values of real calls, and code that cannot be traced is refused."""

import math
import random
import sys
import threading
from builtins import max as builtin_max
from functools import lru_cache, partial

import numba
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.special
from numpy import asarray, zeros
from random_programs import random_program

from contractors.errors import InputError
from contractors.expressions.c_domains import Operand
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.show import show
from contractors.expressions.tape import Tape
from contractors.expressions.tracing import Checked, trace

MATRIX = np.array([[2.0, -1, 0.5], [0, 3, 1], [1, 1, -2]])
BUFFER = np.zeros(3)


def variables(size=3, lo=-2.0, hi=2.0):
    graph = Graph()
    nodes = [graph.variable(f"x{k}") for k in range(size)]
    return graph, [np.array(nodes)], dict.fromkeys(nodes, Operand(lo, hi))


def checked(function, worst=0, **box):
    graph, inputs, sides = variables(**box)
    return graph, Checked(graph, function, inputs, sides).values(worst)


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


def shown(function, **box):
    graph, nodes = checked(function, **box)
    return show(graph, int(nodes), 1000)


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


def swallows(x):
    try:
        return math.log(x[0]) if x[1] > 1.999999 else x[0]
    except Exception:
        return 0.0


def writes_outside(x):
    BUFFER[:] = x
    return BUFFER.sum()


class Drifts:
    calls, best = 0, np.inf

    def by_count(self, x):
        self.calls += 1
        return x[0] + (self.calls * 1e-30 if x[1] > 1.999999 else 0)

    def by_record(self, x):
        self.best = min(self.best, x[0])
        return self.best


def never_ends(x):
    while x[0] != 0:
        x = x - np.sin(x[1])
    return 0


NOISE = np.random.default_rng(0)
REFUSED = [
    (lambda x: math.sin(x[0]), r"test_tracing.py, line \d+, `.*math.sin.*np.sin for math.sin"),
    (lambda x: float(x[0]), "Leave out float"),
    (swallows, "cannot become a float"),
    (writes_outside, "inside the function"),
    (numba.njit(lambda x: x[0]), "compiled code"),
    (lambda x: np.linalg.det(x * MATRIX), "line"),
    (lambda x: x.ctypes.data * 0.0, "compiled code"),
    (lambda x: scipy.special.airy(x)[0], "airy is not supported"),
    (lambda x: x.astype(np.float32), "float32"),
    (lambda x: abs(x[0] * 1j), "not a real number"),
    (lambda x: lru_cache(lambda t: t)(x[0]), "cache"),
    (lambda x: None, "returns None"),
    (lambda x: x[7], "IndexError"),
    (lambda x: (x[0] > 0) + (x[1] > 0), "adding truth values"),
    (lambda x: np.exp(-np.where(x > 0, np.inf, x)), "infinity"),
    (lambda x: np.inf if x[0] > 0 else x[0], "infinity"),
    (lambda x: x[0] + np.random.rand(), "random"),
    (lambda x: x[0] + 1e-30 * NOISE.random(), "random"),
    (lambda x: x[0] + 1e-30 * random.random() * (x[1] > 1.999999), "random"),
    (Drifts().by_count, "keeps state"),
    (Drifts().by_record, "keeps state"),
    (lambda x: x[0] if isinstance(x[0], float) else -x[0], "differs from its trace"),
    (lambda x: 1.0 if np.sqrt(x[0] + 1.99) > 1 else -5.0, "no value"),
    (lambda x: int(1e6 * x[0]), "np.trunc"),
    (never_ends, "more than 1000 times"),
]


@pytest.mark.parametrize(("function", "message"), REFUSED, ids=range(len(REFUSED)))
def test_refusals(function, message):
    if function is never_ends:  # nor would a real call
        graph, inputs, sides = variables()
        attempt = partial(trace, graph, function, inputs, sides)
    else:
        attempt = partial(checked, function)
    with pytest.raises(InputError, match=message):
        attempt()
    assert zeros is np.zeros and type(np) is type(sys) and "max" not in globals()


def test_too_many_paths(monkeypatch):
    monkeypatch.setattr("contractors.expressions.tracing.paths.MAX_PATHS", 7)
    with pytest.raises(InputError, match=r"more than 7 paths.*np.where"):
        checked(lambda x: sum(t if t > 0 else 1 for t in x))


def test_a_counter_or_a_log_is_not_state():
    log = []
    assert shown(lambda x: log.append((x.copy(), f"{x[0]:.3f}")) or x[0]) == "x0"
    assert repr(log[-1][0][0]) == "<traced value>"


def test_other_threads_see_plain_numpy():
    seen, tracer = [], sys.gettrace()

    def look():
        seen.append((np.zeros, type(zeros(2)), zeros(2).dtype, max(1, 2)))

    def function(x):
        (thread := threading.Thread(target=look)).start()
        thread.join()
        return assigns(x)

    graph, inputs, sides = variables()
    trace(graph, function, inputs, sides)
    assert set(seen) == {(np.zeros, np.ndarray, np.dtype(float), 2)}
    assert max is builtin_max and sys.gettrace() is tracer


def test_a_module_that_is_imported_meanwhile_keeps_no_stand_in(tmp_path, monkeypatch):
    (tmp_path / "late_module.py").write_text("from numpy import ones\nW = ones(3)\nKEPT = [ones]")
    monkeypatch.syspath_prepend(tmp_path)

    def function(x):
        y = assigns(x)
        return y[1:] @ __import__("late_module").W

    graph, inputs, sides = variables()
    trace(graph, function, inputs, sides)
    module = sys.modules.pop("late_module")
    assert module.KEPT[0] is np.ones and type(module.W) is np.ndarray
