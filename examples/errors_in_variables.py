"""A fit to data whose times are as uncertain as its values. Usage: errors_in_variables.py [PICTURE]

Each true time is a variable, and meets the others only through the wave's frequency and phase.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import intervalbb as ibb

POINTS, NOISE = 15, 0.1
random = np.random.default_rng(0)
true_times = np.linspace(0, 5, POINTS)
times = (true_times + random.normal(0, NOISE, POINTS)).round(2)
values = (np.sin(2.2 * true_times + 0.7) + random.normal(0, NOISE, POINTS)).round(2)

bounds, squares = {"frequency": (0.5, 6), "phase": (-3, 3)}, []
for k, (time, value) in enumerate(zip(times, values, strict=True)):
    bounds[f"t{k}"] = (time - 4 * NOISE, time + 4 * NOISE)
    squares += [f"(t{k} - {time})**2", f"(sin(frequency*t{k} + phase) - {value})**2"]

print(result := ibb.minimize(" + ".join(squares), bounds))

if len(sys.argv) > 1:
    figure, axes = plt.subplots(layout="constrained")
    grid, fitted = np.linspace(-0.3, 5.3, 300), np.array([result.x[f"t{k}"] for k in range(POINTS)])
    frequency, phase = result.x["frequency"], result.x["phase"]
    axes.plot(grid, np.sin(frequency * grid + phase))
    axes.plot([times, fitted], [values, np.sin(frequency * fitted + phase)], "k-", linewidth=0.8)
    axes.plot(times, values, "o")
    axes.set(xlabel="time", ylabel="value", title="The best fit, and each point's correction")
    figure.savefig(sys.argv[1], dpi=80)
