"""The operators of .nl and OSiL have the values and the domains that they have in C."""

import math
import operator
import random
from itertools import product

import numpy as np
import pytest
from model_files import nl_file, osil_file

import intervalbb as ibb
from contractors.arithmetic.rows import DEFINED
from contractors.expressions.conditions import All
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Revision
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from intervalbb.cli import main

GRID = [-3, -2, -1, -0.5, 0, 0.5, 1, 2, 3]
PAIRS = list(product(GRID, repeat=2))
WIDE = [(-3, 3)] * 2


def in_c(function, *args):
    """Python's `math` calls C, and raises where C reports an error."""
    try:
        return function(*args)
    except (ValueError, ZeroDivisionError):
        return None


def values_at(model, node, points):
    """For each point the ends of the enclosure, or None where the node is proved undefined."""
    at = np.array(points, dtype=float).T
    tape = Tape(model.graph, [variable.node for variable in model.variables], [node])
    lo, hi, grade = (part[0] for part in evaluate(tape, at, at))
    assert ((grade >= DEFINED) | ~(lo <= hi)).all()
    return [(a, b) if a <= b else None for a, b in zip(lo, hi, strict=True)]


def assert_reads_as(path, function, points):
    model = ibb.read(path)._model
    for point, found in zip(points, values_at(model, model.objective, points), strict=True):
        expected = in_c(function, *point)
        assert found == (None if expected is None else pytest.approx((expected,) * 2)), point


SHARED = ("tanh", "tan", "sqrt", "sinh", "sin", "log10", "log", "exp", "cosh", "cos", "atanh")
NL_OPERATORS = {
    **{f"o{code} v0": getattr(math, name) for code, name in enumerate(SHARED, 37)},
    "o49 v0": math.atan,
    "o50 v0": math.asinh,
    "o51 v0": math.asin,
    "o52 v0": math.acosh,
    "o53 v0": math.acos,
    "o13 v0": math.floor,
    "o14 v0": math.ceil,
    "o15 v0": abs,
    "o16 v0": operator.neg,
    "o77 v0": lambda x: x * x,
    "o78 n-2 v0": lambda x: math.pow(-2, x),
    "o78 n0 v0": lambda x: math.pow(0, x),
    "o5 v0 v0": lambda x: math.pow(x, x),
    **{f"o76 v0 n{n}": lambda x, n=n: math.pow(x, n) for n in (0, 3, -1, -2, 0.5, -0.5, 1 / 3)},
    "o64 3 n2 n-1 n5 n1 n-1 v0": lambda x: 2 * x - 3 if x < -1 else 5 * x if x < 1 else 6 - x,
    "o0 v0 v1": operator.add,
    "o1 v0 v1": operator.sub,
    "o2 v0 v1": operator.mul,
    "o3 v0 v1": operator.truediv,
    "o4 v0 v1": math.fmod,
    "o5 v0 v1": math.pow,
    "o6 v0 v1": lambda x, y: max(x - y, 0),
    "o11 3 v0 v1 n1": lambda x, y: min(x, y, 1),
    "o12 3 v0 v1 n1": lambda x, y: max(x, y, 1),
    "o48 v0 v1": math.atan2,
    "o54 3 v0 v1 v1": lambda x, y: x + 2 * y,
    "o55 v0 v1": lambda x, y: math.trunc(x / y),
    "o59 2 o22 v0 v1 o28 v0 n0": lambda x, y: (x < y) + (x >= 0),
    "o60 3 v0 v1 n1": lambda x, y: (x == y) + (x == 1),
    **{
        f"o35 o{code} v0 v1 n1 n2": lambda x, y, name=name: 2 - getattr(operator, name)(x, y)
        for codes in ((23, 28, 24, 29, 22, 30), (62, 63, 66, 67, 68, 69))
        for code, name in zip(codes, ("le", "ge", "eq", "gt", "lt", "ne"), strict=True)
    },
    # A branch that is not taken is not evaluated.
    "o35 o29 v0 n0 o43 v0 o39 v1": lambda x, y: math.log(x) if x > 0 else math.sqrt(y),
    "o35 v0 v1 o3 n1 n0": lambda x, y: y if x else None,
    "o35 v0 o0 n1 o5 n0 n-1 v1": lambda x, y: None if x else y,
    # The inner power can be negative only in C's meaning.
    "o5 o5 v0 o13 v1 o14 v1": lambda x, y: math.pow(math.pow(x, math.floor(y)), math.ceil(y)),
    "o5 v0 o3 n6 v1": lambda x, y: math.pow(x, 6 / y),
    "o5 o39 v0 v1": lambda x, y: math.pow(math.sqrt(x), y),
    "o5 v0 o2 n0 o3 n1 v1": lambda x, y: math.pow(x, 0 / y),
    "o5 v0 o13 o2 n0 o3 n1 v1": lambda x, y: math.pow(x, 0 / y),
}


