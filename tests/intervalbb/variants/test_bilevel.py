"""Bilevel problems: known optima, brute force, each inference alone, limits and bad input."""

import os
import random
import signal
from collections import Counter
from itertools import product
from math import inf, sqrt

import bilevel_hunt
import numpy as np
import pytest
import sympy as sp
from scipy.optimize import LinearConstraint

import intervalbb as ibb
from intervalbb.model.options import Options
from intervalbb.search.limits import solving
from intervalbb.variants.bilevel.api import read_players
from intervalbb.variants.bilevel.proofs import Prover

X, Y = {"x": (-1, 1)}, {"y": (-1, 1)}
TWO_VALLEYS = "x**2 + y**2", X, "x*y**2 - y**4/2", Y  # the optimum is 1/4


def solve(*problem, **options):
    return ibb.bilevel(*problem, **{"threads": 1, "node_limit": 20_000, **options})


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        # The follower's local minimum at y = 0 would suit the leader at any x above zero.
        (TWO_VALLEYS, 0.25),
        (("y", {}, "16*y**4 + 2*y**3 - 8*y**2 - 1.5*y", Y), 0.5),
        # Of two optimal replies, and of an edge of them, the leader's favourite counts.
        (("y", {}, "-y**2", Y), -1),
        (("u - 2*v", {}, "-u - v", dict.fromkeys("uv", (0, 1)), (), "3*u + 3*v <= 2"), -4 / 3),
        # The follower's constraints move with x.
        (
            ("x - 4*y", {"x": (0, 9)}, "y", {"y": (0, 9)}, (), ["y <= 2*x", "3*x <= 2*y + 4"]),
            -86 / 3,
        ),
        (("(x - 1)**2 + y**2", {"x": (-3, 2)}, "y**3 - 3*y", {"y": (-9, 9)}, (), "y >= x"), 1),
        # The follower has no KKT point.
        (("(x - 1)**2 + y", {"x": (-2, 2)}, "x**2*y", Y, (), "y**2 <= 0"), 0),
        # The follower ignores the leader's constraint, so the leader has to steer it.
        (("x", X, "(y - x)**2", Y, "y >= 1/4"), 0.25),
        (("y", X, "(y - x)**2", Y, "x**2 == 1/2"), -sqrt(0.5)),
        (("x**2 - y", X, "abs(y - x) + y/2", Y), -0.25),
        (("(x - 0.2)**2 + y", X, "(y - x)**2", Y, (), "y <= -0.5 or y >= 0.5"), -0.46),
        # The follower's objective is defined for only some replies.
        (("x + y", {"x": (0, 2)}, "y - log(y - x)", {"y": (0, 5)}), 1),
        # The leader moves to the edge of that domain, where y = 0 is a local minimum.
        (("x + y**2", X, "y**2 - 2*y**4 + y*sqrt(x + 1/3)", Y), 2 / 3),
        (("(x - 4)**2 + (y - 1)**2", {"x": (None, None)}, "y**4 - x*y", {"y": (None, None)}), 0),
    ],
)
def test_known_optimum(problem, optimum):
    result = solve(*problem)
    assert result.status == "optimal" and result.follower_gap == 0
    assert result.lower - 1e-14 <= optimum <= result.upper + 1e-14
    assert list(result.x) == list(result.witness) == [*problem[1], *problem[3]]


def test_replies_follow_a_curved_equality():
    """The follower's greatest value is a stationary point too, and the leader would prefer it."""
    ys = dict.fromkeys("uv", (-2, 2))
    result = solve("x**2 - u", X, "u", ys, (), "u**2 + v**2 == 1 + x/2", abs_tol=1e-3)
    optimum = min(x**2 + sqrt(1 + x / 2) for x in np.linspace(-1, 1, 2001))
    assert result.status == "optimal" and result.lower <= optimum <= result.upper + 1e-6


def test_a_tie_at_irrational_replies_is_only_relaxed():
    result = solve("y", {}, "(y**2 - 1/2)**2", Y)
    assert result.status == "optimal_relaxed" and result.witness is None
    assert result.lower <= -sqrt(0.5) <= result.upper
    assert result.value == pytest.approx(-sqrt(0.5), abs=1e-7)
    assert (result.x["y"] ** 2 - 0.5) ** 2 <= result.follower_gap <= 1e-8
    assert "within" in str(result) and "follower_gap" in result.message
    assert solve("y", {}, "(y**2 - 1/2)**2", Y, feas_tol=0).status == "stalled"


def test_a_nearly_optimal_reply_gives_no_upper_bound():
    result = solve("y", {}, "-y**2 - y/10**15", Y)
    assert result.lower <= 1 <= result.upper


