"""The ranges of the special functions against mpmath: they hold every value, and little else."""

import math
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import combinations_with_replacement, pairwise

import mpmath
import numpy as np
import pytest
from flint import ctx
from operator_oracle import LARGEST, Case, enclose, moved
from special_oracle import function_of, is_special

from contractors.arithmetic import callback
from contractors.arithmetic.rows import SMOOTH, UNKNOWN
from contractors.expressions.derivatives import gradient
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.operators import OPERATORS
from contractors.expressions.operators.inverses import ABOVE_BRANCH_POINT
from contractors.expressions.precise import precise_ends
from contractors.expressions.tape import Tape

mp = mpmath.mp.clone()
mp.prec = 120
INF = math.inf

AROUND_POLES = (-3.9, -3.2, -3.0, -2.7, -2.0, -1.4, -1.0, -0.9, -0.2, 0.0, 0.3, 1.2, 1.7, 2.0, 6.5)
WAVES = (-9.5, -4.0, -0.5, 0.0, 0.7, 2.0, 3.0, 4.1, 5.0, 7.5, 11.0, 14.0, 16.0)
# Each function has at most one turning point between two neighbours.
GRIDS = {
    **dict.fromkeys(("gamma", "loggamma", "lgamma", "digamma"), AROUND_POLES),
    **{f"polygamma_{n}": AROUND_POLES for n in (1, 2, 3)},
    **{f"besselj_{n}": tuple(np.arange(-6.0, 15.0, 1.5).tolist()) for n in (0, 1, 2, 3)},
    "besselj_40": (0.0, 20.0, 39.0, *np.arange(41.0, 62.0, 2.5).tolist()),
    **{f"besseli_{n}": WAVES for n in (0, 1, 2)},
    **dict.fromkeys(("expit", "log_ndtr", "log_ndtr_slope", "log_ndtr_bend"), WAVES),
    "erfinv": (-0.999, -0.3, 0.0, 1e-30, 0.8),
    "erfcinv": (1e-300, 0.2, 1.0, 1.9),
    "lambertw": (ABOVE_BRANCH_POINT, -0.2, 0.0, 3.0, 1e300),
    "lambertw_lower": (ABOVE_BRANCH_POINT, -0.2, -1e-300),
}


@cache
def values_between(name, a, b):
    """The values at both ends, and at the turning point between them if there is one."""
    function, gap = function_of(mp, name), mp.mpf(b - a) / 2**20
    slope = lambda x: mp.diff(function, x, h=mp.mpf(2) ** -50)  # noqa: E731
    points = [mp.mpf(a), mp.mpf(b)]
    may_turn = a < b and ("gamma" in name or "bessel" in name)
    if may_turn and slope(a + gap) * slope(b - gap) < 0:
        lo, hi = a + gap, b - gap
        for _ in range(8):
            middle = (lo + hi) / 2
            lo, hi = (middle, hi) if slope(middle) * slope(lo) > 0 else (lo, middle)
        points.append(mp.findroot(slope, (lo, hi), solver="anderson", tol=1e-25, verify=False))
    return list(map(function, points))


@pytest.mark.parametrize("name", GRIDS)
def test_the_enclosure_on_an_interval_is_the_range(name):
    grid = GRIDS[name]
    for a, b in combinations_with_replacement(grid, 2):
        inside = [x for x in grid if a <= x <= b]
        values = [v for p in [(a, a), *pairwise(inside)] for v in values_between(name, *p)]
        finite = [value for value in values if mp.isfinite(value)]
        lo, hi, grade = Case(name).forward([(a, b)])
        assert grade == (SMOOTH if len(finite) == len(values) else UNKNOWN)
        assert all(lo <= value <= hi for value in finite), (a, b)
        if grade == SMOOTH:
            ends = float(min(values)), float(max(values))
            assert (lo, hi) == pytest.approx(ends, rel=2e-13, abs=1e-300), (a, b)


@pytest.mark.parametrize(
    ("name", "box", "ends"),
    [
        ("gamma", (-1, 0), (-INF, -3.544643611155005)),
        ("gamma", (-2, -1), (2.302407258339680, INF)),
        ("gamma", (0, INF), (0.8856031944108887, INF)),
        ("gamma", (-1.5, -0.5), (-INF, INF)),
        ("gamma", (-INF, -1e300), (-INF, INF)),
        ("gamma", (-7, -7), (INF, -INF)),
        ("gamma", (200, 1e308), (LARGEST, INF)),
        ("lgamma", (-1.75, 0.25), (math.log(2.302407258339680), INF)),
        ("lgamma", (-INF, 1), (-INF, INF)),
        ("loggamma", (-5, INF), (-0.1214862905358496, INF)),
        ("loggamma", (-5, 0), (INF, -INF)),
        ("digamma", (0, 1), (-INF, -0.5772156649015329)),
        ("digamma", (1, INF), (-0.5772156649015329, INF)),
        ("polygamma_1", (0, INF), (0, INF)),
        ("polygamma_1", (-INF, -1), (0, INF)),
        ("polygamma_2", (0, INF), (-INF, 0)),
        ("besselj_0", (-INF, INF), (-0.4027593957025530, 1)),
        ("besselj_1", (-INF, 0), (-0.5818652242815964, 0.3461262018537915)),
        ("besselj_0", (1e20, INF), (-7.978845608028654e-11, 7.978845608028654e-11)),
        ("besseli_0", (-INF, INF), (1, INF)),
        ("besseli_1", (-INF, -1e9), (-INF, -LARGEST)),
        ("erfinv", (-3, 1), (-INF, INF)),
        ("erfinv", (1, 2), (INF, -INF)),
        ("erfcinv", (0, 1), (0, INF)),
        ("lambertw", (-INF, INF), (-1, INF)),
        ("lambertw", (-INF, moved(ABOVE_BRANCH_POINT, -1)), (INF, -INF)),
        ("lambertw_lower", (-1, 1), (-INF, -1)),
        ("log_ndtr", (-INF, INF), (-INF, 0)),
        ("log_ndtr_slope", (-INF, INF), (0, INF)),
        ("log_ndtr_bend", (-INF, INF), (-1, 0)),
        ("expit", (-INF, INF), (0, 1)),
    ],
)
def test_poles_edges_and_infinite_ends(name, box, ends):
    assert Case(name).forward([box])[:2] == pytest.approx(ends, rel=1e-13, abs=0)


