"""Chains, stars and coupled sums, from their decomposition to whole solves."""

from functools import cache
from unittest import mock

import numpy as np
import pytest
from spaces import space_of

import intervalbb as ibb
from contractors.structure.pieces import find_structure
from contractors.structure.program import DynamicProgram
from intervalbb.model.space import SearchSpace
from intervalbb.parallel import checkpoints
from intervalbb.search import stars
from intervalbb.search import structured as tree_search
from intervalbb.search.structured import STEP_NAME, first_box
from intervalbb.solving import structured
from intervalbb.strategy.tiles import TileChooser

SIZE = 20
LINKS, REACH = 200, 5  # of the chain that is solved
MOST_NODES = 300_000  # so that a solve that does not converge still ends
ROUNDING = 1e-10  # of a sum by brute force


def structure_of(terms, constraints=()):
    bounds = {f"x{k}": (-1, 2) for k in range(SIZE)}
    return find_structure(space_of(" + ".join(terms), bounds, list(constraints)).system)


def columns_of(structure):
    return sorted(sorted(bag.columns) for bag in structure.bags if bag.columns)


def test_a_chain_has_a_bag_for_each_link():
    structure = structure_of(f"sin(x{k}*x{k + 1})" for k in range(SIZE - 1))
    assert columns_of(structure) == [[k, k + 1] for k in range(SIZE - 1)]
    assert {len(bag.shared) for bag in structure.bags[:-1]} == {1}


def test_the_leaves_of_a_star_share_only_its_centre():
    structure = structure_of(f"sin(x0*x{k} + x1)" for k in range(2, SIZE))
    leaves = [columns for columns in columns_of(structure) if columns != [0, 1]]
    assert leaves == [[0, 1, k] for k in range(2, SIZE)]
    assert {bag.shared for bag in structure.bags[:-1]} == {frozenset((0, 1))}


def test_a_band_has_bags_as_wide_as_itself():
    structure = structure_of(f"sin(x{k}*x{k + 1} - x{k + 2})" for k in range(SIZE - 2))
    assert columns_of(structure) == [[k, k + 1, k + 2] for k in range(SIZE - 2)]


def test_a_budget_row_becomes_a_chain_of_partial_sums():
    budget = " + ".join(f"x{k}" for k in range(SIZE)) + " == 7"
    structure = structure_of((f"sin(3*x{k})" for k in range(SIZE)), [budget])
    assert [each.continues for each in structure.sums[:2]] == [False, True]
    assert max(map(len, columns_of(structure))) <= 4
    assert all(bag.shared.isdisjoint(range(SIZE)) for bag in structure.bags)


def test_a_dense_model_has_no_structure():
    assert structure_of(f"sin(x{j}*x{k})" for k in range(SIZE) for j in range(k)) is None


def chain(links=LINKS, reach=REACH):
    terms = (f"sin(x{k}*x{k + 1}/16 + {k}) + cos(x{k}/2 + {3 * k})" for k in range(links))
    rules = [f"(x{k} - x{k + 1})**2 + x{k} <= 40" for k in range(links)]
    bounds = {f"x{k}": (-reach, reach) for k in range(links + 1)}
    return ibb.Problem(" + ".join(terms), bounds, rules, integers=list(bounds))


@cache
def least_of_chain(links=LINKS, reach=REACH):
    """Tries every pair of whole numbers in each link."""
    b = np.arange(-reach, reach + 1)
    a, least = b[:, None], np.zeros(len(b))
    for k in range(links):
        totals = least[:, None] + np.sin(a * b / 16 + k) + np.cos(a / 2 + 3 * k)
        least = np.where((a - b) ** 2 + a <= 40, totals, np.inf).min(axis=0)
    return least.min()


@cache
def solved_chain():
    return ibb.solve(chain(), threads=1, node_limit=MOST_NODES)


def assert_encloses_chains_optimum(result):
    assert result.lower - ROUNDING <= least_of_chain() <= result.upper + ROUNDING


