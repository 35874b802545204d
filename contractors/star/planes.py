"""A plane under a leaf's cost, from its quadratic forms and any guess at the multipliers.

At a feasible point of the box, none of these is positive, so they may be added to the cost:

- `weight * (function - limit)`, with the upper limit for a positive weight and else the lower;
- `penalty * (u - lo) * (u - hi)`, for `penalty >= 0` and a slab `lo <= u = linear @ t <= hi`.

With each function replaced by the suitable side of its form, the sum is a quadratic. Its matrix is
`factor @ factor.T + rest`, for any factor. For any vector `q`,

    |factor.T @ t|**2 / 2 >= q @ factor.T @ t - |q|**2 / 2,

which is a plane. As `|t[j] * t[k]| <= (t[j]**2 + t[k]**2) / 2`, the part `t @ rest @ t` is at least
a sum of multiples of the `t[j]**2`, each of which is in [0, 1]. A good guess makes the plane touch
the Lagrangian at its minimizer, but no guess can make it false.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import HI, LO, Floats
from contractors.arithmetic.scalar import ROUNDOFF, add_down, mul_down, mul_up, sub_down, sub_up
from contractors.star.forms import TINY, Forms

_LARGEST = 1e60  # of the sum of all magnitudes, so that no slope overflows


class Guess(NamedTuple):
    """Entry 0 of `weights` and `penalties`, which would be the cost's, is not read."""

    weights: Floats
    penalties: Floats
    factor: Floats  # only the lower triangle is read
    touch: Floats  # the vector `q`
    # Advice: what the diagonal lacked for dominance, what it got to be convex, and how much of that
    # was thought to be free.
    lacks: Floats
    shifts: Floats
    free_shifts: Floats

    @classmethod
    def of_size(cls, size: int, functions: int) -> "Guess":
        weights, penalties = np.zeros((2, functions))
        return cls(weights, penalties, np.zeros((size, size)), *np.zeros((4, size)))


@inner
def plane_under(forms: Forms, limits: Floats, guess: Guess, size: int, slopes: Floats) -> float:
    """Sets `slopes`, and returns a constant, with `cost >= constant + slopes @ x` where feasible.

    The first part of the constant is rounded downward. The rest is plain floating point: since
    `|t[j]| <= 1`, its error is at most `epsilon` times the sum of all its terms' magnitudes.
    """
    count, factor = len(limits), guess.factor
    constant, rest, magnitude = forms.ends[0, LO], 0.0, 0.0
    for i in range(1, count):
        weight, penalty = guess.weights[i], guess.penalties[i]
        if weight > 0.0:
            excess = sub_down(forms.ends[i, LO], limits[i, HI])
            constant = add_down(constant, mul_down(weight, excess))
        elif weight < 0.0:
            excess = sub_up(forms.ends[i, HI], limits[i, LO])
            constant = add_down(constant, mul_down(weight, excess))
        if penalty > 0.0:
            term = penalty * (forms.slabs[i, LO] * forms.slabs[i, HI])
            rest, magnitude = rest + term, magnitude + abs(term)
        if not penalty < _LARGEST:
            return -inf
    for j in range(size):
        slope, row = forms.linear[0, j], -forms.spread[0, j]
        magnitude += abs(slope) + abs(row)
        for i in range(1, count):
            ends = forms.slabs[i, LO] + forms.slabs[i, HI]
            pull = max(guess.penalties[i], 0.0) * (ends * forms.linear[i, j])
            term = guess.weights[i] * forms.linear[i, j]
            spread = abs(guess.weights[i]) * forms.spread[i, j]
            slope, row = slope + term - pull, row - spread
            magnitude += abs(term) + abs(pull) + spread
        for k in range(size):
            entry = forms.matrix[0, j, k]
            magnitude += abs(entry)
            for i in range(1, count):
                term = guess.weights[i] * forms.matrix[i, j, k]
                square = forms.linear[i, j] * forms.linear[i, k]
                push = 2.0 * max(guess.penalties[i], 0.0) * square
                entry, magnitude = entry + term + push, magnitude + abs(term) + abs(push)
            for column in range(min(j, k) + 1):
                term = factor[j, column] * factor[k, column]
                entry, magnitude = entry - term, magnitude + abs(term)
            row += entry if k == j else -abs(entry)
        for column in range(j + 1):
            term = factor[j, column] * guess.touch[column]
            slope, magnitude = slope + term, magnitude + abs(term)
        square = guess.touch[j] * guess.touch[j]
        rest, magnitude = rest + 0.5 * (min(row, 0.0) - square), magnitude + square
        # A side without reach has `x[j] = centre[j]`, so `t[j]` may be taken as zero.
        slopes[j] = slope / forms.reach[j] if forms.reach[j] else 0.0
        constant = sub_down(constant, mul_up(slopes[j], forms.centre[j]))
    epsilon = 4 * (3 * count + 3 * size + 16) * ROUNDOFF
    constant = add_down(constant, sub_down(rest, epsilon * magnitude + TINY))
    return float(constant) if magnitude < _LARGEST and constant < inf else -inf
