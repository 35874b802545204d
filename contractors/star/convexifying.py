"""Turns a leaf's forms into a convex quadratic program. Nothing here is trusted.

The program minimizes the Lagrangian for given weights, and its own multipliers correct them. It is
made convex first where that is cheap: across thin slabs, and away from faces and inequalities that
the minimizer presses on. What remains is added to the diagonal, as in alphaBB.
"""

from math import inf, sqrt

from contractors.arithmetic.compiler import inlined, inner
from contractors.arithmetic.rows import HI, LO, Floats
from contractors.star.forms import SLACK_END, TINY, Forms
from contractors.star.interior import CAP, LIMIT, Programs
from contractors.star.planes import Guess

_LEAST_SHARE, _BISECTIONS = 1e-4, 5
# The most that is added, over the curvature that is missing. A face or an inequality may turn out
# not to hold the minimizer, and then all that was added there is lost.
_SLAB_STIFFNESS, _INEQUALITY_STIFFNESS, _FACE_STIFFNESS = 300.0, 3.0, 1.5
_BOUND_CAP = 1e7


@inner
def _factorize(matrix: Floats, guess: Guess, share: float, size: int) -> bool:
    """Cholesky's method, with a share of the lacks added. False if that is not convex."""
    factor = guess.factor
    for j in range(size):
        pivot = (matrix[j, j] + share * guess.lacks[j]) * (1.0 + 1e-10) + TINY
        for column in range(j):
            pivot -= factor[j, column] * factor[j, column]
        if not pivot > 0.0:
            return False
        factor[j, j] = root = sqrt(pivot)
        for k in range(j + 1, size):
            entry = matrix[k, j]
            for column in range(j):
                entry -= factor[k, column] * factor[j, column]
            factor[k, j] = entry / root
    return True


@inner
def _least_share(matrix: Floats, guess: Guess, size: int) -> float:
    """About the least share of the lacks that makes the matrix convex. All of them do."""
    if _factorize(matrix, guess, 0.0, size):
        return 0.0
    fails, works = _LEAST_SHARE, 1.001
    for _ in range(_BISECTIONS):
        middle = sqrt(fails * works)
        if _factorize(matrix, guess, middle, size):
            works = middle
        else:
            fails = middle
    return works


@inlined
def _set_lagrangian(
    qp: Programs, block: int, forms: Forms, guess: Guess, tilt: Floats, caution: float
) -> float:
    """Also sets what the diagonal lacks. Returns the size of the terms."""
    size, count, magnitude = qp.sizes[block, 0], qp.sizes[block, 1] + 1, 0.0
    for j in range(size):
        slope = -tilt[j] * forms.reach[j] if j < len(tilt) else 0.0
        magnitude, lack = magnitude + abs(slope), 0.0
        for i in range(count):
            term = guess.weights[i] * forms.linear[i, j]
            slope, magnitude = slope + term, magnitude + abs(term)
        for k in range(size):
            entry = 0.0
            for i in range(count):
                entry += guess.weights[i] * forms.matrix[i, j, k]
                entry -= caution * abs(guess.weights[i]) * forms.spread[i, j] if k == j else 0.0
            qp.matrix[block, j, k], magnitude = entry, magnitude + 0.5 * abs(entry)
            lack += -entry if k == j else abs(entry)
        qp.linear[block, j], guess.lacks[j] = slope, max(lack, 0.0)
    return magnitude


@inlined
def _add_penalties(
    qp: Programs, block: int, forms: Forms, limits: Floats, guess: Guess, missing: float
) -> None:
    """Also chooses the free shifts, for the sides that press on a face."""
    size, matrix = qp.sizes[block, 0], qp.matrix[block]
    for j in range(size):
        pressure = abs(qp.linear[block, j])
        for k in range(size):
            pressure -= abs(matrix[j, k])
        guess.free_shifts[j] = min(max(0.5 * pressure, 0.0), _FACE_STIFFNESS * missing)
    for i in range(1, len(limits)):
        norm, lo, hi = forms.norms[i], forms.slabs[i, LO], forms.slabs[i, HI]
        if not (norm > 1e-50 and lo <= hi):
            continue
        is_equality = limits[i, LO] > -inf
        doubt = hi - forms.slabs[i, LO if is_equality else SLACK_END] + TINY
        stiffness = missing * min(norm / doubt, _SLAB_STIFFNESS)
        if not is_equality:  # the weight has to pay for the penalty's slope at the limit
            paid = 0.25 * guess.weights[i] * norm * norm / (hi - lo + TINY) if hi < norm else 0.0
            stiffness = min(stiffness, paid, _INEQUALITY_STIFFNESS * missing)
        if doubt < 0.5 * norm and stiffness > 0.0:
            guess.penalties[i] = penalty = stiffness / (norm * norm)
            for j in range(size):
                qp.linear[block, j] -= penalty * (lo + hi) * forms.linear[i, j]
                for k in range(size):
                    matrix[j, k] += 2.0 * penalty * forms.linear[i, j] * forms.linear[i, k]


@inner
def set_program(
    qp: Programs,
    block: int,
    forms: Forms,
    limits: Floats,
    guess: Guess,
    tilt: Floats,
    caution: float,
) -> float:
    """Sets the block's cost, and the guess but for its weights. Returns the size of the cost.

    The block's sizes must be set. `caution` is the share of the forms' spread that counts.
    """
    size, matrix, missing = qp.sizes[block, 0], qp.matrix[block], 0.0
    guess.weights[0] = 1.0
    magnitude = _set_lagrangian(qp, block, forms, guess, tilt, caution)
    for i in range(len(limits)):
        guess.penalties[i] = 0.0
    share = _least_share(matrix, guess, size)
    for j in range(size):
        missing, guess.free_shifts[j] = missing + share * guess.lacks[j], 0.0
    if missing:
        _add_penalties(qp, block, forms, limits, guess, missing)
        for j in range(size):
            matrix[j, j] += guess.free_shifts[j]
        share = _least_share(matrix, guess, size)
    for j in range(size):
        matrix[j, j] += share * guess.lacks[j]
        guess.shifts[j] = share * guess.lacks[j] + guess.free_shifts[j]
    if not _factorize(matrix, guess, 0.0, size):
        return inf
    return magnitude


@inner
def set_limits(
    qp: Programs, block: int, forms: Forms, limits: Floats, weights: Floats, cap: float
) -> None:
    """The box and the slabs. An inequality's lower limit can only take back its weight."""
    size = qp.sizes[block, 0]
    for j in range(size):
        for end in range(2):
            qp.limits[block, j, end, LIMIT] = 2.0 * end - 1.0
            qp.limits[block, j, end, CAP] = _BOUND_CAP * cap
    for i in range(1, len(limits)):
        row, norm = qp.limits[block, size + i - 1], forms.norms[i]
        is_equality = limits[i, LO] > -inf
        inverse = 1.0 / norm if norm > 1e-50 else 0.0
        for j in range(size):
            qp.normals[block, i - 1, j] = forms.linear[i, j] * inverse
        lo, hi = forms.slabs[i, LO if is_equality else SLACK_END], forms.slabs[i, HI]
        row[LO, LIMIT], row[HI, LIMIT] = min(lo, 2.0 * norm) * inverse, hi * inverse
        lower_cap = cap if is_equality else weights[i] * norm
        row[LO, CAP] = lower_cap if inverse and lo > -norm and lower_cap > 1e-14 * cap else 0.0
        row[HI, CAP] = cap if inverse and hi != norm else 0.0