def test_a_chain_is_solved():
    result = solved_chain()
    assert result.status == "optimal" and STEP_NAME in result.steps
    assert_encloses_chains_optimum(result)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_star_is_solved(threads):
    leaves = range(30)
    terms = (f"sin(3*y{k} + p + {k}) + (y{k} - p/2)**2/4 + cos(2*p*y{k})/2" for k in leaves)
    bounds = dict.fromkeys(["p", *(f"y{k}" for k in leaves)], (-2, 2))
    problem = ibb.Problem(" + ".join(terms), bounds)
    # Further threads join only a long search by boxes, and these should meet the program.
    with mock.patch("intervalbb.parallel.threads.WORTH_SHARING", 0):
        result = ibb.solve(problem, threads=threads, node_limit=MOST_NODES)
    assert result.status == "optimal" and stars.STEP_NAME in result.steps
    y = np.linspace(-2, 2, 501)
    p = y[:, None]
    shared = (y - p / 2) ** 2 / 4 + np.cos(2 * p * y) / 2
    on_grid = sum((np.sin(3 * y + p + k) + shared).min(axis=1) for k in leaves).min()
    # Each term curves by less than 50 along the diagonals, so the grid is off by less than 0.02.
    assert on_grid - 0.02 <= result.upper and result.lower <= on_grid + ROUNDING


@pytest.mark.parametrize("share", [0.01, 0.5, 0.8])
@mock.patch.object(structured, "LEAST_NODES_PER_BAG", 0)
def test_a_node_limit_keeps_true_bounds(share):
    limit = int(share * solved_chain().nodes)
    result = ibb.solve(chain(), threads=1, node_limit=limit)
    assert result.status == "limit" and result.nodes <= limit and STEP_NAME in result.steps
    assert_encloses_chains_optimum(result)


@pytest.mark.parametrize("seconds", [0.02, 0.08, 0.15])
def test_a_time_limit_keeps_true_bounds(seconds):
    assert_encloses_chains_optimum(ibb.solve(chain(), time_limit=seconds))


@mock.patch.object(structured, "LEAST_NODES_PER_BAG", 0)
def test_a_checkpoint_from_midway_resumes_to_the_same_optimum(tmp_path):
    path = str(tmp_path / "chain.checkpoint")
    first = ibb.solve(chain(), threads=1, node_limit=solved_chain().nodes // 2, checkpoint=path)
    (part,) = checkpoints.load(path).parts
    assert first.status == "limit" and len(part.tiles.tiles) > 2 * LINKS
    taken, restore = [], tree_search.restore

    def noting(program, saved):
        restore(program, saved)
        taken.append(len(program.tiles.bag))

    with mock.patch.object(tree_search, "restore", noting):
        result = ibb.solve(chain(), threads=1, node_limit=MOST_NODES, checkpoint=path)
    assert result.status == "optimal" and taken == [len(part.tiles.tiles)]
    assert_encloses_chains_optimum(result)


def test_a_certificate_says_that_it_falls_back(tmp_path):
    path = tmp_path / "chain.cert"
    with pytest.warns(RuntimeWarning) as caught:
        result = ibb.solve(chain(), time_limit=2, certificate=path)
    assert "no step for the dynamic programming" in str(caught[0].message)
    assert result.certificate is None and not path.exists()
    assert_encloses_chains_optimum(result)


def lower_of_program(problem, cutoff, give=0.0):
    """The bound that the dynamic program reaches alone."""
    space, chooser = SearchSpace(problem._model, give), TileChooser()
    structure = find_structure(space.system)
    with np.errstate(all="ignore"):
        program = DynamicProgram(structure, first_box(space, structure, cutoff), give)
        for _ in range(60):
            program.bound(cutoff, chooser.usual_error, lambda: False)
            if program.lower < cutoff:
                program.refine(chooser.choose(program, cutoff), cutoff)
    return program.lower


def test_a_tile_that_shrinks_to_a_point_gets_exact_planes():
    cutoff = least_of_chain(40, 15) - 6e-5
    assert lower_of_program(chain(40, 15), cutoff) == cutoff


def test_a_thin_margin_rules_out_a_point_tile():
    """No two neighbours can both be one, so the least value is -6."""
    bounds = {f"x{k}": (0, 1) for k in range(12)}
    objective = " + ".join(f"-x{k}*x{k + 1} - x{k}" for k in range(11))
    rules = [f"0.500000000000001*x{k} + 0.5*x{k + 1} <= 1" for k in range(11)]
    problem = ibb.Problem(objective, bounds, rules, integers=list(bounds))
    assert -6.001 <= lower_of_program(problem, -5.5) <= -6
