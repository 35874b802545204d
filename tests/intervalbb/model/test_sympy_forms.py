"""Bare expressions, matrices and unions, as people write them in SymPy."""

import math
from fractions import Fraction

import pytest
import sympy as sp

import intervalbb as ibb
from intervalbb.checker.proof import check

x, y = sp.symbols("x y")
v, A, b = sp.Matrix([x, y]), sp.Matrix([[1, 2], [3, 4]]), sp.Matrix([5, 11])
SQUARE = {x: (-3, 3), y: (-3, 3)}
PIECES = sp.Interval(-3, -2) | sp.FiniteSet(1, sp.sqrt(2)) | sp.Interval(4, 5)


def assert_roots(found, *points):
    assert found.complete and not found.undecided and len(found.unique) == len(points)
    for box, point in zip(found.unique, points, strict=True):
        assert [side.midpoint for side in box.values()] == pytest.approx(point, abs=1e-12)


def assert_optimum(result, value):
    assert result.status == "optimal" and result.lower - 1e-14 <= value <= result.upper + 1e-14


@pytest.mark.parametrize(
    "equations",
    [
        [x + 2 * y - 5, 3 * x + 4 * y - 11],
        ["x + 2*y - 5", "3*x + 4*y == 11", x > 0],
        A * v - b,
        (A * v - b).T.as_immutable(),
        [sp.SparseMatrix(A * v - b), y >= 0],
        sp.MatAdd(sp.MatMul(A, v), -b),
        sp.Eq(A * v, b),
        [sp.Eq(sp.MatMul(A, v), b)],
        sp.Eq(sp.Transpose(sp.MatMul(2, A, v)), sp.MatAdd(b.T, b.T)),
    ],
    ids=range(9),
)
def test_roots_of_expressions_and_matrices(equations):
    assert_roots(ibb.roots(equations, SQUARE), (1, 2))


@pytest.mark.parametrize("equation", ["x**2 - 4", x**2 - 4, sp.Poly(x**2 - 4), ["(x^2 - 4)"]])
def test_roots_of_one_bare_expression(equation):
    assert_roots(ibb.roots(equation, {x: (-3, 3)}), (-2,), (2,))


def test_only_roots_takes_a_bare_expression():
    for constraint in ("x - 1", x - 1, [A * v], sp.MatMul(A, v)):
        with pytest.raises(ibb.InputError, match="expected a relation"):
            ibb.minimize(x, SQUARE, constraint)
    for decided in (x**2 == 2, sp.false):
        with pytest.raises(ibb.InputError, match="already decided"):
            ibb.roots(decided, SQUARE)


def test_an_equality_of_matrices_as_a_constraint():
    assert_optimum(ibb.minimize(x * y, SQUARE, sp.Eq(A * v, b)), 2)
    X = sp.MatrixSymbol("X", 2, 1)
    bounds = dict.fromkeys((X[0, 0], X[1, 0]), (-3, 3))
    assert_optimum(ibb.minimize(X.T * X, bounds, sp.Eq(A * X, b)), 5)
    differs = sp.Ne(v, sp.zeros(2, 1))
    assert_optimum(ibb.minimize(v.T * v, SQUARE, differs, integers=[x, y]), 1)


def test_a_product_of_matrices_is_not_rounded():
    tenth = sp.ImmutableMatrix([0.1])
    error = sp.MatAdd(sp.MatMul(tenth, tenth, sp.Matrix([x])), sp.Matrix([-0.1 * 0.1 * x]))
    exact = Fraction(0.1) ** 2 - Fraction(0.1 * 0.1)
    found = ibb.enclose(error, {x: (1, 1)})
    assert exact in found and 0 not in found


@pytest.mark.parametrize(
    ("objective", "constraint", "message"),
    [
        (x, sp.Eq(v, b.T, evaluate=False), "shapes differ: a 2x1 matrix and a 1x2 matrix"),
        (x, sp.Eq(v, 0, evaluate=False), "shapes differ: a 2x1 matrix and a scalar"),
        (x, sp.Eq(v, b.T), "differ in shape"),
        (x, sp.Le(v, b, evaluate=False), "expected a scalar expression, not a 2x1 matrix"),
        (x, sp.Eq(sp.MatMul(sp.Inverse(A.as_immutable()), v), b), "as_explicit"),
        (A * v, (), "the objective: expected a scalar expression, not a 2x1 matrix"),
    ],
    ids=range(6),
)
def test_errors_about_matrices(objective, constraint, message):
    with pytest.raises(ibb.InputError, match=message):
        ibb.Problem(objective, SQUARE, constraint)


@pytest.mark.parametrize("square", [v.T * v, (v.T * v).as_immutable(), sp.MatMul(v.T, v)], ids=str)
def test_a_1x1_matrix_is_its_entry(square):
    assert_optimum(ibb.maximize(square, SQUARE), 18)
    assert ibb.enclose(square, SQUARE) == ibb.Interval(0, 18)
    assert_optimum(ibb.minimize(x, SQUARE, sp.Le(square, 4, evaluate=False)), -2)
    assert_optimum(ibb.minimize(x + y, SQUARE, sp.Eq(square, 2, evaluate=False)), -2)
    assert ibb.prove(sp.Gt(19, square, evaluate=False), SQUARE).status == "proved"


