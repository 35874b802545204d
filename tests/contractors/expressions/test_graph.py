"""The graph's simplifications keep both values and domains."""

import random
from fractions import Fraction
from itertools import product

import pytest
from gmpy2 import mpq
from node_values import as_fraction, value_at

from contractors.errors import InputError
from contractors.expressions.graph import Graph, Revision
from contractors.expressions.reader import Reader
from contractors.expressions.show import show

COORDINATES = [Fraction(-2), Fraction(0), Fraction(1, 3), Fraction(1)]
POINTS = [{"x": x, "y": y} for x, y in product(COORDINATES, repeat=2)]


def plain(function, *columns):
    """The function at each point, with None where it or an argument is undefined."""
    values = []
    for args in zip(*columns, strict=True):
        try:
            values.append(None if None in args else function(*args))
        except ZeroDivisionError:
            values.append(None)
    return values


def random_nodes(graph, rng):
    """Pairs of a node and its values at POINTS, worked out with no simplification."""
    pool = [(graph.variable(name), [point[name] for point in POINTS]) for name in "xy"]
    pool += [(graph.number(k), [Fraction(k)] * len(POINTS)) for k in (0, -1, 2)]
    for _ in range(12):
        (a, first), (b, second) = rng.choices(pool, k=2)
        n = rng.randint(-3, 3)
        node, function, *columns = rng.choice(
            [
                (graph.add(a, b), lambda u, v: u + v, first, second),
                (graph.subtract(a, b), lambda u, v: u - v, first, second),
                (graph.multiply(a, b), lambda u, v: u * v, first, second),
                (graph.divide(a, b), lambda u, v: u / v, first, second),
                (graph.apply("max", a, b), max, first, second),
                (graph.power(a, n), lambda u, n=n: u**n, first),
                (graph.scale(mpq(n, 2), a), lambda u, n=n: u * n / 2, first),
                (graph.apply("abs", a), abs, first),
            ]
        )
        pool.append((node, plain(function, *columns)))
    return pool


@pytest.mark.parametrize("seed", range(40))
def test_builders_keep_values_and_domains(seed):
    graph = Graph()
    for node, expected in random_nodes(graph, random.Random(seed)):
        assert [value_at(graph, node, **point) for point in POINTS] == expected
        assert not (graph.is_total[node] and None in expected)


@pytest.mark.parametrize("seed", range(20))
def test_substitution_keeps_values_and_domains(seed):
    graph = Graph()
    nodes, columns = zip(*random_nodes(graph, random.Random(seed)), strict=True)
    for k, point in enumerate(POINTS):
        fixed = {graph.variable("x"): graph.number(mpq(point["x"]))}
        values = [value_at(graph, node, y=point["y"]) for node in graph.substitute(nodes, fixed)]
        assert values == [column[k] for column in columns]


@pytest.mark.parametrize("seed", range(40))
def test_shown_nodes_read_back(seed):
    graph = Graph()
    reader = Reader(graph, "xy")
    for node, expected in random_nodes(graph, random.Random(seed)):
        if any(value is not None for value in expected):
            again = reader.expression(show(graph, node, None))
            assert [value_at(graph, again, **point) for point in POINTS] == expected


def test_equal_expressions_share_a_node():
    graph = Graph()
    x, y = graph.variable("x"), graph.variable("y")
    assert graph.multiply(x, y) == graph.multiply(y, x)
    assert graph.subtract(graph.add(x, y), y) == x
    assert graph.multiply(x, x) == graph.power(x, 2) == graph.apply("square", x)


def test_roots_do_not_merge_across_their_domain():
    graph = Graph()
    x = graph.variable("x")
    root = graph.power(x, mpq(1, 2))
    for node in (graph.multiply(root, root), graph.subtract(root, root), graph.power(root, 0)):
        assert value_at(graph, node, x=-1) is None
    assert value_at(graph, graph.power(graph.power(x, 2), mpq(1, 2)), x=-3) == 3


def test_only_rational_roots_fold():
    graph = Graph()
    assert graph.value_of(graph.power(graph.number(mpq(8, 27)), mpq(-2, 3))) == mpq(9, 4)
    for base in (mpq(-8), mpq(8, 3), mpq(3, 8)):
        assert graph.value_of(graph.power(graph.number(base), mpq(1, 3))) is None
    assert value_at(graph, graph.power(graph.number(0), mpq(-1, 2))) is None


def test_float_weights_are_not_rounded():
    graph = Graph()
    node = graph.scale(0.1, graph.number(mpq(1, 3)), 0.7)
    assert as_fraction(graph.value_of(node)) == Fraction(0.1) / 3 + Fraction(0.7)


def test_huge_numbers_stay_unevaluated():
    graph = Graph()
    node = graph.number(3)
    for _ in range(100):
        node = graph.multiply(node, node)
    assert graph.value_of(node) is None
    with pytest.raises(InputError, match="exponent is too large"):
        graph.power(graph.variable("x"), 2**40)


def test_terms_are_collected_through_sums_too_long_to_inline():
    graph = Graph()
    xs = [graph.variable(f"x{k}") for k in range(300)]
    node = graph.linear([(2, graph.scale(1, graph.add(*xs), 5)), (1, xs[0])])
    assert graph.terms_of(node) == (dict.fromkeys(xs, 2) | {xs[0]: 3}, 10)


@pytest.mark.parametrize(("test", "taken"), [(-1, 0), (0, 0), (mpq(1, 10**400), 1)])
def test_a_select_on_a_number_is_the_branch_that_it_takes(test, taken):
    graph = Graph()
    x, z = graph.variable("x"), graph.variable("z")
    branches = graph.apply("log", x), graph.power(x, 2)
    undecided = graph.apply("select", z, *branches)
    assert graph[undecided].op == "select" and not graph.revisions
    assert graph.apply("select", graph.number(test), *branches) == branches[taken]
    assert graph.substitute([undecided], {z: graph.number(test)}) == [branches[taken]]
    assert graph.revisions == {Revision.FOLDED_SELECT}
