"""Optima, minimizers and roots to many digits, against mpmath and exact answers."""

import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import solve_hunt
import sympy as sp
from gmpy2 import mpq
from mpmath import mp
from near_ties import KINDS, random_case

import intervalbb as ibb
from contractors.expressions.precise import precise_ends
from intervalbb.cli import main
from intervalbb.variants.digits.bowls import BowlProver
from intervalbb.variants.digits.newton import Guess
from intervalbb.variants.digits.pieces import Piece, smooth_pieces
from intervalbb.variants.digits.witness import feasible_values

CAMEL = "4*x**2 - 2.1*x**4 + x**6/3 + x*y - 4*y**2 + 4*y**4"
LINE, PLANE = {"x": (-3, 3)}, {"x": (-3, 3), "y": (-2, 2)}
ORACLE_ERROR = Fraction(1, 10**130)


def number(text):
    """A SymPy constant, good to 140 digits, or exact if it is rational."""
    value = sp.sympify(text, rational=True)
    value = value if value.is_Rational else sp.Rational(value.evalf(150))
    return Fraction(value.p, value.q)


def holds(ends, value):
    return ends[0] - ORACLE_ERROR <= value <= ends[1] + ORACLE_ERROR


def assert_digits(ends, value, digits):
    lo, hi = ends
    assert type(lo) is type(hi) is Fraction and holds(ends, value)
    size = Fraction(1, 10**digits) if lo <= 0 <= hi else min(1, abs(lo), abs(hi))
    assert 0 <= hi - lo <= size / 10**digits


def test_both_minimizers_of_the_camel():
    x, y = sp.symbols("x y")
    camel = sp.sympify(CAMEL, rational=True)
    with mp.workdps(160):
        point = sp.nsolve([camel.diff(x), camel.diff(y)], [x, y], [0.09, -0.71], prec=160)
    result = ibb.minimize(CAMEL, PLANE, digits=50)
    assert_digits(result.precise, number(camel.subs({x: point[0], y: point[1]})), 50)
    assert result.lower <= result.precise[0] and result.precise[1] <= result.upper
    for box, sign in zip(result.precise_minimizers, (-1, 1), strict=True):
        assert_digits(box[x], sign * number(point[0]), 50)
        assert_digits(box["y"], sign * number(point[1]), 50)
    assert "precise  in [-1.0316284534898773504163654371494029923512324385381" in str(result)


@pytest.mark.parametrize("exponent", [20, 40])
@pytest.mark.parametrize("kind", KINDS)
def test_the_better_of_two_nearly_tied_minima_is_found(kind, exponent):
    for seed in range(exponent, exponent + 3):
        case = random_case(seed, kind, Fraction(1, 10**exponent))
        start = {"x": -float(case.minimizer)}  # which is the worse of the two
        result = ibb.minimize(*case.arguments, integers=case.integers, digits=50, x0=start)
        assert_digits(result.precise, case.minimum, 50)
        (box,) = result.precise_minimizers
        assert_digits(box["x"], case.minimizer, 50)


def test_a_tie_that_the_digits_do_not_break_keeps_both_minimizers():
    result = ibb.minimize("(x**2 - 2)**2 + 1 + 1e-300*x", LINE, digits=5)
    assert [round(float(box["x"][0]), 3) for box in result.precise_minimizers] == [-1.414, 1.414]


@pytest.mark.parametrize(
    ("objective", "bounds", "constraints", "minimum", "point"),
    [
        ("exp(x) + cos(y)", {"x": ("1/10", 3), "y": (0, "pi")}, [], "exp(1/10) - 1", "1/10, pi"),
        ("x*sin(y)", {"x": (-3, 3), "y": ("1/10", "pi/3")}, [], "-3*sqrt(3)/2", "-3, pi/3"),
        ("x*y + y**2", {"x": ("pi", "pi"), "y": (-2, 2)}, [], "-pi**2/4", "pi, -pi/2"),
        ("x + y", PLANE, ["x**2 + y**2 <= 1"], "-sqrt(2)", "-1/sqrt(2), -1/sqrt(2)"),
        (
            "x + y",
            PLANE,
            ["x**2 + y**2 == 1", "2*x**2 == 2 - 2*y**2"],
            "-sqrt(2)",
            "-1/sqrt(2), -1/sqrt(2)",
        ),
        ("x + y", PLANE, ["x >= 1/3", "y >= 1/7", "x + y >= 10/21"], "10/21", "1/3, 1/7"),
        ("x**2 - 2*x", LINE, ["x <= 1 - 1e-20"], "-1 + 1e-40", "1 - 1e-20"),
        ("x**2 - 2*x", LINE, ["x <= 1 + 1e-20"], "-1", "1"),
        ("x**2 - 2*x", LINE, ["x <= 1"], "-1", "1"),
        ("100*(y - x**2)**2 + (1 - x)**2", PLANE, [], "0", "1, 1"),
        ("max(exp(x), 2) - x", LINE, [], "2 - log(2)", "log(2)"),
        ("floor(x) + (x - 1/3)**2 + x/9", {"x": (0, 3)}, [], "11/324", "5/18"),
        ("sqrt(x**2 - 2) + x/3", LINE, [], "-sqrt(2)/3", "-sqrt(2)"),
        ("x*log(x)", {"x": (0, None)}, [], "-exp(-1)", "exp(-1)"),
        ("1e-30*(exp(x) - 2*x)", LINE, [], "1e-30*(2 - 2*log(2))", "log(2)"),
        ("1e30*(exp(x) - 2*x)", LINE, [], "1e30*(2 - 2*log(2))", "log(2)"),
    ],
)
def test_known_answers(objective, bounds, constraints, minimum, point):
    result = ibb.minimize(objective, bounds, constraints, digits=60)
    assert_digits(result.precise, number(minimum), 60)
    (box,) = result.precise_minimizers
    for side, coordinate in zip(box.values(), point.split(","), strict=True):
        assert_digits(side, number(coordinate), 60)


