"""The least radius with which six circles, in two rows of three, cover a rectangle of height 1.

Usage: circle_cover.py [WIDTH [PICTURE]]
"""

import sys

import intervalbb as ibb

TOP, BOTTOM = (1, 2, 3), (4, 5, 6)
# A point where two circles cross must be covered by one of their neighbours.
CROSSINGS = {
    "l": ((1, 4), (2, 5)),
    "m": ((2, 5), (1, 4)),
    "n": ((2, 5), (3, 6)),
    "o": ((3, 6), (2, 5)),
}


def cover(width):
    def excess(k, x, y):
        return f"(x{k} - {x})**2 + (y{k} - {y})**2 - r**2"

    def chord(distance):
        """Half of what a circle covers of a side at this distance."""
        return f"sqrt(r**2 - ({distance})**2)"

    bounds = {"r": (0, 1)}
    for k in TOP + BOTTOM:
        bounds |= {f"x{k}": (0, width), f"y{k}": (0.5, 1) if k in TOP else (0, 0.5)}
    corners = ((1, 0, 1), (3, width, 1), (4, 0, 0), (6, width, 0))
    constraints = [f"{excess(*corner)} <= 0" for corner in corners]
    for row, side in ((TOP, 1), (BOTTOM, 0)):
        for i, j in (row[:2], row[1:]):
            reach = f"{chord(f'{side} - y{i}')} + {chord(f'{side} - y{j}')}"
            constraints += [f"x{j} - x{i} <= {reach}", f"x{i} <= x{j}"]
    for i, j, side in ((1, 4, 0), (3, 6, width)):
        constraints.append(f"y{i} - y{j} <= {chord(f'{side} - x{i}')} + {chord(f'{side} - x{j}')}")
    for name, (circles, neighbours) in CROSSINGS.items():
        x, y = f"x{name}", f"y{name}"
        bounds |= {x: (0, width), y: (0, 1)}
        constraints += [f"{excess(k, x, y)} == 0" for k in circles]
        constraints.append(" or ".join(f"{excess(k, x, y)} <= 0" for k in neighbours))
    return ibb.Problem("r", bounds, constraints)


def draw(result, width, path):
    from matplotlib import pyplot

    axes = pyplot.subplots(layout="constrained")[1]
    axes.add_patch(pyplot.Rectangle((0, 0), float(width), 1, fill=False))
    for k in TOP + BOTTOM:
        axes.add_patch(
            pyplot.Circle((result.x[f"x{k}"], result.x[f"y{k}"]), result.x["r"], alpha=0.3)
        )
    axes.set(aspect="equal", title=f"radius {result.upper:.5f}")
    axes.autoscale_view()
    pyplot.savefig(path)


if __name__ == "__main__":
    width = sys.argv[1] if len(sys.argv) > 1 else "2.9"
    result = ibb.solve(cover(width), abs_tol=1e-4, time_limit=60)
    print(result)
    if len(sys.argv) > 2:
        draw(result, width, sys.argv[2])
