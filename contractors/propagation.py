"""HC4: forward and backward passes over the whole graph, repeated while the boxes shrink."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.lanes import Lanes, Mask, ceil, floor
from contractors.arithmetic.rows import (
    DEFINED,
    HI,
    LO,
    Flags,
    Floats,
    Indices,
    Row,
    lanewise,
    new_table,
    row,
)
from contractors.arithmetic.span import Span
from contractors.contractor import Contractor
from contractors.expressions.evaluation import load, run_operator
from contractors.expressions.sums import sum_backward, sum_forward
from contractors.expressions.tape import LINEAR, SKIPPED, Program
from contractors.system import System

# A box asks for another pass if some side has lost this fraction of its width.
_PROGRESS = 0.1


class _Plan(NamedTuple):
    backward_steps: Indices
    limits: Floats  # the range that each row must lie in
    strict_rows: Indices  # the rows that must be negative, not just at most zero
    integer_rows: Indices
    objective_row: int  # -1 if there is no objective
    observed_rows: Indices
    max_passes: int


class _Scratch(NamedTuple):
    """Work arrays. Row 0 of `state` is the objective's interval, or empty if the box is empty."""

    state: Floats
    sums: Floats
    narrowed: Flags

    @classmethod
    def of_shape(cls, terms: int, rows: int, width: int) -> "_Scratch":
        return cls(new_table(2, width), new_table(terms, width), np.zeros(rows, dtype=bool))

    def __deepcopy__(self, _: object) -> "_Scratch":
        """Allocates new tables, since copies of them would lose their 64-byte alignment."""
        return self.of_shape(len(self.sums), len(self.narrowed), self.sums.shape[2])


@lanewise
def _limit(z: Row, lo: Lanes, hi: Lanes) -> Mask:
    return z.narrow(Span(lo, hi)) | (z.grade < DEFINED)


@lanewise
def _meet(a: Row, b: Row) -> Mask:
    a.narrow(b.span)
    return b.narrow(a.span)


@lanewise
def _require_negative(z: Row) -> Mask:
    return z.narrow(z.span.unless(z.span.lo >= 0.0))


@lanewise
def _round_inward(x: Row) -> None:
    x.span = Span(ceil(x.span.lo), floor(x.span.hi))


@lanewise
def _note_emptiness(state: Row, z: Row) -> None:
    state.span = state.span.unless(z.span.is_empty())


@inner
def _sweep(program: Program, plan: _Plan, table: Floats, scratch: _Scratch, lanes: int) -> None:
    """One forward and one backward pass. Only a row that narrowed can narrow its arguments."""
    width, state, narrowed = table.shape[2], row(scratch.state, 0), scratch.narrowed
    for at in range(len(program.steps)):
        if program.steps[at] == LINEAR:
            sum_forward(program, table, at, lanes)
        elif at >= program.inputs:
            run_operator(program.steps[at], program, table, at, lanes)
        narrowed[at] = _limit(lanes, width, row(table, at), plan.limits[at, 0], plan.limits[at, 1])
    for at in plan.strict_rows:
        narrowed[at] |= _require_negative(lanes, width, row(table, at))
    if plan.objective_row >= 0:
        narrowed[plan.objective_row] |= _meet(lanes, width, state, row(table, plan.objective_row))
    for at in range(len(program.steps) - 1, program.inputs - 1, -1):
        step = plan.backward_steps[at]
        if narrowed[at] and step != SKIPPED:
            _note_emptiness(lanes, width, state, row(table, at))
            if step == LINEAR:
                sum_backward(program, table, at, lanes, scratch.sums, narrowed)
            elif run_operator(step, program, table, at, lanes):
                for k in range(program.starts[at], program.starts[at + 1]):
                    narrowed[program.args[k]] = True
    for at in plan.integer_rows:
        _round_inward(lanes, width, row(table, at))
    for at in range(program.inputs):
        _note_emptiness(lanes, width, state, row(table, at))


