"""Two robots cross a room, one eastward and one northward, and may each swerve by a sine.

They must stay 0.25 apart at all times, and together pass close to 80% of the checkpoints.
The least swerve that does both is found and proved. Give a file name to get a picture.
"""

import sys

import numpy as np

import intervalbb as ibb

# The first robot is at (t, 1/2 + a*sin(pi*t)), and the second at (1/2 + b*sin(pi*t), t).
FIRST = [(0.2, 0.66), (0.5, 0.78), (0.8, 0.64)]
SECOND = [(0.27, 0.35), (0.7, 0.7)]


def passes(path, x, y):
    return ibb.exists({"t": (0, 1)}, f"({path[0]} - {x})**2 + ({path[1]} - {y})**2 <= 0.05**2")


first, second = ("t", "1/2 + a*sin(pi*t)"), ("1/2 + b*sin(pi*t)", "t")
distance = f"({first[0]} - ({second[0]}))**2 + ({first[1]} - {second[1]})**2"
checkpoints = [passes(first, *point) for point in FIRST] + [passes(second, *p) for p in SECOND]
result = ibb.minimize(
    "a**2 + b**2",
    {"a": (-0.5, 0.5), "b": (-0.5, 0.5)},
    [ibb.for_all({"t": (0, 1)}, f"{distance} >= 0.25**2"), ibb.at_least(4, checkpoints)],
    abs_tol=1e-4,
)
print(result)

if len(sys.argv) > 1:
    from matplotlib import pyplot

    t, axes = np.linspace(0, 1, 200), pyplot.subplots(layout="constrained")[1]
    axes.plot(t, 0.5 + result.x["a"] * np.sin(np.pi * t), label="first robot")
    axes.plot(0.5 + result.x["b"] * np.sin(np.pi * t), t, label="second robot")
    for points, colour in ((FIRST, "C0"), (SECOND, "C1")):
        for point in points:
            axes.add_patch(pyplot.Circle(point, 0.05, color=colour, alpha=0.3))
    axes.set(aspect="equal")
    axes.legend()
    pyplot.savefig(sys.argv[1])
