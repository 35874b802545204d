"""Two indexed models of any size: a circle fitted to points, and a chain of control steps.

They are ORTHRGDS and DTOC6 of the CUTE collection. Usage: large_models.py [SIZE [PICTURE]]
"""

import sys

import numpy as np

import intervalbb as ibb


def readings(size):
    angles = 2 * np.pi * np.arange(size) / size
    radii = (1 + 1.7**2 + np.cos(angles)) * (1 + 0.2 * np.cos(237.1531 * angles))
    return (radii * np.cos(angles)).tolist(), (radii * np.sin(angles)).tolist()


def orthrgds(size):
    """The problem and a start. Three variables occur in every constraint."""
    start, terms, constraints = {"z1": 1, "z2": 0, "z3": 1}, [], []
    for k, (x, y) in enumerate(zip(*readings(size), strict=True)):
        start |= {f"x{k}": x, f"y{k}": y}
        terms.append(f"(x{k} - {x})**2 + (y{k} - {y})**2")
        square = f"((x{k} - z1)**2 + (y{k} - z2)**2)"
        constraints.append(f"{square}**2 == {square}*(1 + z3**2)**2")
    return ibb.Problem(" + ".join(terms), dict.fromkeys(start, (None, None)), constraints), start


def dtoc6(size):
    """The problem and a start. Each constraint shares a variable with the next."""
    names = [f"{letter}{k}" for k in range(size) for letter in "xy"] + [f"y{size}"]
    bounds = dict.fromkeys(names, (None, None)) | {"y0": (0, 0)}
    cost = " + ".join(f"(y{k} + exp(x{k}))**2/2 + x{k}**2/2" for k in range(size))
    steps = [f"y{k + 1} == y{k} + exp(x{k})" for k in range(size)]
    return ibb.Problem(cost, bounds, steps), dict.fromkeys(names, 0)


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    for build in (dtoc6, orthrgds):
        problem, start = build(size)
        result = ibb.find_feasible(problem, x0=start, node_limit=2)
        print(f"{build.__name__}: a proved point at {result.upper} in {result.seconds:.1f} s")
    if len(sys.argv) > 2:
        from matplotlib import pyplot

        axes = pyplot.subplots(layout="constrained")[1]
        axes.plot(*readings(size), ".", label="readings")
        axes.plot(
            *([result.x[f"{axis}{k}"] for k in range(size)] for axis in "xy"), ".", label="fit"
        )
        axes.set(aspect="equal")
        axes.legend()
        pyplot.savefig(sys.argv[2])