@pytest.mark.parametrize(
    ("target", "distance"), [(-9, 6), (-1, 1), (0, 1), (2, 2 - 2**0.5), (3, 1), (4.5, 0), (7, 2)]
)
def test_minimize_on_a_union(target, distance):
    assert_optimum(ibb.minimize((x - target) ** 2, {x: PIECES}), distance**2)


def test_unions_with_other_features(tmp_path):
    rays = sp.Interval(-sp.oo, -2) | sp.Interval(sp.Rational(3, 2), sp.oo)
    assert_optimum(ibb.minimize(x**2, {x: rays}, integers=[x]), 4)
    bounds = {x: rays, y: sp.FiniteSet(0, 2, 7)}
    result = ibb.minimize(x**2 + y, bounds, (x <= 0) | (y >= 1), certificate=tmp_path / "c")
    assert_optimum(result, 4)
    assert check(result.certificate)
    assert_optimum(ibb.minimize((x - y) ** 2 + x * y, {x: rays, y: rays}, symmetric=[x, y]), 2.25)
    with pytest.raises(ibb.InputError, match="not interchangeable"):
        ibb.Problem(x * y, {x: PIECES, y: (-3, 5)}, symmetric=[x, y])


def test_prove_on_a_union():
    assert ibb.prove(x**2 >= 0.99, {x: PIECES}).status == "proved"
    refuted = ibb.prove(x**2 >= 1.5, {x: PIECES})
    assert refuted.status == "refuted" and refuted.counterexample[x] == pytest.approx(1)


def test_enclose_on_a_union():
    assert ibb.enclose(x**2, {x: PIECES}) == ibb.Interval(1, 25)
    assert ibb.enclose(1 / x, {x: PIECES}) == ibb.Interval(-0.5, 1)
    assert ibb.enclose(sp.sqrt(x), {x: sp.FiniteSet(-1, 4, 9)}) == ibb.Interval(2, 3)
    names = sp.symbols("z:30")
    assert ibb.enclose(sum(names), dict.fromkeys(names, PIECES)) == ibb.Interval(-90, 150)


def test_roots_on_a_union():
    bounds = {x: sp.Interval(-7, -6) | sp.FiniteSet(0, 1) | sp.Interval(4, 7)}
    for found in (ibb.roots(sp.sin(x), bounds), ibb.roots(ibb.Problem(x, bounds, "sin(x) == 0"))):
        assert_roots(found, (-2 * math.pi,), (0,), (2 * math.pi,))
    found = ibb.roots(y**2 - x, {x: sp.FiniteSet(-1, 2, sp.pi), y: (0, 3)})
    assert_roots(found, (2, 2**0.5), (math.pi, math.pi**0.5))
    with pytest.raises(ibb.InputError, match="disjunctions"):
        ibb.roots([sp.sin(x), (x < 0) | (x > 1)], bounds)


def test_pieces_that_overlap_give_each_root_once():
    pieces = sp.Interval(2, 7), sp.FiniteSet(sp.pi), sp.Interval(-1, 4), sp.Interval(9, 10)
    found = ibb.roots(sp.sin(x), {x: sp.Union(*pieces, evaluate=False)})
    assert_roots(found, *((k * math.pi,) for k in range(4)))


@pytest.mark.parametrize("node_limit", [0, 1, 3, 8, 30])
def test_a_limit_loses_no_root_of_a_union(node_limit):
    bounds = {x: sp.Interval(-40, -3) | sp.Interval(1, 70)}
    found = ibb.roots(sp.sin(x), bounds, node_limit=node_limit)
    sides = [box[x] for box in found.unique + found.undecided]
    assert not found.complete
    for root in (k * math.pi for k in range(-12, 23) if k):
        assert any(side.lo - 1e-12 <= root <= side.hi + 1e-12 for side in sides)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ibb.minimax(x * y, {x: (0, 1)}, {y: PIECES}), "y: a union is not supported"),
        (lambda: ibb.robust_minimize(x, {x: (0, 1)}, {x: PIECES}), "a union is not supported"),
        (lambda: ibb.robust_minimize(x, {x: PIECES}, {x: (0, 1)}), "a union as bounds"),
        (lambda: ibb.minimize_on_simplex(x, {x: PIECES}), "a union as bounds"),
        (lambda: ibb.minimize(x, {x: PIECES | sp.Interval.open(7, 8)}), "is open"),
        (lambda: ibb.minimize(x, {x: sp.FiniteSet(1, y), y: (0, 1)}), "not a constant"),
        (lambda: ibb.enclose(x, {x: sp.FiniteSet(1, y), y: (0, 1)}), "not a constant"),
        (lambda: ibb.minimize(x, {x: sp.FiniteSet(1, sp.oo)}), "cannot be inf"),
        (lambda: ibb.minimize(x, {x: sp.FiniteSet(1, sp.sin(1) ** 2 + sp.cos(1) ** 2)}), "close"),
    ],
)
def test_errors_about_unions(call, message):
    with pytest.raises(ibb.InputError, match=message):
        call()
