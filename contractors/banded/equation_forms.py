"""Linearizes one equation of a recurrence, on the sides that the earlier ones have left."""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.lanes import VECTOR
from contractors.arithmetic.rows import (
    DEFINED,
    GRADE,
    HI,
    LIPSCHITZ,
    LO,
    SMOOTH,
    Flags,
    Floats,
    Indices,
    new_table,
)
from contractors.banded.scalars import (
    Pair,
    any_int,
    centre,
    excludes_zero,
    minus,
    plus,
    reciprocal,
    times,
)
from contractors.expressions.evaluation import run_operator
from contractors.expressions.sums import sum_forward
from contractors.expressions.tape import LINEAR, Program
from contractors.system import System

# The table's lanes: the box, its centre, and the box with the linear variables at the centre.
_BOX, _CENTRE, _MIXED, _LANES = map(any_int, range(4))
_UNKNOWN = -inf, inf


class Functions(NamedTuple):
    """Where a system's functions and slopes are in its `slopes_tape`."""

    program: Program
    table: Floats
    value_rows: Indices
    slope_rows: Indices
    columns: Indices  # the variable of each entry of the Jacobian
    is_linear: Flags  # whether the entry is constant
    entry_starts: Indices  # each function's first entry
    rows: Indices  # those that function k needs are `rows[row_starts[k]:row_starts[k + 1]]`
    row_starts: Indices

    @classmethod
    def of(cls, system: System) -> "Functions":
        tape, jacobian, count = system.slopes_tape, system.jacobian, len(system.functions)
        starts = np.searchsorted(jacobian.rows, np.arange(count + 1))
        inputs, rows, row_starts = frozenset(system.variables), list[int](), [0]
        for k, function in enumerate(system.functions):
            outputs = [function, *jacobian.nodes[starts[k] : starts[k + 1]]]
            rows += map(tape.row_of.__getitem__, system.graph.reachable(outputs, inputs))
            row_starts.append(len(rows))
        return cls(
            program=tape.program,
            table=new_table(len(tape.nodes), VECTOR),
            value_rows=tape.outputs[:count],
            slope_rows=tape.outputs[count:],
            columns=jacobian.columns,
            is_linear=np.array([system.graph.is_constant[node] for node in jacobian.nodes], bool),
            entry_starts=starts,
            rows=np.array(rows, dtype=np.int64),
            row_starts=np.array(row_starts, dtype=np.int64),
        )


@inner
def _span(table: Floats, at: int, lane: int) -> Pair:
    return table[at, LO, lane], table[at, HI, lane]


@inner
def origin_of(functions: Functions, variable: int) -> float:
    """The variable's c in the latest linearization that used it."""
    return float(functions.table[variable, LO, _CENTRE])


@inner
def offset_of(functions: Functions, variable: int) -> Pair:
    """Its `x - c` there."""
    origin = origin_of(functions, variable)
    return minus(_span(functions.table, variable, _BOX), (origin, origin))


@inner
def _evaluate(functions: Functions, equation: int, lo: Floats, hi: Floats) -> None:
    program, table = functions.program, functions.table
    for entry in range(functions.entry_starts[equation], functions.entry_starts[equation + 1]):
        j = functions.columns[entry]
        middle = centre((lo[j], hi[j]))
        for lane in range(VECTOR):
            table[j, LO, lane] = table[j, HI, lane] = middle
            table[j, GRADE, lane] = SMOOTH
        table[j, LO, _BOX], table[j, HI, _BOX] = lo[j], hi[j]
        if not functions.is_linear[entry]:
            table[j, LO, _MIXED], table[j, HI, _MIXED] = lo[j], hi[j]
    for k in range(functions.row_starts[equation], functions.row_starts[equation + 1]):
        at = functions.rows[k]
        if program.steps[at] == LINEAR:
            sum_forward(program, table, at, _LANES)
        else:
            run_operator(program.steps[at], program, table, at, _LANES)


