"""Chains such as `0.9*(a + 0.9*(b + ...))` keep their exact meaning, at a linear cost."""

import random
from fractions import Fraction

import pytest
import sympy as sp
from gmpy2 import mpq
from model_files import nl_file, osil_file
from node_values import as_fraction, value_at

import intervalbb as ibb
from contractors.expressions import graph as graph_module
from contractors.expressions.derivatives import gradient
from contractors.expressions.graph import Graph, Revision
from intervalbb.cli import main
from intervalbb.presolve.chain import presolve
from intervalbb.presolve.parts import split_into_parts
from intervalbb.presolve.rewriting import rewrite


def chain_text(factor, terms):
    return "".join(f"{factor}*({term} + " for term in terms) + "0" + ")" * len(terms)


def chain_value(factor, values):
    total = 0
    for value in reversed(values):
        total = factor * (value + total)
    return total


def size_of(graph):
    """Counts the graph's numbers and their bits."""
    numbers = [number for node in graph.nodes for number in (node.number, *node.weights)]
    return sum(256 + n.numerator.bit_length() + n.denominator.bit_length() for n in numbers)


def minibex_file(path, names, objective, constraint=""):
    declared = "".join(f"{name} in [-2, 2];" for name in names)
    path.write_text(f"variables {declared} minimize {objective}; constraints {constraint} end")
    return path


def read_chain(source, factor, count, folder):
    names = [f"v{k}" for k in range(count)]
    bounds = dict.fromkeys(names, (-2, 2))
    if source == "text":
        return ibb.Problem(chain_text(factor, names), bounds), Fraction(str(factor))
    if source == "minibex":
        path = minibex_file(folder / "chain.bch", names, chain_text(factor, names))
        return ibb.read(path), Fraction(str(factor))
    if source == "sympy":
        tree = sp.S.Zero
        for name in reversed(names):
            tree = sp.Mul(factor, sp.Add(sp.Symbol(name), tree, evaluate=False), evaluate=False)
        return ibb.Problem(tree, bounds), Fraction(factor)
    if source == "nl":
        words = "".join(f"o2 n{factor} o0 {name} " for name in names) + "n0"
        return ibb.read(nl_file(folder, words, [(-2, 2)] * count)), Fraction(factor)
    level = '<times><number value="{}"/><plus><variable idx="{}"/>'
    text = "".join(level.format(factor, k) for k in range(count))
    text += "<number/>" + "</plus></times>" * count
    return ibb.read(osil_file(folder, text, [(-2, 2)] * count)), Fraction(factor)


@pytest.mark.parametrize("factor", [0.9, -0.5])
@pytest.mark.parametrize("source", ["text", "sympy", "minibex", "nl", "osil"])
def test_each_further_term_costs_the_same_few_bytes(source, factor, tmp_path):
    sizes = []
    for count in (1000, 2000):
        problem, exact_factor = read_chain(source, factor, count, tmp_path)
        model = problem._model
        sizes.append(size_of(model.graph))
    assert sizes[1] - sizes[0] < 1000 * 16_000
    assert model.graph.revisions == {Revision.NESTED_SUM}
    point = {f"v{k}": k % 5 - 2 for k in range(count)}
    expected = chain_value(exact_factor, list(point.values()))
    assert value_at(model.graph, model.objective, **point) == expected


def test_short_chains_and_long_flat_sums_are_multiplied_out(tmp_path):
    model = read_chain("nl", 0.9, 40, tmp_path)[0]._model
    assert len(model.graph[model.objective].args) == 40 and not model.graph.revisions
    graph = Graph()
    flat = graph.linear((mpq(0.1) * mpq(k + 0.3), graph.variable(f"x{k}")) for k in range(256))
    assert len(graph[graph.scale(0.7, flat)].args) == 256 and not graph.revisions


def built_chain(graph, factor, terms):
    node = graph.number(0)
    for term in reversed(terms):
        node = graph.scale(factor, graph.add(term, node))
    return node


@pytest.mark.parametrize("outer", [0, 1, -3])
def test_the_innermost_term_still_restricts_the_domain(outer):
    graph = Graph()
    xs = [graph.variable(f"x{k}") for k in range(300)]
    node = graph.scale(outer, built_chain(graph, 0.9, [*xs, graph.power(xs[0], -1)]))
    assert graph.sealed and not graph.is_total[node]
    assert value_at(graph, node, **{f"x{k}": k for k in range(300)}) is None


def test_the_constant_of_a_chain_stays_short():
    """A moving average of `x + 1`, in which the weight of `x` is always one."""
    graph = Graph()
    node = x = graph.variable("x")
    for _ in range(3000):
        node = graph.linear([(mpq(0.9), node), (1 - mpq(0.9), x)], 1)
    assert max(each.number.denominator.bit_length() for each in graph.nodes) < 70_000
    assert value_at(graph, node, x=0) == (1 - Fraction(0.9) ** 3000) / (1 - Fraction(0.9))


