"""Integers, disjunctions and order values, against enumeration."""

import math
from fractions import Fraction
from itertools import product
from random import Random

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import intervalbb as ibb
from contractors.arithmetic.boxes import Boxes
from contractors.expressions.graph import Graph
from intervalbb.heuristics.penalty import quadrant_penalty
from intervalbb.search.splitting import BoxSplitter
from intervalbb.strategy.branching import widest

NAMES = "abcd"
seeds = st.integers(0, 2**32)


def random_quadratic(random):
    """As text, and as an exact function. Half of them are convex, with every product."""
    if random.random() < 0.5:
        rows = np.array(
            [[random.randint(-2, 2) for _ in NAMES] for _ in range(random.randint(2, 5))]
        )
        matrix = (rows.T @ rows).tolist()
    else:
        matrix = [[random.randint(-3, 3) * (random.random() < 0.4) for _ in NAMES] for _ in NAMES]
    linear = [Fraction(random.randint(-20, 20), random.choice((1, 1, 2, 3))) for _ in NAMES]
    pairs = list(product(range(4), repeat=2))
    terms = [f"{matrix[i][j]}*{NAMES[i]}*{NAMES[j]}" for i, j in pairs]
    terms += [f"({weight})*{name}" for weight, name in zip(linear, NAMES, strict=True)]
    return " + ".join(
        terms
    ), lambda p: sum(matrix[i][j] * p[i] * p[j] for i, j in pairs) + sum(np.multiply(linear, p))


def random_condition(random, depth):
    if not depth:
        (text, value), level = random_quadratic(random), random.randint(-5, 15)
        sign = random.choice(("<=", "<=", "<", ">=", "==", "!="))
        outcomes = {"<=": (-1, 0), "<": (-1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}[sign]
        return f"{text} {sign} {level}", lambda p: np.sign(value(p) - level) in outcomes
    texts, tests = zip(
        *(random_condition(random, random.randrange(depth)) for _ in range(random.randint(2, 3))),
        strict=True,
    )
    word, join = random.choice((("or", any), ("or", any), ("and", all)))
    text, is_negated = f" {word} ".join(f"({each})" for each in texts), random.random() < 0.2
    return f"{'not' * is_negated} ({text})", lambda p: join(t(p) for t in tests) != is_negated


def check_against_enumeration(seed):
    random = Random(seed)
    objective, value = random_quadratic(random)
    conditions = [random_condition(random, random.randrange(3)) for _ in range(random.randrange(4))]
    points = [p for p in product(range(-2, 3), repeat=4) if all(t(p) for _, t in conditions)]
    result = ibb.minimize(
        objective,
        dict.fromkeys(NAMES, (-2.5, 2)),
        [text for text, _ in conditions],
        integers=list(NAMES),
        penalty=seed % 2 == 0,
    )
    assert result.lower <= min(map(value, points), default=math.inf) <= result.upper
    assert result.status == ("optimal" if points else "infeasible")
    if points:
        assert tuple(result.x.values()) in points
        assert all(side.lo == side.hi for side in result.witness.values())


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(seeds)
def test_integer_optima_match_enumeration(seed):
    check_against_enumeration(seed)


@pytest.mark.parametrize(("lo", "hi"), [(0, 0.4), (1.7, 2.5), (-3.2, 3.9), (0, 1)])
def test_a_split_keeps_every_integer(lo, hi):
    splitter, box = BoxSplitter(widest, np.array([True])), Boxes.single([lo, 0], [hi, 0])
    splitter.choose(box)
    children = splitter.split(box)
    for value in range(math.ceil(lo), math.floor(hi) + 1):
        assert ((children.lo[0] <= value) & (value <= children.hi[0])).sum() == 1


x, y = sp.symbols("x y")


@pytest.mark.parametrize(
    ("constraint", "least"),
    [
        ((x <= -1) | (y >= 2), 1),
        (~((x > -2) & (x < 3)), 4),
        (sp.Implies(x > -3, y >= 2), 4),
        ("x**2 + y**2 == 9 or x + y == 4 or x >= 5", 8),
        # The logarithm is undefined at the optimum, where the other part holds.
        ("x <= -1 or log(x) >= 1", 1),
        ("x >= 7 or (y >= 1 and (x >= 1 or x <= -2))", 2),
    ],
)
def test_disjunctions_need_no_finite_bounds(constraint, least):
    result = ibb.minimize(x**2 + y**2, {x: (None, None), y: (None, None)}, [constraint])
    assert result.status == "optimal" and result.lower <= least <= result.upper
    assert list(result.x) == list(result.witness) == ["x", "y"]


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [(-1, 5, 0), (5, 0, 0), (1, 3, 1), (7, 2, 4), (2, 2, 2), (1, 2, Fraction(7, 8))],
)
def test_the_quadrant_penalty(a, b, expected):
    graph = Graph()
    assert graph.value_of(quadrant_penalty(graph, graph.number(a), graph.number(b))) == expected


def test_the_penalty_finds_a_point_before_any_split():
    names = [f"t{k}" for k in range(8)]
    apart = [f"{a} + 1 <= {b} or {b} + 1 <= {a}" for a, b in product(names, names) if a < b]
    problem = ibb.Problem(None, dict.fromkeys(names, (0, 7.5)), apart)
    result = ibb.solve(problem, node_limit=2)
    assert result.status == "optimal" and np.diff(sorted(result.x.values())).min() >= 1


@pytest.mark.parametrize(("rank", "least"), [(1, 0), (2, 0.25), (3, 4), (4, 25)])
def test_order_values(rank, least):
    for variable, write in ((x, lambda e: e), ("x", str)):
        errors = [write((x - c) ** 2) for c in (0, 1, 4, 10)]
        result = ibb.minimize(ibb.order_value(rank, errors), {variable: (-20, 20)})
        assert result.status == "optimal" and result.lower <= least <= result.upper


def test_a_rank_out_of_range_is_refused():
    with pytest.raises(ibb.InputError, match="from 1 to 2"):
        ibb.minimize(ibb.order_value(3, "x", "-x"), {"x": (0, 1)})
