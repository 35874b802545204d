"""Models past 60 variables, which get the sparse relaxation and its heuristics."""

from itertools import combinations, product

import numpy as np
import pytest

import intervalbb as ibb
from intervalbb.heuristics.sequential import SequentialSolver
from intervalbb.heuristics.stepping import Stepper
from intervalbb.model.space import SearchSpace

SITES, CUSTOMERS = 6, 12
OPENING = np.array([31, 17, 44, 25, 38, 21])
DISTANCES = 3 + np.random.default_rng(0).integers(0, 40, (SITES, CUSTOMERS))


def facilities(*more):
    """Each customer's demand is shared among the open sites, at a quadratic cost."""
    pairs, sites = list(product(range(SITES), range(CUSTOMERS))), [f"z{i}" for i in range(SITES)]
    costs = [f"{DISTANCES[i, j]}*x{i}_{j}**2" for i, j in pairs]
    costs += [f"{cost}*{site}" for cost, site in zip(OPENING, sites, strict=True)]
    relations = [f"x{i}_{j} <= z{i}" for i, j in pairs]
    relations += [" + ".join(f"x{i}_{j}" for i in range(SITES)) + " >= 1" for j in range(CUSTOMERS)]
    bounds = dict.fromkeys([*(f"x{i}_{j}" for i, j in pairs), *sites], (0, 1))
    return ibb.Problem(" + ".join(costs), bounds, [*relations, *more], integers=sites)


def least_cost(allowed=lambda _: True):
    choices = (list(c) for count in range(1, SITES + 1) for c in combinations(range(SITES), count))
    costs = (
        OPENING[c].sum() + (1 / (1 / DISTANCES[c]).sum(0)).sum() for c in filter(allowed, choices)
    )
    return min(costs)


def assert_closes_at(result, value):
    assert result.status == "optimal" and result.lower - 1e-9 <= value <= result.upper + 1e-9


@pytest.mark.parametrize("threads", [1, 2])
def test_facilities_close_in_few_nodes(threads):
    assert_closes_at(ibb.solve(facilities(), threads=threads, node_limit=200), least_cost())


def test_a_disjunction_beside_the_sparse_relaxation():
    result = ibb.solve(facilities("z0 + z2 >= 2 or z2 + z4 >= 2"), node_limit=3000)
    assert_closes_at(result, least_cost(lambda c: 2 in c and (0 in c or 4 in c)))


def test_an_infeasible_model():
    assert ibb.solve(facilities("z0 + z1 + z2 + z3 + z4 + z5 <= 0.9")).status == "infeasible"


def test_a_checkpoint_resumes_without_the_records_of_its_boxes(tmp_path):
    random, names = np.random.default_rng(1), [f"b{k}" for k in range(70)]
    weights = random.integers(200, 600, 70)
    values, room = weights + random.integers(0, 60, 70), int(weights.sum() // 2)
    best = np.zeros(room + 1)
    for weight, value in zip(weights, values, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    totals = [" + ".join(map("{}*{}".format, each, names)) for each in (-values, weights)]
    bounds, path = dict.fromkeys(names, (0, 1)), tmp_path / "run.checkpoint"
    problem = ibb.Problem(totals[0], bounds, [f"{totals[1]} <= {room}"], integers=names)
    first = ibb.solve(problem, checkpoint=path, node_limit=3)
    assert first.status == "limit" and first.lower <= -best[-1]
    assert_closes_at(ibb.solve(problem, checkpoint=path, node_limit=50_000), -best[-1])


def chain(size):
    bounds = {f"x{k}": (0.1, 9) for k in range(size)}
    relations = [f"x{k}*x{k + 1} + log(x{k}) == {2 + k % 3}" for k in range(size - 1)]
    return ibb.Problem(" + ".join(f"(x{k} - 1)**2" for k in range(size)), bounds, relations)


def test_the_sparse_local_solver_meets_equalities():
    space = SearchSpace(chain(150)._model)
    solver, ends = SequentialSolver(space.system, lambda: False), (space.inner_lo, space.inner_hi)
    with np.errstate(all="ignore"):
        point = solver.repair(solver.minimize(np.full(150, 2.0), *ends, 1e-8), *ends)
    assert np.abs(space.system.middles(point)[0][:-1]).max() < 1e-12


def test_steps_among_integers_reach_an_assignment():
    names = np.array([[f"a{i}_{j}" for j in range(9)] for i in range(9)])
    relations = [" + ".join(line) + " == 1" for line in (*names, *names.T)]
    costs = " + ".join(f"{abs(i - j)}*{names[i, j]}" for i, j in product(range(9), repeat=2))
    bounds = dict.fromkeys(names.ravel().tolist(), (0, 1))
    space = SearchSpace(ibb.Problem(costs, bounds, relations, integers=list(bounds))._model)
    point = Stepper(space, np.random.default_rng(0), lambda: False).search(np.zeros(81), 4e7)
    assert (point.reshape(9, 9) == np.eye(9)).all()


def test_a_certificate_that_runs_out_of_time_names_the_steps_that_it_lacks(tmp_path):
    solved = ibb.solve(facilities())
    with pytest.warns(RuntimeWarning, match="time limit.*no step for probing, or for rounding"):
        result = ibb.solve(facilities(), resume=solved, time_limit=0, certificate=tmp_path / "c")
    assert result.certificate is None and not list(tmp_path.iterdir())
