"""The sparse relaxation's strength. tests/support/integer_hunt.py tests its soundness."""

from copy import deepcopy
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from node_values import values_at
from scipy.optimize import linprog
from spaces import bound_of, sparse_relaxation_of

import intervalbb as ibb
from contractors.linear.sparse.cycles import Cycles
from intervalbb.model.space import SearchSpace


def root_bound(objective, bounds, constraints=(), integers=()):
    space = SearchSpace(ibb.Problem(objective, bounds, constraints, integers=integers)._model)
    with np.errstate(all="ignore"):
        return bound_of(sparse_relaxation_of(space), space)


def linear(weights, names):
    return " + ".join(f"({w})*{name}" for w, name in zip(weights, names, strict=True) if w) or "0"


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_of_a_linear_program_is_its_optimum(seed):
    random, size = np.random.default_rng(seed), 40 + 10 * seed
    rows = random.integers(-9, 10, (size, size)) * (random.random((size, size)) < 5 / size)
    rows, names = rows[rows.any(axis=1)], [f"x{k}" for k in range(size)]
    costs, limits = random.integers(-9, 10, size), rows @ random.integers(0, 4, size)
    equal = len(rows) // 4
    relations = [
        f"{linear(row, names)} {'==' if k < equal else '<='} {limit}"
        for k, (row, limit) in enumerate(zip(rows, limits, strict=True))
    ]
    least = linprog(costs, rows[equal:], limits[equal:], rows[:equal], limits[:equal], (0, 5)).fun
    bound = root_bound(linear(costs, names), dict.fromkeys(names, (0, 5)), relations)
    assert least - 1e-4 * abs(least) <= bound <= least + 1e-7


def test_rounding_cuts_close_a_fixed_charge():
    """The plain relaxation opens each of the two sources by a share, and pays 14."""
    bounds = {"x": (0, 10), "y": (0, 10), "a": (0, 1), "b": (0, 1)}
    relations = ["x + y >= 14", "x <= 10*a", "y <= 10*b"]
    assert 19.99 < root_bound("10*a + 10*b", bounds, relations, ["a", "b"]) <= 20


def test_a_cost_that_can_be_off_gets_its_perspective():
    """The plain relaxation has the bound -3.9."""
    bounds = {"x": (0, 100), "z": (0, 1)}
    assert -1.01 < root_bound("x**2 - 4*x + 3*z", bounds, ["x <= 100*z"], ["z"]) <= -1


def test_a_spelled_out_perspective_is_convex():
    """With x = 4, `t*log(1 + x/t) - t` is greatest at t = 0.8612, where it is 0.6293."""
    bounds = {"x": (0, 4), "t": (0.001, 3)}
    assert -0.64 < root_bound("t*(1 - log(1 + x/t))", bounds) <= -0.6293


def test_odd_cycles_bound_the_cut_of_a_ring():
    """All seven edges of the plain relaxation are cut."""
    names = [f"b{k}" for k in range(7)]
    edges = zip(names, names[1:] + names[:1], strict=True)
    cut = " + ".join(f"(2*{a}*{b} - {a} - {b})" for a, b in edges)
    assert -6.01 < root_bound(cut, dict.fromkeys(names, (0, 1)), (), names) <= -6


def test_odd_cycles_hold_at_every_assignment():
    random, count = np.random.default_rng(0), 0
    values = np.array(list(product((0, 1), repeat=7)))
    for _ in range(100):
        pairs = random.permutation(list(combinations(range(7), 2)))[: random.integers(5, 21)]
        points, columns = np.hstack((values, values[:, pairs].prod(axis=2))), np.arange(len(pairs))
        cycles = Cycles(np.column_stack((7 + columns, pairs)), np.arange(7 + len(pairs)) < 7)
        relaxed = np.append(random.uniform(0.3, 0.7, 7), random.choice((0, 0.5), len(pairs)))
        for cut in cycles.violated_cuts(relaxed):
            assert (points[:, cut.columns] @ cut.slopes).min() == cut.floor
            count += 1
    assert count > 100


def test_only_integers_and_their_products_count_as_whole():
    bounds = dict.fromkeys("mnx", (1, 5))
    space = SearchSpace(ibb.Problem("m*n + m*x + m/n", bounds, integers=["m", "n"])._model)
    relaxation, point = sparse_relaxation_of(space), {"m": 3, "n": 2, "x": Fraction(3, 2)}
    values = np.array(values_at(space.system.graph, relaxation.lifting.nodes, point))
    assert sorted(values[relaxation.parts.rounding.is_whole]) == [2, 3, 6]