def test_a_constraint_that_leaves_no_room_once_an_integer_is_fixed():
    bounds = {"x": (0, 3), "y": (-2, 2), "n": (0, 1)}
    result = ibb.minimize(
        "exp(y) - 2*y + n*(9 + y) - x", bounds, ["x <= 3*n"], integers="n", digits=40
    )
    assert_digits(result.precise, number("2 - 2*log(2)"), 40)


def test_a_better_point_that_is_infeasible_by_a_hair_does_not_count():
    result = ibb.maximize(
        "n + sin(n)/9", {"n": (0, 9)}, ["exp(n) <= exp(3) - 1e-25"], integers="n", digits=40
    )
    assert_digits(result.precise, number("2 + sin(2)/9"), 40)


def test_independent_parts_and_arrays():
    result = ibb.maximize(lambda x: np.sum(2 * x - np.exp(x)) + 1, [(-1, 2)] * 30, digits=40)
    assert_digits(result.precise, number("60*log(2) - 59"), 40)
    (box,) = result.precise_minimizers
    assert len(box) == 30 and all(holds(side, number("log(2)")) for side in box)


def test_an_array_symbol_gives_its_entries_ends():
    v = sp.MatrixSymbol("v", 2, 1)
    (box,) = ibb.minimize(v[0] + v[0] * v[1] / 9, {v: (1, 2)}, digits=9).precise_minimizers
    assert box[v].shape == (2, 1, 2) and holds(box[v][1, 0], 1)


def test_no_planted_minimizer_of_a_random_model_is_lost():
    endings = Counter(map(solve_hunt.digits, range(30)))
    assert endings["the value and the minimizers"] >= 20


def test_thousands_of_digits():
    result = ibb.minimize("exp(x) - 2*x", LINE, digits=5000)
    with mp.workdps(5100):
        lo, hi = (mp.mpf(end.numerator) / end.denominator for end in result.precise)
        assert lo < 2 - 2 * mp.log(2) < hi < lo + mp.mpf(10) ** -5000
    assert len(str(result)) > 20_000 > len(repr(result))


@pytest.mark.parametrize(
    ("objective", "bounds", "minimum"),
    [
        ("(x - 1/3)**4 + 1/7", LINE, "1/7"),
        ("(x**2 + y**2 - 1)**2 + pi", PLANE, "pi"),
        ("sqrt(x**2 + y**2)", PLANE, "0"),
        ("sin(x) + cos(2*x)/7", {"x": (None, None)}, "-8/7"),
    ],
)
def test_the_value_is_proved_where_the_minimizers_are_not_isolated(objective, bounds, minimum):
    result = ibb.minimize(objective, bounds, digits=30)
    assert_digits(result.precise, number(minimum), 30)
    assert result.precise_minimizers is None and "but not its place" in result.message


@pytest.mark.parametrize(
    ("objective", "bounds", "constraints", "reason"),
    [
        ("exp(x - y) - 2*(x - y)", PLANE, [], "not isolated"),
        # The infimum lies at infinity, and is a hair under the local minimum at zero.
        ("x**2*exp(-x) - 1e-30*tanh(x)**2/3", {"x": (-1, None)}, [], "not attained"),
        ("x", LINE, ["x >= 4"], "there is no optimum"),
        ("x", {"x": (None, 0)}, [], "no finite bound"),
    ],
)
def test_it_says_why_digits_are_missing(objective, bounds, constraints, reason):
    result = ibb.minimize(objective, bounds, constraints, digits=50)
    plain = ibb.minimize(objective, bounds, constraints)
    assert result.precise is None and result.precise_minimizers is None
    assert "not proved to 50 digits" in result.message and reason in result.message
    assert (result.status, result.lower, result.upper) == (plain.status, plain.lower, plain.upper)


def test_a_flat_minimum_just_under_a_regular_one_is_not_overlooked():
    objective = "min((x + 1)**2 + 1e-30, (x - 1)**4*(2 + sin(x))) + y**2*x**2 + y**2"
    result = ibb.minimize(objective, PLANE, digits=50, x0={"x": -1, "y": 0})
    assert result.precise is None or holds(result.precise, 0)
    assert result.precise_minimizers is None


