"""Stars, from finding their hubs to whole solves."""

from functools import cache
from unittest import mock

import numpy as np
import pytest
from spaces import space_of

import intervalbb as ibb
from contractors.star.shape import find_star
from contractors.structure.saving import Saved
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


def test_a_residual_with_a_pole_is_not_lifted():
    terms = (f"(1/(p + u{k}) - {k}/4)**2 + sin(5*u{k} + {k})" for k in LEAVES)
    bounds = {"p": (0, 2)} | {f"u{k}": (-1, 2) for k in LEAVES}
    result = ibb.minimize(" + ".join(terms), bounds, threads=1, node_limit=MOST_NODES)
    assert result.status == "optimal" and stars.STEP_NAME in result.steps


def test_a_certificate_says_that_it_falls_back(tmp_path):
    with pytest.warns(RuntimeWarning) as caught:
        ibb.solve(scenarios(), node_limit=solved().nodes, time_limit=2, certificate=tmp_path / "c")
    assert "falls back on plain branching" in str(caught[0].message)
