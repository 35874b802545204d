"""Contraction by Taylor models of the objective and the constraints.

At a feasible point, `f >= f + multipliers @ g` if no inequality has a negative multiplier. The
models give a quadratic under that sum. Where it is monotone in a variable, its least value lies on
a face, and it rises from there at a known rate, which cuts the side.
"""

from copy import deepcopy
from math import inf
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import GRADE, HI, LO, SMOOTH, Flags, Floats, Indices
from contractors.arithmetic.scalar import ROUNDOFF, add_down, add_up, mul_down, mul_up, sub_up
from contractors.contractor import Contractor
from contractors.inclusion.taylor_models import (
    BENDS,
    ERROR,
    HUGE,
    LANES,
    SLOPES,
    TINY,
    Models,
    build_models,
    models_of,
)
from contractors.system import System

_MOST_COEFFICIENTS = 100_000  # of all nodes together, for one box
_SWEEPS = 2  # over the constraints, to choose their multipliers


class _Sum(NamedTuple):
    """A weighted sum of the functions' models, on one box."""

    rows: Indices  # of the functions, with the objective last
    is_equality: Flags
    weights: Floats
    terms: Floats  # in the models' order
    linear: Floats
    matrix: Floats  # the coefficient of `t[i]*t[j]` stands both at [i, j] and at [j, i]
    rates: Floats  # how fast the sum rises with each `t[i]` from its best end; zero if unknown


@inner
def _add_up(models: Models, total: _Sum, lane: int) -> float:
    """Fills `terms`. Returns a bound on the remainders, and on all rounding here and later."""
    terms, error, size = total.terms, 0.0, 0.0
    for term in range(len(terms)):
        terms[term] = 0.0
    for k in range(len(total.rows)):
        weight = total.weights[k]
        if weight != 0.0:
            own, sizes = models.coefficients[total.rows[k]], models.sizes[total.rows[k]]
            for term in range(len(terms)):
                terms[term] += weight * own[term, lane]
            error += abs(weight) * sizes[ERROR, lane]
            size += abs(weight) * (abs(own[0, lane]) + sizes[SLOPES, lane] + sizes[BENDS, lane])
    return error + 8 * (len(total.rows) + len(terms) + 8) * ROUNDOFF * (error + size) + TINY


@inner
def _best_step(models: Models, total: _Sum, k: int, lane: int) -> float:
    """The change of multiplier k that most raises a rough bound, in which only slopes cancel."""
    own, sizes = models.coefficients[total.rows[k]], models.sizes[total.rows[k]]
    terms, weight, size = total.terms, total.weights[k], len(total.linear)
    doubt, best, best_gain = sizes[ERROR, lane] + 0.5 * sizes[BENDS, lane], 0.0, -inf
    for corner in range(size + 1):
        step = -terms[corner] / own[corner, lane] if corner else -weight
        if abs(step) < HUGE and (weight + step >= 0.0 or total.is_equality[k]):
            gain = step * own[0, lane] - abs(weight + step) * doubt
            for i in range(1, size + 1):
                gain -= abs(terms[i] + step * own[i, lane])
            if gain > best_gain:
                best, best_gain = step, gain
    return best


@inner
def _choose_multipliers(models: Models, total: _Sum, lane: int) -> None:
    count = len(total.rows) - 1
    for k in range(count + 1):
        total.weights[k] = 1.0 if k == count else 0.0
    _add_up(models, total, lane)
    for turn in range(_SWEEPS * count):
        k = turn % count
        row = total.rows[k]
        if models.table[row, HI, lane] >= 0.0 and models.sizes[row, ERROR, lane] < HUGE:
            step = _best_step(models, total, k, lane)
            weight = total.weights[k] + step
            total.weights[k] = weight if total.is_equality[k] else max(weight, 0.0)
            for term in range(len(total.linear) + 1):
                total.terms[term] += step * models.coefficients[row, term, lane]


@inner
def _swing(matrix: Floats, i: int) -> float:
    """How far the derivative by `t[i]` can be from its value at the centre."""
    swing = abs(matrix[i, i])
    for entry in matrix[i]:
        swing += abs(entry)
    return float(swing)


@inner
def _least(total: _Sum, error: float) -> float:
    """A lower bound of the quadratic in `terms` on [-1, 1], up to rounding. Also sets `rates`."""
    linear, matrix, size = total.linear, total.matrix, len(total.linear)
    least, term = total.terms[0], size
    for i in range(size):
        linear[i] = total.terms[1 + i]
        for j in range(i + 1):
            term += 1
            matrix[i, j] = matrix[j, i] = total.terms[term]
    for i in range(size):
        total.rates[i] = max(abs(linear[i]) - _swing(matrix, i) - error, 0.0) * np.sign(linear[i])
    for _ in range(3):
        for i in range(size):
            if abs(linear[i]) > _swing(matrix, i):
                end = -np.sign(linear[i])
                least, linear[i], matrix[i, i] = least + end * linear[i] + matrix[i, i], 0.0, 0.0
                for j in range(size):
                    linear[j] += end * matrix[i, j]
                    matrix[i, j] = matrix[j, i] = 0.0
    for i in range(size):
        slope, bend = abs(linear[i]), matrix[i, i]
        least += -slope * (slope / (4 * bend)) if slope < 2 * bend else bend - slope
        for j in range(i):
            least -= abs(matrix[i, j])
    return float(least)


