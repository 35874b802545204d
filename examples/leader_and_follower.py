"""A chain opens a shop on a road, knowing that a rival will then open one where it sells most.

Each town splits its spending among the two shops and shopping from home, in proportion to their
attraction. A shop's attraction falls with the square of the distance.
Usage: leader_and_follower.py [PICTURE]
"""

import sys

import numpy as np

import intervalbb as ibb

TOWNS = np.array([(1, 2), (2, 8), (4, 5), (7, 8), (8, 2), (9, 4)])
SPENDING = np.array([20, 15, 10, 20, 25, 10])
FROM_HOME = 0.05


def on_road(x):
    return x[0], 7 - 0.4 * x[0]


def remoteness(shop):
    """The inverse of the shop's attraction, for each town."""
    return 2 + (shop[0] - TOWNS[:, 0]) ** 2 + (shop[1] - TOWNS[:, 1]) ** 2


def sales(shop, other):
    # Each shop occurs once in a town's share, which keeps the bounds tight.
    return SPENDING @ (1 / (1 + remoteness(shop) * (1 / remoteness(other) + FROM_HOME)))


def draw(result, path):
    from matplotlib import pyplot

    ours, theirs, grid = on_road(result.x), result.x[1:], np.linspace(0, 10, 61)
    gains = [[sales((east, north), ours) for east in grid] for north in grid]
    figure, axes = pyplot.subplots(figsize=(5.6, 5), layout="constrained")
    figure.colorbar(axes.contourf(grid, grid, gains, 14, cmap="Blues"), label="the rival's sales")
    axes.plot(*on_road([grid]), color="gray", label="road", zorder=1)
    axes.scatter(*TOWNS.T, s=12 * SPENDING, color="white", edgecolor="black", label="towns")
    axes.scatter(*ours, s=200, marker="*", color="crimson", label="leader")
    axes.scatter(*theirs, s=70, marker="D", color="orange", label="follower")
    axes.set(aspect="equal", title=f"The leader sells {-result.value:.2f}")
    figure.legend(loc="outside lower center", ncols=4)
    pyplot.savefig(path, dpi=80)


if __name__ == "__main__":
    result = ibb.bilevel(
        lambda x, y: -sales(on_road(x), y),
        [(0, 10)],
        lambda x, y: -sales(y, on_road(x)),
        [(0, 10), (0, 10)],
        rel_tol=1e-3,
    )
    print(result)
    if len(sys.argv) > 1:
        draw(result, sys.argv[1])
