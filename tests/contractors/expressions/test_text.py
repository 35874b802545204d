"""The text syntax, and the text that `show` writes."""

import random
import re
from fractions import Fraction
from itertools import product

import pytest
from node_values import value_at

from contractors.errors import InputError
from contractors.expressions import text as parser
from contractors.expressions.conditions import All, Any
from contractors.expressions.graph import Graph
from contractors.expressions.operators import OPERATORS
from contractors.expressions.reader import Reader
from contractors.expressions.relations import Relation
from contractors.expressions.show import show


@pytest.fixture
def reader():
    return Reader(Graph(), ["x", "y", "z[3]", "m[1, 2]"])


def value(reader, text, **point):
    return value_at(reader.graph, reader.expression(text), **point)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x**2", -9),
        ("-x^2 + 1", -8),
        ("2**3**2", 512),
        ("2^-x*y", Fraction(1, 4)),
        ("x**-y**2", Fraction(1, 81)),
        ("x - y - 1", 0),
        ("x - (y - (1 - x))", -1),
        ("x/y/4*2", Fraction(3, 4)),
        ("x*-y", -6),
        ("--+x", 3),
        ("max(1, x, y,) + Min(x, y, 7)", 5),
        ("pow(y, 3) + Abs(-x) + abs (y)", 13),
        ("Mod(-x, y)", 1),
        ("0.1", Fraction(1, 10)),
        ("1_000.e-2 + .5 + 2E+1 + 010", Fraction(81, 2)),
        ("1e-400", Fraction(1, 10**400)),
        ("(-x)**sqrt(4)", 9),
        ("x\n\t+ y ", 5),
    ],
)
def test_values(reader, text, expected):
    assert value(reader, text, x=3, y=2) == expected


def test_indexed_names_ignore_spaces(reader):
    assert reader.expression("z [ 3 ]") == reader.graph.variable("z[3]")
    assert reader.expression("m[1,2]") == reader.graph.variable("m[1, 2]")


def test_declared_names_win_over_constants():
    reader = Reader(Graph(), ["E", "pi", "I", "max", "order", "θ"])
    point = {"E": 2, "pi": 3, "I": 5, "max": 7, "order": 1, "θ": 1}
    assert value(reader, "E**pi + max(max, I) + order + θ", **point) == 17


def test_powers_of_e_are_exponentials(reader):
    assert reader.expression("E**x") == reader.expression("exp(x)")


@pytest.mark.parametrize(
    "text", ["x/x", "0/x", "x**-1*x", "sqrt(x - 1)**2", "0*log(x)", "log(x) - log(x)", "(1/x)**0"]
)
def test_domains_are_kept(reader, text):
    assert value(reader, text, x=0) is None
    assert value(reader, text, x=2) is not None


def test_every_spelling_reaches_its_operator(reader):
    for operator in OPERATORS.values():
        for spelling in operator.spellings:
            node = reader.expression(f"{spelling}({', '.join('xy'[: operator.arity])})")
            assert reader.graph[node].op == operator.name
            assert reader.expression(show(reader.graph, node)) == node


def test_chains_and_conjunctions_are_split(reader):
    expected = [("-x", "<="), ("x - y", "<"), ("y - 2", "=="), ("x - 3", "<")]
    assert reader.condition("0 <= x < y == 2 and not (x >= 3)").parts == tuple(
        Relation(reader.expression(text), sense) for text, sense in expected
    )


def test_negation_is_pushed_down(reader):
    x, y, minus_y = map(reader.expression, ("x", "y", "-y"))
    assert reader.condition("not (x > 0 or y == 0)") == All(
        (Relation(x, "<="), Any((Relation(y, "<"), Relation(minus_y, "<"))))
    )


def test_constant_truths_as_constraints(reader):
    assert reader.condition("True") == All(())
    assert reader.condition("False") == Any(())


def random_condition(rng, depth):
    if depth == 0:
        signs = ["<", "<=", ">", ">=", "==", "!="]
        rest = (f" {rng.choice(signs)} {rng.choice('xy01')}" for _ in range(rng.randint(1, 2)))
        return rng.choice("xy") + "".join(rest)
    form = rng.choice(["{} and {}", "{} or {}", "not {}", "({}) and ({})", "not ({} or {})"])
    return form.format(*(random_condition(rng, rng.randrange(depth)) for _ in range(2)))


@pytest.mark.parametrize("seed", range(60))
def test_conditions_agree_with_python(reader, seed):
    condition = random_condition(random.Random(seed), 5)
    node = reader.expression(f"Piecewise((1, {condition}), (0, True))")
    again = reader.expression(show(reader.graph, node, None))
    for x, y in product((-1, 0, 1), repeat=2):
        expected = eval(condition, {"x": x, "y": y})
        assert value_at(reader.graph, node, x=x, y=y) == expected
        assert value_at(reader.graph, again, x=x, y=y) == expected


