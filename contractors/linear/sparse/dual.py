"""The dual simplex method on sparse factors, with Devex pricing and Harris's ratio test."""

from math import inf

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.linear.polytope import Multipliers, Polytope, safe_bound
from contractors.linear.sparse.basis import (
    EASED,
    LAST_WORK,
    LISTED,
    PERTURBATION,
    VALUE,
    WORK,
    Basis,
    export_duals,
    meet_new_rows,
    move_along_edge,
    place_point,
    price,
    refactorize,
    row_times,
    spread,
)
from contractors.linear.sparse.factors import (
    ENTRIES,
    ETAS,
    FRESH_ENTRIES,
    FRESH_ETAS,
    MOST_UPDATES,
    NEGLIGIBLE,
    add_entry,
    close_eta,
    edge_of,
    to_places,
)

# How a solve ends. Only EMPTY is proved.
SOLVED, EMPTY, ABOVE_LIMIT, UNFINISHED = range(4)

_SMALLEST_PIVOT = 1e-9


@inner
def _most_violated(basis: Basis, used: int) -> int:
    """Also drops the rows that no longer belong on the list."""
    best, worst, kept = -1, 0.0, 0
    for k in range(int(basis.numbers[LISTED])):
        at = np.uint64(basis.listed[k])
        violation = max(basis.lo[at] - basis.activity[at], basis.activity[at] - basis.hi[at])
        basis.is_listed[at] = is_kept = (violation > basis.slack[at]) & (np.int64(at) < used)
        basis.listed[np.uint64(kept)], kept = at, kept + is_kept
        if is_kept & (violation * violation > worst * basis.weights[at]):
            best, worst = basis.listed[kept - 1], violation * violation / basis.weights[at]
    basis.numbers[WORK] += 3 * basis.numbers[LISTED]
    basis.numbers[LISTED] = kept
    return best


@inner
def _ratio_test(basis: Basis, side: float) -> tuple[int, int]:
    """Lists the nonzeros of `alpha`. Returns their count, and the place that leaves, or -1."""
    alpha, count, least, limit = basis.alpha, 0, 1.0, inf
    for place in range(len(alpha)):
        basis.nonzeros[np.uint64(count)] = place
        count += abs(alpha[place]) > NEGLIGIBLE
    for place in basis.nonzeros[:count]:
        least = max(least, 1e-2 * abs(alpha[place]))
    least, play = least * _SMALLEST_PIVOT, 0.3 * basis.numbers[PERTURBATION]
    for place in basis.nonzeros[:count]:
        at = basis.active[place]
        rate = basis.sides[at] * side * alpha[place]
        if rate > least:
            limit = min(limit, (max(basis.sides[at] * basis.duals[at], 0.0) + play) / rate)
    best, largest = -1, least
    for place in basis.nonzeros[:count]:
        at = basis.active[place]
        rate = basis.sides[at] * side * alpha[place]
        if rate > largest and basis.sides[at] * basis.duals[at] <= limit * rate * (1 + 1e-12):
            best, largest = place, rate
    return count, best


@inner
def _pivot(polytope: Polytope, basis: Basis, count: int, place: int, at: int, side: float) -> bool:
    """Puts row `at` in the basis at `place`. Tells whether the factors are still accurate."""
    alpha, edge, factors, leaving = basis.alpha, basis.edge, basis.factors, basis.active[place]
    basis.numbers[WORK] += edge_of(factors, place, edge)
    target, unit = basis.lo[at] if side > 0.0 else basis.hi[at], 1.0 / alpha[place]
    distance, weight = target - basis.activity[at], basis.weights[at]
    error = abs(row_times(polytope, basis, at, edge) * unit - 1.0)
    move_along_edge(basis, distance * unit, weight * unit * unit)
    basis.activity[at], basis.weights[leaving] = target, max(min(weight * unit * unit, 1e12), 1.0)
    dual, first = side * max(side * basis.duals[leaving] * unit, 0.0), factors.counts[ENTRIES]
    for other in basis.nonzeros[:count]:
        basis.duals[basis.active[other]] -= dual * alpha[other]
        if other != place:
            add_entry(factors, other, alpha[other])
    close_eta(factors, first, place, alpha[place], False)
    basis.active[place], basis.duals[at] = at, dual
    basis.sides[at] = side if basis.lo[at] < basis.hi[at] else 0.0
    basis.numbers[VALUE] += dual * distance
    basis.numbers[WORK] += 600 + len(edge) + 2 * factors.counts[ETAS] + 25 * count
    return bool(error < 1e-7)


@inner
def _proves_empty(
    polytope: Polytope, basis: Basis, duals: Multipliers, at: int, side: float
) -> bool:
    export_duals(basis, -side, duals)
    duals.rows[polytope.size], duals.weights[polytope.size] = at, side / basis.norms[at]
    basis.numbers[WORK] += 40 * polytope.size
    return safe_bound(polytope, duals, polytope.size, 0.0) > 0.0


@inner
def dual_simplex(
    polytope: Polytope, basis: Basis, duals: Multipliers, limit: float, pivots: int, is_trial: bool
) -> int:
    """Pivots until all rows hold, or the scaled objective passes `limit`.

    A trial keeps the factors that it starts with, so that its pivots can be taken back.
    """
    counts, is_accurate = basis.factors.counts, True
    meet_new_rows(polytope, basis)
    for _ in range(pivots):
        at = _most_violated(basis, polytope.used[0])
        if at < 0 or basis.numbers[VALUE] > limit:
            return SOLVED if at < 0 else ABOVE_LIMIT
        if basis.numbers[WORK] > basis.numbers[LAST_WORK]:
            break
        updates, growth = counts[ETAS] - counts[FRESH_ETAS], counts[ENTRIES] - counts[FRESH_ENTRIES]
        is_slow = updates * growth > 150 * counts[FRESH_ENTRIES] + 250 * polytope.size
        if is_trial and not (is_accurate and updates < 2 * MOST_UPDATES - 1):
            break
        if not is_trial and (is_slow or updates >= MOST_UPDATES or not is_accurate):
            if refactorize(polytope, basis):
                place_point(polytope, basis)
            else:
                price(polytope, basis, polytope.size, 1.0, 0.0)
            is_accurate = True
            continue
        side = 1.0 if basis.activity[at] < basis.lo[at] else -1.0
        spread(polytope, basis, at, 1.0)
        to_places(basis.factors, basis.alpha)
        count, place = _ratio_test(basis, side)
        if place >= 0:
            is_accurate = _pivot(polytope, basis, count, place, at, side)
        elif _proves_empty(polytope, basis, duals, at, side):
            return EMPTY
        elif is_trial:
            break
        else:
            violation = max(basis.lo[at] - basis.activity[at], basis.activity[at] - basis.hi[at])
            basis.slack[at], basis.numbers[EASED] = 2 * violation, 1.0
    return UNFINISHED
