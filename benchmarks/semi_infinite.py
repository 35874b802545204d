"""Semi-infinite problems and coupled games, at 10 s on one thread and the default gap.

Usage: semi_infinite.py [FILE.json | programs | games] [NAME ...]
"""

import json
import sys
import time
from pathlib import Path

import common  # noqa: F401

# isort: split
from semi_infinite_models import GAMES, PROGRAMS, CoupledGame, Program


def from_file(path: Path) -> dict[str, Program]:
    """A list of problems, each with its objective, bounds, constraints, for_all and expect."""
    return {
        each["name"]: Program(
            each["objective"],
            each["bounds"],
            [(part["parameters"], part["constraint"]) for part in each["for_all"]],
            each["expect"] and float(each["expect"]),
            each["constraints"],
        )
        for each in json.loads(path.read_text(), parse_float=str)
    }


source, *names = sys.argv[1:] or ["programs"]
models: dict[str, Program] | dict[str, CoupledGame]
models = {"programs": PROGRAMS, "games": GAMES}.get(source) or from_file(Path(source))
PROGRAMS["watson14"].solve(threads=1)  # loads the kernels
PROGRAMS["two-sided fit"].solve(threads=1)
for name in names or models:
    started = time.process_time()
    result = models[name].solve(threads=1, time_limit=10)
    seconds, known = time.process_time() - started, models[name].optimum
    bounds = f"[{result.lower:.8g}, {result.upper:.8g}]"
    print(
        f"{name:30} {result.status:8} {bounds:32} {result.nodes:6} nodes {seconds:5.2f} s", end=""
    )
    print("" if known is None else f"  known {known:.8g}", flush=True)
