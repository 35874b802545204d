"""Problems with 0/0, logarithms at zero, infinite ranges, periods and integer division."""

import json
from math import atan, e, inf, pi, sqrt

import pytest
from folders import ROOT, SHARED

import intervalbb as ibb

# Their answers are model-derived: closed forms and stationary points, checked by sampling.
EXERCISES = json.loads((ROOT / "tests" / "samples" / "exercises.json").read_text())
OUT_OF_REACH = {"zero_reciprocal_log"}  # its supremum needs an x under the least double
FREE = {"x": (None, None)}


def solved(problem):
    solve = ibb.minimize if "minimize" in problem else ibb.maximize
    result = solve(
        problem.get("minimize") or problem["maximize"],
        problem["bounds"],
        problem.get("constraints", ()),
        integers=problem.get("integers", ()),
        node_limit=200_000,
        threads=1,
    )
    slack = 1e-9 * (1 + abs(problem["expect"]))
    assert result.lower - slack <= problem["expect"] <= result.upper + slack
    return result


@pytest.mark.parametrize("problem", EXERCISES, ids=lambda problem: problem["name"])
def test_an_exercise_closes(problem):
    assert solved(problem).status == ("stalled" if problem["name"] in OUT_OF_REACH else "optimal")


def test_the_textbook_problems_close():
    if not (path := SHARED / "textbook.json").exists():
        pytest.skip("the shared folder with textbook.json is absent")
    assert {solved(problem).status for problem in json.loads(path.read_text())} == {"optimal"}


@pytest.mark.parametrize(
    ("text", "side", "least", "most"),
    [
        ("sin(x)/x", (-1, 1), 0.8414709848, 1),
        ("(1 - cos(x))/x**2", (-3, 3), 0.2211102774, 0.5),
        ("x**x", (0, 1), 0.6922006276, 1),
        ("x*exp(-x)", (0, None), 0, 1 / e),
        ("x/(1 + x**2)", (None, None), -0.5, 0.5),
        ("expm1(x)/log1p(x)", (0, 1), 1, 2.4789),
    ],
)
def test_an_enclosure_sees_through_a_singularity(text, side, least, most):
    found = ibb.enclose(text, {"x": side})
    assert least - 0.05 < found.lo <= least and most <= found.hi < most + 0.05


@pytest.mark.parametrize(
    ("equation", "count"),
    [("2**x == x**2", 3), ("1/x**2 - 1/x**3 == 1/8", 3), ("sin(x)/x == 1/2", 2)],
)
def test_no_box_is_left_at_a_pole_or_at_infinity(equation, count):
    found = ibb.roots(equation, FREE)
    assert found.complete and len(found.unique) == count and not found.undecided


def test_the_variants_see_through_singularities():
    (minimizer,) = ibb.minimize("x*exp(x)", FREE, all_minimizers=True).minimizers
    assert -1 in minimizer["x"]
    game = ibb.minimax("(x - sin(y))**2 + cos(x)", {"x": (-3, 3)}, {"y": (None, None)})
    assert game.status == "optimal" and game.lower <= 2 <= game.upper
    mixture = ibb.minimize_on_simplex("x*log2(x) + y*log2(y)", ["x", "y"])
    assert mixture.status == "optimal" and mixture.lower <= -1 <= mixture.upper
    assert ibb.prove("exp(x) >= x**2", {"x": (0, None)}).status == "proved"


def test_a_value_at_the_singular_point_itself_counts():
    spike = "Piecewise((-7, abs(x) + abs(y) <= 0), (x*y/(x**2 + y**2), True))"
    result = ibb.minimize(spike, {"x": (-1, 2), "y": (-1, 3)})
    assert result.lower <= -7 <= result.upper


def test_a_claim_stays_open_in_every_period():
    proof = ibb.prove("sin(x) + 3*cos(x) <= sqrt(10)", FREE, node_limit=50)
    assert proof.status == "unknown"
    assert any(atan(1 / 3) + 20 * pi in box["x"] for box in proof.remaining)


def test_a_period_must_be_common_to_the_constraints():
    result = ibb.maximize("sin(x)", {"x": (0, None)}, ["sin(x/50) <= -0.99"])
    assert result.status == "optimal" and result.lower <= 1 <= result.upper


