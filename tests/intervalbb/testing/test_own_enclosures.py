"""The library's own intervals and contractors, under the checks that it offers to others."""

from functools import partial

import pytest
from hypothesis import given, settings

import contractors as ct
from contractors.expressions.operators import OPERATORS
from intervalbb.testing import (
    assert_encloses,
    assert_keeps_solutions,
    evaluate,
    expressions,
)

PLANE = {"x": (None, None), "y": (None, None)}
CALLS = [
    f"{name}({', '.join('xy'[: operator.arity])})"
    for name, operator in OPERATORS.items()
    if name in operator.spellings
]


@pytest.mark.parametrize("text", [*CALLS, "x + y", "x - y", "x*y", "x/y", "x**-3"])
def test_each_operation_of_interval_holds_its_values(text):
    bounds = PLANE if "y" in text else {"x": PLANE["x"]}
    assert assert_encloses(text, partial(evaluate, text), bounds, examples=100).judged


def test_a_power_of_intervals_holds_its_values():
    assert assert_encloses("x**y", lambda box: box["x"] ** box["y"], PLANE, examples=200).judged


@pytest.mark.filterwarnings("ignore:nothing was checked")
@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(expressions(PLANE))
def test_compositions_hold_their_values(text):
    assert_encloses(text, partial(evaluate, text), PLANE, examples=30)


@pytest.mark.parametrize(
    "relation",
    [
        "x*y == 0",
        "x/y == 3",
        "x**3 == y",
        "x**-2 == y",
        "sin(x) == y",
        "tan(x) >= y",
        "atan2(y, x) == 3",
        "x + floor(x) == y",
        "log(x) <= y or max(x, y) == -1",
    ],
)
def test_the_contractor_of_a_relation_keeps_its_solutions(relation):
    assert assert_keeps_solutions(relation, ct.relation(relation), PLANE, examples=100).judged > 50
