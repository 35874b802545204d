"""Shooting: follows a recurrence from its seeds, with each variable as an affine form."""

from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import Floats, Indices
from contractors.banded.affine import (
    Forms,
    Terms,
    add_symbol,
    assign,
    combine,
    confine,
    forget,
    restart,
)
from contractors.banded.recurrence import CLOSING, Recurrence
from contractors.banded.scalars import centre, plus, reach, times
from contractors.banded.stages import Functions, linearize
from contractors.contractor import Contractor
from contractors.interruption import spend
from contractors.system import System

_MOST_SWEEPS, _MOST_LINEARIZATIONS = 12, 6
_PROGRESS = 0.6  # a sweep or a linearization is repeated if it leaves less than this share
# A form that is this much wider than its variable's side gives way to the side.
_USELESS = 1e6


class _Plan(NamedTuple):
    recurrence: Recurrence
    slots: Indices  # where each variable's form is kept, until its last stage
    last_stages: Indices
    targets: Indices  # the slot that each stage fills
    closing_slots: Indices  # their forms stand for zero


def _plan_of(recurrence: Recurrence, functions: Functions) -> _Plan:
    columns, starts = functions.columns.tolist(), functions.entry_starts.tolist()
    used = [columns[starts[k] : starts[k + 1]] for k in recurrence.equations.tolist()]
    slots, last_stages = np.zeros((2, functions.program.inputs), dtype=np.int64)
    for stage, variables in enumerate(used):
        last_stages[variables] = stage
    slots[recurrence.seeds] = range(count := len(recurrence.seeds))
    targets, free = np.zeros(len(used), dtype=np.int64), list[int]()
    for stage, pivot in enumerate(recurrence.pivots.tolist()):
        if not free:
            free, count = [count], count + 1
        targets[stage] = free.pop()
        if pivot != CLOSING:
            slots[columns[pivot]] = targets[stage]
        free += [slots[j] for j in used[stage] if last_stages[j] == stage]
    return _Plan(recurrence, slots, last_stages, targets, targets[recurrence.pivots == CLOSING])


class _Scratch(NamedTuple):
    forms: Forms
    terms: Terms
    slopes: Floats
    seeds: Floats  # the centre and the radius of each seed when the sweep began


@inner
def _advance(
    functions: Functions, plan: _Plan, scratch: _Scratch, stage: int, lo: Floats, hi: Floats
) -> bool:
    """Makes the stage's form, and narrows its variable. False if the box has no zero."""
    forms, terms, slot = scratch.forms, scratch.terms, plan.targets[stage]
    equation, pivot = plan.recurrence.equations[stage], plan.recurrence.pivots[stage]
    first, symbol = functions.entry_starts[equation], add_symbol(forms)
    for _ in range(_MOST_LINEARIZATIONS):
        rest, count = linearize(functions, equation, pivot, lo, hi, scratch.slopes), 0
        for entry in range(first, functions.entry_starts[equation + 1]):
            if entry != pivot:
                j = functions.columns[entry]
                terms.slots[count], terms.origins[count] = plan.slots[j], centre((lo[j], hi[j]))
                terms.factors[count] = scratch.slopes[0, entry - first, 0]
                count += 1
        combine(forms, slot, terms, count, rest)
        j = functions.columns[pivot]
        old = (0.0, 0.0) if pivot == CLOSING else (lo[j], hi[j])
        new = confine(forms, slot, old)
        if pivot == CLOSING or new[0] > new[1]:
            return new[0] <= new[1]
        lo[j], hi[j] = new
        slope, width = functions.slope_rows[pivot], new[1] - new[0]
        if not isfinite(forms.centres[slot]) or forms.noise[slot] > _USELESS * width:
            assign(forms, slot, new, symbol)
        is_linear = functions.table[slope, 0, 0] == functions.table[slope, 1, 0]
        if is_linear or not width < _PROGRESS * (old[1] - old[0]):
            break
    return True


