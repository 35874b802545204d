"""Looks for false bounds on random models. Usage: hunt.py FIRST_SEED COUNT"""

import sys
import traceback
from collections import Counter

import common  # noqa: F401
from hard_models import check_model

first, count = map(int, sys.argv[1:])
statuses = Counter[str]()
for seed in range(first, first + count):
    try:
        statuses[str(check_model(seed, node_limit=40).status)] += 1
    except Exception:
        statuses["failed"] += 1
        print(seed, traceback.format_exc(limit=-1), flush=True)
    if (seed - first) % 1000 == 999:
        print(dict(statuses), flush=True)
print(dict(statuses))
sys.exit(statuses["failed"] > 0)
