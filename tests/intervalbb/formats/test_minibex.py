"""What Minibex text means."""

import math

import pytest
from folders import ROOT
from gmpy2 import mpq

import intervalbb as ibb
from contractors.expressions.evaluation import enclose_constant
from contractors.expressions.show import show
from intervalbb.formats.minibex.blocks import read_minibex
from intervalbb.formats.source import Source

EXAMPLES = ROOT / "examples"
POINT = {"x": 2, "y": 3, "v(1)": 5, "v(2)": 7, "v(3)": 11}
POINT |= {"A(1,1)": 1, "A(1,2)": 2, "A(2,1)": 3, "A(2,2)": 4}
VARIABLES = "variables x, y, v[3], A[2][2];"


def read(text):
    return read_minibex(Source("model.bch", text))


def at_point(model, node, **changes):
    graph, point = model.graph, POINT | changes
    images = {v.node: graph.number(mpq(point[v.name])) for v in model.variables}
    return graph.substitute([node], images)[0]


def value(expression, head="", **changes):
    """Exact if it is rational, else an enclosure, and None where it is undefined."""
    model = read(f"{head} {VARIABLES} minimize {expression}")
    node = at_point(model, model.objective, **changes)
    exact = model.graph.value_of(node)
    return enclose_constant(model.graph, node) if exact is None else exact


def relations(items, head="variables x, y, v[3];"):
    model = read(f"{head} constraints {items} end")
    return [f"{show(model.graph, node)} {sense} 0" for node, sense in model.constraints]


def domains(text):
    model = read(f"{text} constraints end")
    return {
        v.name: tuple(end if end is None else show(model.graph, end) for end in (v.lower, v.upper))
        for v in model.variables
    }


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("0.1 + 1. + .5 + 15e-1 + 2E1", "231/10"),
        ("#3fb999999999999a", mpq(0.1)),
        ("x - y - 1", -2),
        ("x / y / 2 * 5", "5/3"),
        ("2 / x * y", 3),
        ("x - -y + +1", 6),
        ("-x^2", -4),
        ("x^3^2", 64),
        ("(-x)^3 + (-x)^2.0 + (-x)^(6/3) + (-x)^floor(pi)", -8),
        ("x^-2*2 + 1", "17/16"),
        ("12/-x*y + 1", -1),
        ("sqr(y) + pow(x, 3) + sqrt(2*x) + 0^0.5", 19),
        ("min(y, 7, x) + 10*max(x, 7, y)", 72),
        ("abs(-x) + sign(-y) + floor(y/2) + 10*ceil(y/2)", 22),
        ("chi(x - 2, 10, 20) + chi(x, 1, 2)", 12),
        ("v(1) + 10*v[1] + 100*v(1 + 2)", 1175),
        ("A(1,2) + 10*A[1][0] + 100*A(2)(2) + 1000*A'(1,2)", 3432),
        ("v'*v", 195),
        ("v(2:3)' * A * A(:,1)", 40 + 58 * 3),
        ("A(1,:) * (x; y)", 8),
        ("((1, 2); (3, x))(2, 1) + 10*((1; 2), (3; x))(2, 1)", 23),
        ("(v; x)(4) + (2*v - v/2 + x*v)(1)", "39/2"),
        ("trace(A*A)", 29),
        ("(1, 10, 100) * cross(v, (1; 2; 3))", -1 - 40 + 300),
        ("sum(i=1:3, sum(j=i:3, i*v(j)) - 1)", 23 + 36 + 33 - 3),
        ("sum(i=1:2, A(i))(2)", 6),
        ("inf([1,2] - 3*[1,4]) + 100*sup(<1,0.5>) + mid([0,0.1])", "2781/20"),
        ("sup([1,2]*[3,4])", 8),
        ("diff(x^3*y, x)", 36),
        ("diff(diff(x^3*y, x), y)", 12),
        ("diff(v'*v + x, v, x) * (1; 1; 1; 100)", 146),
        ("diff((x*y; x + 5*y), x, y)(1, 2)", 2),
        ("sinc(0) + atanhc(0) + atanhccc(0)", "7/3"),
        ("1 /* a ** / comment **/ + // another\n 2", 3),
        ("SQRT(2*x) + Sum(i=1:2, i)", 5),
    ],
)
def test_exact_value(expression, expected):
    assert value(expression) == mpq(expected)