@pytest.mark.parametrize("words", NL_OPERATORS)
def test_nl_operator(words, tmp_path):
    function = NL_OPERATORS[words]
    of_two = function if "v1" in words else lambda x, _: function(x)
    # The quotient 6/y is not exact in intervals unless y is a power of two.
    points = [(x, y) for x, y in PAIRS if "n6" not in words or abs(y) != 3]
    assert_reads_as(nl_file(tmp_path, words, WIDE), of_two, points)


OSIL_FUNCTIONS = {
    **{name: getattr(math, name) for name in SHARED if name not in ("log", "atanh")},
    **{"arc" + name: getattr(math, "a" + name) for name in ("sin", "cos", "tan")},
    **{"arc" + name: getattr(math, "a" + name) for name in ("sinh", "cosh", "tanh")},
    **{
        name: lambda x, other=other: 1 / getattr(math, other)(x)
        for name, other in zip(
            ("cot", "sec", "csc", "coth", "sech", "csch"),
            ("tan", "cos", "sin", "tanh", "cosh", "sinh"),
            strict=True,
        )
    },
    "ln": math.log,
    "erf": math.erf,
    "abs": abs,
    "negate": operator.neg,
    "floor": math.floor,
    "ceiling": math.ceil,
    "squareRoot": math.sqrt,
    "square": lambda x: x * x,
    "sign": lambda x: (x > 0) - (x < 0),
}
OSIL_OPERATORS = {
    **dict.fromkeys(("plus", "sum"), operator.add),
    **dict.fromkeys(("times", "product"), operator.mul),
    "minus": operator.sub,
    "divide": operator.truediv,
    "power": math.pow,
    "min": min,
    "max": max,
}


@pytest.mark.parametrize("tag", [*OSIL_FUNCTIONS, *OSIL_OPERATORS])
def test_osil_operator(tag, tmp_path):
    count, function = (
        (1, OSIL_FUNCTIONS[tag]) if tag in OSIL_FUNCTIONS else (2, OSIL_OPERATORS[tag])
    )
    operands = "".join(f'<variable idx="{k}"/>' for k in range(count))
    path = osil_file(tmp_path, f"<{tag}>{operands}</{tag}>", WIDE[:count])
    assert_reads_as(path, function, list(product(GRID, repeat=count)))


@pytest.mark.parametrize("integers", [0, 1])
def test_a_power_is_right_whatever_the_bounds(integers, tmp_path):
    """The bounds choose among several forms."""
    ends = [(-3, 3), (0, 3), (-3, 0), (0, 0), (1, 3), (-3, -1), (2, 2), (-50, 50), (1, "inf")]
    for bounds in product([*ends, (-0.5, 0.5)], [*ends, ("-inf", "inf"), (0.5, 1)]):
        xs, ys = ([v for v in GRID if float(lo) <= v <= float(hi)] for lo, hi in bounds)
        points = [(x, y) for x in xs for y in ys if not (integers and y % 1)]
        assert_reads_as(nl_file(tmp_path, "o5 v0 v1", bounds, integers), math.pow, points)


