"""Inputs on which a plausible shortcut gives a false bound or a false point."""

from fractions import Fraction
from math import inf, isfinite, pi

import numpy as np
import pytest

import contractors
import intervalbb as ibb
from intervalbb.model.space import Candidate
from intervalbb.solving.verification import verified

SQUARE = dict.fromkeys("xy", (-3, 3))
REVERSED = ("pi", "3.14159265358979323846")
ORDERED = REVERSED[::-1]
UNDECIDABLE = ("sin(1)**2 + cos(1)**2 + 1e-3000", 1)  # reversed, but too close to tell


def holds(result, optimum):
    return result.status == "optimal" and result.lower <= optimum <= result.upper + 1e-9


def test_a_minimum_of_sums_with_a_common_term():
    result = ibb.minimize("min(y + exp(x), y + x^2) + x*y", SQUARE)
    assert holds(result, np.exp(-3) - 6)


@pytest.mark.parametrize("test", ["z > 0", "pi < 3", "z + E > 3"])
def test_an_untaken_branch_imposes_no_domain(test):
    branch, bounds = f"Piecewise((log(x) + y, {test}), (0, True))", SQUARE | {"z": (0, 0)}
    result = ibb.minimize(f"{branch} + cos(3*x)*y + y^2 + x/5", bounds)
    assert holds(result, -0.6 - np.cos(9) ** 2 / 4)
    assert ibb.minimize(f"{branch} + cos(3*x)*y", bounds, "x*y**2 <= -1").status == "optimal"


def test_the_adversary_stays_within_an_irrational_bound():
    result = ibb.minimax("x*max(0, -sin(y)) - 1e-17*x", {"x": (0, 1e17)}, {"y": (2, "pi")})
    assert result.lower <= -1 <= result.upper


def test_minimizers_on_an_irrational_bound_are_kept():
    bounds = {"x": (2, "pi"), "y": (1, 2)}
    minimizers = ibb.minimize("y*sin(x)", bounds, all_minimizers=True).minimizers
    for (box,) in (minimizers, ibb.prove("y*sin(x) > 0", bounds).remaining):
        assert box["x"].lo <= pi < box["x"].hi and box["y"] == ibb.Interval(1, 2)


def test_ends_that_are_reversed_by_less_than_rounding_hold_nothing():
    bounds = {"x": REVERSED}
    assert ibb.minimize("x", bounds).status == "infeasible"
    assert ibb.minimize_on_simplex("x", bounds).status == "infeasible"
    assert holds(ibb.minimize("y", {"y": (0, 9)}, ibb.for_all(bounds, "y >= x")), 0)
    assert ibb.minimize("y", {"y": (0, 9)}, ibb.exists(bounds, "y >= x")).status == "infeasible"
    assert ibb.enclose("x", bounds).is_empty and ibb.prove("x < 0", bounds)
    assert not ibb.roots("sin(x) == 0", bounds).undecided
    assert contractors.relation("x > 0").contract(bounds) is None
    assert not len(contractors.pave("x > 0", bounds, 0.1).inner)
    with pytest.raises(ibb.InputError, match="empty"):
        ibb.minimax("x + y", {"y": (0, 1)}, bounds)


def test_ends_that_are_in_order_by_less_than_rounding_hold_points():
    bounds = {"x": ORDERED}
    assert holds(ibb.minimize("x", bounds), pi) and holds(ibb.minimize_on_simplex("x", bounds), pi)
    assert holds(ibb.minimize("y", {"y": (0, 9)}, ibb.for_all(bounds, "y >= x")), pi)


def test_nothing_is_claimed_of_ends_that_cannot_be_told_apart():
    bounds = {"x": UNDECIDABLE}
    for solve in (ibb.minimize, ibb.minimize_on_simplex):
        assert solve("x", bounds, node_limit=50).upper == inf
    result = ibb.minimize("y", {"y": (0, 9)}, ibb.for_all(bounds, "y >= x"), node_limit=50)
    assert result.lower <= 0


@pytest.mark.parametrize(
    ("definition", "expected"),
    [
        ("ceil(n/10)", 3),
        ("floor(n/10)", 3),
        ("sign(n/10 - 3)", 0),
        ("Piecewise((1, n/10 <= 3), (7, True))", 1),
        ("log(exp(30*n))", 900),
        ("(n/10 + 1e30) - sqrt(1e60 + n - 30)", 3),
    ],
)
@pytest.mark.parametrize("pinned_by", [[], ["n**2 == 900"]])
def test_an_eliminated_variable_gets_its_true_value(definition, expected, pinned_by):
    result = ibb.minimize(
        "(n - 30)^2",
        {"n": (1, 100), "y": (None, None)},
        [f"y == {definition}", *pinned_by],
        integers=[] if pinned_by else ["n"],
    )
    assert holds(result, 0) and result.x["y"] == pytest.approx(expected, abs=1e-9)
    assert result.witness["y"].width < 1e-9


def test_a_point_beyond_the_doubles_is_not_returned():
    arguments = {"x": (0, 1000), "y": (None, None)}, "y == exp(x)"
    result = ibb.minimize("-x", *arguments, node_limit=500)
    assert result.lower <= -1000 and result.status != "optimal" and isfinite(result.x["y"])
    assert ibb.prove("x <= 800", *arguments, node_limit=500).status == "unknown"


def test_an_integer_without_a_value_is_infeasible():
    bounds, either = {"n": (0.2, 0.8), "x": (0, 1)}, "x <= 0.2 or x >= 0.5"
    result = ibb.minimize("n + x", bounds, either, integers=["n"])
    assert result.status == "infeasible" and result.x is None


@pytest.mark.parametrize(
    ("point", "width", "value", "stands"),
    [
        ((1.0, 3.0), 0.0, 4.0, True),
        ((1.0, 3.0), None, 4.0, True),
        ((1.0, 3.0), 0.0, 3.9, False),
        ((1.0, 3.0), 0.5, 9.0, False),
        ((1.0, 2.5), 0.0, 9.0, False),
        ((1.0, 2.5), None, 9.0, False),
        ((1.5, 3.0), None, 9.0, False),
        ((2.0, 6.0), 0.0, 9.0, False),
        ((1.0, inf), 0.0, inf, False),
    ],
)
def test_the_last_look_refuses_what_the_model_contradicts(point, width, value, stands):
    constraints = ["y == 3*n or y == 3*n + 0.25", "n <= 1 or n >= 3"]
    problem = ibb.Problem("n + y", {"n": (0, 5), "y": (0, None)}, constraints, integers=["n"])
    point = np.array(point)
    witness = None if width is None else (point, point + np.array([0, width]))
    with np.errstate(all="ignore"):
        found = verified(problem._model, Candidate(point, value, witness), 1e-8)
    assert (found is not None) == stands


def test_an_integers_irrational_bound_is_rounded_exactly():
    result = ibb.minimize("n", {"n": ("sqrt(4 + 1e-40)", 9)}, integers=["n"])
    assert holds(result, Fraction(3))


def test_a_power_written_with_a_logarithm_keeps_its_domain():
    result = ibb.minimize("x", {"x": (-3, 3)}, ["exp(-6*log(x)) <= 1"])
    assert result.status == "optimal" and result.lower <= 1 <= result.upper
