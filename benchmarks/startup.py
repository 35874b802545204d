"""The first run, which compiles, and later ones, each from the start of a process to its exit."""

import os
import subprocess
import sys
import tempfile
import time

from common import ROOT

# An installed package has its bytecode, so the first run may write it.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
with tempfile.TemporaryDirectory() as os.environ["INTERVALBB_CACHE"]:
    for label, words in (
        ("--help", ["--help"]),
        *((name, ["solve", "examples/tank.bch"]) for name in ("first", "second", "third")),
    ):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "intervalbb", *words], cwd=ROOT, check=True, capture_output=True
        )
        kernels = len(os.listdir(os.environ["INTERVALBB_CACHE"])) // 2
        print(f"{label:8} {time.perf_counter() - start:6.2f} s, {kernels} kernels in the cache")
