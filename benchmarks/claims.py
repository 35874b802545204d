"""Runs `prove` on published claims. Usage: claims.py SECONDS FILE [--certificates] [NAME...]

The file, which may be gzipped, lists objects with `name`, `bounds`, `given` and `claim`.
"""

import gzip
import json
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from statistics import median

import common  # noqa: F401

import intervalbb as ibb
from intervalbb.checker.proof import check

seconds, path, *names = sys.argv[1:]
wants_certificates = "--certificates" in names
names = [name for name in names if name != "--certificates"]
data = Path(path).read_bytes()
counts, times = Counter[str](), []
warnings.filterwarnings("ignore", "no certificate")
ibb.prove("exp(x) >= 1 + x", {"x": (-1, 1)})  # which loads the kernels and the checker
for each in json.loads(gzip.decompress(data) if path.endswith(".gz") else data):
    if names and each["name"] not in names:
        continue
    given, limit = (each["claim"], each["bounds"], each["given"]), float(seconds)
    proof = ibb.prove(*given, time_limit=limit, threads=1)
    counts[proof.status] += 1
    times += [proof.seconds] * bool(proof)
    if not proof:
        print(
            each["name"],
            proof.status,
            f"{proof.seconds:.2f}",
            proof.counterexample or "",
            flush=True,
        )
    elif wants_certificates:
        with tempfile.TemporaryDirectory() as folder:
            file = ibb.prove(
                *given, time_limit=5 * limit, certificate=Path(folder, "c")
            ).certificate
            if file and check(file):
                counts["certified"] += 1
            else:
                print(each["name"], "uncertified", flush=True)
print(dict(counts), f"median {median(times or [0]):.3f} s of those proved")
