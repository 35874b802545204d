"""Min-max problems, against grids and known answers."""

from itertools import product
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import intervalbb as ibb
from contractors.expressions.tape import Tape
from intervalbb.variants.minimax.pool import PoolBounds

UNIT = (-1, 1)


def random_payoff(seed):
    random = Random(seed)
    a, b, c, d, e = (round(random.uniform(-2, 2), 2) for _ in range(5))
    text = f"sin({a}*x*y + {b}*x) + {c}*(x - y)**2/4 + {d}*abs(y - x/2) + {e}*x"
    return (
        text,
        lambda x, y: np.sin(a * x * y + b * x) + c * (x - y) ** 2 / 4 + d * abs(y - x / 2) + e * x,
    )


def check_against_grid(seed, **options):
    """No slope exceeds 10, so a grid of this step is right to within 0.01."""
    text, payoff = random_payoff(seed)
    grid = np.linspace(-1, 1, 1001)
    value = payoff(grid[:, None], grid).max(axis=1).min()
    result = ibb.minimax(text, {"x": UNIT}, {"y": UNIT}, **options)
    assert result.lower - 0.01 <= value <= result.upper + 0.01
    assert payoff(result.x["x"], grid).max() <= result.upper + 1e-12
    return result


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_games_match_a_grid(seed):
    assert check_against_grid(seed, abs_tol=1e-4, node_limit=20_000).status == "optimal"


@pytest.mark.parametrize("seed", range(8))
def test_the_inherited_lists_alone_agree(seed, monkeypatch):
    full = check_against_grid(seed, node_limit=20_000)
    assert full.status == "optimal"
    monkeypatch.setattr(PoolBounds, "contract", lambda self, boxes: None)
    alone = check_against_grid(seed, abs_tol=1e-3, node_limit=5000)
    assert full.upper - 0.05 < alone.lower <= full.upper


@pytest.mark.parametrize("size", [2, 10])
def test_the_robust_sum(size):
    names = [f"x{k}" for k in range(size)]
    cost = " + ".join(f"({x} - 2)**6 + 0.2*log(1 + {x}**2)" for x in names)
    result = ibb.robust_minimize(
        cost, dict.fromkeys(names, (-10, 10)), dict.fromkeys(names, ("-0.1", "0.1"))
    )
    assert result.status == "optimal"
    assert result.lower <= 0.5198373799314646 * size / 2 <= result.upper
    assert result.x["x1"] == pytest.approx(1.5151472627, abs=1e-5)
    assert sorted(case["x1"] for case in result.worst_cases) == pytest.approx([-0.1, 0.1])


def test_chebyshevs_polynomial_equioscillates():
    result = ibb.minimax("abs(t**3 - a*t**2 - b*t - c)", dict.fromkeys("abc", (-2, 2)), {"t": UNIT})
    assert result.status == "optimal" and result.lower <= 0.25 <= result.upper
    assert sorted(case["t"] for case in result.worst_cases) == pytest.approx(
        [-1, -0.5, 0.5, 1], abs=0.01
    )


def test_both_players_take_constraints():
    outer, inner = dict.fromkeys("ab", (-2, 2)), dict.fromkeys("st", (-2, 2))
    result = ibb.minimax("(a - s)**2 + (b - t)**2", outer, inner, "a + b == 1", "s**2 + t**2 == 1")
    assert result.status == "optimal" and result.lower <= (1 + 0.5**0.5) ** 2 <= result.upper


def test_a_perturbation_must_not_leave_the_domain():
    result = ibb.robust_minimize(
        "sqrt(x)", {"x": (0, 4)}, {"x": UNIT}, abs_tol=1e-3, node_limit=5000
    )
    assert result.lower <= 2**0.5 <= result.upper and result.x["x"] >= 1


def test_parts_with_one_player_only():
    for x_goal, y_goal in product(("x**2", "0"), ("y", "0")):
        result = ibb.minimax(f"{x_goal} + {y_goal}", {"x": (1, 2)}, {"y": (0, 3)})
        assert result.status == "optimal"
        assert result.lower <= (x_goal != "0") + 3 * (y_goal != "0") <= result.upper


def test_an_outer_player_without_moves_is_infeasible():
    assert ibb.minimax("x*y", {"x": UNIT}, {"y": UNIT}, "x**2 >= 2").status == "infeasible"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ibb.minimax("x", {"x": UNIT}, {"x": UNIT}), "both x_bounds and y_bounds"),
        (lambda: ibb.minimax("x*y", {"x": UNIT}, {"y": UNIT}, (), "y**2 >= 2"), "empty"),
        (lambda: ibb.minimax("x*y", {"x": UNIT}, {"y": UNIT}, "x <= y"), "both players"),
        (lambda: ibb.robust_minimize("x", {"x": UNIT}, {"x": (1, -1)}), "reversed"),
        (lambda: ibb.robust_minimize("x", {"x": UNIT}, {}), "empty"),
        (lambda: ibb.robust_minimize("x", {"x": UNIT}, {"z": UNIT}), "z"),
        (lambda: ibb.minimax("x*y", {"x": UNIT}, {"y": UNIT}, certificate="f"), "certificate"),
    ],
)
def test_bad_games(call, message):
    with pytest.raises(ibb.InputError, match=message):
        call()


def test_a_start_gives_a_point_before_the_first_box():
    start = {"x0": {"x": 0.5}, "node_limit": 0, "threads": 1}
    game = "x**2 + y", {"x": UNIT}, {"y": UNIT}
    assert 1 <= ibb.minimax(*game, **start).upper < 1.2501
    assert ibb.minimax(*game, (), "y <= x", **start).upper == pytest.approx(-0.25, abs=1e-5)
    robust = ibb.robust_minimize("x**2", {"x": UNIT}, {"x": UNIT}, **start)
    assert robust.upper == pytest.approx(1, abs=1e-5)


def test_a_payoff_that_overflows_is_no_error():
    result = ibb.minimax("exp(x*y)", {"x": (800, 900)}, {"y": UNIT}, node_limit=10, threads=1)
    assert result.lower > 1e308 and result.upper == np.inf


@pytest.mark.parametrize("name", ["level", "weight0"])
def test_no_helper_variable_takes_the_place_of_another(monkeypatch, name):
    """The graph knows a variable by its name, so a clash would give a tape one input twice."""
    inputs, build = [], Tape.__init__

    def spy(self, graph, variables, *others, **keywords):
        inputs.append([graph[node].name for node in variables])
        build(self, graph, variables, *others, **keywords)

    monkeypatch.setattr(Tape, "__init__", spy)
    payoff, free = f"{name}**3*z - {name}**4 - z**4 + {name}*z", (None, None)
    ibb.robust_minimize(
        payoff, {name: (0, 1), "z": (0, 1)}, {name: free, "z": free}, node_limit=50, threads=1
    )
    ibb.minimax("x**4 - x**3*y", {"x": free}, {"y": UNIT}, node_limit=50, threads=1)
    assert any(f"#{name}" in names for names in inputs)
    assert all(len(set(names)) == len(names) for names in inputs)
