"""The CPU time of `digits=`, and of enclosures, on one thread and with the kernels loaded."""

import time
from collections.abc import Callable
from functools import partial

import common  # noqa: F401
import numpy as np

import intervalbb as ibb

CAMEL = "4*x**2 - 2.1*x**4 + x**6/3 + x*y - 4*y**2 + 4*y**4"
PLANE = {"x": (-3, 3), "y": (-2, 2)}
HS71 = (
    "a*d*(a + b + c) + c",
    dict.fromkeys("abcd", (1, 5)),
    ["a*b*c*d >= 25", "a**2 + b**2 + c**2 + d**2 == 40"],
)
MINIMA = {
    "six-hump camel": (CAMEL, PLANE),
    "camel on a disc": (CAMEL, PLANE, ["x**2 + y**2 <= 1/4"]),
    "Hock-Schittkowski 71": HS71,
}
BOXES = 100_000


def seconds(call: Callable[[], object], count: int = 1) -> float:
    """The median of five rounds, after a first call."""
    call()
    rounds = []
    for _ in range(5):
        started = time.process_time()
        for _ in range(count):
            call()
        rounds.append((time.process_time() - started) / count)
    return sorted(rounds)[2]


def minimum(problem: tuple, digits: int | None) -> None:
    result = ibb.minimize(*problem, digits=digits, threads=1)
    assert not digits or (result.precise and result.precise_minimizers), result.message


def roots(digits: int | None) -> None:
    found = ibb.roots(["x**2 + y**2 == 4", "y == exp(x)"], PLANE, digits=digits, threads=1)
    assert not digits or (found.precise and all(found.precise)), found.message


DIGITS = None, 50, 1000, 10_000
print(f"{'seconds for digits':24}" + "".join(f"{digits or 'none':>8}" for digits in DIGITS))
calls = {name: partial(minimum, problem) for name, problem in MINIMA.items()}
for name, call in (calls | {"two roots": roots}).items():
    print(f"{name:24}" + "".join(f"{seconds(partial(call, digits)):8.3f}" for digits in DIGITS))

prepared, corners = ibb.prepare(CAMEL, ["x", "y"]), np.random.default_rng(0).random((2, BOXES))
many = ibb.IntervalArray(corners, corners + 0.01)
print(f"\n{'microseconds a box':24}{'natural':>10}{'best':>10}")
for name, call, count, boxes in (
    ("enclose, one box", partial(ibb.enclose, CAMEL, PLANE), 20, 1),
    ("prepared, one box", partial(prepared, PLANE), 200, 1),
    ("prepared, many", partial(prepared, many), 1, BOXES),
    ("gradient, many", partial(prepared.gradient, many), 1, BOXES),
    ("Hessian, many", partial(prepared.hessian, many), 1, BOXES),
):
    times = (seconds(partial(call, form), count) * 1e6 / boxes for form in ("natural", "best"))
    print(f"{name:24}" + "".join(f"{each:10.2f}" for each in times))
