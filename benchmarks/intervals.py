"""Times `Interval` and `IntervalArray` beside mpmath and NumPy, and measures widths at points.

Run it as `python benchmarks/intervals.py`.
"""

import time
import timeit
from typing import Any

import common  # noqa: F401
import mpmath
import numpy as np

from contractors import Interval, IntervalArray

ROUNDS, COUNT, POINTS = 15, 10**6, 20_000
FUNCTIONS = (
    "exp expm1 log log1p sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh "
    "erf erfc expit sqrt __pow__ sinc xlogx"
)


def seconds(code: str, calls: int, *operands: dict[str, Any]) -> list[float]:
    """The least processor time of a call for each set of operands. The sets take turns."""
    timers = [timeit.Timer(code, timer=time.process_time, globals=names) for names in operands]
    rounds = [[timer.timeit(calls) / calls for timer in timers] for _ in range(ROUNDS)]
    return np.min(rounds, axis=0).tolist()


def time_scalars() -> None:
    print(f"{'One interval':44} {'ours, µs':>10} {'mpmath.iv':>10} {'faster':>8}")
    for code, ends in [
        ("a*a + a", (1.1, 2.3)),
        ("a*a + a", (-2.3, -1.1)),
        ("a*a + a", (-1.1, 2.3)),
        ("a*a + a", (0.0, 2.3)),
        ("a/a - 1", (1.1, 2.3)),
        ("sin(a)*a + exp(a)", (1.1, 2.3)),
    ]:
        ours = {"a": Interval(*ends), "sin": Interval.sin, "exp": Interval.exp}
        theirs = {"a": mpmath.iv.mpf(ends), "sin": mpmath.iv.sin, "exp": mpmath.iv.exp}
        own, peer = seconds(code, 3000, ours, theirs)
        print(
            f"{f'{code} on {list(ends)}':44} {own * 1e6:10.2f} {peer * 1e6:10.2f} {peer / own:8.1f}"
        )


def time_arrays() -> None:
    print(f"\n{'A million intervals':44} {'ours, ms':>10} {'floats':>10} {'slower':>8}")
    points = np.random.default_rng(0).uniform(-3, 3, COUNT)
    ours, theirs = ({"np": np, "x": x} for x in (IntervalArray(points, points + 0.01), points))
    for code in ("np.sin(x)*x + np.exp(x)", "x*x + x", "np.tanh(x)", "x.sum()"):
        own, peer = seconds(code, 1, ours, theirs)
        print(f"{code:44} {own * 1e3:10.2f} {peer * 1e3:10.2f} {own / peer:8.1f}")


def widest(values: IntervalArray) -> int:
    """The most steps from one double to the next between the ends of an entry."""
    values = values[values.defined]
    lo, hi = (
        np.abs(end).view(np.int64) * np.sign(end).astype(int) for end in (values.lo, values.hi)
    )
    return int((hi - lo).max())


def measure_widths() -> None:
    print(f"\n{'Widest result at a point, in doubles':44} {'array':>10} {'scalar':>10}")
    random = np.random.default_rng(0)
    sizes = np.concatenate((random.uniform(0, 4, POINTS), 2 ** random.uniform(-40, 30, POINTS)))
    x, y = (
        IntervalArray(random.permutation(sizes) * random.choice([-1, 1], 2 * POINTS)) for _ in "xy"
    )
    for name in FUNCTIONS.split():
        args = (x, y) if name in ("atan2", "__pow__") else (x,)
        in_array = getattr(IntervalArray, name)(*args)
        singly = IntervalArray([*map(getattr(Interval, name), *(each[:1000] for each in args))])
        print(f"{name.strip('_'):44} {widest(in_array):10} {widest(singly):10}")
    for ufunc in (np.exp2, np.log2, np.log10, np.cbrt, np.hypot):
        args = (x, y)[: ufunc.nin]
        singly = IntervalArray([*map(ufunc, *(each[:1000] for each in args))])
        print(f"{ufunc.__name__:44} {widest(ufunc(*args)):10} {widest(singly):10}")


if __name__ == "__main__":
    time_scalars()
    time_arrays()
    measure_widths()
