"""Problems, their bounds, and the kinds of number that they take."""

import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from math import inf, nan, pi
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from folders import ROOT

from contractors.errors import InputError
from contractors.expressions.show import show
from intervalbb.model.problem import Problem

x, y = sp.symbols("x y")


def shown_bounds(given):
    model = Problem("x", {"x": given})._model
    ends = model.variables[0].lower, model.variables[0].upper
    return tuple(None if end is None else show(model.graph, end) for end in ends)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((None, None), (None, None)),
        ((-inf, np.float32("inf")), (None, None)),
        ((-sp.oo, "inf"), (None, None)),
        (("-oo", Decimal("Infinity")), (None, None)),
        (["0.1", "2*pi"], ("1/10", "2*pi")),
        ((Decimal("-1E-1"), 0.1), ("-1/10", str(Fraction(0.1)))),
        ((np.float32(0.1), np.int64(2**62 + 1)), ("13421773/134217728", str(2**62 + 1))),
        ((Fraction(1, 3), sp.sqrt(2)), ("1/3", "sqrt(2)")),
        ((pi, "pi"), (str(Fraction(pi)), "pi")),
        (("sqrt(2)**2", 2), ("sqrt(2)**2", "2")),
        (np.array([0.5, 2.0]), ("1/2", "2")),
        (sp.Tuple(0, 1), ("0", "1")),
        (sp.Interval(0, sp.pi), ("0", "pi")),
        (sp.Interval(1, 1), ("1", "1")),
        (sp.Interval(0, sp.oo), ("0", None)),
        (sp.Reals, (None, None)),
        (SimpleNamespace(lo=-1.5, hi=inf), ("-3/2", None)),
    ],
)
def test_bounds_are_exact(given, expected):
    assert shown_bounds(given) == expected


def test_a_number_beyond_the_doubles_is_finite():
    for huge in (10**400, "1e400", Decimal("1e400"), sp.Float("1e400"), sp.S(10) ** 400):
        assert shown_bounds((0, huge))[1] is not None


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((1, 0), "reversed: 1 is above 0"),
        ((0.1, "0.1"), "reversed"),
        (("pi", 3), "reversed: pi is above 3"),
        ((nan, 1), "not a finite number"),
        ((0, Decimal("NaN")), "not a finite number"),
        ((0, sp.nan), "not a finite number"),
        ((inf, None), "lower bound cannot be inf"),
        ((0, "-inf"), "upper bound cannot be -inf"),
        ((0, "2*y"), "not a constant: it depends on y"),
        ((0, y), "not a constant"),
        ((0, "sqrt(-2)"), "not a real number"),
        ((0, "1/(sqrt(2)**2 - 2)"), "undefined"),
        ((0, 1j), "complex"),
        ((False, True), "not False"),
        ((0, Decimal("1e999999999")), "exponent is too large"),
        (sp.Interval.Lopen(0, 1), "is open"),
        (sp.Interval(1, 0), "empty"),
        ((0, 1, 2), "expected a pair"),
        ({0, 1}, "expected a pair"),
        ("01", "expected a pair"),
        (None, "expected a pair"),
    ],
)
def test_bad_bounds(given, message):
    with pytest.raises(InputError, match=f"the bounds of x: .*{message}"):
        Problem("x", {"x": given, "y": (0, 1)})


def test_a_problem_from_mixed_input():
    bounds = {y: (0, 5), "x": (0, 1)}
    problem = Problem(x * y, bounds, ["0 <= x - y <= 1", sp.Eq(x, 1)], maximize=True, integers=[y])
    assert problem.variables == ("y", "x")
    assert [variable.is_integer for variable in problem._model.variables] == [True, False]
    assert [relation.sense for relation in problem._model.constraints] == ["<=", "<=", "=="]
    assert repr(problem) == "<Problem: maximize, 2 variables, 3 constraints>"
    assert repr(Problem._from_model(problem._model)) == repr(problem)
    with pytest.raises(AttributeError):
        problem.variables = ()


@pytest.mark.parametrize("constraint", ["x <= 1", x <= 1, iter([x <= 1])])
def test_a_bare_system_with_one_constraint(constraint):
    problem = Problem(None, {x: (0, 2)}, constraint)
    assert repr(problem) == "<Problem: system, 1 variable, 1 constraint>"


@pytest.mark.parametrize("key", ["count", sp.Symbol("count"), sp.IndexedBase("n")[0]])
def test_one_integer_needs_no_list(key):
    assert Problem(key, {key: (0, 2)}, integers=key)._model.variables[0].is_integer


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": "x + w"}, "the objective: the symbol w has no bounds"),
        ({"objective": lambda x: float(x[0])}, "the objective: .*test_problem.py, line"),
        ({"objective": sp.Symbol("x", real=True)}, "two different symbols"),
        ({"bounds": [(0, 1)]}, "bounds must map"),
        ({"bounds": {x: (0, 1), "x": (0, 2)}}, "two variables have the name x"),
        ({"bounds": {x + 1: (0, 1)}}, "is not a variable"),
        ({"constraints": ["x <= 1", x == 1]}, r"constraints\[1\]: it is False"),
        ({"constraints": x == 1}, r"sp\.Eq"),
        ({"constraints": [x - 1]}, "expected a relation"),
        ({"integers": ["n"]}, "integers: the symbol n has no bounds"),
        ({"maximize": "no"}, "True or False"),
    ],
)
def test_bad_problems(changes, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"objective": "x", "bounds": {x: (0, 1)}} | changes)


def test_text_does_not_import_sympy():
    script = (
        "import sys; from intervalbb.model.problem import Problem;"
        "Problem('x', {'x': (0, '2')}, 'x <= 1'); sys.exit('sympy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)
