"""Times `curve_fit`. Usage: fits.py SECONDS FILE [NAME...], or fits.py growth

The file lists objects with `name`, `model`, `bounds`, `data` (`x` and `y`), and the known optimum
`expect` at `certified`. Digits are those of the worst parameter; equal fits may have other ones.
"""

import json
import sys
import tracemalloc
from pathlib import Path

import common  # noqa: F401
import numpy as np

import intervalbb as ibb


def decay(count: int) -> ibb.FitResult:
    t = np.linspace(0, 4, count)
    y = 2.5 * np.exp(-1.3 * t) + 0.5 + 0.2 * np.random.default_rng(0).normal(size=count)
    bounds = [-100, -10, -100], [100, 10, 100]
    return ibb.curve_fit(lambda t, a, b, c: a * np.exp(-b * t) + c, t, y, bounds=bounds, threads=1)


decay(100)  # which loads the kernels
if sys.argv[1] == "growth":
    for count in (1000, 10_000, 100_000):
        result = decay(count)
        tracemalloc.start()
        decay(count)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{count:7} rows: {result.status} in {result.seconds:.2f} s, {megabytes:.0f} MB")
    sys.exit()
for fit in json.loads(Path(sys.argv[2]).read_text()):
    if fit["name"] in (sys.argv[3:] or [fit["name"]]):
        given, seconds = (fit["model"], fit["data"]["x"], fit["data"]["y"]), float(sys.argv[1])
        result = ibb.curve_fit(*given, bounds=fit["bounds"], time_limit=seconds, threads=1)
        error = max(abs(result.x[name] / value - 1) for name, value in fit["certified"].items())
        is_best = result.upper <= fit["expect"] * (1 + 1e-8) + 1e-24
        notes = "" if is_best else " NOT THE BEST", " FALSE" * (result.lower > fit["expect"])
        row = f"{fit['name']:10}{result.status:9}{result.seconds:6.2f} s{result.nodes:8} nodes"
        print(f"{row}{-np.log10(error):6.1f} digits", *notes, sep="", flush=True)
