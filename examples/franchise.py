"""Where a franchise should open one more shop, and how good it should be.

Each town divides its spending among all shops in proportion to quality / (1 + distance**2). The
new shop's owner wants its profit. The franchisor takes a fee on all the chain's sales, and gains
nothing from customers who only change from one of its shops to another.

Usage: franchise.py [PICTURE]
"""

import sys

import numpy as np

import intervalbb as ibb

TOWNS = np.array([(1, 2), (2, 3.5), (3, 1.5), (2.5, 8), (5, 5), (7, 8.5), (8.5, 7), (8, 2)])
SPENDING = np.array([90, 120, 70, 30, 40, 60, 50, 25])
CHAIN, RIVALS = [(1.5, 3, 3), (3, 2.5, 2)], [(7.5, 7.5, 3), (4, 6.5, 2)]  # place and quality


def pull(east, north, quality):
    return quality / (1 + (TOWNS[:, 0] - east) ** 2 + (TOWNS[:, 1] - north) ** 2)


OWN, OTHERS = (sum(pull(*shop) for shop in shops) for shops in (CHAIN, RIVALS))


def losses(east, north, quality):
    """Both profits, negated."""
    new = pull(east, north, quality)
    sales = SPENDING @ (new / (new + OWN + OTHERS))
    chain_sales = SPENDING @ (1 - OTHERS / (new + OWN + OTHERS))
    return -(0.25 * sales - 5 - 0.6 * quality**2), -0.05 * chain_sales


bounds = {"east": (0, 10), "north": (0, 10), "quality": (0.5, 5)}
front = ibb.pareto(losses, bounds, tol=(0.3, 0.04))
print(front)
print("best for the owner     ", front.x[0])
print("best for the franchisor", front.x[-1])

if len(sys.argv) > 1:
    from matplotlib import pyplot

    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4.4), layout="constrained")
    ibb.plot_front(front, left, labels=["owner's profit, negated", "franchisor's fees, negated"])
    right.scatter(*TOWNS.T, s=4 * SPENDING, color="0.8", label="towns")
    right.plot(*np.array(CHAIN)[:, :2].T, "ks", label="the chain")
    right.plot(*np.array(RIVALS)[:, :2].T, "kx", label="rivals")
    places = np.array([(plan["east"], plan["north"]) for plan in front.x])
    right.plot(*places.T, ".", color="#0072b2", label="the points' places")
    right.set(xlim=(0, 10), ylim=(0, 10), aspect="equal", xlabel="east", ylabel="north")
    right.legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(sys.argv[1], dpi=80)
