"""Writes and checks a certificate for each model that is solved in 10 s.

Usage: certificates.py SECONDS_TO_WRITE FOLDER... [--widen]
"""

import os
import sys
import tempfile
import time
import warnings
from multiprocessing import Pool
from pathlib import Path
from statistics import median

from common import models_in, widening

import intervalbb as ibb
from intervalbb.certificates.matching import difference
from intervalbb.checker.proof import check
from intervalbb.presolve.widening import widened

WIDEN = widening()


def run(path: Path) -> tuple[float, float, float] | bool:
    """Seconds to write and to check, and kilobytes; or else whether it was solved."""
    problem = ibb.read(path)
    solved = ibb.solve(problem, time_limit=10, threads=1, widen=WIDEN)
    if solved.status not in ("optimal", "optimal_relaxed", "infeasible"):
        return False
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as refusals:
        warnings.simplefilter("always")
        start, file = time.perf_counter(), os.path.join(folder, "proof.gz")
        options = {"time_limit": float(sys.argv[1]), "threads": 1, "widen": WIDEN}
        result = ibb.solve(problem, resume=solved, certificate=file, **options)
        written = time.perf_counter()
        statement = check(file) if result.certificate else None
        if not statement or (statement.reached is None and result.status == "optimal"):
            print(
                f"{path.stem}: no witness" if statement else f"{path.stem}: {refusals[-1].message}",
                flush=True,
            )
            return True
        assert difference(statement, widened(problem._model, WIDEN)) is None
        return written - start, time.perf_counter() - written, os.path.getsize(file) / 1000


if __name__ == "__main__":
    with Pool(2) as pool:
        outcomes = list(filter(None, pool.imap_unordered(run, models_in(sys.argv[2:]))))
    accepted = [outcome for outcome in outcomes if outcome is not True]
    print(f"{len(accepted)} of {len(outcomes)} solved models have an accepted certificate")
    for label, column in zip(
        ("s to write", "s to check", "kB gzipped"), zip(*accepted, strict=True), strict=True
    ):
        print(f"median {median(column):.2f} and most {max(column):.1f} {label}")