def test_cardinal_functions_have_their_limits_at_zero():
    assert value("sinc(x - 2) + atanhc(x - 2) + atanhccc(x - 2)") in (
        mpq(7, 3),
        (2.333333333333333, 2.3333333333333335),
    )


SAME_NAMES = "exp sin cos tan asin acos atan sinh cosh tanh asinh atanh"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        *((f"{name}(1/x)", getattr(math, name)(0.5)) for name in SAME_NAMES.split()),
        ("acosh(x)", math.acosh(2)),
        ("ln(y)", math.log(3)),
        ("atan2(x, -y)", math.atan2(2, -3)),
        ("x^1.5 + 2^y + 2^pi", 2**1.5 + 8 + 2**math.pi),
        ("sinc(x)", math.sin(2) / 2),
        ("sinc(-5*x) + sinc(x/20)", math.sin(10) / 10 + math.sin(0.1) * 10),
        ("atanhc(0.495*x)", math.atanh(0.99) / 0.99),
        ("diff(diff(sinc(x - 2), x), x)", -1 / 3),
        ("atanhc(-1/x)", math.atanh(0.5) * 2),
        ("atanhccc(1/x)", (math.atanh(0.5) - 0.5) * 8),
    ],
)
def test_enclosed_value(expression, expected):
    assert value(expression) == pytest.approx((expected, expected), rel=1e-12)


@pytest.mark.parametrize(
    "expression", ["x^0.5", "x^1.5", "x^y", "0*ln(x)", "x/x", "diff(ln(x) + y, y)", "0/x"]
)
def test_domain_is_kept(expression):
    assert value(expression, x=1) is not None
    assert value(expression, x=0) is None


def test_functions_and_constants():
    head = """constants n = 2; *k in n + 1; c[n] = (10; 20); ones[n][n] = 1;
        function twice(u[n]) return 2*u end
        function f(y, x[n]) k = k*y; t = twice(x) + c; return k + t(2); end"""
    assert value("f(x, ones*A(:,2)) + k", head) == 6 + 32 + 3


def test_function_after_the_variables_differentiates_by_its_parameter():
    model = read("variables x, y; function slope(x) return diff(x^3, x) end minimize slope(x*y)")
    assert model.graph.value_of(at_point(model, model.objective)) == 108


@pytest.mark.parametrize(
    ("head", "expression"),
    [
        ("", "[0,1] - [0,1]"),
        ("", "sum(i=1:2, (-1)^i * [0,1])"),
        ("constants c[2] in [0,1];", "c(1) - c(2)"),
        ("function f(t) return t + [0,1] end", "f(x) - f(x)"),
    ],
)
def test_separate_intervals_do_not_cancel(head, expression):
    assert value(expression, head) == (-1, 1)


def test_a_named_interval_is_one_number():
    assert value("c - c", "constants c in [0,1];") == 0


