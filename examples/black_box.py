"""Tuning a simulation that can only be called. Usage: black_box.py [PICTURE]

Two pushes on a damped spring, and the delay between them that leaves the least motion.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import intervalbb as ibb

# The state moves no faster than 2.1 times its size, which is at most 1.
STEEPEST = 2.1


def motion_left(delay):
    def spring(_, state):
        return 2 * state[1], -2 * state[0] - 0.1 * state[1]

    state = solve_ivp(spring, (0, delay[0]), (0, 1), rtol=1e-8, atol=1e-8).y[:, -1]
    return np.hypot(state[0], state[1] + 0.7)


result = ibb.minimize_lipschitz(motion_left, [(0.5, 12)], STEEPEST, error=1e-6, abs_tol=0.005)
print(result)

if len(sys.argv) > 1:
    figure, axes = plt.subplots(figsize=(7, 3.5), layout="constrained")
    grid = np.linspace(0.5, 12, 2000)
    teeth = result.values[:, None] - STEEPEST * np.abs(grid - result.points)
    axes.plot(grid, teeth.max(axis=0), label="what the calls and the constant prove")
    axes.plot(result.points[:, 0], result.values, "k.", label=f"{result.calls} calls")
    axes.set(xlabel="delay", ylabel="motion left", ylim=(-0.1, 2.1))
    axes.legend(loc="upper right")
    figure.savefig(sys.argv[1], dpi=80)