def queens(size):
    names = np.array([[f"q{i}_{j}" for j in range(size)] for i in range(size)])
    lines = [board.diagonal(k) for board in (names, names[::-1]) for k in range(2 - size, size - 1)]
    relations = [" + ".join(line) + " == 1" for line in (*names, *names.T)]
    relations += [" + ".join(line) + " <= 1" for line in lines]
    objective = linear(np.arange(size * size) * 7 % 11, names.flat)
    bounds = dict.fromkeys(names.ravel().tolist(), (0, 1))
    return SearchSpace(ibb.Problem(objective, bounds, relations, integers=list(bounds))._model)


@pytest.mark.parametrize("style", range(5))
def test_a_dive_turns_back_until_it_finds_a_point(style):
    space = queens(10)
    relaxation, root = sparse_relaxation_of(space), space.root()
    with np.errstate(all="ignore"):
        relaxation.contract(root)
        point = np.rint(relaxation.dive(root, style, 2e8))
    rows, columns = np.nonzero(point.reshape(10, 10))
    assert [len(set(each)) for each in (rows, columns, rows + columns, rows - columns)] == [10] * 4


def test_copies_for_threads_share_only_what_they_learn():
    relaxation = sparse_relaxation_of(queens(4))
    own, other = relaxation._memory.costs, deepcopy(relaxation)._memory.costs
    assert other.gains is own.gains and not np.shares_memory(other.saved, own.saved)


def crowded(objective, **more):
    """Any two of x, y and z add up to at most 1, so all three to 1.5. Propagation misses that."""
    relations = ["x + y <= 1", "y + z <= 1", "x + z <= 1", "x + y + z >= 1.6"]
    bounds = dict.fromkeys("xyz", (0, 1)) | more
    return SearchSpace(ibb.Problem(objective, bounds, relations)._model)


@pytest.mark.parametrize("cutoff", [np.inf, 5.0])
def test_a_first_batch_is_discarded_if_its_hull_is_empty(cutoff):
    """As in a resumed search, whose relaxation never sees the root."""
    space = crowded("x*y - z")
    boxes = space.root().take(np.zeros(2, dtype=int))
    boxes.hi[-1] = cutoff
    with np.errstate(all="ignore"):
        sparse_relaxation_of(space).contract(boxes)
    assert boxes.is_empty().all() and np.isnan(boxes.notes["point"]).all()


def test_a_box_without_a_cutoff_can_be_found_empty():
    space = crowded("x + w", w=(0, "inf"))
    with np.errstate(all="ignore"):
        sparse_relaxation_of(space).contract(root := space.root())
    assert root.is_empty()[0]


def test_a_row_that_one_box_gave_up_on_counts_again_in_the_next():
    """The first box is empty, but its unbounded sides spoil the proof."""
    relations = ["x/3 + y/7 + v >= 1", "x/3 + z/7 <= 0.9", "y/7 <= z/7"]
    bounds = {"v": (0, 1)} | dict.fromkeys("xyz", ("-inf", "inf"))
    space = SearchSpace(ibb.Problem("v + x + y + z", bounds, relations)._model)
    relaxation, boxes = sparse_relaxation_of(space), space.root().take(np.zeros(2, dtype=int))
    boxes.hi[0, 0], boxes.lo[1:4, 1], boxes.hi[1:4, 1] = 0.0, 0.0, 1e4
    with np.errstate(all="ignore"):
        relaxation.contract(boxes)
    assert relaxation.parts.basis.slack.max() < 1e-6


def test_probing_keeps_a_limited_number_of_implications(monkeypatch):
    monkeypatch.setattr("contractors.linear.sparse.probing._MOST_IMPLICATIONS", 100)
    bounds = {f"b{k}": (0, 1) for k in range(200)}
    objective, total = linear(range(1, 201), bounds), " + ".join(bounds)
    space = SearchSpace(
        ibb.Problem(objective, bounds, [f"{total} == 1"], integers=[*bounds])._model
    )
    with np.errstate(all="ignore"):
        (relaxation := sparse_relaxation_of(space)).contract(space.root())
    assert 0 < len(relaxation._probing._implications.floors) < 10_000
