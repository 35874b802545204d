"""Presolve keeps the optimum, and its points map back."""

import math
from fractions import Fraction

import pytest

import intervalbb as ibb
from contractors.expressions.show import show
from intervalbb.presolve.chain import presolve
from intervalbb.presolve.parts import split_into_parts
from intervalbb.presolve.rewriting import rewrite

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def presolved(*arguments, **keywords):
    return presolve(rewrite(ibb.Problem(*arguments, **keywords)._model)).model


def names_of(model):
    return [variable.name for variable in model.variables]


def test_a_defined_variable_goes_and_its_bounds_stay():
    arguments = "y - x", {"x": (0, 3), "y": (2, 5)}, ["y == exp(x)"]
    assert names_of(presolved(*arguments)) == ["x"]
    result = ibb.minimize(*arguments)
    assert result.status == "optimal" and result.lower <= 2 - math.log(2) <= result.upper
    assert result.x["y"] == pytest.approx(2) and result.x["y"] in result.witness["y"]


def test_a_factor_that_may_vanish_is_not_divided_by():
    arguments = "(y - 3)**2 + x", {"x": (0, 1), "y": (0, 5)}, ["x*y == x**2"]
    assert names_of(presolved(*arguments)) == ["x", "y"]
    assert ibb.minimize(*arguments).lower <= 0


def test_an_integer_is_never_replaced():
    model = presolved("n", {"n": (0, 9), "k": (0, 9)}, ["2*n == 3*k + 1"], integers=["n", "k"])
    assert names_of(model) == ["n", "k"]


def test_an_unused_definition_keeps_its_domain():
    result = ibb.minimize("x", {"x": (-4, 4), "y": (None, None)}, ["y == sqrt(x - 1)"])
    assert result.status == "optimal" and 1 - 2e-6 <= result.lower <= 1 <= result.upper


def test_a_power_written_with_a_logarithm_keeps_its_domain():
    assert ibb.minimize("exp(2*log(x))", {"x": (-1, 0)}).status == "infeasible"


def test_logarithms_are_collected():
    model = presolved("x*log(x/(x + y)) + y*log(y/(x + y))", dict.fromkeys("xy", (1, 2)))
    terms = model.graph.terms_of(model.objective)[0]
    assert [model.graph[term].op for term in terms] == ["xlogx"] * 3, show(
        model.graph, model.objective
    )


def test_opposite_inequalities_become_an_equality_and_simple_ones_bounds():
    constraints = ["x**2 + y**2 <= 1", "2*x**2 + 2*y**2 >= 2", "3*x <= 1", "x + y <= 9"]
    model = presolved("x*y", dict.fromkeys("xy", (-2, 2)), constraints)
    assert [sense for _, sense in model.constraints] == ["=="]
    assert model.graph.value_of(model.variables[0].upper) == Fraction(1, 3)


def test_equal_components_are_solved_once_and_share_the_tolerance():
    terms = [f"sin(3*x{k}) + x{k}**2/{1 + k % 2}" for k in range(60)]
    arguments = " + ".join(terms), {f"x{k}": (-4, 4) for k in range(60)}
    assert [len(c.places) for c in split_into_parts(presolved(*arguments))] == [30, 30]
    result = ibb.minimize(*arguments, rel_tol=0)
    value = sum(math.sin(3 * x) + x * x / (1 + k % 2) for k, x in enumerate(result.x.values()))
    assert result.status == "optimal" and result.upper - result.lower <= 1e-6
    assert value == pytest.approx(result.upper, abs=1e-9)


def test_components_that_cancel_still_close_the_relative_gap():
    objective = "1e6*(2 + sin(x) + x/9) + 1e6*(cos(y) + y/9) - 1.15e6"
    result = ibb.minimize(objective, dict.fromkeys("xy", (-2, 4)), abs_tol=0)
    assert result.status == "optimal" and result.upper - result.lower <= 1e-6 * abs(result.value)


def test_one_infeasible_component_decides():
    result = ibb.minimize("x + y", {"x": (None, None), "y": (0, 1)}, ["y**2 >= 2"])
    assert result.status == "infeasible"


@pytest.mark.parametrize(
    ("objective", "constraints", "least"),
    [
        # A transport problem: one of the four equalities follows from the others.
        ("-a**2 - b*c + d", ["a + b == 0.3", "c + d == 0.7", "a + c == 0.4", "b + d == 0.6"], 0.48),
        ("a - b + c + d", ["a*b == 0", "a + b + c == 0.3", "c*d == 0", "b*c + d == 0"], -0.3),
    ],
)
def test_degenerate_points_are_proved_exactly(objective, constraints, least):
    result = ibb.minimize(objective, dict.fromkeys("abcd", (0, 1)), constraints)
    assert result.status == "optimal" and result.lower <= least + 1e-12


@pytest.mark.parametrize(
    ("quotient", "expected"),
    [
        ("(x + y - 3)/(x + y)", "-3/(x + y) + 1"),
        ("(4*x + 2*y + 1)/(2*x + y + 5)", "-9/(2*x + y + 5) + 2"),
        ("(2*x + 2*y + 2)/(x + y + 1)", None),
        ("(x + y + 1)/(x + 2*y)", None),
        ("(x + y)/(x + y + 10**20)", None),
    ],
)
def test_a_sum_that_a_quotient_has_twice_is_divided_out(quotient, expected):
    bounds = dict.fromkeys("xy", (-1, 4))
    found, wanted = presolved(quotient, bounds), ibb.Problem(expected or quotient, bounds)._model
    assert show(found.graph, found.objective) == show(wanted.graph, wanted.objective)


def test_a_quotient_that_is_divided_out_keeps_its_pole():
    arguments = "((x + y - 3)/(x + y))**2", dict.fromkeys("xy", (-1, 1))
    result = ibb.minimize(*arguments)
    assert result.status == "optimal" and result.lower <= 0.25 <= result.upper
    assert ibb.minimize(*arguments, ["x + y == 0"]).status != "optimal"
