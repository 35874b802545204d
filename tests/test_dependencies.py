"""Each dependency does real work here. CI also runs this file on the lowest declared versions."""

from unittest import mock

import sympy as sp

import intervalbb as ibb
from intervalbb.cli import main

x, y = sp.symbols("x y")
BOUNDS = {x: (-2, 2), y: (-2, 2)}
OBJECTIVE, CONSTRAINTS = x * y + sp.exp(x) / 4, [sp.Eq(x**2 + y**2, 2), x + y <= 1]


def test_a_solve_is_certified_and_checked(tmp_path):
    result = ibb.minimize(OBJECTIVE, BOUNDS, CONSTRAINTS, certificate=tmp_path / "c", threads=2)
    assert result.status == "optimal" and -0.9091 < result.lower <= result.upper < -0.909
    assert main(["check", str(tmp_path / "c")]) == 0


def test_highs_finds_the_points_of_a_large_model():
    with mock.patch("intervalbb.strategy.tuning.MOST_SMALL_VARIABLES", 0):
        result = ibb.minimize(OBJECTIVE, BOUNDS, CONSTRAINTS)
    assert result.status == "optimal" and "relaxation" in result.steps


def test_arb_decides_what_doubles_cannot():
    assert ibb.minimize("x", {"x": ("pi", "3.14159265358979323846")}).status == "infeasible"


def test_clarabel_proposes_a_sum_of_squares(tmp_path):
    free = dict.fromkeys("xyz", (None, None))
    proof = ibb.prove("x**4 + y**4 + z**4 + 1 >= 4*x*y*z", free, certificate=tmp_path / "c")
    assert "a sum of squares" in proof.reasons and main(["check", str(tmp_path / "c")]) == 0