@pytest.mark.parametrize(
    ("words", "bounds"),
    [
        ("o5 v0 v1", [(0.5, 2), (-3, 3)]),
        ("o5 v0 v1", [(0, 2), (1, 3)]),
        ("o5 v0 v1", [(-2, 2), (0.25, 0.75)]),
        ("o5 n2 o0 v0 v1", WIDE),
        ("o5 o0 n1 o5 v0 v1 v1", [(1, 2), (-3, 3)]),
        ("o48 v0 v1", [(-2, 2), (1, 3)]),
    ],
)
def test_calls_stay_plain_where_both_meanings_agree(words, bounds, tmp_path):
    model = ibb.read(nl_file(tmp_path, words, bounds))._model
    assert model.graph[model.objective].op in ("pow", "atan2") and not model.graph.revisions


@pytest.mark.parametrize(
    ("words", "bounds", "integers", "zeros", "least"),
    [
        ("o5 v0 v1", [(-2, 2), (1, 3)], 1, [], -8),
        ("o5 v0 v1", [(-2, 2), (1, 3)], 0, [], -8),
        ("o5 v0 v1", [(-2, 2), (0.7, 3.3)], 0, [], -8),
        ("o5 v0 v1", [(-2, 2), (0, 40)], 1, [], -(2**39)),
        ("o5 v0 v1", [(-3, -0.5), (-3, 2)], 1, [], -8),
        ("o5 v0 o3 v1 n10", [(-2, 2), (1, 35)], 1, [], -8),
        ("o5 n-2 v0", [(0, 6)], 1, [], -32),
        ("o5 n-2 v0", [(0.3, 6.6)], 0, [], -32),
        ("o16 o5 v0 v1", [(0, 0), (0, 2)], 0, [], -1),
        ("o16 o5 n0 v0", [(-1, 2)], 0, [], -1),
        ("o0 v0 v1", [(-5, 5), (2, 4)], 1, ["o0 o5 v0 v1 n27"], 0),
        ("o0 v0 v1", [(-5, 5), (2.2, 4.1)], 0, ["o0 o5 v0 v1 n27"], 0),
        ("o48 v0 v1", [(0, 1), (-1, 0)], 0, [], 0),
    ],
)
def test_optima_that_only_c_has(words, bounds, integers, zeros, least, tmp_path):
    problem = ibb.read(nl_file(tmp_path, words, bounds, integers, zeros))
    assert problem._model.graph.revisions == {Revision.C_DOMAIN}
    result = ibb.solve(problem, node_limit=2000)
    assert result.status == "optimal" and result.lower <= least <= result.upper


@pytest.mark.parametrize("integers", [0, 1])
def test_a_power_of_a_negative_base_is_certified(integers, tmp_path):
    path = str(nl_file(tmp_path, "o5 v0 v1", [(-2, 2), (1, 3)], integers))
    assert ibb.solve(ibb.read(path), certificate=tmp_path / "power.cert").certificate
    assert main(["check", str(tmp_path / "power.cert"), "--model", path]) == 0


def test_a_power_in_a_disjunction(tmp_path):
    either = "o20 o23 o5 v0 v1 n-1 o28 v0 n1"
    result = ibb.solve(ibb.read(nl_file(tmp_path, "v0", [(-2, 2), (1, 3)], 1, logical=[either])))
    assert result.status == "optimal" and result.lower <= -2 <= result.upper


def random_condition(rng, depth):
    """The words, and a function that evaluates from the left and raises where C has an error."""
    if not depth:
        return rng.choice(
            [
                ("o23 v0 n0", lambda x, y: x <= 0),
                ("o24 v0 v1", lambda x, y: x == y),
                ("o29 v1 n0", lambda x, y: y > 0),
                ("o22 o43 v0 n0.5", lambda x, y: math.log(x) < 0.5),
                ("o28 o3 v0 v1 n1.25", lambda x, y: x / y >= 1.25),
                ("o30 o39 v1 n1", lambda x, y: math.sqrt(y) != 1),
                ("o74 3 v0 v1 o3 n6 v0", lambda x, y: len({x, y, 6 / x}) == 3),
                ("o75 3 v0 v1 o3 n6 v0", lambda x, y: len({x, y, 6 / x}) < 3),
            ]
        )
    (a, f), (b, g), (c, h) = (random_condition(rng, rng.randrange(depth)) for _ in range(3))
    return rng.choice(
        [
            (f"o20 {a} {b}", lambda *p: f(*p) or g(*p)),
            (f"o21 {a} {b}", lambda *p: f(*p) and g(*p)),
            (f"o34 {a}", lambda *p: not f(*p)),
            (f"o70 3 {a} {b} {c}", lambda *p: f(*p) and g(*p) and h(*p)),
            (f"o71 3 {a} {b} {c}", lambda *p: f(*p) or g(*p) or h(*p)),
            (f"o72 {a} {b} {c}", lambda *p: g(*p) if f(*p) else h(*p)),
            (f"o72 {a} {b} n1", lambda *p: not f(*p) or g(*p)),
            (f"o73 {a} {b}", lambda *p: f(*p) == g(*p)),
        ]
    )