def test_many_free_variables_in_a_convex_quadratic():
    names = [f"x{k}" for k in range(12)]
    chain = " + ".join(f"{a}**2 - {a}*{b}" for a, b in zip(names, [*names[1:], "0"], strict=True))
    result = ibb.minimize(f"{chain} - x0", dict.fromkeys(names, (None, None)))
    assert result.status == "optimal" and result.lower <= -6 / 13 <= result.upper


def test_a_point_is_valued_with_more_digits_next_to_a_deep_cancellation():
    result = ibb.maximize("(sin(x) - x + x**3/6)/x**5", {"x": (0, 1)}, abs_tol=1e-10, rel_tol=0)
    assert result.status == "optimal" and result.lower <= 1 / 120 <= result.upper


def test_a_whole_cube_root_is_decided():
    result = ibb.minimize("n", {"n": (1, 100)}, ["floor(n**(1/3)) == 3"], integers=["n"])
    assert result.status == "optimal" and result.x["n"] == 27
    result = ibb.maximize("n", {"n": (1, 100)}, ["floor(n**(1/3)) == 2"], integers=["n"])
    assert result.status == "optimal" and result.x["n"] == 26


def test_entropy_written_with_log1p_closes():
    result = ibb.minimize("x*log(x) + (1 - x)*log1p(-x)", {"x": (0, 1)})
    assert result.status == "optimal" and result.lower <= -0.6931471805599453 <= result.upper


@pytest.mark.parametrize(
    ("text", "side", "words"),
    [
        ("tan(x)", (0, 3), ("x = 1.5708", "tan(x)", "try")),
        ("-log(x)", (1, None), ("x -> infinity", "log(x)", "a finite bound on x")),
        ("log(abs(x**2 - 2))", (0, 3), (f"x = {sqrt(2):.6g}", "log(abs(x**2 - 2))")),
    ],
)
def test_a_stalled_run_says_where(text, side, words):
    result = ibb.minimize(text, {"x": side})
    assert result.status == "stalled" and result.lower == -inf
    assert [word for word in words if word not in result.message] == []


def test_a_coefficient_that_cancels_has_no_sign():
    text = "sin(x)**2/(x*((1 + pi)**(1 + x) - 1 - pi))"
    assert 0.1699 in ibb.enclose(text, {"x": (0, 1)})
    assert 0 in ibb.enclose("sign(x*(1/(1/(1 + pi)) - 1 - pi))*sin(x)/x", {"x": (0, 1)})
    bowl = "((1/(1/(1 + pi)) - 1 - pi)*(1 + x))**2 + x*y/(x**2 + y**2)"
    assert ibb.maximize(bowl, dict.fromkeys("xy", (-1, 1)), node_limit=9000).upper >= 0.5


@pytest.mark.parametrize("branch", ["x/(x + log(y) - log(y))", "1/(sqrt(y)/sqrt(y) + sin(x) - 1)"])
def test_the_domain_of_a_place_in_a_branch_is_not_imposed(branch):
    text = f"Piecewise(({branch}, y > 0), (y - 5, True)) + sin(x)/x"
    assert -5.15 in ibb.enclose(text, dict.fromkeys("xy", (-1, 1)))


def test_stalled_boxes_are_retried_in_every_variant():
    assert ibb.minimax("y/(x**2 - 2)", {"x": (1, 2)}, {"y": (1, 2)}).lower == -inf
    assert ibb.minimize_on_simplex("log(a) + b", ["a", "b"], node_limit=5000).lower == -inf


@pytest.mark.parametrize(
    "text", ["log(x)/(x**1e-10 - 1)", "sin((((x**1000)**1000)**1000)**1000)/x"]
)
def test_an_extreme_exponent_only_costs_the_series(text):
    assert not ibb.enclose(text, {"x": (0, 2)}).is_empty


def test_a_start_is_moved_by_whole_periods():
    text, bounds = (
        "sin(x) + sin(31*x) + cos(170*x)*sin(y) + cos(13*y)",
        dict.fromkeys("xy", (0, 1000)),
    )
    start = {"x": 632.9382364916137, "y": 632.9107965205042}
    assert ibb.minimize(text, bounds, x0=start, node_limit=1).upper < -3.9515


def test_a_bound_from_a_constraint_is_no_period():
    claim = "exp(x - cos(x)) >= 1 + x - cos(x)"
    (box,) = ibb.prove(claim, {"x": (0, 1)}, ["x >= 0.1"], node_limit=200).remaining
    assert box["x"].width < 0.01