@inner
def _mean_value_form(functions: Functions, equation: int, slopes: Floats) -> Pair:
    """Returns R and sets S, such that `f(x) in R + S (x - c)` on the box."""
    table, at, first = (
        functions.table,
        functions.value_rows[equation],
        functions.entry_starts[equation],
    )
    is_valid = table[at, GRADE, _BOX] >= LIPSCHITZ and table[at, GRADE, _CENTRE] >= DEFINED
    for k in range(functions.entry_starts[equation + 1] - first):
        slope = functions.slope_rows[first + k]
        slopes[k, 0], slopes[k, 1] = _span(table, slope, _BOX)
        is_valid &= table[slope, GRADE, _BOX] >= DEFINED
    return _span(table, at, _CENTRE) if is_valid else _UNKNOWN


@inner
def _natural_form(functions: Functions, equation: int, has_slopes: bool, slopes: Floats) -> Pair:
    """The same for a sum, with its linear terms in S and the others' ranges in R, for wide boxes.

    If `slopes` comes with those of the mean-value form, they first move the linear variables to the
    centre. That finds linear terms that are not plain variables, such as `x/pi`.
    """
    program, at = functions.program, functions.value_rows[equation]
    if program.steps[at] != LINEAR:
        return _UNKNOWN
    first, last = functions.entry_starts[equation], functions.entry_starts[equation + 1]
    for k in range(last - first):
        if not (has_slopes and functions.is_linear[first + k]):
            slopes[k, 0] = slopes[k, 1] = 0.0
    rest, ranges = (program.numbers[at, 0], program.numbers[at, 1]), _MIXED if has_slopes else _BOX
    for term in range(program.starts[at], program.starts[at + 1]):
        arg, weight = program.args[term], (program.weights[term, 0], program.weights[term, 1])
        value = _span(functions.table, arg, _CENTRE if arg < program.inputs else ranges)
        if not value[0] <= value[1]:
            return _UNKNOWN
        rest = plus(rest, times(weight, value))
        for k in range(last - first):
            is_moved = has_slopes and functions.is_linear[first + k]
            if functions.columns[first + k] == arg and not is_moved:
                slopes[k, 0], slopes[k, 1] = plus((slopes[k, 0], slopes[k, 1]), weight)
    return rest


@inner
def _solved(functions: Functions, equation: int, pivot: int, rest: Pair, slopes: Floats) -> Pair:
    """Solves `0 in rest + slopes (x - c)` for the pivot, and moves the slopes' widths to the rest.

    Returns r, with w in `slopes[:, 0]`, such that the pivot lies in `r + w (x - c)`, summed over
    the other variables. If the pivot is none of the equation's variables, then zero lies there.
    """
    if not rest[1] - rest[0] < inf:
        return _UNKNOWN
    first, last = functions.entry_starts[equation], functions.entry_starts[equation + 1]
    columns, scale, origin = functions.columns[first:last], (1.0, 1.0), 0.0
    for k in range(len(columns)):
        if not slopes[k, 0] <= slopes[k, 1]:
            return _UNKNOWN
        if columns[k] == pivot:
            divisor = -slopes[k, 1], -slopes[k, 0]
            if not excludes_zero(divisor):
                return _UNKNOWN
            scale, origin = reciprocal(divisor), origin_of(functions, pivot)
    rest = times(scale, rest)
    for k in range(len(columns)):
        slope = times(scale, (slopes[k, 0], slopes[k, 1]))
        slopes[k, 0] = factor = centre(slope)
        if columns[k] != pivot:
            excess = minus(slope, (factor, factor))
            rest = plus(rest, times(excess, offset_of(functions, columns[k])))
    return plus((origin, origin), rest)


@inner
def linearize(
    functions: Functions, equation: int, pivot: int, lo: Floats, hi: Floats, slopes: Floats
) -> Pair:
    """As `_solved` with `slopes[0]`, from the better form. c is the box's `centre`."""
    _evaluate(functions, equation, lo, hi)
    rest = _mean_value_form(functions, equation, slopes[0])
    count = functions.entry_starts[equation + 1] - functions.entry_starts[equation]
    for k in range(count):
        slopes[1, k, 0], slopes[1, k, 1] = slopes[0, k, 0], slopes[0, k, 1]
    other = _natural_form(functions, equation, rest[1] - rest[0] < inf, slopes[1])
    rest = _solved(functions, equation, pivot, rest, slopes[0])
    other = _solved(functions, equation, pivot, other, slopes[1])
    if not other[1] - other[0] < rest[1] - rest[0]:
        return rest
    for k in range(count):
        slopes[0, k, 0] = slopes[1, k, 0]
    return other
