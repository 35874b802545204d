"""Solves the relaxation of one box: the simplex method in turns with rounds of cuts."""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats, Indices
from contractors.linear.curves import Curves
from contractors.linear.layout import Terms
from contractors.linear.polytope import Multipliers, Polytope, safe_bound
from contractors.linear.sparse.basis import (
    LIMIT,
    PERTURBATION,
    VALUE,
    WORK,
    Basis,
    export_duals,
    express_costs,
    price,
    read_point,
    scale_rows,
)
from contractors.linear.sparse.dual import ABOVE_LIMIT, EMPTY, SOLVED, dual_simplex
from contractors.linear.sparse.incidence import Incidence
from contractors.linear.sparse.rounding import Rounding, row_at
from contractors.linear.sparse.terms import Switches, add_term_cuts, sample_terms

WHOLE = 1e-6  # a value this near to a whole number counts as whole
_STRONG_LEANING = 30.0


class Parts(NamedTuple):
    polytope: Polytope
    terms: Terms
    curves: Curves
    switches: Switches
    rounding: Rounding
    basis: Basis
    duals: Multipliers
    incidence: Incidence
    point: Floats
    integers: Indices  # the columns of the integer variables
    rounds: Indices  # for each row: the last round in which it was active
    clock: Indices  # one number: the rounds that this box has had


@inner
def bound_of(parts: Parts, goal: int, sign: float, leaning: float) -> float:
    """A safe lower bound of `sign` times row `goal`, from the present basis."""
    polytope, basis = parts.polytope, parts.basis
    express_costs(polytope, basis, goal, sign, leaning)
    export_duals(basis, basis.norms[goal], parts.duals)
    basis.numbers[WORK] += 60 * polytope.size
    return safe_bound(polytope, parts.duals, goal, sign)


@inner
def run_simplex(parts: Parts, limit: float) -> int:
    polytope = parts.polytope
    return dual_simplex(polytope, parts.basis, parts.duals, limit, 500 + 5 * polytope.size, False)


@inner
def final_bound(parts: Parts) -> float:
    """Where an unbounded column spoils the bound, the LP is solved again with its cost shifted."""
    polytope, basis, size = parts.polytope, parts.basis, parts.polytope.size
    bound = bound_of(parts, size, 1.0, 1.0)
    if bound == -inf:
        usual, basis.numbers[PERTURBATION] = basis.numbers[PERTURBATION], 1e-13
        price(polytope, basis, size, 1.0, _STRONG_LEANING)
        is_empty = run_simplex(parts, inf) == EMPTY
        bound = inf if is_empty else bound_of(parts, size, 1.0, _STRONG_LEANING)
        basis.numbers[PERTURBATION] = usual
    return bound


@inner
def solve(parts: Parts) -> bool:
    """Sets `point`. False only if the box is proved to have no point under the cutoff."""
    polytope, basis, size = parts.polytope, parts.basis, parts.polytope.size
    status = run_simplex(parts, basis.numbers[LIMIT])
    if status == ABOVE_LIMIT:
        if bound_of(parts, size, 1.0, 1.0) > polytope.hi[size]:
            return False
        status = run_simplex(parts, inf)
    is_above = status == SOLVED and basis.numbers[VALUE] > basis.numbers[LIMIT]
    if status == EMPTY or (is_above and bound_of(parts, size, 1.0, 1.0) > polytope.hi[size]):
        return False
    read_point(polytope, basis, parts.point)
    for at in basis.active:
        parts.rounds[at] = parts.clock[0]
    parts.clock[0] += 1
    return True


@inner
def fraction_of(value: float) -> float:
    """Zero for a value that counts as whole."""
    fraction = value - np.floor(value)
    return float(fraction) if WHOLE < fraction < 1.0 - WHOLE else 0.0


@inner
def is_fractional(parts: Parts) -> bool:
    count = 0
    for j in parts.integers:
        count += fraction_of(parts.point[j]) > 0.0
    return count > 0


@inner
def take_new_rows(parts: Parts, first: int) -> None:
    scale_rows(parts.polytope, parts.basis, first, parts.polytope.used[0])
    for at in range(first, parts.polytope.used[0]):
        parts.rounds[at] = -100


@inner
def refine(parts: Parts, fractional_rounds: int, most_rounds: int, patience: float) -> bool:
    """Solves and cuts while a round gains more than `patience` times the gap. False as `solve`.

    Unless an integer is left fractional, the terms' errors belong to the last point.
    """
    polytope, basis, point, size = parts.polytope, parts.basis, parts.point, parts.polytope.size
    previous, stalls = -inf, 0
    for rounds in range(most_rounds + 1):
        if not solve(parts):
            return False
        value, is_split_anyway = row_at(polytope, size, point), is_fractional(parts)
        gap = min(polytope.hi[size] - value, abs(value) + 1.0)
        # With all integers whole, a convex model's box can end here, so that is worth more rounds.
        share = patience * (1e-4 if len(parts.integers) and not is_split_anyway else 1.0)
        stalls, previous = 0 if value - previous > share * gap else stalls + 1, value
        if is_split_anyway and (rounds >= fractional_rounds or stalls):
            break
        reach, first = 0.05 * 0.5 ** min(rounds, 12), polytope.used[0]
        sample_terms(polytope, parts.terms, parts.curves, parts.switches, point, reach)
        basis.numbers[WORK] += 25 * len(parts.curves.table) + 15 * len(parts.terms.products)
        if rounds == most_rounds or stalls > 2:
            break
        terms, curves = parts.terms, parts.curves
        count = add_term_cuts(polytope, terms, curves, parts.switches, basis.scale, point)
        basis.numbers[WORK] += 900 * count + 100 * (polytope.used[0] - first)
        if polytope.used[0] == first:
            break
        take_new_rows(parts, first)
    return True
