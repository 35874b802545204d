"""Reads a square system as a recurrence: from a few seeds, each equation gives one more variable."""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Indices
from contractors.interruption import spend
from contractors.system import System

CLOSING = -1


class Recurrence(NamedTuple):
    """Stage k solves `equations[k]` for the variable of the Jacobian's entry `pivots[k]`.

    A stage whose pivot is CLOSING has no new variable, and so is a condition on the seeds.
    """

    seeds: Indices
    equations: Indices
    pivots: Indices


def recurrence_of(system: System, most_seeds: int) -> Recurrence | None:
    """Takes the equation with the fewest unknowns. If it has several, one becomes a seed."""
    rows, columns = system.jacobian.rows.tolist(), system.jacobian.columns.tolist()
    is_linear = [system.graph.is_constant[node] for node in system.jacobian.nodes]
    unknowns: dict[int, set[int]] = {k: set() for k in np.flatnonzero(system.is_equality).tolist()}
    uses: list[list[int]] = [[] for _ in system.variables]
    for entry, row in enumerate(rows):
        if row in unknowns:
            unknowns[row].add(entry)
            uses[columns[entry]].append(entry)
    pending = [(len(entries), 0, row) for row, entries in unknowns.items()]
    heapify(pending)
    seeds, equations, pivots = list[int](), list[int](), list[int]()
    while pending:
        count, _, row = heappop(pending)
        if row not in unknowns or count != len(unknowns[row]):
            continue
        spend(1)
        # The best seed is one that would be hard to solve for, and lies at the end of the band.
        entry = min(
            unknowns[row], key=lambda k: (is_linear[k], len(uses[columns[k]])), default=CLOSING
        )
        if count > 1:
            seeds.append(columns[entry])
            if len(seeds) > most_seeds:
                return None
        else:
            equations.append(row)
            pivots.append(entry)
            del unknowns[row]
        for use in uses[columns[entry]] if count else ():
            if rest := unknowns.get(rows[use]):
                rest.remove(use)
                heappush(pending, (len(rest), -len(equations) - len(seeds), rows[use]))
    return Recurrence(*(np.array(each, dtype=np.int64) for each in (seeds, equations, pivots)))
