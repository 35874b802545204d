"""Shooting: follows a recurrence from its seeds, with each variable as an affine form."""

from itertools import pairwise
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import Floats
from contractors.banded.affine import (
    Forms,
    Terms,
    add_symbols,
    assign,
    combine,
    confine,
    forget,
    restart,
)
from contractors.banded.differences import Extension, extended
from contractors.banded.equation_forms import Functions
from contractors.banded.local_propagation import LocalTapes
from contractors.banded.recurrence import CLOSING, Recurrence
from contractors.banded.scalars import any_int, centre, plus, reach, times
from contractors.banded.stages import Plan, Scratch, advance
from contractors.contractor import Contractor
from contractors.interruption import spend
from contractors.system import System

_MOST_SWEEPS = 12
_PROGRESS = 0.6  # a sweep is repeated if a seed, or most sides, keep less than this share


def _plan_of(system: System, recurrence: Recurrence) -> Plan:
    """A variable's slot is free again after the last stage that uses it."""
    slopes: list[dict[int, int]] = [{} for _ in system.functions]
    for row, column, node in zip(
        *(np.array(each).tolist() for each in system.jacobian), strict=True
    ):
        slopes[row][column] = node
    equations, pivots = recurrence.equations.tolist(), recurrence.pivots.tolist()
    stages = list(pairwise(recurrence.starts.tolist()))
    used = [sorted({j for row in equations[a:b] for j in slopes[row]}) for a, b in stages]
    slots, last_stages = np.zeros((2, len(system.variables)), dtype=np.int64)
    for stage, variables in enumerate(used):
        last_stages[variables] = stage
    slots[recurrence.seeds] = range(count := len(recurrence.seeds))
    targets, free = np.zeros(len(pivots), dtype=np.int64), list[int]()
    for stage, (start, stop) in enumerate(stages):
        for at in range(start, stop):
            if not free:
                free, count = [count], count + 1
            targets[at] = free.pop()
            if pivots[at] != CLOSING:
                slots[pivots[at]] = targets[at]
        free += [slots[j] for j in used[stage] if last_stages[j] == stage]
    is_explicit = [
        b == a + 1
        and (pivots[a] == CLOSING or system.graph.is_constant[slopes[equations[a]][pivots[a]]])
        for a, b in stages
    ]
    closing_slots = targets[recurrence.pivots == CLOSING]
    return Plan(recurrence, slots, last_stages, targets, closing_slots, np.array(is_explicit))


def _scratch_for(system: System, functions: Functions, plan: Plan) -> Scratch:
    lengths = np.diff(plan.recurrence.starts)
    seeds, block = len(plan.recurrence.seeds), int(lengths.max())
    slots, longest = max(seeds, plan.targets.max() + 1), np.diff(functions.entry_starts).max()
    terms = 2 + block * longest
    return Scratch(
        LocalTapes.of(system, plan.recurrence.equations[np.repeat(lengths > 1, lengths)]),
        Forms.sized(int(slots), seeds, len(plan.targets) + seeds * len(plan.closing_slots)),
        Terms(np.zeros(terms, dtype=np.int64), np.zeros(terms), np.zeros(terms)),
        slopes=np.zeros((2, longest, 2)),
        rests=np.zeros((block, 2)),
        factors=np.zeros((block, longest)),
        matrix=np.zeros((block, 2 * block)),
    )


@inner
def _close(plan: Plan, forms: Forms, terms: Terms) -> bool:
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
                symbol = add_symbols(forms, any_int(1))
                terms.slots[0], terms.slots[1] = slots[k], slots[best]
                terms.factors[0], terms.factors[1] = 1.0, -forms.weights[slots[k], seed] / weight
                terms.origins[0] = terms.origins[1] = 0.0
                combine(forms, slots[k], terms, any_int(2), (0.0, 0.0), symbol)
    for slot in slots:
        least, most = confine(forms, slot, (0.0, 0.0))
        if least > most:
            return False
    return True


@kernel
def _sweep(functions: Functions, plan: Plan, scratch: Scratch, box: Floats) -> int:
    """Narrows one box, [end, variable]. Returns the stages taken, negated if it has no zero."""
    forms, (seeds, equations, _, starts) = scratch.forms, plan.recurrence
    restart(forms)
    for k in range(len(seeds)):
        assign(forms, k, (box[0, seeds[k]], box[1, seeds[k]]), k)
    for stage in range(len(starts) - 1):
        if not advance(functions, plan, scratch, stage, box):
            return -stage - 1
        for row in equations[starts[stage] : starts[stage + 1]]:
            for entry in range(functions.entry_starts[row], functions.entry_starts[row + 1]):
                if plan.last_stages[functions.columns[entry]] == stage:
                    forget(forms, plan.slots[functions.columns[entry]])
    if not _close(plan, forms, scratch.terms):
        return -len(starts)
    for k in range(len(seeds)):
        side = box[0, seeds[k]], box[1, seeds[k]]  # no stage changes a seed's side
        middle, radius = centre(side), reach(side, centre(side))
        if radius < inf:
            offset = times((radius, radius), (forms.ranges[k, 0], forms.ranges[k, 1]))
            least, most = plus((middle, middle), offset)
            box[0, seeds[k]], box[1, seeds[k]] = max(side[0], least), min(side[1], most)
    return len(starts)


class Shooting(Contractor):
    """Keeps the zeros of a system's equations. The recurrence is that of its extension.

    At a zero, each equation's linear enclosure holds, so its pivot is a sum of earlier variables
    plus an interval. That sum's form bounds the pivot, and the pivot's side bounds the seeds. The
    closing equations do the same with zero, which acts like Newton's method on the seeds.
    """

    def __init__(self, extension: Extension, recurrence: Recurrence) -> None:
        self._size, self._sums = extension.size, extension.tape_of_sums()
        self._functions = Functions.of(extension.system)
        self._plan = _plan_of(extension.system, recurrence)
        self._scratch = _scratch_for(extension.system, self._functions, self._plan)
        work = 60 * len(self._functions.rows)
        work += len(recurrence.pivots) * (600 + 2 * len(self._scratch.forms.total))
        self._stage_work = work / len(recurrence.starts) * (3 - 2 * self._plan.is_explicit.mean())

    def contract(self, boxes: Boxes) -> None:
        size, seeds = self._size, self._plan.recurrence.seeds
        is_empty, sides = boxes.is_empty(), extended(boxes, self._sums)
        for k in np.flatnonzero(~is_empty):
            lo, hi = box = np.array((sides.lo[:, k], sides.hi[:, k]))
            for _ in range(_MOST_SWEEPS):
                spend(size)
                widths = hi - lo
                stages = _sweep(self._functions, self._plan, self._scratch, box)
                self.work += 2e4 + abs(stages) * self._stage_work
                is_empty[k] = stages < 0 or (lo > hi).any()
                has_shrunk = hi - lo < _PROGRESS * widths
                if is_empty[k] or not (has_shrunk[seeds].any() or has_shrunk.mean() > 0.5):
                    break
            boxes.lo[:size, k], boxes.hi[:size, k] = lo[:size], hi[:size]
        boxes.discard(is_empty)
