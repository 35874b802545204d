"""Start-up, from the start of a process to its exit, as a multiple of importing SciPy's optimizers.

Usage: startup.py [--compile], which also times `intervalbb compile` on an empty cache.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from common import ROOT

SOLVE = "-m", "intervalbb", "solve", "examples/tank.bch"
RUNS = {
    "the yardstick": ("-c", "import numpy, scipy.optimize"),
    "a later process": SOLVE,
    "--help": ("-m", "intervalbb", "--help"),
}


def seconds(*words: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *words], cwd=ROOT, check=True, capture_output=True)
    return time.perf_counter() - start


for package in ("intervalbb", "contractors"):  # an installed package has its bytecode
    compileall.compile_dir(ROOT / package, quiet=1)
with tempfile.TemporaryDirectory() as os.environ["INTERVALBB_CACHE"]:
    times = {"the first solve": seconds(*SOLVE)}
    rounds = [[seconds(*words) for words in RUNS.values()] for _ in range(9)]
    times |= dict(zip(RUNS, map(median, zip(*rounds, strict=True)), strict=True))
if "--compile" in sys.argv:
    with tempfile.TemporaryDirectory() as os.environ["INTERVALBB_CACHE"]:
        times["intervalbb compile"] = seconds("-m", "intervalbb", "compile")
for label, taken in times.items():
    print(f"{label:20} {taken:6.2f} s {taken / times['the yardstick']:7.2f} times")
