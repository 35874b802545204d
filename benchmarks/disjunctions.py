"""The six-circle cover at twenty widths, and conflict-free plans, with and without the penalty."""

from statistics import mean

import common  # noqa: F401
from aircraft import by_heading_and_speed, flights
from circle_cover import cover

import intervalbb as ibb

ibb.solve(cover("2"), node_limit=50)
for penalty in (True, False):
    results = [
        ibb.solve(cover(f"{k}/10"), abs_tol=1e-4, time_limit=10, threads=1, penalty=penalty)
        for k in range(10, 30)
    ]
    print("radii", *(f"{result.upper:.5f}" for result in results))
    solved, times = sum(r.status == "optimal" for r in results), [r.seconds for r in results]
    print(
        f"cover, {penalty=}: {solved} certified, mean {mean(times):.2f} s, most "
        f"{max(times):.2f} s, mean {mean(r.nodes for r in results)} nodes"
    )
    for count in (4, 5):
        result = ibb.solve(
            by_heading_and_speed(flights(count)),
            abs_tol=1e-5,
            time_limit=10,
            threads=1,
            penalty=penalty,
        )
        print(
            f"{count} aircraft, {penalty=}: {result.status}, {result.seconds:.2f} s, "
            f"{result.nodes} nodes"
        )
for count in (10, 20, 30):
    problems = (
        by_heading_and_speed(flights(count, seed), least_change=False) for seed in range(15)
    )
    results = [ibb.solve(problem, time_limit=30, threads=1) for problem in problems]
    print(
        f"{count} aircraft: {sum(r.witness is not None for r in results)} proved plans, mean "
        f"{mean(r.seconds for r in results):.2f} s"
    )