@inner
def _store(table: Floats, state: Floats, lo: Floats, hi: Floats, first: int, lanes: int) -> int:
    """Copies the input rows to the boxes. Returns how many shrank enough for another pass."""
    shrunk = state[1, LO]
    for lane in range(lanes):
        shrunk[lane] = 0.0
    for i in range(len(lo)):
        old_lo, old_hi = lo[i, first:], hi[i, first:]
        for lane in range(lanes):
            is_empty = state[0, LO, lane] > state[0, HI, lane]
            a = inf if is_empty else table[i, LO, lane]
            b = -inf if is_empty else table[i, HI, lane]
            gain = (b - a < (1.0 - _PROGRESS) * (old_hi[lane] - old_lo[lane])) & (not is_empty)
            gain |= ((old_lo[lane] == -inf) & (a > -inf)) | ((old_hi[lane] == inf) & (b < inf))
            shrunk[lane] += gain
            old_lo[lane], old_hi[lane] = a, b
    count = 0
    for lane in range(lanes):
        count += shrunk[lane] > 0.0
    return count


@kernel
def _propagate(
    program: Program,
    plan: _Plan,
    table: Floats,
    scratch: _Scratch,
    lo: Floats,
    hi: Floats,
    observed: Floats,
) -> int:
    """Contracts the boxes. Returns the number of passes, counted once for every 8 lanes."""
    inputs, state, passes = program.inputs, scratch.state, 0
    has_objective = plan.objective_row >= 0
    for first in range(0, lo.shape[1], table.shape[2]):
        lanes = min(table.shape[2], lo.shape[1] - first)
        load(table, lo[:inputs], hi[:inputs], first, lanes)
        for lane in range((lanes + 7) // 8 * 8):
            box = first + min(lane, lanes - 1)
            state[0, LO, lane] = lo[inputs, box] if has_objective else -inf
            state[0, HI, lane] = hi[inputs, box] if has_objective else inf
        for _ in range(plan.max_passes):
            _sweep(program, plan, table, scratch, lanes)
            passes += (lanes + 7) // 8
            if 8 * _store(table, state, lo[:inputs], hi[:inputs], first, lanes) < lanes:
                break
        for lane in range(lanes if has_objective else 0):
            lo[inputs, first + lane] = state[0, LO, lane]
            hi[inputs, first + lane] = state[0, HI, lane]
        for k in range(len(plan.observed_rows)):
            for lane in range(lanes):
                observed[first + lane, LO, k] = table[plan.observed_rows[k], LO, lane]
                observed[first + lane, HI, k] = table[plan.observed_rows[k], HI, lane]
    return passes


class Propagator(Contractor):
    """Keeps the points that satisfy a system and whose objective lies in the box's last row."""

    def __init__(
        self,
        system: System,
        max_passes: int = 8,
        observed: Sequence[int] = (),
        is_exact: bool = False,
    ) -> None:
        """`observe` reports the nodes `observed`, which must be defined at every feasible point.

        With `is_exact`, the constraints are not loosened by `system.give`.
        """
        goal = [] if system.objective is None else [system.objective]
        ranges, tape = system.tape_with_ranges(observed) if len(observed) else system.ranged_tape
        self.tape, strict = tape, [node for node, sense in system.constraints if sense == "<"]

        def rows(nodes: Sequence[int]) -> Indices:
            return np.array([tape.row_of[node] for node in nodes], dtype=np.int64)

        limits = np.tile((-inf, inf), (len(tape.nodes), 1))
        limits[rows(list(ranges))] = np.reshape(list(ranges.values()), (-1, 2))
        if system.give and not is_exact:
            limits += system.give * (1 + np.abs(limits)) * (-1, 1)
        self._plan = _Plan(
            tape.backward_steps,
            limits,
            rows(strict),
            np.flatnonzero(system.is_integer),
            tape.row_of[goal[0]] if goal else -1,
            rows(observed),
            max_passes,
        )
        longest = int(np.diff(tape.program.starts).max(initial=0))
        self._scratch = _Scratch.of_shape(longest + 1, len(tape.nodes), tape.width)

    def contract(self, boxes: Boxes) -> None:
        self.observe(boxes)

    def observe(self, boxes: Boxes) -> Floats:
        """Contracts the boxes, and returns the observed nodes' ranges as [box, end, node]."""
        tape, observed = self.tape, np.empty((len(boxes), 2, len(self._plan.observed_rows)))
        passes = _propagate(
            tape.program, self._plan, tape.table, self._scratch, boxes.lo, boxes.hi, observed
        )
        self.work += 15 * passes * tape.size
        return observed
