"""Proved points without a search: multistart, symmetry, and large sparse models."""

import math
import sys

import numpy as np
import pytest
from folders import ROOT
from mpmath import mp

import intervalbb as ibb
from intervalbb.feasibility.existence import prove_feasible
from intervalbb.heuristics import decomposition, explorer
from intervalbb.model.space import SearchSpace

sys.path.insert(0, str(ROOT / "examples"))
from circle_packing import packing
from large_models import dtoc6, orthrgds


def test_a_packing_is_proved_and_sorted():
    # How many local searches it takes depends on the rounding of the machine's BLAS.
    result = ibb.find_feasible(
        packing(4), node_limit=3000, threads=1, callback=lambda now: now.lower > 78.9776
    )
    radii = [result.x[f"r{k}"] for k in range(4)]
    assert result.status == "limit" and result.witness and radii == sorted(radii, reverse=True)
    assert 78.9776 < result.lower < 78.9777 < result.upper


def test_a_point_that_meets_the_bound_ends_the_search():
    problem = ibb.Problem("(x**2 - 2)**2 + sin(5*(x - y))**2", {"x": (0, 9), "y": (-9, 9)})
    assert ibb.find_feasible(problem, time_limit=600).status == "optimal"


def test_a_start_is_used():
    problem = ibb.Problem("-exp(-1e6*(x - 123.4)**2)", {"x": (-1e3, 1e3)})
    results = [
        ibb.find_feasible(problem, x0=x0, node_limit=2, threads=1) for x0 in (None, {"x": 123.401})
    ]
    assert results[1].upper < -0.36 < results[0].upper


def test_symmetry_keeps_the_optimum():
    results = [ibb.solve(packing(3, breaks), rel_tol=1e-4, threads=1) for breaks in (True, False)]
    assert all(result.lower - 1e-4 <= 72.7720 <= result.upper for result in results)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": "x*y + x"}, "in the objective"),
        ({"constraints": ["x - y <= 1"]}, "in the constraints"),
        ({"bounds": {"x": (0, 1), "y": (0, 2)}}, "in the bounds"),
        ({"integers": ["x"]}, "in the bounds"),
        ({"symmetric": ["x", "z"]}, "names z"),
        ({"symmetric": [["x"], ["x"]]}, "no variable twice"),
    ],
)
def test_a_false_symmetry_is_refused(changes, message):
    given = {
        "objective": "x*y + (x - y)**2",
        "bounds": dict.fromkeys("xy", (0, 1)),
        "symmetric": ["x", "y"],
    }
    assert ibb.Problem(**given).variables == ("x", "y")
    with pytest.raises(ibb.InputError, match=message):
        ibb.Problem(**given | changes)


def ring(size, last):
    """Each pair of neighbours, and the ring as a whole, is coupled."""
    equations = [f"3*v{k} + sin(v{(k + 1) % size}) + v{k ^ 1}/7 == 1" for k in range(size - 1)]
    problem = ibb.Problem(None, {f"v{k}": (-1, 1) for k in range(size)}, [*equations, last])
    return SearchSpace(problem._model.as_minimization())


def test_the_sparse_proof_encloses_the_true_zero():
    with mp.workdps(40), np.errstate(all="ignore"):
        zero = mp.findroot(lambda v: 3 * v + mp.sin(v) + v / 7 - 1, 0.2)
        found = prove_feasible(
            ring(600, "3*v599 + sin(v0) + v598/7 == 1"), np.full(600, float(zero) + 1e-12)
        )
        lo, hi = found.witness
        assert lo.max() <= zero <= hi.min() and (hi - lo).max() < 1e-9
        assert (
            prove_feasible(ring(600, "(v599 - 0.2)**2 == -1e-30"), np.full(600, float(zero)))
            is None
        )


@pytest.mark.parametrize("build", [orthrgds, dtoc6])
def test_large_models_with_and_without_ipopt(build, monkeypatch):
    pytest.importorskip("ipyopt")
    problem, start = build(250)
    best = ibb.find_feasible(problem, x0=start, node_limit=2)
    for module in (decomposition, explorer):
        monkeypatch.setattr(module, "has_ipopt", lambda: False)
    by_parts = ibb.find_feasible(problem, x0=start, node_limit=2)
    assert best.witness and by_parts.witness
    assert best.upper - 1e-6 <= by_parts.upper < math.inf


def test_the_shared_variables_are_found():
    space = SearchSpace(orthrgds(100)[0]._model.as_minimization())
    parts = decomposition.Decomposition(space, lambda: False)
    assert parts.has_blocks and np.flatnonzero(parts.is_complicating).tolist() == [0, 1, 2]
    chain = decomposition.Decomposition(
        SearchSpace(dtoc6(100)[0]._model.as_minimization()), lambda: False
    )
    assert not chain.has_blocks and not chain.is_complicating.any()
