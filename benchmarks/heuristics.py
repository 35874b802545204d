"""Problems too large to certify. Usage: heuristics.py packing|four|moving|large|growth"""

import sys
import time
from pathlib import Path

import common  # noqa: F401
import numpy as np
from circle_packing import packing
from large_models import dtoc6, orthrgds
from moving_circles import moving

import intervalbb as ibb
from intervalbb.heuristics.ipopt import SparseSolver
from intervalbb.model.space import SearchSpace


def show(label: str, result: ibb.Result) -> None:
    print(
        f"{label:24} {result.status} [{result.lower}, {result.upper}] {result.nodes} nodes, "
        f"{result.seconds:.1f} s",
        flush=True,
    )


def beside_scip(label: str, problem: ibb.Problem, seconds: float, gap: float) -> None:
    import solver_scip
    from flat_model import flatten
    from outcomes import Settings

    show(label, ibb.solve(problem, time_limit=seconds, rel_tol=gap, threads=1))
    settings = Settings(seconds, gap)
    print(
        "  SCIP",
        solver_scip.solve(solver_scip.prepare(flatten(problem._model), settings), settings),
        flush=True,
    )


def twenty_five() -> None:
    """Each run ends once it has covered 91.18%."""
    for seed in range(5):
        show(
            f"seed {seed}",
            ibb.find_feasible(
                packing(25),
                time_limit=120,
                seed=seed,
                threads=1,
                callback=lambda p: p.lower >= 91.18,
            ),
        )


def four() -> None:
    show("with symmetry", ibb.solve(packing(4), time_limit=60, rel_tol=1e-4, threads=1))
    beside_scip("without", packing(4, False), 60, 1e-4)


def ten() -> None:
    """The second argument is a file with a row of x, y and radius for each circle."""
    beside_scip("moving", moving(np.loadtxt(Path(sys.argv[2])).tolist()), 60, 1e-6)


def large() -> None:
    for build in (orthrgds, dtoc6):
        problem, start = build(5000)
        show(build.__name__, ibb.find_feasible(problem, x0=start, node_limit=2, time_limit=60))
        begun, instance = time.perf_counter(), SearchSpace(problem._model.as_minimization())
        solver = SparseSolver(instance.system, lambda begun=begun: time.perf_counter() > begun + 60)
        with np.errstate(all="ignore"):
            point = solver.minimize(
                np.array(list(start.values()), dtype=float), instance.lo, instance.hi, 0
            )
        values = instance.system.sparse_estimate(point)[0]
        print(
            f"  Ipopt alone: {values[-1]}, violation {abs(values[:-1]).max():.0e}, "
            f"{time.perf_counter() - begun:.1f} s"
        )


def growth() -> None:
    import resource

    for size in (500, 5000, 50_000):
        start, (problem, _) = time.perf_counter(), dtoc6(size)
        built, instance = time.perf_counter(), SearchSpace(problem._model.as_minimization())
        instance.system.values(*np.zeros((2, instance.size, 1)))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        print(
            f"{instance.size} variables: built in {built - start:.2f} s, evaluated in "
            f"{time.perf_counter() - built:.2f} s, {peak:.0f} MB"
        )
        for limit in (1, 6):
            start, result = time.perf_counter(), ibb.solve(problem, time_limit=limit)
            print(
                f"  a limit of {limit} s: {result.status} after "
                f"{time.perf_counter() - start:.2f} s",
                flush=True,
            )


ibb.solve(packing(3), node_limit=200)
{"packing": twenty_five, "four": four, "moving": ten, "large": large, "growth": growth}[
    sys.argv[1]
]()