def test_a_limit_ends_the_second_search_too():
    nodes = ibb.minimize(CAMEL, PLANE, threads=1).nodes
    result = ibb.minimize(CAMEL, PLANE, threads=1, digits=50, node_limit=nodes + 3)
    assert result.status == "optimal" and result.precise is None and "node limit" in result.message


def test_bowls_and_witnesses_hold_for_any_guess():
    """Newton's method is not trusted, so the proofs get points and multipliers that are wrong."""
    constraints = ["x**2 + y**2 <= 1", "x <= y/2"]
    whole = Piece.of(ibb.Problem("x + y + x*y/2 + abs(x + 0.6)", PLANE, constraints)._model)
    draw, bowls, witnesses = np.random.default_rng(0), 0, 0
    for _ in range(40):
        centre, radius = draw.uniform(-0.9, -0.4, 2), 10 ** draw.uniform(-3, -0.5)
        lo, hi = centre - radius, centre + radius
        samples = [list(map(mpq, point)) for point in draw.uniform(lo, hi, (15, 2))]
        for piece in smooth_pieces(whole, lo, hi):
            count = len(piece.constraints)
            multipliers = draw.uniform(-0.3, 2, count) * (draw.random(count) < 0.6)
            guess = Guess(list(map(mpq, centre)), list(map(mpq, multipliers)), mpq(1, 10**9))
            with np.errstate(all="ignore"):
                bowl = BowlProver(piece).bowl(guess, draw.uniform(0, 9, count), lo, hi, 100)
            for point in samples if bowl else ():
                *slacks, value = values_at(piece, point)
                bowls += max(slacks) <= 0
                assert max(slacks) > 0 or value >= bowl.lower
                assert max(slacks) > 0 or all(map(holds, bowl.box_under(value), point))
            for bound, box in feasible_values(whole, piece, guess, 60, lambda: False):
                *slacks, value = values_at(whole, [side[0] for side in box])
                witnesses += 1
                assert max(slacks) <= 0 and value <= bound
    assert bowls > 30 and witnesses > 30


def values_at(piece, point):
    sides = {variable: (x, x) for variable, x in zip(piece.variables, point, strict=True)}
    return [lo for lo, _ in precise_ends(piece.graph, piece.nodes, sides)]


def test_roots():
    found = ibb.roots(["x**2 + y**2 == 1", "x == y"], PLANE, digits=80)
    for box, sign in zip(found.precise, (-1, 1), strict=True):
        assert_digits(box["y"], sign * number("1/sqrt(2)"), 80)
    found = ibb.roots(lambda x: np.sin(x), [(0, 7)], digits=30)
    for (side,), turns in zip(found.precise, range(3), strict=True):
        assert_digits(side, turns * number("pi"), 30)
    assert ibb.roots("x**2 == 2", LINE).precise is None


def test_roots_with_surplus_equations_and_on_single_points():
    found = ibb.roots(["3*x == 1", "9*x**2 == 1"], LINE, digits=40)
    assert_digits(found.precise[0]["x"], Fraction(1, 3), 40)
    x, y = sp.symbols("x y")
    found = ibb.roots([y**3 - x], {x: sp.FiniteSet(2, sp.pi), y: (0, 3)}, digits=40)
    for box, cube in zip(found.precise, ("2", "pi"), strict=True):
        assert_digits(box[y], number(f"{cube}**(1/3)"), 40)


def test_a_constant_in_an_interval_leaves_no_digits(tmp_path):
    text = "constants c in [2, 2.000000000001]; variables x in [0, 3]; {} end"
    (model := tmp_path / "vague.bch").write_text(text.format("constraints x^2 = c;"))
    found = ibb.roots(ibb.read(model), digits=30)
    assert found.precise == [None] and "not proved to 30 digits" in found.message
    model.write_text(text.format("minimize exp(x) - c*x; constraints x >= 0;"))
    result = ibb.solve(ibb.read(model), digits=30)
    assert result.precise is None and "lie in an interval" in result.message


def test_the_command_prints_decimals_as_strings(tmp_path, capsys):
    model = tmp_path / "circle.bch"
    model.write_text("variables x in [-3, 3]; minimize x; constraints x^2 = 2; end")
    assert main(["solve", str(model), "--digits", "40", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    for ends in (printed["precise"], printed["precise_minimizers"][0]["x"]):
        assert_digits(list(map(Fraction, ends)), -number("sqrt(2)"), 40)
    assert main(["roots", str(model), "--digits", "40", "--json"]) == 0
    ends = json.loads(capsys.readouterr().out)["precise"][1]["x"]
    assert all(isinstance(end, str) for end in ends)
    assert_digits(list(map(Fraction, ends)), number("sqrt(2)"), 40)


@pytest.mark.parametrize("digits", [0, -1, 2.5, "9", True, 10**9])
def test_bad_digits_are_refused(digits):
    with pytest.raises(ibb.InputError, match="digits must be a whole number from 1 to"):
        ibb.minimize("x", LINE, digits=digits)


def test_other_variants_refuse_digits():
    with pytest.raises(ibb.InputError, match="does not take the option digits"):
        ibb.minimize_on_simplex("x*y", ["x", "y"], digits=20)
