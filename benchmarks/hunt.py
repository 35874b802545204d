"""Looks for false results on random models. Usage: hunt.py [KIND] FIRST_SEED COUNT

The kinds are listed at the end of this file, and described in docs/benchmarks.md. The default is
`scales`.
"""

import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

import common  # noqa: F401

# isort: split
import banded_hunt
import bilevel_hunt
import black_box_hunt
import claim_hunt
import fit_hunt
import front_hunt
import hard_models
import integer_hunt
import reply_hunt
import singular_hunt
import solve_hunt
import spaces
import star_hunt
import step_hunt
import structured_hunt
import symmetry_hunt


def solves(seed: int, counts: Counter[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        kind, ending = solve_hunt.check_solve(seed, Path(folder))
    if ending.startswith("unwritten"):  # either half may be at fault, so each deserves a look
        print(seed, ending, flush=True)
    counts[f"{kind} {ending.split(':')[0]}"] += 1


def large(seed: int, counts: Counter[str]) -> None:
    with spaces.every_model_is_large():
        solves(seed, counts)


def digits(seed: int, counts: Counter[str]) -> None:
    counts[solve_hunt.digits(seed)] += 1


def scales(seed: int, counts: Counter[str]) -> None:
    counts[str(hard_models.check_model(seed, node_limit=40).status)] += 1


*kind, first, count = sys.argv[1:]
checks = {
    "steps": step_hunt.check_model,
    "singular": singular_hunt.check_model,
    "solves": solves,
    "fits": fit_hunt.check_model,
    "claims": claim_hunt.check_claim,
    "large": large,
    "integers": integer_hunt.check_model,
    "digits": digits,
    "scales": scales,
    "structures": structured_hunt.check_model,
    "banded": banded_hunt.check,
    "black-boxes": black_box_hunt.check,
    "symmetries": symmetry_hunt.check_model,
    "stars": star_hunt.check_model,
    "bilevel": bilevel_hunt.check_model,
    "fronts": front_hunt.check,
    "replies": reply_hunt.check_model,
}
check = checks[(*kind, "scales")[0]]
counts = Counter[str]()
for done, seed in enumerate(range(int(first), int(first) + int(count)), 1):
    try:
        check(seed, counts)
    except Exception:
        counts["failed"] += 1
        print(seed, traceback.format_exc(limit=-1), flush=True)
    if done % 1000 == 0 or done == int(count):
        print(done, dict(sorted(counts.items())), flush=True)
sys.exit(counts["failed"] > 0)
