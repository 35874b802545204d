"""SymPy input, checked against SymPy's own evaluation."""

import re
from fractions import Fraction
from itertools import product

import mpmath
import pytest
import sympy as sp
from node_values import as_fraction, value_at
from sympy.codegen import cfunctions

from contractors.errors import InputError
from contractors.expressions.functions import SYMPY_FUNCTIONS
from contractors.expressions.graph import Graph
from contractors.expressions.reader import Reader

x, y, w, i, j = sp.symbols("x y w i j")
v = sp.IndexedBase("v")
COORDINATES = [sp.Rational(-5, 2), sp.S(-1), sp.S(0), sp.Rational(1, 3), sp.S(1), sp.S(3)]
UNARY = sorted(
    name
    for name, function in SYMPY_FUNCTIONS.items()
    # SymPy's evalf fails on erfinv and erfcinv. test_special_functions.py has them.
    if function.fewest == 1 and name not in ("factorial", "erfinv", "erfcinv")
)


@pytest.fixture
def reader():
    return Reader(Graph(), [x, y, *(v[k] for k in range(4)), v[1, 2]])


def assert_agrees(graph, node, tree):
    for a, b in product(COORDINATES, COORDINATES if tree.has(y) else [sp.S(0)]):
        found = value_at(graph, node, x=as_fraction(a), y=as_fraction(b))
        expected = tree.subs({x: a, y: b}).evalf(50)
        if expected.is_real:
            assert abs(found - Fraction(str(expected))) < 1e-35, (a, b)
        else:
            assert found is None, (a, b)


@pytest.mark.parametrize("name", UNARY)
def test_functions_have_sympys_values_and_domains(reader, name):
    tree = (getattr(sp, name, None) or getattr(cfunctions, name))(x)
    assert_agrees(reader.graph, reader.expression(tree), tree)
    assert_agrees(reader.graph, reader.expression(f"{name}(x)"), tree)


@pytest.mark.parametrize(
    "tree",
    [
        3 * x * y**2 / 7 - (x + 7) / (y + 1) + sp.pi * sp.E,
        1 / (x * y),
        x ** sp.Rational(-3, 2) + 2**y,
        sp.Max(x, y, 1) - sp.Min(x, -y, 0),
        sp.Mod(x, 2) + sp.KroneckerDelta(x, y),
        sp.Heaviside(x, 0) + 2 * sp.Heaviside(y, 1) + sp.Heaviside(x - 1, sp.Rational(1, 5)),
        sp.Piecewise((1 / x, x > 0), (y, x <= -1)),
        sp.Piecewise((1, sp.Eq(x, y)), (2, sp.Ne(x, 1) & (y < 0)), (3, (x >= 1) | (y > 1))),
        sp.Piecewise((1, ~((x < 1) & (y >= 0))), (2, True)),
    ],
    ids=str,
)
def test_expressions_and_their_printed_forms(reader, tree):
    assert_agrees(reader.graph, reader.expression(tree), tree)
    assert_agrees(reader.graph, reader.expression(str(tree)), tree)


@pytest.mark.parametrize(
    "condition", [sp.ITE(x > 0, y > 0, y < x), sp.Implies(x >= 0, y > x)], ids=str
)
def test_other_connectives(reader, condition):
    tree = sp.Piecewise((1, condition), (2, True))
    assert_agrees(reader.graph, reader.expression(tree), tree)


def test_real_roots(reader):
    for source in (sp.real_root(x, 3), "real_root(x, 3)"):
        assert_agrees(reader.graph, reader.expression(source), sp.real_root(x, 3))


def test_floats_are_binary(reader):
    def read(number):
        return as_fraction(reader.graph.value_of(reader.expression(number)))

    assert read(sp.Float(-0.1)) == Fraction(-0.1)
    assert read(sp.Float(0)) == 0
    assert read(sp.Float("0.1", 40)) == as_fraction(sp.Rational(sp.Float("0.1", 40)))
    assert read(mpmath.mpf(0.3)) == Fraction(0.3)
    assert reader.expression(x**2.0) == reader.expression("x**2")


@pytest.mark.parametrize(
    "constant", [sp.pi, sp.Catalan, sp.EulerGamma, sp.GoldenRatio, sp.TribonacciConstant], ids=str
)
def test_constants_are_enclosed_tightly(reader, constant):
    low, high = map(reader.graph.value_of, reader.graph[reader.expression(constant)].args)
    assert as_fraction(low) < Fraction(str(constant.evalf(80))) < as_fraction(high)
    assert high - low < 1e-39


