"""Looks for false steps that the checker accepts. Usage: fuzz_checker.py FIRST_SEED COUNT

Each seed is two walks around a known point, one of them with format 2's steps, and five witnesses.
"""

import sys
from collections import Counter

import common  # noqa: F401
from checker_exact_fuzzer import fuzz_exact
from checker_fuzzer import Fault, Tally, fuzz_bound
from checker_witness_fuzzer import fuzz_witness

first, count = map(int, sys.argv[1:])
tally, faults = Tally(), Counter[str]()
for seed in range(first, first + count):
    witnesses = ((fuzz_witness, 5 * seed + k) for k in range(5))
    for fuzz, each in ((fuzz_bound, seed), (fuzz_exact, seed), *witnesses):
        try:
            fuzz(each, tally)
        except Fault as fault:
            faults[fault.kind] += 1
            print(f"{fuzz.__name__}({each}): {fault.kind}: {fault.complaint}", flush=True)
print(f"{'step':24}{'accepted':>10}{'changed':>10}{'refused':>10}")
for kind in sorted(tally.accepted + tally.refused):
    print(f"{kind:24}{tally.accepted[kind]:10}{tally.changing[kind]:10}{tally.refused[kind]:10}")
print(f"{tally.accepted.total()} accepted, {tally.refused.total()} refused, faults: {dict(faults)}")
sys.exit(bool(faults))