def test_slopes_stay_short_and_exact():
    graph = Graph()
    xs = [graph.variable(f"x{k}") for k in range(1000)]
    node, known = built_chain(graph, 0.9, xs), len(graph.nodes)
    slopes = gradient(graph, node, xs)
    numbers = [n for each in graph.nodes[known:] for n in (each.number, *each.weights)]
    assert max(number.denominator.bit_length() for number in numbers) < 11_000
    assert all(value_at(graph, slopes[k]) == Fraction(0.9) ** (k + 1) for k in range(0, 1000, 111))


@pytest.mark.parametrize("seed", range(12))
def test_all_three_ways_to_list_terms_keep_the_value(seed):
    """Some links of the chain are used twice. The factor 1e30 overflows doubles."""
    rng, graph = random.Random(seed), Graph()
    point = {f"x{k}": rng.randint(-3, 3) for k in range(30)}
    links, factor = [graph.number(1)], [0.9, -1.1, 1e-30, 1e30][seed % 4]
    for _ in range(250):
        terms = [(factor, links[-1]), (rng.random(), graph.variable(rng.choice(list(point))))]
        shared = [(-0.7, rng.choice(links))] if rng.random() < 0.05 else []
        links.append(graph.linear(terms + shared, rng.randint(0, 1)))
    expected = value_at(graph, links[-1], **point)
    assert graph.sealed

    for opens_sealed in (False, True):
        weights, constant = graph.terms_of(links[-1], opens_sealed)
        sums = {term for term in weights if graph[term].op == "linear"}
        assert sums <= (set() if opens_sealed else graph.sealed)
        parts = (as_fraction(w) * value_at(graph, term, **point) for term, w in weights.items())
        assert sum(parts) + as_fraction(constant) == expected

    def ends_of(term):
        if graph[term].op == "between":
            return [value_at(graph, end) for end in graph[term].args]
        if graph[term].op == "multiply":
            return [
                a * b for a in ends_of(graph[term].args[0]) for b in ends_of(graph[term].args[1])
            ]
        return [value_at(graph, term, **point)]

    weights, constant = graph.enclosed_terms_of(links[-1])
    parts = [[as_fraction(w) * end for end in ends_of(term)] for term, w in weights.items()]
    lo, hi = (sum(map(pick, parts)) + as_fraction(constant) for pick in (min, max))
    assert lo <= expected <= hi and hi - lo <= (1 + abs(expected)) / 10**9


def test_a_separable_chain_is_solved_in_parts(tmp_path):
    problem, factor = read_chain("nl", -0.99, 300, tmp_path)
    assert len(split_into_parts(problem._model.as_minimization())) == 300
    result = ibb.solve(problem)
    assert result.status == "optimal"
    assert result.lower <= chain_value(-factor, [-2] * 300) <= result.upper


def test_a_chain_as_a_constraint():
    names = [f"x{k}" for k in range(1000)]
    bounds = dict.fromkeys(names, (1, 2)) | {"y": (0, 2000)}
    result = ibb.minimize("y", bounds, [chain_text(0.999, names) + " <= y"])
    assert result.status == "optimal"
    assert result.lower <= chain_value(Fraction("0.999"), [1] * 1000) <= result.upper


def test_presolve_does_not_multiply_out_a_chain_of_logarithms():
    sizes = []
    for count in (1000, 2000):
        text = chain_text(0.9, [f"y*log(x + {k})" for k in range(count)])
        model = ibb.Problem(text, {"x": (1, 2), "y": (1, 2)})._model.as_minimization()
        sizes.append(size_of(presolve(rewrite(model)).model.graph))
    assert sizes[1] - sizes[0] < 1000 * 40_000


def test_the_ends_of_a_chain_of_intervals_are_exact(tmp_path):
    chain = chain_text(-0.9, ["[0, 1]"] * 600)
    (path := tmp_path / "ends.bch").write_text(f"variables x in {chain}; minimize x;")
    model = ibb.read(path)._model
    expected = chain_value(Fraction("-0.9"), [1, 0] * 300)
    assert value_at(model.graph, model.variables[0].lower) == expected


@pytest.mark.parametrize("shape", ["{}", "x*({})", "({})^2", "({})/(x + 3)", "exp({})"])
@pytest.mark.parametrize("is_written_flat", [True, False])
def test_a_certificate_matches_however_its_sums_are_nested(
    shape, is_written_flat, tmp_path, monkeypatch, capsys
):
    def model_with(last):
        terms = [f"sin(x + {k})" for k in range(149)]
        text = shape.format(chain_text("#3feccccccccccccd", [*terms, last]))
        return str(minibex_file(tmp_path / "chain.bch", "x", text, f"{text} <= 1000"))

    path, certificate = model_with("x"), str(tmp_path / "chain.cert")
    with monkeypatch.context() as patch:
        if is_written_flat:
            patch.setattr(graph_module, "_MAX_SCALED_BITS", 10**9)
        problem = ibb.read(path)
        assert bool(problem._model.graph.revisions) != is_written_flat
        assert ibb.solve(problem, abs_tol=1e4, certificate=certificate).certificate
    assert main(["check", certificate, "--model", path]) == 0
    for other in ("1.0000000000000000000001*x", "x + 0*ln(x)"):
        assert main(["check", certificate, "--model", model_with(other)]) == 2
        assert "they differ in the objective" in capsys.readouterr().err
