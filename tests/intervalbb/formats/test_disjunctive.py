"""Special ordered sets and complementarity, as files state them."""

from fractions import Fraction
from itertools import product

import pytest
from model_files import nl_file, osil_file

import intervalbb as ibb
from contractors.expressions.conditions import All, fold
from intervalbb.formats.disjunctive import complementarity, special_ordered_set
from intervalbb.formats.numeric import Collector

# (v0 - 3)**2 + (v1 - 1)**2 + (v2 + 2)**2. Each variable that has to be zero adds 9, 1 or 4.
DISTANCE = "o54 3 o5 o0 v0 n-3 n2 o5 o0 v1 n-1 n2 o5 o0 v2 n2 n2"
BOX = [(0, 5), (-5, 5), (-5, 0)]


def collector_with(bounds):
    collector = Collector([f"v{k}" for k in range(len(bounds))])
    for k, (lo, hi) in enumerate(bounds):
        collector.declare(k, lo, hi, is_integer=False)
    return collector


def holds(collector, condition, point):
    """Decides a condition on linear relations in exact arithmetic."""
    values = dict(zip(collector.nodes, point, strict=True))

    def of_relation(relation):
        terms, constant = collector.graph.terms_of(relation.node)
        total = constant + sum(weight * values[node] for node, weight in terms.items())
        return total == 0 if relation.sense == "==" else total <= 0

    return fold(condition, of_relation, lambda g, parts: (all if type(g) is All else any)(parts))


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("count", range(11))
def test_a_set_admits_exactly_its_windows(width, count):
    collector = collector_with([((0, 1), (-1, 0), (0, 1), (-1, 1))[k % 4] for k in range(count)])
    condition = special_ordered_set(collector, range(count), width)
    for point in product(*((0, -1 if k % 2 else 1) for k in range(count))):
        used = [k for k, value in enumerate(point) if value]
        assert holds(collector, condition, point) == (not used or used[-1] - used[0] < width)


@pytest.mark.parametrize(("at_lower", "at_upper"), list(product((False, True), repeat=2)))
def test_complementarity_admits_exactly_its_cases(at_lower, at_upper):
    collector = collector_with([(1, 2), (-1, 1)])
    condition = complementarity(collector, collector.nodes[1], 0, at_lower, at_upper)
    for x, body in product((1, Fraction(3, 2), 2), (-1, 0, 1)):
        expected = {0: True, 1: at_lower and x == 1, -1: at_upper and x == 2}[body]
        assert holds(collector, condition, (x, body)) == expected


def assert_optimum(path, optimum):
    result = ibb.solve(ibb.read(path), threads=1)
    assert result.status == "optimal" and result.lower <= optimum <= result.upper


@pytest.mark.parametrize(
    ("suffixes", "optimum"),
    [
        ("S0 3 sosno 0 7 1 7 2 7", 5),
        ("S0 3 sosno 0 -1 1 -1 2 -1\nS0 2 ref 1 1 2 2", 4),
        ("S4 3 sosno 0 -1 1 -1 2 -1\nS4 3 ref 0 0.5 1 2.5 2 1.5", 1),
        ("S0 3 sosno 0 1 1 -1 2 1", 4),
        ("S0 3 sos 0 17 1 17 2 17\nS4 2 sosref 1 -1 2 2\nS1 1 sos 0 19", 1),
        ("S0 3 sos 0 16 1 18 2 16", 4),
        ("S0 3 priority 0 1 1 1 2 1\nS4 1 scale 0 nan", 0),
    ],
)
def test_suffixes_state_sets(tmp_path, suffixes, optimum):
    assert_optimum(nl_file(tmp_path, DISTANCE, BOX, more=suffixes), optimum)


@pytest.mark.parametrize(("width", "optimum"), [(1, -5), (2, -7)])
def test_osil_states_sets(tmp_path, width, optimum):
    terms = "".join(f'<variable idx="{k}" coef="{c}"/>' for k, c in enumerate((-5, -4, -2)))
    members = '<var idx="0"/><var idx="2"/><var idx="1"/>'
    sets = f'<specialOrderedSets><sos type="{width}">{members}</sos></specialOrderedSets>'
    assert_optimum(osil_file(tmp_path, f"<sum>{terms}</sum>", [(0, 1)] * 3, more=sets), optimum)


def complementing(folder, line, bounds=((0, 5), (0, 2), (-5, 0))):
    """The body `v0**2 - 1` complements a bound of v1."""
    path = nl_file(folder, DISTANCE, bounds, zeros=["o0 o5 v0 n2 n-1"])
    path.write_text(path.read_text().replace("r\n4 0", f"r\n{line}"))
    return path


@pytest.mark.parametrize(("flags", "optimum"), [(0, 4), (1, 1), (2, 4), (3, 1)])
def test_a_curved_body_complements_a_bound(tmp_path, flags, optimum):
    assert_optimum(complementing(tmp_path, f"5 {flags} 2"), optimum)


@pytest.mark.parametrize(
    ("line", "message"), [("5 1 0", "variable 0"), ("5 4 2", "kind"), ("5 2 2", "v1 that is inf")]
)
def test_bad_complementarity(tmp_path, line, message):
    with pytest.raises(ibb.InputError, match=message):
        ibb.read(complementing(tmp_path, line, [(0, "inf")] * 3))


@pytest.mark.parametrize("suffix", ["S0 1 sosno 3 1", "S4 1 sosno 0 1.5", "S4 1 ref 0 nan"])
def test_bad_suffixes(tmp_path, suffix):
    with pytest.raises(ibb.InputError, match=r"line \d+: (variable 3|the suffix)"):
        ibb.read(nl_file(tmp_path, DISTANCE, BOX, more=suffix))
