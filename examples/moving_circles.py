"""Moves ten overlapping circles apart, as little as can be. Give a file name to get a picture."""

import sys
from itertools import combinations

import numpy as np

import intervalbb as ibb


def moving(circles):
    """Each circle is (x, y, radius)."""
    moves = " + ".join(f"(x{k} - {x})**2 + (y{k} - {y})**2" for k, (x, y, _) in enumerate(circles))
    apart = [
        f"(x{i} - x{j})**2 + (y{i} - y{j})**2 >= ({a[2]} + {b[2]})**2"
        for (i, a), (j, b) in combinations(enumerate(circles), 2)
    ]
    bounds = {f"{axis}{k}": (-200, 200) for k in range(len(circles)) for axis in "xy"}
    return ibb.Problem(moves, bounds, apart)


if __name__ == "__main__":
    circles = np.random.default_rng(1).uniform((-100, -100, 10), (100, 100, 45), (10, 3)).round(1)
    result = ibb.solve(moving(circles.tolist()), time_limit=3)
    print(result)
    if len(sys.argv) > 1:
        from matplotlib import pyplot

        axes = pyplot.subplots(layout="constrained")[1]
        for k, (x, y, radius) in enumerate(circles):
            axes.add_patch(pyplot.Circle((x, y), radius, fill=False, linestyle=":"))
            axes.add_patch(pyplot.Circle((result.x[f"x{k}"], result.x[f"y{k}"]), radius, alpha=0.5))
        axes.set(aspect="equal")
        axes.autoscale_view()
        pyplot.savefig(sys.argv[1])
