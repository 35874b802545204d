"""A chain opens a shop, knowing that a rival will then open one where it gains the most.

Each town splits its spending among the shops in proportion to their attraction, which falls with
the square of the distance. Usage: leader_and_follower.py [PICTURE]
"""

import sys

import numpy as np

import intervalbb as ibb

TOWNS = np.array([(1, 2), (2, 8), (4, 5), (7, 8), (8, 2), (9, 4)])
SPENDING = np.array([20, 15, 10, 20, 25, 10])
REGION = [(0, 10), (0, 10)]
ELSEWHERE = 0.05  # the attraction of shopping from home


def attraction(shop):
    return 1 / (2 + (shop[0] - TOWNS[:, 0]) ** 2 + (shop[1] - TOWNS[:, 1]) ** 2)


def sales(shop, other):
    return SPENDING @ (attraction(shop) / (attraction(shop) + attraction(other) + ELSEWHERE))


def draw(result, path):
    from matplotlib import pyplot

    ours, theirs = result.x[:2], result.x[2:]
    grid = np.linspace(0, 10, 81)
    gains = [[sales((east, north), ours) for east in grid] for north in grid]
    figure, axes = pyplot.subplots(figsize=(5.6, 4.8), layout="constrained")
    figure.colorbar(axes.contourf(grid, grid, gains, 14, cmap="Blues"), label="the rival's sales")
    axes.scatter(*TOWNS.T, s=12 * SPENDING, color="white", edgecolor="black", label="towns")
    axes.scatter(*ours, s=200, marker="*", color="crimson", label="leader")
    axes.scatter(*theirs, s=70, marker="D", color="orange", label="follower")
    axes.set(aspect="equal", title=f"The leader sells {-result.value:.2f}")
    figure.legend(loc="outside lower center", ncols=3)
    pyplot.savefig(path, dpi=80)


if __name__ == "__main__":
    result = ibb.bilevel(
        lambda x, y: -sales(x, y), REGION, lambda x, y: -sales(y, x), REGION, rel_tol=1e-3
    )
    print(result)
    if len(sys.argv) > 1:
        draw(result, sys.argv[1])
