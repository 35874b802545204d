"""The contract of a solve: statuses, limits, options and witnesses."""

import math
import signal
import threading
from fractions import Fraction

import pytest
import sympy as sp

import intervalbb as ibb
from intervalbb.model.options import BRANCHING_RULES, NODE_SELECTIONS
from intervalbb.search.loop import Search

CAMEL = "4*x**2 - 2.1*x**4 + x**6/3 + x*y - 4*y**2 + 4*y**4", {"x": (-3, 3), "y": (-2, 2)}
CAMEL_MINIMUM = -1.0316284534898774
NAMES = [f"x{k}" for k in range(12)]
# Far too hard to finish; its least value is under zero and over -66.
HARD = (
    " + ".join(f"sin(7*{a}*{b} + {k})" for k, a in enumerate(NAMES) for b in NAMES[:k]),
    dict.fromkeys(NAMES, (-3, 3)),
)


def assert_optimal(result, expected, tolerance=1e-6):
    assert result.status == "optimal"
    assert result.lower <= expected <= result.upper
    assert result.upper - result.lower <= tolerance * max(1, abs(expected))


def test_sympy_input_and_results_by_symbol_or_name():
    x, y = sp.symbols("x y")
    result = ibb.maximize(x * y, {x: (0, 10), y: (0, None)}, [sp.Eq(x + 2 * y, 4)])
    assert_optimal(result, 2)
    assert result.x[x] == result.x["x"] == pytest.approx(2, abs=1e-2)
    assert result.x[x] in result.witness[x]
    assert result.value == pytest.approx(2)


def test_witness_holds_an_irrational_solution():
    result = ibb.minimize("x", {"x": (0, 2)}, ["x**2 == 2"])
    assert result.status == "optimal"
    box = result.witness["x"]
    assert Fraction(box.lo) ** 2 < 2 < Fraction(box.hi) ** 2 and box.hi - box.lo < 1e-12


def test_decimal_bounds_are_exact():
    result = ibb.minimize("x + y", {"x": ("0.1", 1), "y": ("1/3", "1/3")})
    assert Fraction(result.lower) <= Fraction(13, 30) <= Fraction(result.upper)
    assert Fraction(result.witness["y"].lo) < Fraction(1, 3) < Fraction(result.witness["y"].hi)
    assert result.status == "optimal"


def test_strict_inequality_is_met_strictly():
    result = ibb.minimize("x", {"x": (-1, 1)}, ["x > 0"])
    assert_optimal(result, 0)
    assert result.x["x"] > 0
    assert ibb.minimize("x", {"x": (0, 1)}, ["x < 0"]).status == "infeasible"


# The circle touches the line at an irrational point, so no rounded arithmetic can prove it.
TANGENT = "x", {"x": (0, 2), "y": (0, 2)}, ["x**2 + y**2 == 1", "x + y == sqrt(2)"]


def test_unprovable_point_is_relaxed_and_gives_no_upper_bound():
    result = ibb.minimize(*TANGENT)
    assert result.status == "optimal_relaxed"
    assert result.lower <= math.sqrt(0.5) and result.upper == math.inf and result.witness is None
    assert abs(result.x["x"] + result.x["y"] - math.sqrt(2)) <= 1e-8


def test_zero_feasibility_tolerance_forbids_relaxed_points():
    result = ibb.minimize(*TANGENT, feas_tol=0, node_limit=2000)
    assert result.status in ("limit", "stalled") and result.x is None


def test_infeasible():
    result = ibb.maximize("x", {"x": (-2, 2), "y": (-2, 2)}, ["x**2 + y**2 <= 1", "x*y >= 0.51"])
    assert (result.status, result.lower, result.upper) == ("infeasible", -math.inf, -math.inf)


@pytest.mark.parametrize(("objective", "bounds"), [("x", (None, None)), ("1/x", (-1, 1))])
def test_unbounded(objective, bounds):
    result = ibb.minimize(objective, {"x": bounds})
    assert result.status == "unbounded" and result.lower == -math.inf and result.upper < -1e300