def test_piecewise_domains(reader):
    text = "Piecewise((1/x, x > 0), (7, x <= -1))"
    assert [value(reader, text, x=x) for x in (2, 0, -1)] == [Fraction(1, 2), None, 7]
    assert value(reader, "Piecewise((1, 1/x < 1), (2, True))", x=0) is None
    for guarded in ("x > 0 and 1/x < 1", "(1/x < 1) & (x > 0)"):
        assert value(reader, f"Piecewise((1, {guarded}), (2, True))", x=0) == 2


@pytest.mark.parametrize(
    ("text", "message", "column"),
    [
        ("", "ends where an expression", 1),
        ("x + ", "ends where an expression", 4),
        ("x + * y", "expected an expression before '*'", 5),
        ("2x", "expected an operator", 2),
        ("x + (y", "never closed", 5),
        ("x + y)", "no opening parenthesis", 6),
        ("x + ()", "expected an expression", 6),
        ("x + (1, 2)", "a comma belongs", 5),
        ("x = 1", "written ==", 3),
        ("x.real", "unexpected character '.'", 2),
        ("x + w", "symbol w has no bounds", 5),
        ("z[4]", "symbol z[4] has no bounds", 1),
        ("x(y + 1)", "a product needs *", 1),
        ("1 + sqr(x)", "nearest name is sqrt", 5),
        ("__import__('os')", "function __import__ is not supported", 1),
        ("1 + abs(x, y)", "abs takes 1 argument, not 2", 5),
        ("max()", "max takes 1 or more arguments, not 0", 1),
        ("Piecewise(x, y)", "takes pairs", 1),
        ("x + (y < 1)", "not a condition", 3),
        ("(x < 1) < y", "not a condition", 9),
        ("x < 1 & y < 2", "in parentheses", 7),
        ("x*I", "complex", 3),
        ("x + oo", "not a finite number", 5),
        ("x/(1 - 1)", "division by zero", 2),
        ("0**-1", "division by zero", 2),
        ("x + abs(sqrt(-1))", "sqrt(-1) is not a real number", 9),
        ("x*sqrt(3 - pi)", "sqrt(3 - pi) is not a real number", 3),
        ("x + log(0)", "log(0) is not a real number", 5),
        ("(-8)**(1/3)", "(-8)**(1/3) is not a real number", 5),
        ("(-1)**x", "power of a negative number", 5),
        ("x + 1e999999999", "exponent is too large", 5),
        ("9**9**9**9 + x**1e30", "exponent is too large", 15),
        pytest.param("1" * 10_001, "too many digits", 1, id="digits"),
    ],
)
def test_errors_name_the_cause_and_the_column(reader, text, message, column):
    with pytest.raises(InputError, match=rf"{re.escape(message)}.*\(column {column}\)"):
        reader.expression(text)


def test_errors_show_the_place_in_long_text(reader):
    with pytest.raises(InputError, match="line 2, column 401") as caught:
        reader.expression("1 +\n" + "x + " * 100 + "w" + " + y" * 100)
    _, shown, pointer = str(caught.value).splitlines()
    assert shown[pointer.index("^")] == "w"
    assert len(shown) < 100


@pytest.mark.parametrize("text", ["x < 0 or y < 0", "x != 1", "not (x < 0 and y < 0)"])
def test_disjunctions_are_read(reader, text):
    found = reader.condition(text)
    assert isinstance(found, Any) and len(found.parts) == 2


def test_an_expression_is_no_constraint(reader):
    with pytest.raises(InputError, match="expected a relation"):
        reader.condition("x + y")


def test_overlong_text_is_refused(reader, monkeypatch):
    monkeypatch.setattr(parser, "MAX_TEXT_LENGTH", 4)
    with pytest.raises(InputError, match="too long"):
        reader.expression("x + y")


def test_depth_has_no_limit(reader):
    depth = 20_000
    assert reader.expression("(" * depth + "x" + ")" * depth) == reader.expression("x")
    node = reader.expression("abs(" * depth + "x" + ")" * depth)
    assert reader.expression(show(reader.graph, node, None)) == node
    condition = "not (x < 0 and " * depth + "y < 0" + ")" * depth
    assert value(reader, f"Piecewise((1, {condition}), (0, True))", x=-1, y=-1) == 1


def test_a_nested_sum_makes_one_node():
    names = [f"x[{k}]" for k in range(5000)]
    reader = Reader(Graph(), names)
    node = reader.expression(" - (".join(names) + ")" * (len(names) - 1))
    assert node == len(names)
    assert reader.graph[node].weights == (1, -1) * 2500


@pytest.mark.parametrize(
    "text",
    [
        "x - 3*y/2 + 1/10",
        "-x**2",
        "(-x)**(3/2)",
        "(x**2)**3",
        "x/(y*z[3])",
        "3/(x + 1)",
        "x**(-2)",
        "(1/2)**x",
        "x**(y + pi)",
        "0*sqrt(x)",
        "Piecewise((x, y <= 0))",
    ],
)
def test_show_writes_plain_text(reader, text):
    assert show(reader.graph, reader.expression(text)) == text


def test_show_stops_at_its_limit(reader):
    node = reader.expression("x")
    for _ in range(200):
        node = reader.graph.apply("max", node, node)
    assert show(reader.graph, node, 15) == "max(max(max(..."