@inner
def _close(plan: _Plan, forms: Forms, terms: Terms) -> bool:
    """Gauss-Jordan elimination of the seeds from the forms of zero, whose sums are zero too."""
    slots, taken = plan.closing_slots, 0
    for seed in range(len(forms.ranges)):
        best, weight = 0, 0.0
        for k in range(len(slots)):
            if not (taken >> k) & 1 and abs(forms.weights[slots[k], seed]) > abs(weight):
                best, weight = k, forms.weights[slots[k], seed]
        taken |= int(weight != 0.0) << best
        for k in range(len(slots) if weight != 0.0 else 0):
            if k != best:
                add_symbol(forms)
                terms.slots[0], terms.slots[1] = slots[k], slots[best]
                terms.factors[0], terms.factors[1] = 1.0, -forms.weights[slots[k], seed] / weight
                terms.origins[0] = terms.origins[1] = 0.0
                combine(forms, slots[k], terms, np.int64(2), (0.0, 0.0))
    for slot in slots:
        least, most = confine(forms, slot, (0.0, 0.0))
        if least > most:
            return False
    return True


@kernel
def _sweep(functions: Functions, plan: _Plan, scratch: _Scratch, lo: Floats, hi: Floats) -> int:
    """Narrows one box. Returns how many stages it took, negated if the box has no zero."""
    forms, (seeds, equations, _) = scratch.forms, plan.recurrence
    restart(forms)
    for k in range(len(seeds)):
        side = lo[seeds[k]], hi[seeds[k]]
        assign(forms, k, side, k)
        scratch.seeds[k, 0], scratch.seeds[k, 1] = centre(side), reach(side, centre(side))
    for stage in range(len(equations)):
        if not _advance(functions, plan, scratch, stage, lo, hi):
            return -stage - 1
        equation = equations[stage]
        for entry in range(functions.entry_starts[equation], functions.entry_starts[equation + 1]):
            if plan.last_stages[functions.columns[entry]] == stage:
                forget(forms, plan.slots[functions.columns[entry]])
    if not _close(plan, forms, scratch.terms):
        return -len(equations)
    for k in range(len(seeds)):
        j, middle, radius = seeds[k], scratch.seeds[k, 0], scratch.seeds[k, 1]
        if radius < inf:
            offset = times((radius, radius), (forms.ranges[k, 0], forms.ranges[k, 1]))
            least, most = plus((middle, middle), offset)
            lo[j], hi[j] = max(lo[j], least), min(hi[j], most)
    return len(equations)


class Shooting(Contractor):
    """Keeps the zeros of a system's equations.

    At a zero, each equation's linear enclosure holds, so its variable is a sum of earlier ones plus
    an interval. The sum's form bounds the variable, and the variable's side bounds the seeds. The
    closing equations do the same with zero, which acts like Newton's method on the seeds.
    """

    def __init__(self, system: System, recurrence: Recurrence) -> None:
        self._functions = Functions.of(system)
        self._plan = plan = _plan_of(recurrence, self._functions)
        seeds, stages = len(recurrence.seeds), len(recurrence.equations)
        slots = max(seeds, int(plan.targets.max()) + 1)
        longest = max(2, int(np.diff(self._functions.entry_starts).max()))
        self._scratch = _Scratch(
            forms := Forms.sized(slots, seeds, stages + seeds * len(plan.closing_slots)),
            Terms(np.zeros(longest, dtype=np.int64), np.zeros(longest), np.zeros(longest)),
            slopes=np.zeros((2, longest, 2)),
            seeds=np.zeros((seeds, 2)),
        )
        self._stage_work = 600 + 60 * len(self._functions.rows) / stages + 2 * len(forms.total)

    def contract(self, boxes: Boxes) -> None:
        size, seeds = len(self._plan.slots), self._plan.recurrence.seeds
        is_empty = boxes.is_empty()
        for box in np.flatnonzero(~is_empty):
            lo, hi = boxes.lo[:size, box].copy(), boxes.hi[:size, box].copy()
            for _ in range(_MOST_SWEEPS):
                spend(size)
                widths = hi - lo
                stages = _sweep(self._functions, self._plan, self._scratch, lo, hi)
                self.work += 2e4 + abs(stages) * self._stage_work
                is_empty[box] = stages < 0 or (lo > hi).any()
                has_shrunk = hi - lo < _PROGRESS * widths
                if is_empty[box] or not (has_shrunk[seeds].any() or has_shrunk.mean() > 0.5):
                    break
            boxes.lo[:size, box], boxes.hi[:size, box] = lo, hi
        boxes.discard(is_empty)
