"""Every variant gets the pipeline's simplification. Without it, entropy has no finite bound."""

from math import exp, log

import pytest

import intervalbb as ibb
from intervalbb.cli import main

UNIT = {"x": (0, 1)}


def assert_closes_at(result, least):
    assert result.status == "optimal" and result.lower <= least <= result.upper + 1e-15


def test_entropy_in_a_game():
    assert_closes_at(ibb.minimax("x*log(x) + x*y", UNIT, {"y": (-1, 1)}), -exp(-2))


def test_entropy_against_perturbations():
    result = ibb.robust_minimize("x*log(x) + y**2", {**UNIT, "y": (-1, 1)}, {"y": (-0.5, 0.5)})
    assert_closes_at(result, 0.25 - exp(-1))


def test_entropy_on_a_simplex():
    assert_closes_at(
        ibb.minimize_on_simplex("x*log(x) + y*log(y) + z*log(z)", list("xyz")), -log(3)
    )


@pytest.mark.parametrize(
    ("objective", "constraint", "least"),
    [
        ("x*log(x)", "x <= 0.25 or x >= 0.75", -log(4) / 4),
        ("x", "x*log(x) <= -log(4)/4 or x >= 0.75", 0.25),
        ("Piecewise((x*log(x), x <= 0.5), (0, True))", (), -exp(-1)),
        ("x*log(x)", ibb.for_all({"t": (0, 1)}, "x*t <= 0.5"), -exp(-1)),
    ],
)
def test_entropy_beside_logic(objective, constraint, least):
    assert_closes_at(ibb.minimize(objective, UNIT, constraint), least)


def test_entropy_beside_a_disjunction_is_certified(tmp_path):
    result = ibb.minimize("x*log(x)", UNIT, "x <= 0.25 or x >= 0.75", certificate=tmp_path / "c")
    assert main(["check", result.certificate]) == 0


def test_entropy_among_all_minimizers_and_roots():
    (box,) = ibb.minimize("x*log(x)", UNIT, all_minimizers=True).minimizers
    assert exp(-1) in box["x"] and box["x"].width < 1e-4
    found = ibb.roots("x*log(x) == -0.25", UNIT)
    assert len(found.unique) == 2 and not found.undecided


def test_a_rewritten_power_keeps_its_domain_to_its_own_branch():
    objective = "Piecewise((exp(2*log(x)) - 5, x >= -1), (x, True))"
    assert_closes_at(ibb.minimize(objective, {"x": (-2, 0)}), -2)
    assert_closes_at(ibb.minimize("x", {"x": (-2, 1)}, "exp(2*log(x)) >= 0 or x <= -1"), -2)


def test_a_rewritten_power_does_not_restrict_the_adversary():
    """The payoff is undefined at y <= 0, so no x is feasible."""
    result = ibb.minimax("x + exp(2*log(y))", UNIT, {"y": (-1, 1)}, node_limit=50)
    assert result.witness is None