def test_domains():
    assert domains(
        """constants half in [0, oo]; wide in [-1, 1];
        variables a, b in [0.1, pi]; c in -half; d in 2*wide + 1; e in <1, 0.25>, f in 3;
        g[2] in ([-oo, 1]; [2, +oo]); h[1][2] in wide; k[1];"""
    ) == {
        "a": (None, None),
        "b": ("1/10", "pi"),
        "c": (None, "0"),
        "d": ("-1", "3"),
        "e": ("3/4", "5/4"),
        "f": ("3", "3"),
        "g(1)": (None, "1"),
        "g(2)": ("2", None),
        "h(1)": ("-1", "1"),
        "h(2)": ("-1", "1"),
        "k(1)": (None, None),
    }


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        ("", []),
        ("x = 1; x <= y; x >= y", ["x - 1 == 0", "x - y <= 0", "-x + y <= 0"]),
        ("x < 1; x > 1;", ["x - 1 < 0", "-x + 1 < 0"]),
        (
            "((x <= 1)); ((x) + 1 <= (y)); (x) <= (1)",
            ["x - 1 <= 0", "x - y + 1 <= 0", "x - 1 <= 0"],
        ),
        ("x in [1, 2]; y in [-oo, 3]", ["-x + 1 <= 0", "x - 2 <= 0", "y - 3 <= 0"]),
        ("x in [1, 1]; y in [-oo, oo]; 1/x in [-oo, oo]", ["x - 1 == 0", "0/x <= 0"]),
        ("v(1:2) >= (x; 1)", ["x - v(1) <= 0", "-v(2) + 1 <= 0"]),
        ("v(1:2) = 0", ["v(1) == 0", "v(2) == 0"]),
        ("t = x + y; t <= 1; t = 0", ["x + y - 1 <= 0", "x + y == 0"]),
        (
            "for i=1:3; for j=i+1:3; t = v(i) - v(j); t <= i end end; x = 0",
            ["v(1) - v(2) - 1 <= 0", "v(1) - v(3) - 1 <= 0", "v(2) - v(3) - 2 <= 0", "x == 0"],
        ),
        ("t = x; for i=1:0; for j=1:2; t = v(9) end end", []),
        (
            "integer(x + y); integer(3); integer(2.5)",
            ["sin((x + y)*pi) == 0", "0 == 0", "1/2 == 0"],
        ),
    ],
)
def test_constraints(items, expected):
    assert relations(items) == expected


def test_integer_marks_plain_variables():
    model = read("variables x, y, v[2]; constraints integer(y); integer(v) end")
    assert [v.is_integer for v in model.variables] == [False, True, True, True]
    assert model.objective is None and not model.constraints


def test_cardinal_functions_are_bounded_around_zero(tmp_path):
    path = tmp_path / "peak.bch"
    path.write_text("variables x in [-0.5, 0.7]; minimize atanhc(x) + 3*atanhccc(x) - sinc(x)")
    result = ibb.solve(ibb.read(path), node_limit=100_000)
    assert result.status == "optimal" and result.lower <= 1 <= result.upper


def test_tank_example():
    def cost(radius):
        height = 20 / (math.pi * radius**2)
        sheet = 160 * math.pi * radius * height + 240 * math.pi * radius**2
        fits = height + 0.4 * radius <= 4
        return sheet + 25 * (4 * math.pi * radius + height) if fits else math.inf

    best = min(cost(k / 20000) for k in range(10000, 60001))
    result = ibb.solve(ibb.read(EXAMPLES / "tank.bch"))
    assert result.status == "optimal" and result.lower <= best < result.upper + 0.05


def test_gears_example():
    best = min(
        abs(w * (p + w - q) / (p * q) - 2 * math.pi)
        for p in range(14, 31)
        for q in range(14, 31)
        for w in range(30, 71)
        if 30 <= p + w - q <= 70
    )
    result = ibb.solve(ibb.read(EXAMPLES / "gears.bch"))
    assert result.status == "optimal" and result.value == pytest.approx(best, abs=1e-9)


def test_chain_example():
    result = ibb.solve(ibb.read(EXAMPLES / "chain.bch"))
    joints = [(result.x[f"joint({i},1)"], result.x[f"joint({i},2)"]) for i in range(1, 6)]
    assert result.status == "optimal" and joints[-1] == (3, 0.5) and joints[2][1] < 0
    assert list(map(math.dist, joints, joints[1:])) == pytest.approx([1] * 4)
