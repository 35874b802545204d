"""Pareto fronts. Usage: fronts.py FOLDER [SHARE ...], or fronts.py alone for NSGA-II.

With a folder of Minibex systems in which z1 and z2 are minimized, each is enclosed to these shares
of each objective's range on the front. Without one, fronts of known shape are enclosed, and pymoo's
NSGA-II gets the same time, and then the whole limit.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import mean_time, models_in

# isort: split
from known_fronts import Known, binh_korn, dtlz2, step_to, zdt1, zdt2, zdt3

import intervalbb as ibb
from contractors.expressions.relations import Relation
from intervalbb.variants.pareto.dominance import least_rows

LIMIT = 10
_TIE = 1e-7  # the least values of an objective are those within this of the best, relatively


def ranges_on_front(problem: ibb.Problem) -> np.ndarray:
    """From the two ends of the front, by four minimizations that `pareto` has no part in.

    Each range is proved to be at most the true one, up to the tie.
    """
    model = problem._model
    graph, nodes = model.graph, [model.graph.variable(name) for name in ("z1", "z2")]

    def least(node: int, *limits: Relation) -> ibb.Result:
        stated = replace(model, objective=node, constraints=(*model.constraints, *limits))
        options = {"abs_tol": 1e-8, "rel_tol": 1e-8, "time_limit": 3, "threads": 1}
        return ibb.solve(ibb.Problem._from_model(stated), **options)

    bests = [least(node).upper for node in nodes]
    tied = [
        Relation(graph.subtract(node, graph.number(best + _TIE * (1 + abs(best)))), "<=")
        for node, best in zip(nodes, bests, strict=True)
    ]
    return np.array([least(nodes[k], tied[1 - k]).lower - bests[k] for k in range(2)])


def suite(paths: list[Path], shares: list[float]) -> None:
    seconds: dict[float, list[float]] = {share: [] for share in shares}
    for path in paths:
        ranges = ranges_on_front(problem := ibb.read(path))
        line = f"{path.stem:8} ranges {ranges[0]:8.4g} {ranges[1]:8.4g}"
        for share in shares:
            tol = np.maximum(share * ranges, 1e-6)
            front = ibb.pareto(["z1", "z2"], problem, tol=tol, time_limit=LIMIT, threads=1)
            seconds[share].append(front.seconds if front.status == "optimal" else LIMIT)
            line += f" | {front.status:7} {front.seconds:5.2f} s {len(front.points):5} points"
        print(line, flush=True)
    for share, times in seconds.items():
        closed = sum(each < LIMIT for each in times)
        summary = f"mean {mean_time(times):.2f} s, longest {max(times):.2f} s"
        print(f"{share:.1%}: {closed} of {len(times)} closed, {summary}")


def nsga2(known: Known, seconds: float, seed: int) -> np.ndarray:
    """The feasible values of every generation, with pymoo's defaults and whole-array functions."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem

    lo, hi = np.array(known.bounds, dtype=float).T
    limits = known.constraints or (lambda x: np.zeros((0, *x.shape[1:])))
    sizes = {"n_obj": len(known.objectives(lo)), "n_ieq_constr": len(limits(lo))}
    seen = []

    class Stated(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, np.ndarray]) -> None:
            out["F"], out["G"] = np.array(known.objectives(x.T)).T, limits(x.T).T
            seen.append(out["F"][(out["G"] <= 0).all(axis=1)])

    algorithm, end = NSGA2(), time.process_time() + seconds
    algorithm.setup(Stated(len(lo), xl=lo, xu=hi, **sizes), seed=seed)
    while not seen or time.process_time() < end:
        algorithm.next()
    return np.vstack(seen)


def comparison() -> None:
    """The error is the greatest step from the true front to a point, as a share of the ranges."""
    cases = {"ZDT1, 30": zdt1(30), "ZDT2, 30": zdt2(30), "ZDT3, 30": zdt3(30)}
    cases |= {"Binh and Korn, 2": binh_korn(), "DTLZ2, 12": dtlz2(12)}
    nsga2(binh_korn(), 0.1, 0)
    for name, known in cases.items():
        true = (values := known.values())[least_rows(values)]
        ranges = np.ptp(true, axis=0)
        share = 0.001 if len(ranges) == 2 else 0.01
        ibb.pareto(*known.arguments(), tol=0.1 * ranges, threads=1)  # loads the kernels
        started = time.process_time()
        front = ibb.pareto(*known.arguments(), tol=share * ranges, time_limit=LIMIT, threads=1)
        seconds = time.process_time() - started
        assert step_to(true, front.lower) <= 1e-12
        runs = [nsga2(known, seconds, seed) for seed in range(3)]
        runs.append(nsga2(known, LIMIT, 0))
        errors = [step_to(true / ranges, run[least_rows(run)] / ranges) for run in runs]
        ours = step_to(true / ranges, front.points / ranges)
        print(
            f"{name:17} {front.status} to {share:.1%} in {seconds:.2f} s,",
            f"{len(front.points)} points, error {ours:.2%};",
            f"NSGA-II {np.median(errors[:-1]):.2%}, and in {LIMIT} s {errors[-1]:.2%}",
            flush=True,
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        suite(models_in(sys.argv[1:2]), [float(each) for each in sys.argv[2:]] or [0.01, 0.001])
    else:
        comparison()