def test_decimal_bounds_of_the_follower_are_exact():
    """With either double in place of -0.1, one end would be the only optimal reply."""
    for sign in (1, -1):
        result = solve(f"{sign}*y", {}, "-(y - 0.2)**2", {"y": ("-0.1", "0.5")})
        assert result.success and result.value == pytest.approx(-0.1 if sign > 0 else -0.5)


@pytest.mark.parametrize("bounds", [("sqrt(2)**2", 2), ("log(exp(2))", 2)])
def test_bounds_that_doubles_cannot_tell_apart_still_hold_the_reply(bounds):
    assert solve("y", {}, "y", {"y": bounds}, "y >= 2").lower <= 2


def test_the_reported_reply_is_good_beside_a_jump():
    y = sp.Symbol("y")
    result = solve("y", {}, sp.Piecewise((-y, y <= 0), (1, True)), Y, "y <= 0")
    assert result.status == "optimal" and result.lower <= 0 <= result.upper
    assert result.follower_value <= 1e-9


def test_a_local_minimum_of_an_unbounded_follower_is_cut_off():
    free = {"y": (None, None)}
    assert solve("y**2", {}, "y**2 - y**3", free).status == "infeasible"
    result = solve("y**2 - x", X, "y**2 - x*y**4", free, abs_tol=1e-2)
    assert result.success and result.lower <= 0 <= result.upper


def test_an_optimum_that_is_not_attained_is_approached():
    result = solve("x + y", {"x": (0, 1)}, "-y", Y, (), "x*y <= 0")
    assert result.status == "optimal" and result.lower <= 0 < result.x["x"] <= result.upper


@pytest.mark.parametrize(
    "problem",
    [
        ("y", {}, "-y", Y, "y <= 0"),
        ("x", X, "y**4 - y**2 + y/9", Y, "y >= 0"),
        ("x", X, "y", Y, (), "y >= x**2 + 2"),
        ("x", X, "y", {"y": (None, None)}),
    ],
)
def test_infeasible(problem):
    result = solve(*problem)
    assert result.status == "infeasible" and result.x is None and result.follower_gap is None


@pytest.mark.parametrize(
    ("follower", "constraints"),
    [("y", "y > 0"), ("y + 2*floor(1 - y/2)", ()), ("y + 0*log(y)", ())],
)
def test_a_follower_without_a_minimizer_gives_no_upper_bound(follower, constraints):
    players = read_players("y", {}, follower, Y, (), constraints)
    with solving(Options()) as limits:
        assert Prover(players, 1e-9, limits).all_replies({}, 1e-12) == []
    assert solve("y", {}, follower, Y, (), constraints, node_limit=20).upper == inf


def test_unbounded():
    result = solve("x + y", {"x": (None, 0)}, "y", Y)
    assert result.status == "unbounded" and result.x["y"] == -1


def test_sympy_and_unions_as_bounds():
    x, y = sp.symbols("x y")
    ends = sp.Union(sp.Interval(-2, -1), sp.Interval(1, 2))
    result = solve((x - 1) ** 2 + 3 * y, {x: (-2, 2)}, (y - x) ** 2, {y: ends}, [x + y <= 5])
    assert result.status == "optimal" and result.lower <= -2 <= result.upper
    assert (result.x[x], result.x[y]) == pytest.approx((0, -1), abs=1e-5)


def test_numpy_functions():
    result = solve(
        lambda x, y, target: (x[0] - target) ** 2 + np.sum(y),
        [(0, 4)],
        lambda x, y, _: np.sum((y - x[0]) ** 2),
        [(0, 4), (0, 4)],
        [lambda x, y: y[0] >= 0.5, LinearConstraint([[1, 0, 1]], ub=9)],
        [{"type": "ineq", "fun": lambda x, y: 1 - y[1]}],
        args=(3,),
        x0=[1, 1, 1],
    )
    assert result.status == "optimal" and result.lower <= 3.75 <= result.upper
    assert result.x == pytest.approx([2.5, 2.5, 1], abs=2e-3)
    assert result.follower_value == pytest.approx(2.25, abs=1e-2)
    alone = solve(lambda x, y: y[0], [], lambda x, y: -y[0], [(0, 2.5)], integrality=[True])
    assert alone.x.tolist() == [2]


