"""Stars, from finding their hubs to whole solves."""

from functools import cache
from unittest import mock

import numpy as np
import pytest
from spaces import space_of

import intervalbb as ibb
from contractors.interruption import Interrupted
from contractors.star.cells import Batch
from contractors.star.shape import find_star
from contractors.structure.saving import Saved
from intervalbb.heuristics.paths import PathFollower
from intervalbb.parallel import checkpoints
from intervalbb.search import stars
from intervalbb.solving import structured

LEAVES = range(12)
MOST_NODES = 300_000  # so that a solve that does not converge still ends
ROUNDING = 1e-10  # of a sum by brute force


@pytest.fixture(autouse=True)
def without_delay():
    """These models are small, and should meet the star's search all the same."""
    patches = {"first_look": lambda _: 0.0, "LEAST_NODES_PER_BAG": 0, "delay_for": lambda *_: 0.0}
    with mock.patch.multiple(structured, **patches):
        yield


def star_of(terms, constraints=(), **more):
    names = ["p", "q", *(f"{name}{k}" for k in LEAVES for name in "uv")]
    system = space_of(" + ".join(terms), dict.fromkeys(names, (-1, 2)), list(constraints)).system
    return find_star(system, **more)


def test_the_hub_is_found_through_terms_and_constraints():
    terms = [f"sin(p*u{k} + v{k})" for k in LEAVES]
    star = star_of([*terms, "p*q"], [f"u{k}*v{k} <= q" for k in LEAVES])
    leaves = [[0, 1], *([0, 1, 2 + 2 * k, 3 + 2 * k] for k in LEAVES)]
    assert sorted(sorted(bag.columns) for bag in star.bags) == leaves
    assert {bag.shared for bag in star.bags} == {frozenset((0, 1))}


def test_a_chain_has_no_hub():
    assert star_of(f"sin(u{k}*v{k}) + cos(v{k}*u{k + 1})" for k in LEAVES[:-1]) is None


@pytest.mark.parametrize(
    ("term", "lifted"),
    [
        ("abs(p*u - v)", 1),
        ("max(p*u, q, v)", 2),
        ("(p*u - q*v)**2", 1),
        ("-abs(p*u - v)", 0),
        ("min(p*u, v)", 0),
        ("(p + u - v)**2", 0),
    ],
)
def test_only_convex_kinks_and_curved_residuals_are_lifted(term, lifted):
    terms = [term.replace("u", f"u{k}").replace("v", f"v{k}") for k in LEAVES]
    assert len(star_of(terms).sums) == lifted * len(LEAVES)
    assert not star_of(terms, may_lift=False).sums


def test_deeply_nested_kinks_are_left_as_they_are():
    longest = ", ".join(f"{j}*u0 - {j * j}*p" for j in range(1, 1200))
    assert not star_of([*(f"sin(p*u{k})" for k in LEAVES), f"max({longest})"]).sums


def test_kinks_that_share_their_branches_are_not_lifted_without_end():
    def cost(x):
        stock = x[1]
        for _ in range(40):
            stock = np.maximum(stock + x[1] - x[0], stock / 2 + x[0])
        return stock + np.sin(x[0] * x[1:]).sum()

    assert not find_star(space_of(cost, [(0, 2)] * 9, []).system).sums


def scenarios():
    """Each leaf has an integer, an equality and a kink."""
    terms, rules, bounds = ["0.3*sqrt(p)"], [], {"p": (0.5, 3)}
    for k in LEAVES:
        bounds |= {f"n{k}": (1, 3), f"u{k}": (-2, 2), f"v{k}": (0, 9)}
        terms.append(f"0.1*n{k} + abs(v{k} - {1 + k / 4}) + 0.3*sin(4*u{k} + {k})")
        rules.append(f"v{k}**3 + v{k} == n{k}*p*(3 + u{k})")
    return ibb.Problem(" + ".join(terms), bounds, rules, integers=[f"n{k}" for k in LEAVES])


@cache
def least_on_grid():
    """The equality gives `u`. The grid of `v` holds each kink, so its error is second order."""
    p, n, v = np.ix_(np.linspace(0.5, 3, 126), [1, 2, 3], np.linspace(0, 4, 1601))
    u = (v**3 + v) / (n * p) - 3
    costs = (0.1 * n + abs(v - 1 - k / 4) + 0.3 * np.sin(4 * u + k) for k in LEAVES)
    least = sum(np.where(abs(u) <= 2, cost, np.inf).min(axis=(1, 2)) for cost in costs)
    return (0.3 * np.sqrt(p.ravel()) + least).min()


def assert_encloses_optimum(result):
    assert least_on_grid() - 0.02 <= result.upper and result.lower <= least_on_grid() + ROUNDING