def test_stalled_at_a_pole():
    result = ibb.minimize("log(x)", {"x": (0, 1)})
    assert result.status == "stalled" and result.lower == -math.inf and result.upper < -700


@pytest.mark.parametrize(
    ("objective", "bounds", "constraints", "expected"),
    [
        ("x + y**2", {"x": (1, 2), "y": (-1, 1)}, [], 1),
        ("x + y", {"x": (-5, 5), "y": (-5, 5)}, ["x**2 + y**2 <= 2"], -2),
        ("-x**2 - y**2 + x*y/4", {"x": (-1, 2), "y": (-3, 1)}, [], -14.5),
        ("-x**2 + x*y", {"x": (-2, 2), "y": (0, 1)}, ["x**2 + y <= 1"], -1),
        ("abs(x - 1/3) + abs(x + y)", {"x": (-1, 1), "y": (-1, 1)}, [], 0),
        ("floor(x) - x/2", {"x": (0.5, 3)}, [], -0.5),
        ("x + 0*sqrt(x - 1)", {"x": (-3, 3)}, [], 1),
        ("Piecewise((sqrt(x), x > 0), (x + 1/2, True))", {"x": (-1, 1)}, [], -0.5),
        ("x - y", {"x": (-1, 1), "y": (0, 1)}, ["x*y == 0"], -1),
        ("exp(-x)", {"x": (0, None)}, [], 0),
    ],
)
def test_minimizers_at_bounds_constraints_kinks_and_edges(objective, bounds, constraints, expected):
    assert_optimal(ibb.minimize(objective, bounds, constraints), expected)


def test_integer_minimizer_is_kept():
    result = ibb.minimize("(n - 2.4)**2 + x*n", {"n": (0, 9), "x": (0, 1)}, integers=["n"])
    assert_optimal(result, Fraction(4, 25))
    assert result.x["n"] == 2


@pytest.mark.parametrize("branching", BRANCHING_RULES)
@pytest.mark.parametrize("node_selection", NODE_SELECTIONS)
def test_every_rule_finds_the_same_optimum(node_selection, branching):
    result = ibb.minimize(
        *CAMEL, ["x**2 + y**2 <= 4"], node_selection=node_selection, branching=branching
    )
    assert_optimal(result, CAMEL_MINIMUM)


def test_a_run_repeats_exactly():
    first, second = (ibb.minimize(*HARD, node_limit=400, threads=1) for _ in range(2))
    assert (first.lower, first.upper, first.nodes) == (second.lower, second.upper, second.nodes)


@pytest.mark.parametrize(
    ("limit", "word"),
    [
        ({"node_limit": 50}, "node"),
        ({"time_limit": 0.2}, "time"),
        ({"memory_limit": 0.05}, "memory"),
    ],
)
def test_limits_keep_the_bounds(limit, word):
    result = ibb.minimize(*HARD, **limit)
    assert result.status == "limit" and word in result.message
    assert -66.001 <= result.lower < result.upper
    assert result.nodes <= limit.get("node_limit", math.inf)


def test_ctrl_c_returns_the_bounds_so_far(monkeypatch):
    step = Search.step

    def interrupted_step(search):
        signal.raise_signal(signal.SIGINT)
        step(search)

    monkeypatch.setattr(Search, "step", interrupted_step)
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets signals")
    result = ibb.minimize(*HARD)
    assert (result.status, result.message) == ("limit", "interrupted")
    assert -66.001 <= result.lower < result.upper < 66
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_start_point_is_used():
    result = ibb.minimize(*CAMEL, x0={"x": 0.09, "y": -0.71}, node_limit=0)
    assert result.status == "limit" and result.lower == -math.inf and result.upper < -1.03


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timelimit": 1}, "did you mean time_limit"),
        ({"abs_tol": -1}, "abs_tol must be"),
        ({"rel_tol": math.nan}, "rel_tol must be"),
        ({"node_limit": 1.5}, "node_limit must be"),
        ({"node_selection": "best"}, "must be one of lower"),
        ({"x0": {"q": 1}}, "x0 names q"),
        ({"x0": {"x": "a"}}, "not a finite number"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ibb.InputError, match=message):
        ibb.minimize(*CAMEL, **options)
