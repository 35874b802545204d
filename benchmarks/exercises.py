"""Solves hand-sized problems from JSON files, warm. Usage: exercises.py FILE...

Each is an object with `minimize` or `maximize`, `bounds`, `expect`, and perhaps `constraints` and
`integers`, as in tests/samples/exercises.json.
"""

import json
import sys
from pathlib import Path
from statistics import median

import common  # noqa: F401

import intervalbb as ibb


def solve(problem: dict) -> ibb.Result:
    call = ibb.minimize if "minimize" in problem else ibb.maximize
    given = problem.get("minimize") or problem["maximize"], problem["bounds"]
    extras = {key: problem[key] for key in ("constraints", "integers") if key in problem}
    return call(*given, **extras, time_limit=3, threads=1)


for path in sys.argv[1:]:
    problems, seconds, false = json.loads(Path(path).read_text()), [], 0
    for problem in problems:
        solve(problem)  # which loads the kernels
        result, slack = solve(problem), 1e-9 * (1 + abs(problem["expect"]))
        false += not result.lower - slack <= problem["expect"] <= result.upper + slack
        if result.status == "optimal":
            seconds.append(result.seconds)
        else:
            print(f"{problem['name']}: {result.message}")
    times = f"median {median(seconds):.3f} s, most {max(seconds):.2f} s"
    print(f"{path}: {len(seconds)} of {len(problems)} closed, {false} false, {times}")
