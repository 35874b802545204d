"""Looks for false results on random models. Usage: hunt.py [KIND] FIRST_SEED COUNT

KIND is `steps` (each step, cut and rule of presolve alone), `singular` (the same near 0/0 and
infinity), `fits` (the bounds of `curve_fit`), `integers` (the sparse relaxation's cuts), `solves`
(every variant, with and without heuristics, and certificates), `large` (the same, with every model
searched as a larger one), `digits` (optima and minimizers to 25 digits), `claims` (`prove` on
claims that fail at one point), `structures` (the dynamic program on chains, stars and trees),
`banded` (each step for the roots of sparse systems, alone), `replies` (each step for for-all
constraints and min-max, alone) or
`scales` (models at awkward scales, the default).
"""

import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

import common  # noqa: F401

# isort: split
import banded_hunt
import claim_hunt
import fit_hunt
import hard_models
import integer_hunt
import reply_hunt
import singular_hunt
import solve_hunt
import spaces
import step_hunt
import structured_hunt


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
checks = {"steps": step_hunt.check_model, "singular": singular_hunt.check_model, "solves": solves}
checks |= {"fits": fit_hunt.check_model, "claims": claim_hunt.check_claim, "large": large}
checks |= {"integers": integer_hunt.check_model, "digits": digits, "scales": scales}
checks |= {"structures": structured_hunt.check_model, "banded": banded_hunt.check}
checks |= {"replies": reply_hunt.check_model}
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