@inner
def _cut_sides(models: Models, total: _Sum, lane: int, room: float, lo: Floats, hi: Floats) -> None:
    """Moving a point to the best end of a side lowers the sum by `rate * distance` at least."""
    for i in range(len(total.rates)):
        rate = total.rates[i]
        if rate != 0.0:
            centre, radius = models.coefficients[i, 0, lane], models.coefficients[i, 1 + i, lane]
            end = add_up(-1.0, room / abs(rate) * (1.0 + 4 * ROUNDOFF) + TINY)
            if end < 1.0 and radius > 0.0 and rate > 0.0:
                hi[i] = min(hi[i], add_up(centre, mul_up(radius, end)))
            elif end < 1.0 and radius > 0.0:
                lo[i] = max(lo[i], add_down(centre, mul_down(radius, -end)))


@inner
def _apply(models: Models, total: _Sum, lane: int, limit: float, lo: Floats, hi: Floats) -> float:
    """Keeps the points at which the sum can be at most `limit`. Returns its lower bound."""
    error = _add_up(models, total, lane)
    if not error < HUGE:
        return -inf
    rounding = 0.0
    for term in total.terms:
        rounding += 4 * (len(total.linear) + 8) * ROUNDOFF * abs(term)
    least = add_down(_least(total, rounding + TINY), -error)
    if least <= limit < inf:
        _cut_sides(models, total, lane, sub_up(limit, least), lo, hi)
    return least


@inner
def _contract_box(models: Models, total: _Sum, lane: int, lo: Floats, hi: Floats) -> bool:
    """False if the box has no feasible point under the cutoff."""
    count, last = len(total.rows) - 1, len(lo) - 1
    for k in range(count + 1):
        total.weights[k] = 0.0
    for k in range(count):
        for sign in (1.0, -1.0):
            end = models.table[total.rows[k], HI if sign > 0.0 else LO, lane]
            if sign * end > 0.0 and (sign > 0.0 or total.is_equality[k]):
                total.weights[k] = sign
                if _apply(models, total, lane, 0.0, lo, hi) > 0.0:
                    return False
        total.weights[k] = 0.0
    _choose_multipliers(models, total, lane)
    least = _apply(models, total, lane, hi[last], lo, hi)
    lo[last] = max(lo[last], least, models.table[total.rows[count], LO, lane])
    return bool(lo[last] <= hi[last])


@kernel
def _contract(models: Models, total: _Sum, lo: Floats, hi: Floats) -> None:
    """The boxes are indexed [box, side]."""
    table = models.table
    for first in range(0, len(lo), LANES):
        for i in range(models.program.inputs):
            for lane in range(LANES):
                box = min(first + lane, len(lo) - 1)
                table[i, LO, lane], table[i, HI, lane] = lo[box, i], hi[box, i]
                table[i, GRADE, lane] = SMOOTH
        build_models(models)
        for box in range(first, min(first + LANES, len(lo))):
            if not _contract_box(models, total, box - first, lo[box], hi[box]):
                lo[box, 0], hi[box, 0] = inf, -inf


class TaylorModels(Contractor):
    """For a system with an objective, and with few variables: a model has their square in terms."""

    def __init__(self, system: System) -> None:
        self._system, size, tape = system, len(system.variables), system.values_tape
        terms = (size + 1) * (size + 2) // 2
        self.is_idle = not size or terms * len(tape.nodes) > _MOST_COEFFICIENTS
        if not self.is_idle:
            self._models, count = models_of(tape), len(system.functions)
            scratch = [np.zeros(shape) for shape in (count, terms, size, (size, size), size)]
            self._sum = _Sum(tape.outputs, system.is_equality, *scratch)
            operators = int((self._models.kinds >= 0).sum())
            self._work = (10 + terms // 2) * tape.size + 80 * operators + 6 * terms * count

    def __deepcopy__(self, memo: dict[int, Any]) -> "TaylorModels":
        """Allocates new tables, since a copy of one would lose its alignment."""
        return TaylorModels(deepcopy(self._system, memo))

    def contract(self, boxes: Boxes) -> None:
        if not self.is_idle:
            lo, hi = boxes.lo.T.copy(), boxes.hi.T.copy()
            _contract(self._models, self._sum, lo, hi)
            boxes.lo[:], boxes.hi[:] = lo.T, hi.T
            self.work += self._work * -(-len(boxes) // LANES) * LANES
