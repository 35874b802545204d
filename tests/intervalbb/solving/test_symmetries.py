"""Symmetries that nobody declares: what is found, and that each way of running stays sound."""

from collections import Counter
from itertools import combinations, permutations
from math import inf

import pytest
import symmetry_hunt

import intervalbb as ibb
from intervalbb.model.ordering import Ordering
from intervalbb.model.space import SearchSpace
from intervalbb.parallel import cluster, threads
from intervalbb.solving import symmetric
from intervalbb.strategy import symmetries

SPREAD = " + ".join(f"1/(1 + 20*({a} - {b})**2)" for a, b in combinations("wxyz", 2))
BOUNDS = dict.fromkeys("wxyz", (0, 1))


def ordering_of(objective, bounds, constraints=(), **more):
    model = ibb.Problem(objective, bounds, constraints, **more)._model
    return symmetric.find_ordering(SearchSpace(model.as_minimization()))


def spread(**options):
    return ibb.minimize(SPREAD, BOUNDS, **{"threads": 1} | options)


def is_ordered(result):
    return result._state.parts[0].layout.ordering is not None


@pytest.fixture(scope="module")
def plain():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(symmetric, "SYMMETRY_DELAY", inf)
        return spread()


@pytest.fixture(autouse=True)
def without_delay(monkeypatch):
    monkeypatch.setattr(symmetric, "SYMMETRY_DELAY", 0)


def assert_agrees(result, plain):
    assert result.status == "optimal"
    assert result.lower <= plain.upper and plain.lower <= result.upper


def test_no_ordering_loses_the_least_value():
    counts = Counter()
    for seed in range(80):
        symmetry_hunt.check_model(seed, counts)
    refusals = (f"refused for a {flaw}" for flaw in symmetry_hunt.FLAWS)
    exercised = "accepted", "orderings", "joined", "restarted", "broken ties", *refusals
    assert [name for name in exercised if not counts[name]] == []


@pytest.mark.parametrize(
    ("objective", "pairs"),
    [
        (SPREAD, [(0, 1), (1, 2), (2, 3)]),
        ("w*x**2 + x*y**2 + y*z**2 + z*w**2", [(0, 1), (0, 2), (0, 3)]),
        ("w*exp(x) + y*exp(z)", [(0, 2)]),
        ("w*x + y*z", [(0, 1), (0, 2), (2, 3)]),
        ("w*exp(x) + 1.000000000000000000001*y*exp(z)", None),
    ],
)
def test_the_ordering_follows_the_group(objective, pairs):
    ordering = ordering_of(objective, BOUNDS)
    assert (ordering and ordering.pairs) == pairs


def test_variables_that_only_look_alike_are_kept_apart():
    """Refinement cannot tell a corner of two triangles from one of a hexagon."""
    rings = "abc", "def", "ghijkl"
    edges = [f"{ring[k - 1]}*{ring[k]}" for ring in rings for k in range(len(ring))]
    ordering = ordering_of(" + ".join(edges), dict.fromkeys("".join(rings), (0, 1)))
    assert ordering.copies == (6 * 6 * 2) * 12
    assert all((a < 6) == (b < 6) for a, b in ordering.pairs)


def test_an_orbit_uses_only_permutations_that_fix_the_earlier_leaders():
    ordering = Ordering([0, 1], [(1, 2, 0)])
    assert ordering.pairs == [(0, 1), (0, 2)]
    for point in permutations(range(3)):
        assert point[ordering.arrangement(point)[0]] == 2


def test_a_false_proposal_is_refused(monkeypatch):
    monkeypatch.setattr(symmetries.Proposal, "_sending_leader_to", lambda *_: (1, 0, 2, 3))
    assert ordering_of("w*exp(x) + y*exp(z)", BOUNDS) is None


def test_the_search_for_symmetries_stops_at_its_cap(monkeypatch):
    monkeypatch.setattr(symmetries, "_MOST_WORK", 1e5)
    assert ordering_of(SPREAD, BOUNDS) is None


def test_declared_groups_are_left_alone():
    assert ordering_of(SPREAD, BOUNDS, symmetric=["z", "y"]) is None


