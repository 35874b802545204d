"""Runs `prove` on published claims. Usage: claims.py SECONDS FILE [OPTION...] [NAME...]

The file, which may be gzipped, lists objects with `name`, `bounds`, `given` and `claim`.
Each refutation is confirmed in Arb, without the library. Limits and times are in CPU time, so
other work on the machine changes little.

--certificates  writes and checks one for each claim that is proved
--near-misses   makes each tight claim that is proved barely false; none may be proved then
--cvc5          runs cvc5 on each claim too, at the same limit
"""

import gzip
import json
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Any

import common  # noqa: F401
from claims_arb import is_counterexample
from claims_near_misses import near_misses

import intervalbb as ibb
from intervalbb.checker.proof import check

Claim = dict[str, Any]
OPTIONS = "--certificates", "--near-misses", "--cvc5"
# A near miss gets this multiple of the time that its true claim took, and at least this long.
PATIENCE, LEAST_SECONDS = 4, 0.4


def prove(claim: Claim, limit: float, **options: Any) -> ibb.Proof:
    given = claim["claim"], claim["bounds"], claim["given"]
    return ibb.prove(*given, time_limit=limit, threads=1, **options)


def seconds_with_certificate(claim: Claim, limit: float) -> float | None:
    """None unless the checker accepts the file."""
    with tempfile.TemporaryDirectory() as folder:
        proof = prove(claim, 5 * limit, certificate=Path(folder, "proof"))
        return proof.seconds if proof.certificate and check(proof.certificate) else None


def main(seconds: str, path: str, *words: str) -> None:
    names, limit, data = set(words) - set(OPTIONS), float(seconds), Path(path).read_bytes()
    counts, times, totals = Counter[str](), list[float](), list[tuple[float, float]]()
    time.perf_counter = time.process_time  # the clock that the library reads
    warnings.filterwarnings("ignore", "no certificate")
    ibb.prove("x**4 + y**4 + 2 >= 4*x*y", dict.fromkeys("xy", (None, None)))  # loads all parts

    def note(claim: Claim, outcome: str, *details: object) -> None:
        counts[outcome] += 1
        if details:
            print(claim["name"], outcome, *details, flush=True)

    for claim in json.loads(gzip.decompress(data) if path.endswith(".gz") else data):
        if names and claim["name"] not in names:
            continue
        proof = prove(claim, limit)
        times += [proof.seconds] * bool(proof)
        note(claim, proof.status, *[f"{proof.seconds:.2f} s"] * (not proof))
        if proof.status == "refuted":
            is_confirmed = is_counterexample(claim, proof.witness)
            note(claim, "confirmed in Arb" if is_confirmed else "NOT CONFIRMED", proof.witness)
        if proof and "--certificates" in words:
            total = seconds_with_certificate(claim, limit)
            note(claim, *(["certified"] if total else ["uncertified", ""]))
            totals += [(total, proof.seconds)] if total else []
        if proof and "--near-misses" in words:
            misses = near_misses(claim)
            counts["tight"] += bool(misses)
            for miss in misses:
                is_proved = prove(miss, min(limit, max(LEAST_SECONDS, PATIENCE * proof.seconds)))
                note(miss, *(["NEAR MISS PROVED", miss["claim"]] if is_proved else ["near misses"]))
        if "--cvc5" in words:
            from claims_cvc5 import decide

            note(claim, f"cvc5 {decide(claim, limit)}")
    print(dict(counts), f"median {median(times or [0]):.3f} s of those proved")
    if totals:
        added = sorted(max(total - alone, 0.0) for total, alone in totals)
        ratio = sum(added) / sum(alone for _, alone in totals)
        print(f"writing adds {median(added):.3f} s in the median, {added[-1]:.1f} s at most,")
        print(f"and in all {ratio:.1f} times the time of the proofs")


if __name__ == "__main__":
    main(*sys.argv[1:])
