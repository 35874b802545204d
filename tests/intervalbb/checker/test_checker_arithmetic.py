"""The checker's own intervals, derivatives and backward steps, against mpmath."""

from random import Random

import pytest
from checker_statements import SPECIAL
from flint import arb, fmpq
from mpmath import mp
from special_oracle import function_of

from intervalbb.checker.calculus import Evaluation
from intervalbb.checker.functions import FUNCTIONS, LIPSCHITZ, SMOOTH
from intervalbb.checker.graph import Graph
from intervalbb.checker.intervals import ONE, span
from intervalbb.checker.operators import preimages
from intervalbb.checker.proof import fixed_precision

ORACLES = {
    **{name: getattr(mp, name) for name in FUNCTIONS if name not in ("xlogx", "abs")},
    **{name: function_of(mp, name) for name in SPECIAL},
    "xlogx": lambda x: x * mp.log(x),
    "abs": abs,
    "multiply": lambda x, y: x * y,
    "divide": lambda x, y: x / y,
    "pow": lambda x, y: x**y if x > 0 or x == 0 < y else mp.nan,
    "atan2": lambda y, x: mp.atan2(y, x) if x or y else mp.nan,
    "min": lambda x, y: min(x, y),
    "max": lambda x, y: max(x, y),
}
POWERS = ["2", "3", "4", "-1", "-2", "-3", "1/2", "1/3", "5/2", "-1/2"]


def exact(end):
    if not end.is_finite():
        return mp.inf if end > 0 else -mp.inf
    mantissa, exponent = end.man_exp()
    return mp.ldexp(int(mantissa), int(exponent))


def holds(interval, value, slack=0):
    slack *= 1 + abs(value)
    return exact(interval[0]) - slack <= value <= exact(interval[1]) + slack


@pytest.mark.parametrize("name", [*ORACLES, *POWERS])
def test_operator(name):
    random, graph, checked = Random(name), Graph(), 0
    inputs = [
        graph.add("variable") for _ in range(1 if name in (*FUNCTIONS, *SPECIAL, *POWERS) else 2)
    ]
    if name in POWERS:
        exponent = fmpq(name)
        top, oracle = (
            graph.add("power", inputs, number=exponent),
            lambda x: x ** (mp.mpf(int(exponent.p)) / int(exponent.q)),
        )
    else:
        top, oracle = graph.add(name, inputs), ORACLES[name]
    with fixed_precision(), mp.workdps(60):
        for _ in range(150):
            at = [
                random.choice((0.0, 1.0, -1.0, *(random.gauss(0, s) for s in (0.5, 0.5, 2, 2, 30))))
                for _ in inputs
            ]
            at = [x / 4 for x in at] if name == "lambertw_lower" else at  # its domain is short
            reach = [0.0, 1e-6, 1e-6, 0.1, 0.1, 3.0, float("inf")]
            box = {
                k: (arb(x - random.choice(reach)), arb(x + random.choice(reach)))
                for k, x in zip(inputs, at, strict=True)
            }
            found, point = Evaluation(graph, [top], box), list(map(mp.mpf, at))
            try:
                value = oracle(*point)
            except ZeroDivisionError:
                value = mp.nan
            if not (isinstance(value, mp.mpf) and mp.isfinite(value)):
                assert found.grades[top] == 0
                continue
            assert holds(found.values[top], value, 1e-55)
            at_point = Evaluation(
                graph, [top], {k: (arb(x),) * 2 for k, x in zip(inputs, at, strict=True)}
            )
            if at_point.grades[top] == SMOOTH:
                assert exact(at_point.values[top][1]) - exact(at_point.values[top][0]) < 1e-15 * (
                    1 + abs(value)
                )
            for limits, x in zip(
                preimages(graph.nodes[top], at_point.values[top], list(box.values())),
                point,
                strict=True,
            ):
                assert holds(limits, x)
            is_inside = all(lo < x < hi for (lo, hi), x in zip(box.values(), at, strict=True))
            for i in inputs if is_inside and found.grades[top] >= LIPSCHITZ else ():
                orders = [int(k == i) for k in inputs]
                assert holds(found.gradient({top: ONE})[i], mp.diff(oracle, point, orders), 1e-25)
                for j in inputs if found.grades[top] == SMOOTH else ():
                    bend = mp.diff(oracle, point, [n + (k == j) for k, n in enumerate(orders)])
                    assert holds(span(found.hessian(inputs, {top: ONE}, {})[i][j]), bend, 1e-20)
            checked += 1
    assert checked > 15
