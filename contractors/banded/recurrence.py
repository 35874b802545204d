"""Reads a square system as a recurrence: from a few seeds, each stage gives further variables."""

from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Flags, Indices
from contractors.interruption import spend
from contractors.system import System

CLOSING = -1
_LARGEST_STAGE = 6


class Recurrence(NamedTuple):
    """Stage k solves its `equations` for its `pivots`, both from `starts[k]` to `starts[k + 1]`.

    A stage whose one pivot is CLOSING has no new variable, and so is a condition on the seeds.
    """

    seeds: Indices
    equations: Indices
    pivots: Indices
    starts: Indices


class _Unsolved:
    """The equations that no stage has taken, each with its unknowns' entries in the Jacobian."""

    def __init__(self, system: System, is_solvable: Flags) -> None:
        self._is_solvable = is_solvable.tolist()
        self.unknowns: dict[int, dict[int, int]] = {
            row: {} for row in np.flatnonzero(system.is_equality).tolist()
        }
        self.uses: list[list[int]] = [[] for _ in system.variables]
        rows, columns = system.jacobian.rows.tolist(), system.jacobian.columns.tolist()
        for entry, (row, column) in enumerate(zip(rows, columns, strict=True)):
            if row in self.unknowns:
                self.unknowns[row][column] = entry
                self.uses[column].append(row)
        self.known: set[int] = set()
        self._pending = [(self.rank(row), 0, row) for row in self.unknowns]
        heapify(self._pending)

    def rank(self, row: int) -> float:
        """The number of unknowns, but more if there is one that the equation does not fix."""
        entries = self.unknowns[row].values()
        return len(entries) + 0.5 * (len(entries) == 1 and not self._is_solvable[min(entries)])

    def easiest(self) -> int:
        """Of equal ones, it takes the latest to change, so that few variables are in use."""
        while True:
            rank, _, row = self._pending[0]
            if row in self.unknowns and rank == self.rank(row):
                return row
            heappop(self._pending)

    def make_known(self, variable: int) -> None:
        self.known.add(variable)
        for row in self.uses[variable]:
            if row in self.unknowns:
                del self.unknowns[row][variable]
                heappush(self._pending, (self.rank(row), -len(self.known), row))

    def square_block(self, first: int) -> tuple[list[int], list[int]] | None:
        """A few equations, this one among them, with as many unknowns as there are equations."""
        rows, variables = [first], set(self.unknowns[first])
        while len(rows) < len(variables) <= _LARGEST_STAGE:
            near = {row for j in variables for row in self.uses[j] if row in self.unknowns}
            others = sorted(near.difference(rows))
            if not others:
                return None
            rows.append(min(others, key=lambda row: len(self.unknowns[row].keys() - variables)))
            variables.update(self.unknowns[rows[-1]])
        return (rows, sorted(variables)) if len(rows) == len(variables) > 1 else None


def recurrence_of(
    system: System, is_solvable: Flags, most_seeds: int, eligible: int, first: Sequence[int] = ()
) -> Recurrence | None:
    """Only the first `eligible` variables may be seeds, and those in `first` are tried first.

    `is_solvable` tells for each entry of the Jacobian whether its equation fixes its variable.
    """
    unsolved, nodes = _Unsolved(system, is_solvable), system.jacobian.nodes
    seeds, equations, pivots, starts = list[int](), list[int](), list[int](), [0]

    def seed_among(entries: dict[int, int]) -> int:
        """The best seed would be hard to solve for, and lies at the end of the band."""
        is_linear = {j: system.graph.is_constant[nodes[entry]] for j, entry in entries.items()}
        return min(entries, key=lambda j: (j >= eligible, is_linear[j], len(unsolved.uses[j])))

    while unsolved.unknowns:
        spend(1)
        entries = unsolved.unknowns[row := unsolved.easiest()]
        stage = ([row], list(entries)) if unsolved.rank(row) <= 1 else unsolved.square_block(row)
        if stage is None:
            hints = (j for j in first if j not in unsolved.known)
            seeds.append(next(hints, seed_among(entries)))
            if len(seeds) > most_seeds or seeds[-1] >= eligible:
                return None
            unsolved.make_known(seeds[-1])
            continue
        equations += stage[0]
        pivots += stage[1] or [CLOSING]
        starts.append(len(equations))
        for row in stage[0]:
            del unsolved.unknowns[row]
        for variable in stage[1]:
            unsolved.make_known(variable)
    lists = seeds, equations, pivots, starts
    return Recurrence(*(np.array(each, dtype=np.int64) for each in lists))
