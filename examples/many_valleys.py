"""The README's example and its picture. Usage: many_valleys.py [PICTURE]"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import intervalbb as ibb

OBJECTIVE = "sin(3*x)*cos(4*y) + (x**2 + x*y + y**2)/8"
BOUNDS = {"x": (-3, 3), "y": (-3, 3)}
CONSTRAINT = "x**2 + y >= 1"

problem = ibb.Problem(OBJECTIVE, BOUNDS, CONSTRAINT)
print(result := ibb.solve(problem))

if len(sys.argv) > 1:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10.5, 4.2), layout="constrained")
    x, y = np.meshgrid(*[np.linspace(-3, 3, 400)] * 2)
    values = np.sin(3 * x) * np.cos(4 * y) + (x**2 + x * y + y**2) / 8
    left.contourf(x, y, np.ma.masked_where(x**2 + y < 1, values), 24)
    left.plot(result.x["x"], result.x["y"], "r*", markersize=14)
    left.set(title="The objective on the feasible set", xlabel="x", ylabel="y", aspect="equal")
    ibb.plot_search(problem, right)
    right.set(title="The step that ruled out each box", aspect="equal")
    figure.savefig(sys.argv[1], dpi=80)
