"""Min-max with constraints that couple the players, and with integers."""

from itertools import product
from math import sin
from random import Random

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from semi_infinite_models import GAMES

import intervalbb as ibb

UNIT = (-1, 1)
EFFORT = {"threads": 1, "node_limit": 20_000}


def assert_closes_at(result, least):
    assert result.status == "optimal"
    assert result.lower <= least + 1e-15 and least - 1e-15 <= result.upper


@pytest.mark.parametrize("seed", range(4))
def test_coupled_games_match_a_grid(seed):
    """The top of y moves with x. Slopes are under 10, so the grid is right to within 0.02."""
    random = Random(seed)
    a, b, c, d = (round(random.uniform(-2, 2), 2) for _ in range(4))
    text = f"sin({a}*x*y + {b}*y) + {c}*(x - y)**2/4 + x**2 + y"
    limit = f"y <= {d}*x/2 - x**2"
    result = ibb.minimax(text, {"x": UNIT}, {"y": UNIT}, (), limit, abs_tol=1e-5, **EFFORT)

    def worst(x):
        top = np.minimum(d * x / 2 - x**2, 1)
        y = -1 + (top + 1) * np.linspace(0, 1, 1001)
        payoffs = np.sin(a * x * y + b * y) + c * (x - y) ** 2 / 4 + x**2 + y
        return np.where(top >= -1 - 1e-15, payoffs, np.inf).max(axis=-1)

    least = worst(np.linspace(-1, 1, 1001)[:, None]).min()
    assert result.status == "optimal" and result.lower - 0.02 <= least <= result.upper + 0.02
    assert worst(result.x["x"]) <= result.upper + 1e-12


@pytest.mark.parametrize("seed", range(4))
def test_whole_games_match_enumeration(seed):
    random = Random(seed)
    p, q, r = (random.randint(-3, 3) for _ in range(3))
    limit = f"2*m + {p}*n <= 1" + (f" + a + {q}*b" if seed % 2 else "")
    text, whole = f"sin(a*m + {r}*n) + sin(b + m)*n/4 + a*b/9", range(-3, 4)
    outer, inner = dict.fromkeys("ab", (-3, 3)), dict.fromkeys("mn", (-3.5, 3.5))
    result = ibb.minimax(text, outer, inner, (), limit, integers=list("abmn"), **EFFORT)

    def worst(a, b):
        room = 1 + (a + q * b) * (seed % 2)
        replies = [(m, n) for m, n in product(whole, whole) if 2 * m + p * n <= room]
        payoffs = (sin(a * m + r * n) + sin(b + m) * n / 4 + a * b / 9 for m, n in replies)
        return max(payoffs, default=np.inf)

    assert_closes_at(result, min(worst(a, b) for a, b in product(whole, whole)))
    assert worst(result.x["a"], result.x["b"]) <= result.upper + 1e-15
    assert all(value % 1 == 0 for case in result.worst_cases for value in case.values())


@pytest.mark.parametrize("name", [name for name, each in GAMES.items() if each.optimum is not None])
def test_known_optima(name):
    assert_closes_at(GAMES[name].solve(abs_tol=1e-3, **EFFORT), GAMES[name].optimum)


def test_an_x_that_leaves_no_reply_is_infeasible():
    result = ibb.minimax("x + y", {"x": UNIT}, {"y": (0, 1)}, (), "y <= x - 0.5", **EFFORT)
    assert_closes_at(result, 0.5)
    assert result.x["x"] >= 0.5
    assert ibb.minimax("x + y", {"x": UNIT}, {"y": UNIT}, (), "y >= x + 3").status == "infeasible"


def test_the_least_value_lies_where_the_replies_run_out():
    payoff, square = "1000*(y - 1 + a**2 + b**2) - a - b", dict.fromkeys("ab", (0, 2))
    result = ibb.minimax(payoff, square, {"y": (0, 9)}, (), "y <= 1 - a**2 - b**2", **EFFORT)
    assert_closes_at(result, -(2**0.5))


def test_a_whole_reply_may_meet_a_constraint_with_decimals_exactly():
    bounds = {"x": (3, 5)}, {"n": (0, 9)}
    result = ibb.minimax("n", *bounds, (), "0.1*n <= 0.3*x - 0.2", integers=["x", "n"], **EFFORT)
    assert_closes_at(result, 7)


def test_the_payoff_need_only_be_defined_for_feasible_replies():
    result = ibb.minimax("x - log(x - y)", {"x": (0, 3)}, {"y": (0, 3)}, (), "y <= x - 1", **EFFORT)
    assert_closes_at(result, 1)


def test_a_python_constraint_may_take_both_arrays():
    for constraint in (
        lambda x, y: y[0] <= x[0],
        NonlinearConstraint(lambda x, y: x[0] - y[0], 0, np.inf),
        {"type": "ineq", "fun": lambda x, y, slope: slope * x[0] - y[0], "args": (1,)},
    ):
        result = ibb.minimax(
            lambda x, y: (x[0] - 1) ** 2 + y[0], [(0, 2)], [(0, 3)], (), [constraint]
        )
        assert_closes_at(result, 0.75)
        assert result.worst_cases[0] == pytest.approx(result.x, abs=1e-6)


def test_integers_of_one_player():
    bounds = {"x": (0, 5)}, {"y": (0, 5)}
    assert_closes_at(ibb.minimax("(x - y)**2", *bounds, integers=["x"]), 9)
    assert_closes_at(ibb.minimax("x/100 - (x - y)**2", *bounds, integers=["y"]), -0.245)
    lists = [(0, 5)], [(0, 5)]
    assert_closes_at(ibb.minimax(lambda x, y: (x[0] - y[0]) ** 2, *lists, integrality=[1, 0]), 9)


def test_robust_integers():
    problem = "(x - 2.25)**2", {"x": (0, 9)}, {"x": (-1.5, 1.5)}
    assert_closes_at(ibb.robust_minimize(*problem, integers=["x"]), 1.75**2)
    assert_closes_at(ibb.robust_minimize(*problem, integer_perturbations=["x"]), 1)
    with pytest.raises(ibb.InputError, match="z has no perturbation"):
        ibb.robust_minimize(*problem, integer_perturbations=["z"])
