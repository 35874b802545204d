"""Node selection rules and gaps, compared in one run. Usage: settings.py SECONDS FOLDER..."""

import sys
from multiprocessing import Pool
from pathlib import Path

from common import mean_time, models_in

import intervalbb as ibb
from intervalbb.model.options import NODE_SELECTIONS

LIMIT = float(sys.argv[1])
SETTINGS = {rule: {"node_selection": rule} for rule in NODE_SELECTIONS}
SETTINGS["gap 1e-9"] = {"abs_tol": 1e-9, "rel_tol": 1e-9}


def run(path: Path) -> dict[str, ibb.Result] | None:
    """Nothing if the default fails. The first solve also loads the kernels."""
    problem = ibb.read(path)
    if ibb.solve(problem, time_limit=LIMIT, threads=1).status not in (
        "optimal",
        "optimal_relaxed",
        "infeasible",
    ):
        return None
    return {
        name: ibb.solve(problem, time_limit=LIMIT, threads=1, **options)
        for name, options in SETTINGS.items()
    }


if __name__ == "__main__":
    with Pool(2) as pool:
        rows = list(filter(None, pool.imap_unordered(run, models_in(sys.argv[2:]))))
    for name in SETTINGS:
        results = [row[name] for row in rows]
        is_solved = [result.status not in ("limit", "stalled") for result in results]
        times = [
            r.seconds if solved else LIMIT for r, solved in zip(results, is_solved, strict=True)
        ]
        nodes = sum(result.nodes for result in results)
        print(
            f"{name:16} {sum(is_solved)} of {len(rows)} solved, mean {mean_time(times):.3f} s, "
            f"total {sum(times):.1f} s, {nodes} nodes"
        )