@cache
def solved():
    return ibb.solve(scenarios(), threads=1, node_limit=MOST_NODES)


def test_scenarios_are_solved():
    assert solved().status == "optimal" and stars.STEP_NAME in solved().steps
    assert_encloses_optimum(solved())


@pytest.mark.parametrize("share", [0.03, 0.6])
def test_a_node_limit_keeps_true_bounds(share):
    limit = int(share * solved().nodes)
    result = ibb.solve(scenarios(), threads=1, node_limit=limit)
    assert result.status == "limit" and result.nodes <= limit and stars.STEP_NAME in result.steps
    assert_encloses_optimum(result)


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_checkpoint_from_midway_resumes_to_the_same_optimum(is_damaged, tmp_path):
    path = str(tmp_path / "star.checkpoint")
    first = ibb.solve(scenarios(), threads=1, node_limit=solved().nodes // 2, checkpoint=path)
    (part,) = checkpoints.load(path).parts
    taken, restored_cells = [], stars.restored_cells

    def noting(leaves, saved):
        if is_damaged:
            saved = Saved(saved.layout, saved.lower, saved.tiles[:-1], saved.cells)
        taken.extend(restored_cells(leaves, saved))
        return taken

    with mock.patch.object(stars, "restored_cells", noting):
        result = ibb.solve(scenarios(), threads=1, node_limit=MOST_NODES, checkpoint=path)
    assert first.status == "limit" and len(part.tiles.tiles) > 2 * len(LEAVES)
    assert result.status == "optimal" and len(taken) == (0 if is_damaged else len(part.tiles.cells))
    assert_encloses_optimum(result)


def test_a_round_that_runs_out_of_time_while_it_seeks_a_point_loses_no_cells():
    propose, bounds = stars.StarSearch._propose, []

    def ending(search, batch):
        if len(search.cells) and batch.lowers.min() < min(cell.lower for cell in search.cells):
            bounds.append(min(cell.lower for cell in search.cells))
            search._limits.stop("interrupted")
            with mock.patch.object(PathFollower, "follow", side_effect=Interrupted):
                return propose(search, batch)
        return propose(search, batch)

    with (
        mock.patch.object(stars.StarSearch, "_propose", ending),
        mock.patch.object(stars.strategy, "GROUPS_PER_ROUND", 1),
    ):
        first = ibb.solve(scenarios(), threads=1, node_limit=MOST_NODES)
    assert first._state.parts[0].tiles.cells[:, 0].min() < bounds[0]
    assert_encloses_optimum(ibb.solve(scenarios(), threads=1, node_limit=MOST_NODES, resume=first))


def test_the_saved_cutoff_is_one_under_which_the_tiles_are_complete():
    """Another thread may find a better point while the state is being taken."""
    saved = stars.StarSearch.saved

    def overtaken(search):
        search._incumbent.adopt((), search.lower)
        return saved(search)

    with mock.patch.object(stars.StarSearch, "saved", overtaken):
        result = ibb.solve(scenarios(), threads=1, node_limit=solved().nodes // 2)
    (part,) = result._state.parts
    assert part.cutoff == part.tiles.lower


def test_a_round_stops_splitting_when_memory_is_short():
    refine, sizes, most = Batch.refine, [], 200_000

    def noting(batch, *arguments):
        refine(batch, *arguments)
        sizes.append(batch.tiles.nbytes)

    terms = (f"floor(u{k}*v{k} + p + {k}/8) - u{k}*v{k}" for k in LEAVES)
    bounds = {"p": (1, 2)} | {f"{name}{k}": (-2, 2) for k in LEAVES for name in "uv"}
    with (
        mock.patch.object(Batch, "refine", noting),
        mock.patch("intervalbb.search.structured._MOST_BYTES", most),
    ):
        ibb.minimize(" + ".join(terms), bounds, integers=["p"], threads=1, node_limit=20_000)
    assert most < max(sizes) <= 2 * most


def test_a_residual_with_a_pole_is_not_lifted():
    terms = (f"(1/(p + u{k}) - {k}/4)**2 + sin(5*u{k} + {k})" for k in LEAVES)
    bounds = {"p": (0, 2)} | {f"u{k}": (-1, 2) for k in LEAVES}
    result = ibb.minimize(" + ".join(terms), bounds, threads=1, node_limit=MOST_NODES)
    assert result.status == "optimal" and stars.STEP_NAME in result.steps


def test_a_certificate_says_that_it_falls_back(tmp_path):
    with pytest.warns(RuntimeWarning) as caught:
        ibb.solve(scenarios(), node_limit=solved().nodes, time_limit=2, certificate=tmp_path / "c")
    assert "falls back on plain branching" in str(caught[0].message)
