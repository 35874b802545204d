"""HC4 on one equation at a time, which narrows a stage's pivots until they can be linearized."""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.lanes import VECTOR
from contractors.arithmetic.rows import GRADE, HI, LO, SMOOTH, Flags, Floats, Indices, new_table
from contractors.banded.scalars import any_int
from contractors.expressions.evaluation import run_operator
from contractors.expressions.sums import sum_backward, sum_forward
from contractors.expressions.tape import LINEAR, SKIPPED, Program
from contractors.system import System

_MOST_PASSES = 6
_PROGRESS = 0.5  # a pass is repeated if the pivots' sides keep less than this share in all


class LocalTapes(NamedTuple):
    """Function k takes the rows `rows[starts[k]:starts[k + 1]]` of the system's `values_tape`."""

    program: Program
    backward_steps: Indices
    outputs: Indices
    rows: Indices
    starts: Indices
    table: Floats
    sums: Floats  # work space, as is `narrowed`
    narrowed: Flags

    @classmethod
    def of(cls, system: System, equations: Indices) -> "LocalTapes":
        """Only the functions listed in `equations` get their rows."""
        tape, wanted = system.values_tape, set(equations.tolist())
        rows, starts = list[int](), [0]
        for k, function in enumerate(system.functions):
            if k in wanted:
                rows += map(tape.row_of.__getitem__, system.graph.reachable([function]))
            starts.append(len(rows))
        return cls(
            program=tape.program,
            backward_steps=tape.backward_steps,
            outputs=tape.outputs,
            rows=np.array(rows, dtype=np.int64),
            starts=np.array(starts, dtype=np.int64),
            table=new_table(len(tape.nodes), VECTOR),
            sums=new_table(int(np.diff(tape.program.starts).max()) + 1, VECTOR),
            narrowed=np.zeros(len(tape.nodes), dtype=bool),
        )


@inner
def _revise(tapes: LocalTapes, equation: int, pivots: Indices, box: Floats) -> bool:
    """Narrows the pivots' sides to where the equation can hold. False if it cannot."""
    program, table, lanes = tapes.program, tapes.table, any_int(VECTOR)
    rows, output = (
        tapes.rows[tapes.starts[equation] : tapes.starts[equation + 1]],
        tapes.outputs[equation],
    )
    for at in rows:
        if at < program.inputs:
            for lane in range(lanes):
                table[at, LO, lane], table[at, HI, lane] = box[0, at], box[1, at]
                table[at, GRADE, lane] = SMOOTH
        elif program.steps[at] == LINEAR:
            sum_forward(program, table, at, lanes)
        else:
            run_operator(program.steps[at], program, table, at, lanes)
    if table[output, LO, 0] > 0.0 or table[output, HI, 0] < 0.0:
        return False
    for lane in range(lanes):
        table[output, LO, lane] = table[output, HI, lane] = 0.0
    for k in range(len(rows) - 1, -1, -1):
        at, step = rows[k], tapes.backward_steps[rows[k]]
        if step == SKIPPED:
            continue
        if table[at, LO, 0] > table[at, HI, 0]:
            return False
        if step == LINEAR:
            sum_backward(program, table, at, lanes, tapes.sums, tapes.narrowed)
        else:
            run_operator(step, program, table, at, lanes)
    for at in rows:
        for j in pivots:
            if at == j:
                box[0, j], box[1, j] = (
                    max(box[0, j], table[j, LO, 0]),
                    min(box[1, j], table[j, HI, 0]),
                )
                if box[0, j] > box[1, j]:
                    return False
    return True


@inner
def propagate(tapes: LocalTapes, equations: Indices, pivots: Indices, box: Floats) -> bool:
    """Revises each equation until that stops paying. False if the box has no zero."""
    before = inf
    for _ in range(_MOST_PASSES):
        for equation in equations:
            if not _revise(tapes, equation, pivots, box):
                return False
        width = 0.0
        for j in pivots:
            width += box[1, j] - box[0, j]
        if width > _PROGRESS * before:
            break
        before = width
    return True
