"""For-all constraints, against grids and known answers."""

import json
from collections import Counter
from math import e, inf, pi, sqrt
from random import Random

import numpy as np
import pytest
import reply_hunt
import sympy as sp
from folders import ROOT
from semi_infinite_models import PROGRAMS, Program

import intervalbb as ibb

UNIT, T, LINE = (-1, 1), {"t": (0, 1)}, dict.fromkeys("ab", (-9, 9))
EFFORT = {"threads": 1, "node_limit": 20_000}


def assert_closes_at(result, least):
    """`least` may be rounded to a double."""
    assert result.status == "optimal"
    assert result.lower <= least + 1e-15 and least - 1e-15 <= result.upper


@pytest.mark.parametrize("seed", range(4))
def test_programs_match_a_grid(seed):
    """The least feasible z has slopes under 8, so these grids are right to within 0.03."""
    random = Random(seed)
    a, b, c, d = (round(random.uniform(-2, 2), 2) for _ in range(4))
    is_whole = seed % 4 == 3
    first = ibb.for_all({"t": UNIT}, f"z >= sin({a}*x*t + {b}*t) - (x - t)**2")
    second = ibb.for_all({"s": UNIT}, f"z >= {c}*abs(s - x/2) - 1 and z >= s*x - 1")
    bounds, integers = {"x": UNIT, "z": (-9, 9)}, ["x"] * is_whole
    result = ibb.minimize(f"z + {d}*x/4", bounds, [first, second], integers=integers, **EFFORT)

    def least_z(x, t=np.linspace(-1, 1, 1001)):  # noqa: B008
        limits = np.sin(a * x * t + b * t) - (x - t) ** 2, c * abs(t - x / 2) - 1, t * x - 1
        return np.max(limits, axis=(0, -1))

    xs = np.linspace(-1, 1, 3 if is_whole else 401)
    least = (least_z(xs[:, None]) + d * xs / 4).min()
    assert result.status == "optimal" and result.lower - 0.03 <= least <= result.upper + 0.03
    assert result.x["z"] >= least_z(result.x["x"]) - 1e-14


@pytest.mark.parametrize(
    "name", [name for name, each in PROGRAMS.items() if each.optimum is not None]
)
def test_known_optima(name):
    assert_closes_at(PROGRAMS[name].solve(**EFFORT), PROGRAMS[name].optimum)


def test_the_shared_set():
    path = ROOT.parent / "shared" / "benchmarks" / "semi-infinite.json"
    if not path.exists():
        pytest.skip("the shared benchmarks are absent")
    for each in json.loads(path.read_text()):
        bodies = [(part["parameters"], part["constraint"]) for part in each["for_all"]]
        program = Program(each["objective"], each["bounds"], bodies, None, each["constraints"])
        result = program.solve(**EFFORT)
        assert result.status == "optimal", each["name"]
        assert each["expect"] is None or result.value == pytest.approx(each["expect"], 2e-6, 2e-6)


def test_a_linear_problem_needs_no_branching():
    assert PROGRAMS["watson4, 8 terms"].solve(threads=1, node_limit=1).status == "optimal"


def test_a_narrow_peak_is_not_missed():
    result = PROGRAMS["narrow peak"].solve(**EFFORT)
    assert result.status == "optimal" and 1.037 <= result.upper < 1.03701


def test_equalities_and_integers_stand_beside():
    """With x1 = 1, x3 >= 1 and x2 = 2/x3 >= e - 1. So x3 is at most 2/(e - 1), under sqrt(2)."""
    assert_closes_at(PROGRAMS["integers and an equality"].solve(**EFFORT), e + 2 / (e - 1))


def test_sympy_and_numpy_agree_with_text():
    a, b, t = sp.symbols("a b t")
    forms = [
        (a + b / 2, {a: (-9, 9), b: (-9, 9)}, ibb.for_all({t: (0, 1)}, a + b * t >= sp.exp(t))),
        ("a + b/2", LINE, ibb.for_all(T, lambda t, a, b: a + b * t >= np.exp(t))),
        (
            lambda x: x[0] + x[1] / 2,
            [(-9, 9)] * 2,
            ibb.for_all([(0, 1)], lambda x, t: x[0] + x[1] * t[0] >= np.exp(t[0])),
        ),
    ]
    for form in forms:
        assert_closes_at(ibb.minimize(*form, **EFFORT), (1 + e) / 2)


