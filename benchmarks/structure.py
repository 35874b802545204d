"""Time against size for chains and stars.

Usage: structure.py SECONDS MODEL:SIZE,SIZE... [--scip] [--plot PICTURE]
"""

import argparse
from collections.abc import Iterator
from time import process_time

import common  # noqa: F401
from flat_model import flatten
from outcomes import Settings
from structured_models import MODELS

import intervalbb as ibb


def solved_sizes(name: str, sizes: str, seconds: float, scip: bool) -> Iterator[tuple[int, float]]:
    """Prints each run, and yields the size and the time of those that end as optimal."""
    ibb.solve(MODELS[name](12), time_limit=1, threads=1)  # loads the kernels
    for size in map(int, sizes.split(",")):
        problem, started = MODELS[name](size), process_time()
        result = ibb.solve(problem, time_limit=seconds, threads=1)
        taken = process_time() - started
        print(f"{name} {size}: {result.status} in {taken:.1f} s, [{result.lower}, {result.upper}]")
        if scip:
            print("  SCIP:", by_scip(problem, seconds))
        if result.status == "optimal":
            yield size, taken


def by_scip(problem: ibb.Problem, seconds: float) -> str:
    import solver_scip

    settings = Settings(time_limit=seconds, default_tolerances=True)
    found = solver_scip.solve(solver_scip.prepare(flatten(problem._model), settings), settings)
    return f"{found.status} in {found.seconds:.1f} s, [{found.lower}, {found.upper}]"


def plot(runs: dict[str, dict[int, float]], path: str) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
    for name, times in runs.items():
        axes.loglog(list(times), list(times.values()), "o-", label=name)
    axes.set(xlabel="variables of a chain, or scenarios of a star", ylabel="seconds")
    axes.legend()
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("seconds", type=float)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--scip", action="store_true")
    parser.add_argument("--plot")
    given = parser.parse_args()
    runs = {
        name: dict(solved_sizes(name, sizes, given.seconds, given.scip))
        for name, sizes in (model.split(":") for model in given.models)
    }
    if given.plot:
        plot(runs, given.plot)
