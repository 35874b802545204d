"""The greatest share of a 250 by 100 rectangle that some circles of any size can cover.

Usage: circle_packing.py [CIRCLES [SECONDS [PICTURE]]]. Three circles get a certificate, in
circles.cert, and four a proved bound. More get the best point that the heuristics find.
"""

import sys
from itertools import combinations

import intervalbb as ibb

WIDTH, HEIGHT = 250, 100


def packing(count, breaks_symmetry=True):
    circles, bounds, constraints = [(f"r{k}", f"x{k}", f"y{k}") for k in range(count)], {}, []
    for r, x, y in circles:
        bounds |= {r: (0, HEIGHT / 2), x: (0, WIDTH), y: (0, HEIGHT)}
        constraints += [f"{r} <= {x} <= {WIDTH} - {r}", f"{r} <= {y} <= {HEIGHT} - {r}"]
    for (r, x, y), (s, u, v) in combinations(circles, 2):
        constraints.append(f"({x} - {u})**2 + ({y} - {v})**2 >= ({r} + {s})**2")
    area = " + ".join(f"{r}**2" for r, _, _ in circles)
    symmetric = circles if breaks_symmetry else None
    return ibb.Problem(
        f"100*pi*({area})/{WIDTH * HEIGHT}", bounds, constraints, maximize=True, symmetric=symmetric
    )


def draw(result, path):
    from matplotlib import pyplot

    axes, values = pyplot.subplots(layout="constrained")[1], list(result.x.values())
    for r, x, y in zip(values[::3], values[1::3], values[2::3], strict=True):
        axes.add_patch(pyplot.Circle((x, y), r, alpha=0.5))
    axes.set(
        aspect="equal", xlim=(0, WIDTH), ylim=(0, HEIGHT), title=f"{result.lower:.4f}% covered"
    )
    pyplot.savefig(path)


if __name__ == "__main__":
    count, seconds = (int(word) for word in (*sys.argv[1:3], *(3, 120)[len(sys.argv) - 1 :]))
    if count <= 4:
        certificate = "circles.cert" if count == 3 else None
        result = ibb.solve(packing(count), time_limit=seconds, certificate=certificate)
    else:
        result = ibb.find_feasible(packing(count), time_limit=seconds)
    print(result)
    if len(sys.argv) > 3:
        draw(result, sys.argv[3])