@pytest.mark.parametrize(
    ("constraint", "least"),
    [
        (ibb.for_all(T, ibb.for_all({"s": (0, 2)}, "a >= s*t and b >= 1")), 3),
        (ibb.for_all(T, "a >= t") & ibb.for_all(T, ["b >= 2*t", "a == b"]), 4),
        (~ibb.exists(T, "a + b < t"), 1),
        (ibb.for_all({"b": (0, 1)}, "a >= b"), -8),  # this b is not the variable
        (ibb.for_all(T, "a >= t") & ibb.exists({"t": (1, 2)}, "b >= t"), 2),
        (ibb.for_all(T, "a > t"), -8),
        (ibb.for_all(T, "a >= 9*t + 1 or b >= 2*t"), -7),
        (ibb.for_all({"t": ("0.1", "0.1")}, "a >= 10*t"), -8),
        (ibb.for_all({"t": (0, "pi")}, "a >= sqrt(sin(t))"), -8),
        (ibb.for_all({"t": (0, 3)}, "a >= asin(t/3) and b >= sqrt(3*t - t**2)"), pi / 2 + 1.5),
    ],
)
def test_forms_of_the_constraint(constraint, least):
    assert_closes_at(ibb.minimize("a + b", LINE, constraint, **EFFORT), least)


@pytest.mark.parametrize(
    "body", ["(a - t)**2 >= 1.5", "a > t", "a >= log(t)", "sqrt(t - 1e-30) >= a - 9"]
)
def test_no_point(body):
    assert ibb.minimize("a", {"a": UNIT}, ibb.for_all(T, body), **EFFORT).status == "infeasible"


@pytest.mark.parametrize(
    "body", ["a >= -1/(3*t - 1)**2", "a >= sqrt(t - 0.1 - 1e-30)", "a >= log(t - 0.1)"]
)
def test_one_undefined_parameter_leaves_no_witness(body):
    constraint = ibb.for_all({"t": ("0.1", 1)}, body)
    assert ibb.minimize("a", {"a": (0, 9)}, constraint, threads=1, node_limit=6).upper == inf


def test_a_bound_that_is_no_double_is_sampled_inside_and_covered_outside():
    for bounds, excess in (((0, "0.1"), "t - 0.1"), (("pi", 4), "pi - t")):
        constraint = ibb.for_all({"t": bounds}, f"a >= 1e18*({excess})")
        result = ibb.minimize("a", {"a": (-1000, 1000)}, constraint, threads=1, node_limit=6)
        assert result.lower <= 0 <= result.upper


def test_a_point_that_is_no_double_is_only_nearly_feasible():
    constraint = ibb.for_all({"t": UNIT}, "(3*a - 1)*t <= 0")
    result = ibb.minimize("a", {"a": UNIT}, constraint, **EFFORT)
    assert result.status == "optimal_relaxed" and result.lower <= 1 / 3 and result.upper == inf


def test_a_scaled_sum_keeps_its_zero_under_a_root():
    region = ibb.for_all({"t": UNIT}, "x >= sqrt((1 - t**2)/0.3)")
    assert region.contains({"x": sqrt(10 / 3) + 1e-6}) is True
    assert region.contains({"x": sqrt(10 / 3) - 1e-6}) is False


def test_a_start_and_a_disjunction():
    program = PROGRAMS["a disjunction beside"]
    assert_closes_at(program.solve(x0={"x1": 1.25, "x2": 2}, **EFFORT), e)


def test_bad_functions():
    with pytest.raises(ibb.InputError, match="by itself"):
        ibb.for_all(T, lambda x, t: x[0] >= t[0]).contract({"x": UNIT})
    with pytest.raises(ibb.InputError, match="both a variable and a parameter"):
        ibb.minimize("a", LINE, ibb.for_all({"a": UNIT}, lambda x, t: x[0] >= t[0]))
    with pytest.raises(ibb.InputError, match="must return a comparison"):
        ibb.minimize("a", LINE, ibb.for_all(T, lambda x, t: x[0] - t[0]))


def test_no_step_loses_a_planted_point():
    counts = Counter()
    for seed in range(15):
        reply_hunt.check_model(seed, counts)
    names = "samples", "moving samples", "replies", "coupled replies", "game samples", "lists"
    assert all(counts[name] for name in names), counts