@pytest.mark.parametrize(
    "tree",
    [
        sp.Sum((v[i + 1] - v[i] ** 2) ** 2, (i, 0, 2)),
        sp.Sum(j * v[i] * v[j], (j, 0, 2), (i, 1, 3)),
        sp.Sum(sp.Product(v[j] + i, (j, 0, i)), (i, 0, 3)),
        sp.Sum((-1) ** i * x**i / sp.factorial(i), (i, 0, 5)),
        sp.Sum(v[sp.Mod(i + 1, 4)] * sp.binomial(3, i), (i, 0, 3)),
        sp.Sum(sp.Piecewise((v[i - 1] / i, i > 0), (x, True)), (i, 0, 3)),
        sp.Sum(sp.Array([2, 3, 5])[i] * v[i], (i, 0, 2)),
        sp.Sum(sp.Matrix([[2, 3], [5, 7]])[i, 1] * v[i], (i, 0, 1)),
        sp.Sum(v[sp.Idx("k", 4)], sp.Idx("k", 4)),
        x**2 + sp.Sum(x**2, (x, 1, 3)),
        sp.Sum(i * x, (i, 1, 0)) + sp.Sum(i * x, (i, 5, 1)),
        sp.Product(i + x, (i, 1, 0)) + sp.Product(i + x, (i, 5, 1)),
    ],
    ids=str,
)
def test_sums_and_products_expand_as_in_sympy(reader, tree):
    point = {x: 2, v[0]: 3, v[1]: -5, v[2]: 7, v[3]: 11}
    names = {str(key): number for key, number in point.items()}
    found = value_at(reader.graph, reader.expression(tree), **names)
    assert found == as_fraction(tree.doit().subs(point))


def test_inner_limits_see_outer_indices(reader):
    tree = sp.Sum(v[j] * x**i, (j, 0, i), (i, 0, 1))
    assert reader.expression(tree) == reader.expression("v[0] + v[0]*x + v[1]*x")


def test_text_and_sympy_name_the_same_variables(reader):
    assert reader.expression(v[1, 2] + x) == reader.expression("v[1,2] + x")
    assert reader.condition((x > 1) & sp.Eq(y, 2)) in (
        reader.condition("x > 1 and y == 2"),
        reader.condition("y == 2 and x > 1"),
    )
    matrix, dummy = sp.MatrixSymbol("M", 2, 2), sp.Dummy("d")
    other = Reader(Graph(), [matrix[0, 1], dummy])
    assert other.expression(matrix[0, 1] * dummy) == other.expression("M[0, 1]*_d")


def test_deep_and_shared_trees(reader):
    tree = x
    for _ in range(5000):
        tree = sp.Basic.__new__(sp.Mul, tree, sp.Basic.__new__(sp.Add, tree, y))
    assert value_at(reader.graph, reader.expression(tree), x=2, y=-1) == 2


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        (x + sp.sin(w), "the symbol w has no bounds"),
        (sp.Sum(v[i], (i, 0, 4)), "the symbol v[4] has no bounds"),
        (x + sp.Symbol("y", real=True), "two different symbols have the name y"),
        (sp.Symbol("v[1]"), "two different symbols have the name v[1]"),
        (x + sp.sqrt(-1), "I is complex"),
        (x + sp.asin(2), "asin(2) is not a real number"),
        (x + sp.cbrt(-1), "(-1)**(1/3) is not a real number"),
        (sp.Sum(x * sp.log(i), (i, 0, 2)), "log(0) is not a real number"),
        (sp.Sum(x / i, (i, 0, 2)), "division by zero in x/i"),
        (x + sp.oo, "oo is not a finite number"),
        (x / 0, "zoo is not a finite number"),
        (sp.nan, "nan is not a finite number"),
        (x + 2 * sp.zeta(y), "function zeta is not supported, in zeta(y)"),
        (sp.Function("sin")(x), "function sin is not supported"),
        (sp.im(sp.sqrt(x), evaluate=False), "function im is not supported"),
        (sp.Derivative(x**2, x), "doit"),
        (v[x], "indices of v[x] must be plain integers"),
        (sp.Sum(x**i, (i, 0, sp.oo)), "limits of Sum(x**i, (i, 0, oo)) must be"),
        (sp.Sum(x**i, (i, 0, 10**30)), "too many terms"),
        (sp.Sum(x * i * j, (i, 0, 9999), (j, 0, 9999)), "too many terms"),
        (x * sp.Float(2) ** 10**9, "exponent is too large"),
        (x < 1, "expected an expression, not the condition x < 1"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_errors_show_the_cause_every_time(reader, tree, message):
    for _ in range(2):
        with pytest.raises(InputError, match=re.escape(message)):
            reader.expression(tree)


@pytest.mark.parametrize("decided", [x + y == 1, sp.Eq(x, x), sp.Symbol("p", positive=True) < 0])
def test_decided_constraints_point_to_eq(reader, decided):
    with pytest.raises(InputError, match=r"sp\.Eq"):
        reader.condition(decided)
