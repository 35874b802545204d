"""Rechecks the derivation for `sinc` in docs/trigonometric-functions.md."""

import numpy as np
import pytest
from operator_oracle import Case, enclose, mp, sinc_derivative

from contractors.arithmetic import cardinal
from contractors.arithmetic.direct import run_step
from contractors.expressions.derivatives import gradient
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.tape import Tape

U = mp.ldexp(1, -53)
SECOND_ORDER = 0.05
NAMES = ("sinc", "sinc_slope", "sinc_bend")
every_order = pytest.mark.parametrize("n", range(len(NAMES)))


@pytest.mark.parametrize("n", range(4))
def test_series(n):
    def exact(k):
        m = 2 * k + n % 2
        return (-1) ** ((m + n) // 2) / (mp.fac(m) * (m + n + 1))

    stored = cardinal.SERIES[n]
    error = abs(exact(len(stored))) / U + sum(
        1.01 * 2 * k * abs(a) + abs(a - exact(k)) / U for k, a in enumerate(stored)
    )
    least = abs(exact(0)) - abs(exact(1))
    assert error / least + 1 + n % 2 < 3.2 < cardinal.SERIES_UNITS - 1 - SECOND_ORDER


def test_constants():
    turn = mp.findroot(lambda x: mp.sin(x) - x * mp.cos(x), 4.49)
    assert cardinal.TURNS[0] < turn < 3 * mp.pi / 2
    assert enclose(mp.sinc(turn))[0] == cardinal.LEAST < -2 / (3 * mp.pi)
    assert max(cardinal.TURNS[1::2]) < mp.pi / 2 and cardinal.TURNS[2] < mp.pi


@every_order
def test_points(n):
    random = np.random.default_rng(n)
    points = np.concatenate((random.uniform(-7, 7, 1500), 2 ** random.uniform(-300, 42, 1000)))
    lows, highs, _ = run_step(Case(NAMES[n]).operator.forward_address, [(points, points)])[0]
    with mp.workprec(400):
        for x, lo, hi in zip(points.tolist(), lows.tolist(), highs.tolist(), strict=True):
            value = sinc_derivative(mp.mpf(x), n)
            assert lo <= value <= hi
            if n == 0 or abs(x) <= 1:
                assert hi - lo <= 2 * 9 * U * abs(value)


@every_order
def test_boxes_hold_the_range_and_come_close(n):
    random, operator = np.random.default_rng(n), Case(NAMES[n]).operator
    starts, widths = random.uniform(-16, 12, 400), 2 ** random.uniform(-8, 4, 400)
    lows, highs, _ = run_step(operator.forward_address, [(starts, starts + widths)])[0]
    with mp.workprec(200):
        for a, width, lo, hi in zip(starts, widths, lows.tolist(), highs.tolist(), strict=True):
            points = np.linspace(a, a + width, 41).tolist()
            values = [sinc_derivative(mp.mpf(x), n) for x in points]
            excess = min(width**2 / (8 * (n + 3)), 0.5) + 1e-14
            assert min(values) - excess <= lo <= min(values)
            assert max(values) <= hi <= max(values) + excess


@every_order
def test_backward_step_keeps_the_solutions_in_wide_boxes(n):
    random, operator = np.random.default_rng(n), Case(NAMES[n]).operator
    points = random.uniform(-12, 12, 2000)
    below, above = 2 ** random.uniform(-8, 4, (2, 2000))
    with mp.workprec(200):
        result = np.array([enclose(sinc_derivative(mp.mpf(x), n)) for x in points.tolist()]).T
    table = run_step(operator.backward_address, [(points - below, points + above)], tuple(result))
    lo, hi, _ = table[1]
    assert ((lo <= points) & (points <= hi)).all()
    assert (hi - lo < 1e-6).mean() > 0.3


@pytest.mark.parametrize("box", [(0.0, 0.0), (-0.5, 0.0), (-0.1, 0.3), (2.0, 2.0)])
def test_derivatives_of_any_order_are_enclosed(box):
    graph = Graph()
    nodes = [graph.apply("sinc", x := graph.variable("x"))]
    for _ in range(6):
        nodes += gradient(graph, nodes[-1], [x])
    found = evaluate(Tape(graph, [x], nodes), *np.array(box).reshape(2, 1, 1))
    for n, (lo, hi) in enumerate(zip(found.lo[:, 0], found.hi[:, 0], strict=True)):
        for point in (*box, np.clip(0.0, *box)):
            assert float(lo) <= sinc_derivative(mp.mpf(float(point)), n) <= float(hi)
        assert n > 2 or hi - lo < 0.2
