"""Solves with and without the symmetries that are found. Usage: symmetry.py SECONDS MODEL..."""

import sys
import time
from math import inf
from unittest.mock import patch

from common import models_in, widening

import intervalbb as ibb
from intervalbb.solving import symmetric

WIDEN, LIMIT = widening(), float(sys.argv[1])

for path in models_in(sys.argv[2:]):
    problem = ibb.read(path)
    ibb.solve(problem, threads=1, node_limit=1, widen=WIDEN)  # which loads the kernels
    for name, delay in (("with", symmetric.SYMMETRY_DELAY), ("without", inf)):
        with patch.object(symmetric, "SYMMETRY_DELAY", delay):
            started = time.process_time()
            result = ibb.solve(problem, threads=1, time_limit=LIMIT, widen=WIDEN)
        print(
            f"{path.stem:22} {name:8} {time.process_time() - started:5.1f} s, {result.status}, "
            f"{result.nodes} nodes, [{result.lower:.7g}, {result.upper:.7g}]"
        )
