"""One stage of a recurrence: its pivots as affine forms, from the forms of earlier variables."""

from math import isfinite
from typing import NamedTuple

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.banded.affine import Forms, Terms, add_symbols, assign, combine, confine, forget
from contractors.banded.equation_forms import Functions, linearize, offset_of, origin_of
from contractors.banded.local_propagation import LocalTapes, propagate
from contractors.banded.recurrence import CLOSING, Recurrence
from contractors.banded.scalars import any_int, centre, minus, plus, times
from contractors.newton import invert

_MOST_LINEARIZATIONS = 8
_PROGRESS = 0.6  # a stage is linearized again if a pivot keeps less than this share of its side
_USELESS = 1e6  # a form that is this much wider than its variable's side gives way to the side


class Plan(NamedTuple):
    recurrence: Recurrence
    slots: Indices  # where each variable's form is kept, until its last stage
    last_stages: Indices
    targets: Indices  # the slot of each pivot
    closing_slots: Indices  # their forms stand for zero
    is_explicit: Flags  # whether a stage is one equation that is linear in its pivot


class Scratch(NamedTuple):
    tapes: LocalTapes
    forms: Forms
    terms: Terms
    slopes: Floats
    rests: Floats  # with `factors`, a linear enclosure of each of a stage's equations
    factors: Floats
    matrix: Floats


@inner
def _solve_single(
    functions: Functions, plan: Plan, scratch: Scratch, at: int, symbol: int, lo: Floats, hi: Floats
) -> None:
    terms, equation, pivot = (
        scratch.terms,
        plan.recurrence.equations[at],
        plan.recurrence.pivots[at],
    )
    rest, count = linearize(functions, equation, pivot, lo, hi, scratch.slopes), any_int(0)
    first = functions.entry_starts[equation]
    for entry in range(first, functions.entry_starts[equation + 1]):
        j = functions.columns[entry]
        if j != pivot:
            terms.slots[count], terms.origins[count] = plan.slots[j], origin_of(functions, j)
            terms.factors[count] = scratch.slopes[0, entry - first, 0]
            count += 1
    combine(scratch.forms, plan.targets[at], terms, count, rest, symbol)


@inner
def _linearize_block(
    functions: Functions, scratch: Scratch, equations: Indices, pivots: Indices, box: Floats
) -> bool:
    """Encloses each equation as `0 in r + w (x - c)`, and roughly inverts the pivots' part of w."""
    size, matrix, is_finite = len(pivots), scratch.matrix, True
    for i in range(size):
        rest = linearize(functions, equations[i], any_int(CLOSING), box[0], box[1], scratch.slopes)
        scratch.rests[i, 0], scratch.rests[i, 1] = rest
        is_finite &= isfinite(rest[1] - rest[0])
        for k in range(size):
            matrix[i, k], matrix[i, size + k] = 0.0, 1.0 if i == k else 0.0
        first = functions.entry_starts[equations[i]]
        for entry in range(first, functions.entry_starts[equations[i] + 1]):
            scratch.factors[i, entry - first] = scratch.slopes[0, entry - first, 0]
            for k in range(size):
                if functions.columns[entry] == pivots[k]:
                    matrix[i, k] = scratch.factors[i, entry - first]
    is_finite = is_finite and invert(matrix[:size])
    for i in range(size):
        for k in range(size):
            is_finite &= isfinite(matrix[i, size + k])
    return is_finite


@inner
def _solve_in_block(
    functions: Functions, plan: Plan, scratch: Scratch, stage: int, own: int, symbol: int
) -> None:
    """Krawczyk's form of one pivot: adding multiples of the equations leaves it unchanged.

    The inverse's multiples all but cancel the stage's pivots, and their sides bound what remains.
    """
    start, terms, count = plan.recurrence.starts[stage], scratch.terms, any_int(0)
    size = plan.recurrence.starts[stage + 1] - start
    equations, pivots = plan.recurrence.equations[start:], plan.recurrence.pivots[start:]
    rest = origin_of(functions, pivots[own]), origin_of(functions, pivots[own])
    for i in range(size):
        multiple = -scratch.matrix[own, size + i], -scratch.matrix[own, size + i]
        rest = plus(rest, times(multiple, (scratch.rests[i, 0], scratch.rests[i, 1])))
        first = functions.entry_starts[equations[i]]
        for entry in range(first, functions.entry_starts[equations[i] + 1]):
            j, weight, is_known = functions.columns[entry], scratch.factors[i, entry - first], True
            for k in range(size):
                is_known &= j != pivots[k]
            if is_known:
                slope = times(multiple, (weight, weight))
                terms.slots[count], terms.origins[count] = plan.slots[j], origin_of(functions, j)
                terms.factors[count] = factor = centre(slope)
                rest = plus(rest, times(minus(slope, (factor, factor)), offset_of(functions, j)))
                count += 1
    for k in range(size):
        slope = (1.0, 1.0) if k == own else (0.0, 0.0)
        for i in range(size):
            multiple = scratch.matrix[own, size + i], scratch.matrix[own, size + i]
            first = functions.entry_starts[equations[i]]
            for entry in range(first, functions.entry_starts[equations[i] + 1]):
                if functions.columns[entry] == pivots[k]:
                    weight = scratch.factors[i, entry - first]
                    slope = minus(slope, times(multiple, (weight, weight)))
        rest = plus(rest, times(slope, offset_of(functions, pivots[k])))
    combine(scratch.forms, plan.targets[start + own], terms, count, rest, symbol)


@inner
def advance(functions: Functions, plan: Plan, scratch: Scratch, stage: int, box: Floats) -> bool:
    """Makes the stage's forms, and narrows its pivots' sides. False if the box has no zero."""
    forms, lo, hi = scratch.forms, box[0], box[1]
    start, stop = plan.recurrence.starts[stage], plan.recurrence.starts[stage + 1]
    equations, pivots = plan.recurrence.equations[start:stop], plan.recurrence.pivots[start:stop]
    symbol = add_symbols(forms, len(pivots))
    if len(pivots) > 1 and not propagate(scratch.tapes, equations, pivots, box):
        return False
    for _ in range(1 if plan.is_explicit[stage] else _MOST_LINEARIZATIONS):
        is_block = len(pivots) > 1 and _linearize_block(functions, scratch, equations, pivots, box)
        has_shrunk = False
        for k in range(len(pivots)):
            j, slot = pivots[k], plan.targets[start + k]
            if len(pivots) == 1:
                _solve_single(functions, plan, scratch, start, symbol, lo, hi)
            elif is_block:
                _solve_in_block(functions, plan, scratch, stage, k, symbol + k)
            else:
                forget(forms, slot)
            old = (0.0, 0.0) if j == CLOSING else (lo[j], hi[j])
            new = confine(forms, slot, old)
            if j == CLOSING or new[0] > new[1]:
                return new[0] <= new[1]
            lo[j], hi[j], width = new[0], new[1], new[1] - new[0]
            if not isfinite(forms.centres[slot]) or forms.noise[slot] > _USELESS * width:
                assign(forms, slot, new, symbol + k)
            has_shrunk |= width < _PROGRESS * (old[1] - old[0])
        if not has_shrunk:
            break
    return True
