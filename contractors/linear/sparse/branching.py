"""Reliability branching: pseudocosts, and a few trial pivots where those are not yet known."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats, Indices
from contractors.linear.sparse.basis import (
    LIMIT,
    VALUE,
    WORK,
    Basis,
    move_along_edge,
    scale_bound,
    watch,
)
from contractors.linear.sparse.dual import ABOVE_LIMIT, EMPTY, dual_simplex
from contractors.linear.sparse.factors import ENTRIES, ETAS
from contractors.linear.sparse.solving import Parts, bound_of, fraction_of

DOWN, UP = 0, 1
NO_CHOICE, TIGHTENED = -1, -2
_RELIABLE, _TRIAL_PIVOTS, _LOOK_AHEAD = 3, 25, 6


class Pseudocosts(NamedTuple):
    """For each variable and direction. The last row has the sums over all variables."""

    gains: Floats  # of the objective, for a unit of change
    counts: Floats
    failures: Floats  # how often the child had no point under the cutoff
    scores: Floats  # scratch
    # The state to which a trial returns.
    active: Indices
    saved: Floats

    @classmethod
    def of_size(cls, variables: int, columns: int) -> "Pseudocosts":
        state = np.zeros(columns, dtype=np.int64), np.zeros((3, columns))
        return cls._make((*np.zeros((3, variables + 1, 2)), np.zeros(variables), *state))

    def __deepcopy__(self, _: dict[int, Any]) -> "Pseudocosts":
        """Threads share what they learn. A lost update does no harm."""
        scores, active, saved = self.scores.copy(), self.active.copy(), self.saved.copy()
        return self._replace(scores=scores, active=active, saved=saved)


@inner
def learn(costs: Pseudocosts, j: int, direction: int, gain: float, has_failed: bool) -> None:
    for row in (j, len(costs.gains) - 1):
        costs.gains[row, direction] += gain if 0.0 < gain < inf else 0.0
        costs.counts[row, direction] += 1.0
        costs.failures[row, direction] += has_failed


@inner
def expected_gain(costs: Pseudocosts, j: int, direction: int, fraction: float) -> float:
    """As a multiple of the mean gain. A variable that is little known is drawn to the mean."""
    count = costs.counts[-1, DOWN] + costs.counts[-1, UP] + 1.0
    mean, own = (costs.gains[-1, DOWN] + costs.gains[-1, UP]) / count, costs.counts[j, direction]
    gain = (costs.gains[j, direction] / (mean + 1e-300) + 0.1) / (own + 0.1)
    distance = 1.0 - fraction if direction == UP else fraction
    return float(distance * (gain + 1e-3) + 0.2 * costs.failures[j, direction] / (own + 1.0))


@inner
def _keep_state(basis: Basis, costs: Pseudocosts) -> None:
    for place in range(len(basis.active)):
        costs.active[place] = at = basis.active[place]
        costs.saved[0, place], costs.saved[1, place] = basis.sides[at], basis.duals[at]
        costs.saved[2, place] = basis.point[place]


@inner
def _trial(parts: Parts, costs: Pseudocosts, j: int, direction: int) -> float:
    """The gain of a child. It is infinite only if the child is proved to be of no use."""
    polytope, basis, counts = parts.polytope, parts.basis, parts.basis.factors.counts
    lo, hi, value = polytope.lo[j], polytope.hi[j], basis.numbers[VALUE]
    etas, entries, limit = counts[ETAS], counts[ENTRIES], basis.numbers[LIMIT]
    if direction == UP:
        polytope.lo[j] = np.floor(parts.point[j]) + 1.0
    else:
        polytope.hi[j] = np.floor(parts.point[j])
    scale_bound(polytope, basis, j)
    watch(basis, j)
    status = dual_simplex(polytope, basis, parts.duals, limit, _TRIAL_PIVOTS, True)
    gain = max(min(basis.numbers[VALUE], limit) - value, 0.0) * basis.norms[polytope.size]
    is_above = status == ABOVE_LIMIT or basis.numbers[VALUE] > limit
    cutoff = polytope.hi[polytope.size]
    has_failed = status == EMPTY or (is_above and bound_of(parts, polytope.size, 1.0, 1.0) > cutoff)
    polytope.lo[j], polytope.hi[j], basis.numbers[VALUE] = lo, hi, value
    counts[ETAS], counts[ENTRIES] = etas, entries
    scale_bound(polytope, basis, j)
    for place in range(polytope.size):
        basis.active[place] = at = costs.active[place]
        basis.sides[at], basis.duals[at] = costs.saved[0, place], costs.saved[1, place]
        basis.edge[place] = costs.saved[2, place] - basis.point[place]
    move_along_edge(basis, 1.0, 0.0)
    basis.numbers[WORK] += 4 * polytope.size
    fraction = fraction_of(parts.point[j])
    learn(costs, j, direction, gain / (1.0 - fraction if direction == UP else fraction), has_failed)
    return inf if has_failed else float(gain)


@inner
def _score(parts: Parts, costs: Pseudocosts, j: int) -> float:
    fraction = fraction_of(parts.point[j])
    down, up = expected_gain(costs, j, DOWN, fraction), expected_gain(costs, j, UP, fraction)
    return down * up if fraction else 0.0


@inner
def choose_integer(parts: Parts, costs: Pseudocosts, trials: int) -> int:
    """The variable to split, or NO_CHOICE. TIGHTENED if a trial has ruled out one of its sides."""
    polytope, scores, best, highest, misses = parts.polytope, costs.scores, NO_CHOICE, 0.0, 0
    for j in parts.integers:
        scores[j] = _score(parts, costs, j)
    _keep_state(parts.basis, costs)
    while misses < _LOOK_AHEAD:
        j = parts.integers[0]
        for other in parts.integers:
            j = other if scores[other] > scores[j] else j
        if not scores[j] > 0.0:
            break
        is_known = min(costs.counts[j, DOWN], costs.counts[j, UP]) >= _RELIABLE
        if trials > 0 and not is_known and abs(parts.point[j]) < 2.0**40:
            trials -= 1
            if _trial(parts, costs, j, DOWN) == inf:
                polytope.lo[j] = np.floor(parts.point[j]) + 1.0
                return TIGHTENED
            if _trial(parts, costs, j, UP) == inf:
                polytope.hi[j] = np.floor(parts.point[j])
                return TIGHTENED
        score, scores[j], misses = _score(parts, costs, j), 0.0, misses + 1
        if score > highest:
            best, highest, misses = j, score, 0
    return best
