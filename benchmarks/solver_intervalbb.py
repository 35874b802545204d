"""This project's solver. Its time covers reading and solving."""

from pathlib import Path
from time import perf_counter
from typing import Any

from outcomes import FEASIBILITY_TOLERANCE, Outcome, Settings

import intervalbb

WARM_UP_NODES = 200
# Compilation counts against the time limit, and must not cut the warm-up short.
WARM_UP_SECONDS = 120.0


def _options(settings: Settings) -> dict[str, Any]:
    return {
        "time_limit": settings.time_limit,
        "abs_tol": settings.gap,
        "rel_tol": settings.gap,
        "feas_tol": FEASIBILITY_TOLERANCE,
        "threads": 1,
        **settings.options,
    }


def prepare(path: Path, settings: Settings) -> Path:
    """Kernels are compiled or loaded when a model first needs them."""
    short = {"node_limit": WARM_UP_NODES, "time_limit": WARM_UP_SECONDS}
    intervalbb.solve(intervalbb.read(path), **_options(settings) | short)
    return path


def solve(path: Path, settings: Settings) -> Outcome:
    start = perf_counter()
    result = intervalbb.solve(intervalbb.read(path), **_options(settings))
    seconds = perf_counter() - start
    return Outcome(
        str(result.status), seconds, result.nodes, result.lower, result.upper, result.value
    )
