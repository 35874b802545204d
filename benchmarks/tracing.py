"""Times the tracing of large NumPy functions, with its comparison against real calls.

python benchmarks/tracing.py [VARIABLES]
"""

import sys
import time

import numpy as np
from common import ROOT  # noqa: F401

import intervalbb as ibb


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def rastrigin_by_loop(x):
    total = 0.0
    for value in x:
        total += value**2 - 10 * np.cos(2 * np.pi * value) + 10
    return total


def ackley(x):
    return -20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x)))


def griewank(x):
    return x @ x / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(1, len(x) + 1))))


def huber_by_where(x):
    return np.where(abs(x) < 1, x**2 / 2, abs(x) - 0.5).sum()


def ten_branches(x):
    return sum(t**2 / 2 if abs(t) < 1 else abs(t) - 0.5 for t in x[:10])


def main() -> None:
    size = int(sys.argv[1]) if sys.argv[1:] else 1000
    functions = rosenbrock, rastrigin_by_loop, ackley, griewank, huber_by_where
    for function in functions:  # loads the kernels
        ibb.Problem(function, [(-5, 5)] * 2)
    for function in (*functions, ten_branches):
        start = time.process_time()
        ibb.Problem(function, [(-5, 5)] * (10 if function is ten_branches else size))
        print(f"{function.__name__:<20}{time.process_time() - start:6.2f} s")


if __name__ == "__main__":
    main()