def test_the_ordering_saves_nodes(plain):
    result = spread(x0={"w": 0, "x": 0.3, "y": 0.7, "z": 1})
    assert_agrees(result, plain)
    assert is_ordered(result) and result.nodes < plain.nodes / 3
    assert list(result.x.values()) == sorted(result.x.values(), reverse=True)


@pytest.mark.parametrize("has_broken_ties", [False, True])
def test_a_search_starts_again_only_after_a_broken_tie(has_broken_ties, plain, monkeypatch):
    starts, started = [], symmetric.SymmetricPart._started

    def noted(part):
        starts.append(search := started(part))
        test = search.worker.pruner.steps[0].contractor.monotonicity
        test.has_broken_ties[2] = has_broken_ties
        return search

    monkeypatch.setattr(symmetric.SymmetricPart, "_started", noted)
    assert_agrees(result := spread(), plain)
    assert is_ordered(result) and len(starts) == 1 + has_broken_ties


def test_every_minimizer_is_still_found():
    first = spread(node_limit=20)
    assert is_ordered(first)
    assert len(spread(resume=first, all_minimizers=True).minimizers) == 24


def test_digits_and_a_certificate_follow_an_ordered_search(tmp_path):
    objective = "1/(1 + 20*(x - y)**2) + (x*y - 0.1)**2 + (x + y - 0.9)**2"
    path = tmp_path / "bound.cert"
    bounds = dict.fromkeys("xy", (0, 1))
    result = ibb.minimize(objective, bounds, digits=20, certificate=path, threads=1)
    assert is_ordered(result) and result.certificate and path.exists()
    assert result.precise[1] - result.precise[0] < 1e-19


def test_an_ordered_checkpoint_goes_on_in_order(plain, tmp_path):
    path = tmp_path / "run.ckpt"
    assert is_ordered(first := spread(node_limit=20, checkpoint=path))
    second = spread(node_limit=2, checkpoint=path)
    assert is_ordered(second) and second.nodes == first.nodes + 2  # a new root would be one
    assert second.lower >= first.lower
    assert_agrees(spread(checkpoint=path), plain)


@pytest.mark.parametrize("other", [None, Ordering([3], [(0, 1, 3, 2)])])
def test_boxes_are_not_resumed_under_another_ordering(other, plain, tmp_path, monkeypatch):
    path = tmp_path / "run.ckpt"
    assert is_ordered(spread(node_limit=40, checkpoint=path))
    monkeypatch.setattr(symmetric, "find_ordering", lambda _: other)
    monkeypatch.setattr(symmetric.SymmetricPart, "resume", lambda *_: pytest.fail("resumed"))
    assert_agrees(spread(checkpoint=path), plain)


@pytest.mark.parametrize("most_nodes", [0, 1000])
def test_an_unordered_checkpoint_starts_again_only_if_small(most_nodes, plain, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(symmetric, "SYMMETRY_DELAY", inf)
        first = spread(node_limit=40)
    monkeypatch.setattr(symmetric, "MOST_ABANDONED_NODES", most_nodes)
    result = spread(resume=first)
    assert_agrees(result, plain)
    assert is_ordered(result) == bool(most_nodes)


@pytest.mark.parametrize("delay", [0, 2e7])
def test_threads_share_the_ordering_or_go_without(delay, plain, monkeypatch):
    monkeypatch.setattr(threads, "WORTH_SHARING", 0)
    monkeypatch.setattr(symmetric, "SYMMETRY_DELAY", delay)
    result = spread(threads=2)
    assert_agrees(result, plain)
    assert is_ordered(result) or delay


def test_a_clusters_tasks_carry_the_ordering(plain, monkeypatch):
    distributed = pytest.importorskip("distributed")
    orderings, submit = [], cluster.Cluster._submit

    def watched(self, search):
        orderings.append(search.portable_space.model.ordering)
        submit(self, search)

    monkeypatch.setattr(cluster, "WORTH_SHARING", 0)
    monkeypatch.setattr(cluster.Cluster, "_submit", watched)
    settings = {"processes": False, "n_workers": 1, "threads_per_worker": 1}
    with distributed.Client(dashboard_address=None, **settings) as client:
        assert_agrees(spread(client=client), plain)
    assert orderings and all(orderings)