def test_the_branch_point_lies_just_below_its_double():
    assert moved(ABOVE_BRANCH_POINT, -1) < -1 / mp.e < ABOVE_BRANCH_POINT


@pytest.mark.parametrize(
    ("name", "places"), [("log_ndtr", 256), ("log_ndtr_slope", 256), ("log_ndtr_bend", 1024)]
)
def test_the_normal_functions_are_tight(name, places):
    far = [sign * 10.0**k for k in (-300, -9, 2, 5, 9, 150, 160, 308) for sign in (1, -1)]
    for x in [*np.linspace(-2, 2, 81).tolist(), *np.linspace(-41, 41, 83).tolist(), *far]:
        value, (lo, hi, _) = Case(name).at(x), Case(name).forward([(x, x)])
        least, most = enclose(value)
        assert moved(least, -places) <= lo <= value <= hi <= moved(most, places), x


def test_logaddexp_is_tight_on_boxes():
    case, ends = Case("logaddexp"), (-1e308, -1000.0, -0.7, 0.0, 1e-9, 30.0, 1000.0, 1e308)
    sides = list(combinations_with_replacement(ends, 2))
    for x, y in combinations_with_replacement(sides, 2):
        lo, hi, _ = case.forward([x, y])
        least, most = (function_of(mp, "logaddexp")(mp.mpf(x[k]), mp.mpf(y[k])) for k in (0, 1))
        assert lo <= least and most <= hi
        assert (lo, hi) == pytest.approx((float(least), float(most)), rel=2e-15, abs=2e-15)


def test_the_backward_step_of_log_ndtr_bounds_the_left_tail():
    assert Case("log_ndtr").backward((-50.0, 0.0), [(-INF, INF)]) == [(-10.0, INF)]


@pytest.mark.parametrize("name", [name for name in GRIDS if name != "besselj_40"])
def test_three_derivatives_and_the_precise_value(name):
    graph, function = Graph(), function_of(mp, name)
    nodes = [graph.apply(name, x := graph.variable("x"))]
    for _ in range(3):
        nodes += gradient(graph, nodes[-1], [x])
    points = [p for p in (-2.25, -0.25, 0.75) if mp.isfinite(function(mp.mpf(p)))]
    found = evaluate(Tape(graph, [x], nodes), np.array([points]), np.array([points]))
    for lane, point in enumerate(points):
        values = list(mp.diffs(function, point, 3))
        for k, ends in enumerate(precise_ends(graph, nodes, {x: (point, point)})):
            both = found.lo[k, lane], found.hi[k, lane], *map(float, ends)
            assert both == pytest.approx([float(values[k])] * 4, rel=1e-10)


@pytest.mark.parametrize("name", sorted(filter(is_special, OPERATORS.keys() - {"logaddexp"})))
def test_no_precise_value_is_given_on_an_interval_that_leaves_the_domain(name):
    graph = Graph()
    node = graph.apply(name, x := graph.variable("x"))
    for edge in (-2.0, -1.0, ABOVE_BRANCH_POINT, 0.0, 1.0, 2.0):
        box = edge - 1e-12, edge + 1e-12
        is_proved = precise_ends(graph, [node], {x: box}) != [None]
        assert is_proved == (Case(name).forward([box])[2] == SMOOTH), edge


def fail_with(monkeypatch, error):
    def failing(lo, hi):
        raise error

    callback._range.cache_clear()
    monkeypatch.setitem(callback._ranges, b"gamma", failing)


def test_an_exception_in_python_gives_the_whole_line(monkeypatch):
    reported = []
    monkeypatch.setattr(sys, "unraisablehook", reported.append)
    fail_with(monkeypatch, MemoryError)
    assert Case("gamma").forward([(2.0, 3.0)])[:2] == (-INF, INF)
    assert [report.exc_type for report in reported] == [MemoryError]


def test_ctrl_c_in_python_is_not_lost(monkeypatch):
    fail_with(monkeypatch, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        assert Case("gamma").forward([(2.0, 3.0)])[:2] == (-INF, INF)
        for _ in range(1000):
            time.sleep(0.01)


def test_threads_leave_arbs_precision_alone():
    before, points = ctx.prec, np.linspace(0.5, 9.5, 400).tolist()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda x: Case("gamma").forward([(x, x)]), points))
    assert ctx.prec == before
    for x, (lo, hi, _) in zip(points, found, strict=True):
        assert lo <= mp.gamma(x) <= hi <= moved(lo, 2)
