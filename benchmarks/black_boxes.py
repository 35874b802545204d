"""Counts the calls of `minimize_lipschitz`, beside the method of Piyavskii and Shubert.

Usage: black_boxes.py [TOLERANCE...], where each is absolute. The twenty functions are the test set
of Hansen, Jaumard and Lu. Each constant is 1.01 times the steepest slope on a fine grid.
"""

import sys
from heapq import heappop, heappush

import common  # noqa: F401
import numpy as np
from numpy import cos, exp, log, pi, sin

import intervalbb as ibb

SEXTIC = (1 / 6, -52 / 25, 39 / 80, 71 / 10, -79 / 20, -1, 1 / 10)
FUNCTIONS = [
    (lambda x: np.polyval(SEXTIC, x), -1.5, 11),
    (lambda x: sin(x) + sin(10 * x / 3), 2.7, 7.5),
    (lambda x: -sum(k * sin((k + 1) * x + k) for k in range(1, 6)), -10, 10),
    (lambda x: -(16 * x**2 - 24 * x + 5) * exp(-x), 1.9, 3.9),
    (lambda x: (3 * x - 1.4) * sin(18 * x), 0, 1.2),
    (lambda x: -(x + sin(x)) * exp(-(x**2)), -10, 10),
    (lambda x: sin(x) + sin(10 * x / 3) + log(x) - 0.84 * x + 3, 2.7, 7.5),
    (lambda x: -sum(k * cos((k + 1) * x + k) for k in range(1, 6)), -10, 10),
    (lambda x: sin(x) + sin(2 * x / 3), 3.1, 20.4),
    (lambda x: -x * sin(x), 0, 10),
    (lambda x: 2 * cos(x) + cos(2 * x), -pi / 2, 2 * pi),
    (lambda x: sin(x) ** 3 + cos(x) ** 3, 0, 2 * pi),
    (lambda x: -(x ** (2 / 3)) - (1 - x**2) ** (1 / 3), 0.001, 0.99),
    (lambda x: -exp(-x) * sin(2 * pi * x), 0, 4),
    (lambda x: (x**2 - 5 * x + 6) / (x**2 + 1), -5, 5),
    (lambda x: 2 * (x - 3) ** 2 + exp(x**2 / 2), -3, 3),
    (lambda x: x**6 - 15 * x**4 + 27 * x**2 + 250, -4, 4),
    (lambda x: np.where(x <= 3, (x - 2) ** 2, 2 * log(np.maximum(x - 2, 1)) + 1), 0, 6),
    (lambda x: -x + sin(3 * x) - 1, 0, 6.5),
    (lambda x: (sin(x) - x) * exp(-(x**2)), -10, 10),
]


def piyavskii_calls(function, lo: float, hi: float, constant: float, tolerance: float) -> int:
    def tooth(a: float, fa: float, b: float, fb: float) -> tuple[float, ...]:
        return (fa + fb - constant * (b - a)) / 2, a, fa, b, fb

    ends = float(function(lo)), float(function(hi))
    teeth, best, calls = [tooth(lo, ends[0], hi, ends[1])], min(ends), 2
    while best - teeth[0][0] > tolerance:
        _, a, fa, b, fb = heappop(teeth)
        x = (a + b + (fa - fb) / constant) / 2
        value = float(function(x))
        best, calls = min(best, value), calls + 1
        heappush(teeth, tooth(a, fa, x, value))
        heappush(teeth, tooth(x, value, b, fb))
    return calls


def compare(tolerance: float) -> None:
    counts = []
    for function, lo, hi in FUNCTIONS:
        values = function(grid := np.linspace(lo, hi, 200_001))
        constant = 1.01 * np.abs(np.diff(values) / np.diff(grid)).max()
        found = ibb.minimize_lipschitz(function, [(lo, hi)], constant, abs_tol=tolerance, rel_tol=0)
        assert found.status == "optimal" and found.lower <= values.min()
        counts.append((found.calls, piyavskii_calls(function, lo, hi, constant, tolerance)))
    ours, theirs = np.transpose(counts)
    print(f"tolerance {tolerance}: {ours.sum()} calls against {theirs.sum()}")
    print(f"  ratios from {min(ours / theirs):.2f} to {max(ours / theirs):.2f}:", *counts)


if __name__ == "__main__":
    for given in sys.argv[1:] or ("1e-2", "1e-4", "1e-6"):
        compare(float(given))