@pytest.mark.parametrize("seed", range(12))
def test_integers_against_enumeration(seed):
    source = random.Random(seed)

    def formula():
        terms = "x", "u", "v", "x*u", "u*v", "v*v", "x*v"
        weights = [source.randint(-3, 3) for _ in terms]
        text = " + ".join(f"{weight}*{term}" for weight, term in zip(weights, terms, strict=True))
        return text, lambda x, u, v: np.dot(weights, [x, u, v, x * u, u * v, v * v, x * v])

    texts, (leader, follower, leaders_row, followers_row) = zip(
        *(formula() for _ in range(4)), strict=True
    )
    values, best = range(-2, 3), inf
    for x in values:
        allowed = [(x, *y) for y in product(values, values) if followers_row(x, *y) <= 1]
        least = min((follower(*point) for point in allowed), default=None)
        replies = [p for p in allowed if follower(*p) == least and leaders_row(*p) <= 2]
        best = min([best, *(leader(*point) for point in replies)])
    xs, ys = {"x": (-2, 2)}, dict.fromkeys("uv", (-2, 2))
    rows = f"{texts[2]} <= 2", f"{texts[3]} <= 1"
    result = solve(texts[0], xs, texts[1], ys, *rows, integers=["x", "u", "v"])
    assert result.status == ("optimal" if best < inf else "infeasible")
    assert result.lower <= best == result.upper


@pytest.mark.parametrize("seed", range(6))
def test_quartic_followers_against_a_grid(seed):
    """For each x, the follower's optimum is at an end or at a root of a cubic."""
    generator = np.random.default_rng(seed)
    a, b, c, d, e, slope = generator.integers(-8, 9, 6) / 8

    def replies(x):
        quartic, top = np.array([2, a, -2 + b * x, c + x, 0]), min(1, 0.75 + slope * x)
        roots = np.roots(np.polyder(quartic))
        ys = np.clip([-1, top, *roots[roots.imag == 0].real], -1, top)
        return ys, np.polyval(quartic, ys)

    def outcome(x):
        ys, values = replies(x)
        return (x - d) ** 2 + (ys[values.argmin()] - e) ** 2

    follower = f"2*y**4 + {a}*y**3 + (-2 + {b}*x)*y**2 + ({c} + x)*y"
    leader, row = f"(x - {d})**2 + (y - {e})**2", f"y <= 0.75 + {slope}*x"
    result = solve(leader, X, follower, Y, (), row, abs_tol=1e-3)
    best = min(map(outcome, np.linspace(-1, 1, 401)))
    assert result.success and result.lower <= best and best - 0.03 <= result.value <= best + 1e-3
    assert result.follower_value <= replies(result.x["x"])[1].min() + result.follower_gap + 1e-9


def test_no_condition_cut_or_proof_loses_the_planted_reply():
    counts = Counter()
    for seed in range(18):
        bilevel_hunt.check_model(seed, counts)
    conditions = "KKT", "Fritz John", "bounds alone", "kinks", "held variables"
    others = "cuts", "cuts with slacks", "cuts that bite", "enclosed replies", "exact replies"
    assert [name for name in (*conditions, *others) if not counts[name]] == []


@pytest.mark.parametrize("limit", [{"node_limit": 0}, {"node_limit": 1}, {"time_limit": 0}])
def test_bounds_hold_at_a_limit(limit):
    result = solve(*TWO_VALLEYS, **limit)
    assert result.status == "limit" and result.lower <= 0.25 <= result.upper


def test_ctrl_c_ends_the_run():
    result = solve(*TWO_VALLEYS, callback=lambda _: os.kill(os.getpid(), signal.SIGINT))
    assert result.message == "interrupted" and result.lower <= 0.25 <= result.upper


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (("x", X, "x", {}), {}, "y_bounds is empty"),
        (("x", X, "x", X), {}, "x is in both"),
        (("x", X, None, Y), {}, "the follower's objective"),
        (("x + z", X, "y", Y), {}, "the leader's objective.*z"),
        (("x", X, "y", Y, (), ["y <= 1", "y +"]), {}, r"follower_constraints\[1\]"),
        (("x", X, "y", {"y": (1, 0)}), {}, "y_bounds"),
        (("x", [(0, 1)], "y", Y), {}, "x_bounds"),
        (("x", X, "y", Y, [ibb.for_all({"t": (0, 1)}, "x <= t")]), {}, "no sets"),
        (("x", X, "y", Y), {"integers": ["n"]}, "integers"),
        (("x", X, "y", Y), {"args": (1,)}, "args"),
        (("x", X, "y", Y), {"widen": 1e-9}, "does not take the option widen"),
    ],
)
def test_bad_input(problem, options, message):
    with pytest.raises(ibb.InputError, match=message):
        ibb.bilevel(*problem, **options)