def holds_at(model, condition, points):
    if not isinstance(condition, Relation):
        join = np.all if isinstance(condition, All) else np.any
        return join([holds_at(model, part, points) for part in condition.parts], axis=0)
    compare = {"<=": operator.le, "<": operator.lt, "==": operator.eq}[condition.sense]
    values = values_at(model, condition.node, points)
    return [ends is not None and compare(ends[1], 0) for ends in values]


@pytest.mark.parametrize("seed", range(60))
def test_conditions_are_evaluated_from_the_left(seed, tmp_path):
    words, function = random_condition(random.Random(seed), 3)
    points = list(product([-2, -1, 0, 0.5, 1, 2], repeat=2))
    path = nl_file(tmp_path, f"o35 {words} n1 n2", WIDE)
    assert_reads_as(path, lambda *point: 2 - function(*point), points)
    model = ibb.read(nl_file(tmp_path, "v0", WIDE, logical=[words]))._model
    found = holds_at(model, All((*model.constraints, *model.disjunctions)), points)
    assert list(found) == [bool(in_c(function, *point)) for point in points]


@pytest.mark.parametrize(
    ("words", "lowest", "least", "is_revised"),
    [
        ("o20 o23 v0 n-1 o28 o39 v0 n1", -3, -3, False),
        ("o20 o28 o39 v0 n1 o23 v0 n-1", -3, 1, True),
        ("o20 o28 o39 v0 n1 o23 v0 n-1", 0, 1, False),
    ],
)
def test_a_guard_has_to_come_first(words, lowest, least, is_revised, tmp_path):
    problem = ibb.read(nl_file(tmp_path, "v0", [(lowest, 3)], logical=[words]))
    assert problem._model.graph.revisions == ({Revision.ORDERED_LOGIC} if is_revised else set())
    result = ibb.solve(problem)
    assert result.status == "optimal" and result.lower <= least <= result.upper


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("o56 v0 n2", "precision"),
        ("o57 v0 n2", "round"),
        ("o58 v0 n2", "trunc"),
        ("o3 v0 n0", "division by zero"),
        ("o5 n0 n-1", "division by zero"),
        ("o35 o3 v0 n0 n1 n2", "division by zero"),
    ],
)
def test_refusals(words, message, tmp_path):
    with pytest.raises(ibb.InputError, match=message):
        ibb.read(nl_file(tmp_path, words, WIDE))


@pytest.mark.parametrize("exponents", [(0, 50), (-50, 0), (0, "inf")])
def test_zero_to_the_zero_is_one_at_the_end_of_a_long_range(exponents, tmp_path):
    """The range is too long to get an integer power for each exponent."""
    path = nl_file(tmp_path, "o16 o5 v0 v1", [(0, 0), exponents], integers=1)
    result = ibb.solve(ibb.read(path), node_limit=2000)
    assert result.lower <= -1 <= result.upper < 0


@pytest.mark.parametrize(("lowest", "widen", "least"), [(-2, 0.5, -0.5), (1e-10, 1e-9, -1e-9)])
def test_widening_eases_the_relation_that_guards_another(lowest, widen, least, tmp_path):
    """The constraint is `x <= 0 or log(x - 1) <= 0 or x >= 4`."""
    words = "o20 o20 o23 v0 n0 o23 o43 o0 v0 n-1 n0 o28 v0 n4"
    problem = ibb.read(nl_file(tmp_path, "o16 v0", [(lowest, 0.9)], logical=[words]))
    result = ibb.solve(problem, widen=widen)
    assert result.status == "optimal" and result.lower <= least <= result.upper
