"""Solves the bilevel problems of a JSON file. Usage: bilevel.py FILE [TOLERANCE [NAME ...]]

A model counts if its gap closes in 10 s, or it is proved infeasible, and that agrees with `expect`.
"""

import json
import sys
import time
from collections import Counter
from math import sqrt
from pathlib import Path

from common import mean_time

import intervalbb as ibb

PARTS = "leader", "x", "follower", "y", "leader_constraints", "follower_constraints"


# Where `expect` is not the optimum to three decimals. docs/benchmarks.md has the reasons.
_X = (10 * sqrt(2) - 2.5) / (sqrt(2) + 0.5)
CORRECTED = {
    "b_1984_02": -12983 / 1024,
    "b_1998_07": -38 / 27,
    "c_2002_01": (10 - _X) ** 3 + (2.5 + _X / 2) ** 3,
    "c_2002_04": (10 - sqrt(1 / 3)) ** 2,
    "dd_2012_01": 0.0,
    "mb_2007_24": -2 - sqrt(2) / 4,
}


def agrees(result: ibb.BilevelResult, expected: float | str, tolerance: float) -> bool:
    if isinstance(expected, str):
        return result.status == expected
    # The published values have three decimals.
    allowed = tolerance * max(1, abs(expected)) + 5e-4
    return result.success and result.value is not None and abs(result.value - expected) <= allowed


path, tolerance, names = sys.argv[1], float((*sys.argv[2:], 1e-3)[0]), sys.argv[3:]
models = [m for m in json.loads(Path(path).read_text()) if m["name"] in names or not names]
ibb.bilevel("x + y", {"x": (0, 1)}, "x*y**3 - y", {"y": (-1, 1)}, (), ["y**2 <= x"])  # warms up
counts, times = Counter[str](), []
for model in models:
    started = time.process_time()
    result = ibb.bilevel(
        *(model[part] for part in PARTS),
        abs_tol=tolerance,
        rel_tol=tolerance,
        time_limit=10,
        threads=1,
    )
    times.append(time.process_time() - started)
    verdict = "agrees" if agrees(result, model["expect"], tolerance) else "MISSED"
    if (exact := CORRECTED.get(model["name"])) is not None and verdict == "MISSED":
        is_enclosed = result.lower - 1e-12 <= exact <= result.upper + 1e-12
        verdict = "corrected" if result.success and is_enclosed else verdict
    counts.update([verdict, str(result.status)])
    print(
        f"{model['name']:13} {result.status:15} [{result.lower:.7g}, {result.upper:.7g}]",
        f"value {result.value} expected {model['expect']} {result.nodes} nodes {times[-1]:.2f} s",
        verdict,
        flush=True,
    )
print(dict(counts), f"mean {mean_time(times):.2f} s, longest {max(times):.2f} s")
