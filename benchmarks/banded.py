"""All roots of sparse systems, in random order, on one thread. Prints CPU time against size.

Usage: banded.py [--limit SECONDS] [--sizes N ...] [--systems NAME ...]
"""

import argparse
import time

import common  # noqa: F401
from banded_systems import FAMILIES, bratu, shuffled

import intervalbb as ibb

parser = argparse.ArgumentParser()
parser.add_argument("--limit", type=float, default=60)
parser.add_argument("--sizes", type=int, nargs="+", default=[100, 1000, 10_000])
parser.add_argument("--systems", nargs="+", choices=FAMILIES, default=list(FAMILIES))
asked = parser.parse_args()

ibb.roots(*bratu(30), threads=1)
for name in asked.systems:
    ibb.roots(*FAMILIES[name](30), node_limit=20, threads=1)  # loads its kernels
    for size in asked.sizes:
        system, started = shuffled(FAMILIES[name](size)), time.process_time()
        found = ibb.roots(*system, time_limit=asked.limit, threads=1)
        print(
            f"{name:20} {size:6} {time.process_time() - started:6.2f} s, {found.nodes:5} nodes, "
            f"{len(found.unique)} proved, {len(found.undecided)} undecided: {found.message}",
            flush=True,
        )
        if not found.complete:
            break
