"""Solves classic test functions that are written as NumPy code, and checks each result.

    python benchmarks/numpy_functions.py [--seconds 3] [NAME ...]

A result counts as false if its lower bound is above the function's value at a sampled point or
above the known minimum, or if its upper bound is below that minimum.
"""

import argparse
import time

import numpy as np
from classic_functions import CASES, Case
from common import mean_time

import intervalbb as ibb


def is_false(case: Case, result: ibb.Result) -> bool:
    lo, hi = np.array(case.bounds, dtype=float).T
    points = np.random.default_rng(0).uniform(lo, hi, (200, len(lo)))
    with np.errstate(all="ignore"):
        least = np.nanmin([case.function(point) for point in points])
    if result.lower > least + 1e-9 * (1 + abs(least)):
        return True
    if case.minimum is None:
        return False
    slack = 1e-4 * (1 + abs(case.minimum))  # minima are published with few digits
    return not result.lower - slack <= case.minimum <= result.upper + slack


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--seconds", type=float, default=3.0)
    given = parser.parse_args()
    closed, false, times = 0, 0, []
    for name in given.names:
        case, start = CASES[name], time.perf_counter()
        try:
            problem = ibb.Problem(case.function, case.bounds)
        except ibb.InputError as error:
            print(f"{name:<24}refused  {error}")
            continue
        tracing = time.perf_counter() - start
        result = ibb.solve(problem, time_limit=given.seconds, threads=1)
        is_wrong = is_false(case, result)
        closed, false = closed + (result.status == "optimal"), false + is_wrong
        times.append(tracing + result.seconds)
        ends = f"[{result.lower:.9g}, {result.upper:.9g}]"
        seconds = f"{tracing:5.2f} s + {result.seconds:5.2f} s"
        print(f"{name:<24}{result.status:<9}{seconds} {ends}{' FALSE' * is_wrong}", flush=True)
    print(
        f"{closed} of {len(given.names)} closed, {false} false, mean time {mean_time(times):.2f} s"
    )


if __name__ == "__main__":
    main()
