"""The forward pass: the natural inclusion function of a tape, on a batch of boxes."""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.lanes import VECTOR
from contractors.arithmetic.rows import (
    DEFINED,
    GRADE,
    HI,
    LO,
    SMOOTH,
    Floats,
    Indices,
    call_step,
    row,
)
from contractors.expressions.graph import Graph
from contractors.expressions.sums import sum_forward
from contractors.expressions.tape import LINEAR, Program, Tape


class Values(NamedTuple):
    """Enclosures and grades, each indexed [output, box]."""

    lo: Floats
    hi: Floats
    grade: Floats

    def rows(self, start: int, stop: int | None = None) -> "Values":
        return Values(self.lo[start:stop], self.hi[start:stop], self.grade[start:stop])


@inner
def load(table: Floats, lo: Floats, hi: Floats, first: int, lanes: int) -> None:
    """Copies boxes into the input rows, and pads the last vector with copies of the last box."""
    for i in range(lo.shape[0]):
        for lane in range(lanes):
            table[i, LO, lane] = lo[i, first + lane]
            table[i, HI, lane] = hi[i, first + lane]
            table[i, GRADE, lane] = SMOOTH
        for lane in range(lanes, (lanes + VECTOR - 1) // VECTOR * VECTOR):
            table[i, LO, lane] = table[i, LO, lanes - 1]
            table[i, HI, lane] = table[i, HI, lanes - 1]


@inner
def run_operator(address: int, program: Program, table: Floats, at: int, lanes: int) -> int:
    first, last = program.starts[at], program.starts[at + 1] - 1
    x = row(table, program.args[first])
    y = row(table, program.args[min(first + 1, last)])
    w = row(table, program.args[last])
    lo, hi = program.numbers[at, 0], program.numbers[at, 1]
    return call_step(address, lanes, table.shape[2], row(table, at), x, y, w, lo, hi)


@inner
def forward(program: Program, table: Floats, lanes: int) -> None:
    for at in range(program.inputs, len(program.steps)):
        if program.steps[at] == LINEAR:
            sum_forward(program, table, at, lanes)
        else:
            run_operator(program.steps[at], program, table, at, lanes)


@kernel
def _evaluate(
    program: Program, table: Floats, outputs: Indices, lo: Floats, hi: Floats, result: Floats
) -> None:
    for first in range(0, lo.shape[1], table.shape[2]):
        lanes = min(table.shape[2], lo.shape[1] - first)
        load(table, lo, hi, first, lanes)
        forward(program, table, lanes)
        for part in range(3):
            for k in range(len(outputs)):
                for lane in range(lanes):
                    result[part, k, first + lane] = table[outputs[k], part, lane]


def evaluate(tape: Tape, lo: Floats, hi: Floats) -> Values:
    """Encloses a tape's outputs. `lo` and `hi` are [input, box]; any further rows are ignored."""
    result = np.empty((3, len(tape.outputs), lo.shape[1]))
    lo, hi = (np.ascontiguousarray(end[: tape.program.inputs]) for end in (lo, hi))
    _evaluate(tape.program, tape.table, tape.outputs, lo, hi, result)
    return Values(result[0], result[1], result[2])


def enclose_constant(graph: Graph, node: int) -> tuple[float, float] | None:
    """The enclosure of a node without variables, or None unless it is proved to be defined."""
    value = graph.value_of(node)
    if value is not None:
        return enclose_rational(value)
    lo, hi, grade = evaluate(Tape(graph, [], [node]), np.empty((0, 1)), np.empty((0, 1)))
    return (lo.item(), hi.item()) if grade.item() >= DEFINED else None
