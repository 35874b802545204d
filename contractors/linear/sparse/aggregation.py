"""Chooses sums of a few tight rows whose rounding cuts the point off (Marchand and Wolsey).

Real columns that lie between their bounds are eliminated one by one. A column that a row ties to
one integer is replaced by that integer, which gives flow covers. Only multipliers come from here:
`add_rounding_cut` makes a valid cut from any.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.linear.polytope import Polytope
from contractors.linear.sparse.basis import WORK
from contractors.linear.sparse.incidence import list_rows
from contractors.linear.sparse.rounding import add_rounding_cut, depth_of, row_at
from contractors.linear.sparse.solving import Parts

_MOST_ROWS, _MOST_DIVISORS, _MOST_CUTS = 6, 6, 400
_LONGEST_ROW, _LONGEST_CUT = 150, 12  # of those that may be summed
_TIGHT, _NEAR, _LEAST_DEPTH = 0.05, 1e-6, 2e-3
_PLAIN, _TIED = 0, 1


class Sum(NamedTuple):
    """`slopes @ x` is the sum of some rows, each times its weight."""

    slopes: Floats
    is_listed: Flags
    columns: Indices
    rows: Indices
    weights: Floats
    counts: Indices  # of the columns and of the rows


class Aggregation(NamedTuple):
    sums: tuple[Sum, Sum]  # before and after the ties are put in
    slacks: Floats  # each row's value minus its nearer end
    ends: Floats
    is_usable: Flags  # whether a row may be summed
    ties: Indices  # for each real column: its tightest row with just one integer, or -1
    integers: Floats  # the coefficient and the value of each integer, measured from a bound

    @classmethod
    def for_polytope(cls, polytope: Polytope) -> "Aggregation":
        size = polytope.size

        def new_sum() -> Sum:
            columns, rows, counts = (np.zeros(n, np.int64) for n in (size, size + _MOST_ROWS, 2))
            is_listed = np.zeros(size, dtype=bool)
            return Sum(np.zeros(size), is_listed, columns, rows, np.zeros(len(rows)), counts)

        by_row = *np.zeros((2, len(polytope.lo))), np.zeros(len(polytope.lo), dtype=bool)
        return cls._make(
            ((new_sum(), new_sum()), *by_row, np.zeros(size, np.int64), np.zeros((size, 2)))
        )


@inner
def _clear(total: Sum) -> None:
    for j in total.columns[: total.counts[0]]:
        total.slopes[j], total.is_listed[j] = 0.0, False
    total.counts[0] = total.counts[1] = 0


@inner
def _add_row(polytope: Polytope, total: Sum, at: int, weight: float) -> None:
    total.rows[total.counts[1]], total.weights[total.counts[1]] = at, weight
    total.counts[1] += 1
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        j, term = polytope.columns[k], weight * polytope.values[k]
        total.slopes[j] += term
        total.slopes[j] *= abs(total.slopes[j]) > 1e-11 * abs(term)
        if not total.is_listed[j]:
            total.is_listed[j], total.columns[total.counts[0]] = True, j
            total.counts[0] += 1


@inner
def _slope_in(polytope: Polytope, at: int, j: int | np.int64) -> float:
    slope = 0.0
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        slope += polytope.values[k] if polytope.columns[k] == j else 0.0
    return slope


@inner
def _room(parts: Parts, j: int) -> float:
    return float(min(parts.point[j] - parts.polytope.lo[j], parts.polytope.hi[j] - parts.point[j]))


@inner
def _room_to_tie(parts: Parts, own: Aggregation, at: int, j: int | np.int64) -> float:
    slope = _slope_in(parts.polytope, at, j) if at >= 0 else 0.0
    return float(abs(own.slacks[at] / slope)) if slope else inf


@inner
def _survey(parts: Parts, own: Aggregation) -> None:
    """Finds the slacks, the ties, and the rows that may be summed."""
    polytope, is_whole = parts.polytope, parts.rounding.is_whole
    for j in range(polytope.size):
        own.ties[j] = -1
    for at in range(polytope.size + 1, polytope.used[0]):
        value, first = row_at(polytope, at, parts.point), polytope.starts[at]
        is_lower = value - polytope.lo[at] <= polytope.hi[at] - value
        own.ends[at] = polytope.lo[at] if is_lower else polytope.hi[at]
        own.slacks[at], others = value - own.ends[at], 0
        real = integer = np.int64(-1)
        for k in range(first, polytope.starts[at + 1]):
            column = np.int64(polytope.columns[k])
            if polytope.lo[column] < polytope.hi[column]:
                others += (integer if is_whole[column] else real) not in (-1, column)
                real, integer = (real, column) if is_whole[column] else (column, integer)
        is_tie = real >= 0 and integer >= 0 and not others
        if is_tie:
            room = _room_to_tie(parts, own, at, real)
            if room < _room_to_tie(parts, own, own.ties[real], real) + _NEAR:
                own.ties[real] = at
        longest = _LONGEST_ROW if at < parts.terms.fixed_rows else _LONGEST_CUT
        is_short = 0 < polytope.starts[at + 1] - first <= longest
        is_tight = abs(own.slacks[at]) <= _TIGHT * parts.basis.norms[at]
        own.is_usable[at] = is_short and is_tight and not is_tie
    list_rows(polytope, polytope.values, polytope.size + 1, polytope.used[0], parts.incidence)
    parts.basis.numbers[WORK] += 25 * polytope.starts[polytope.used[0]]


@inner
def _put_in_ties(parts: Parts, own: Aggregation, sign: float) -> None:
    """A tie is used where it is nearer than the bounds, or as near and the column would stay."""
    polytope, (plain, tied) = parts.polytope, own.sums
    _clear(tied)
    for k in range(plain.counts[1]):
        _add_row(polytope, tied, plain.rows[k], sign * plain.weights[k])
    for j in plain.columns[: plain.counts[0]]:
        if own.ties[j] >= 0 and tied.slopes[j]:
            is_lower = parts.point[j] - polytope.lo[j] <= polytope.hi[j] - parts.point[j]
            bonus = _NEAR if (tied.slopes[j] > 0.0) == is_lower else -_NEAR
            if _room_to_tie(parts, own, own.ties[j], j) < _room(parts, j) + bonus:
                weight = -tied.slopes[j] / _slope_in(polytope, own.ties[j], j)
                _add_row(polytope, tied, own.ties[j], weight)
    parts.basis.numbers[WORK] += 200 + 60 * tied.counts[0]


@inner
def _depth(integers: Floats, base: float, real: float, real_length: float, divisor: float) -> float:
    """An estimate of the cut's depth. `real` is the value of the real terms that stay."""
    fraction = base / divisor - np.floor(base / divisor)
    if not 0.03 < fraction < 0.97:
        return 0.0
    lack, length = fraction * np.ceil(base / divisor) - real / divisor, real_length / divisor**2
    for k in range(len(integers)):
        whole = np.floor(integers[k, 0] / divisor)
        slope = fraction * whole + min(integers[k, 0] / divisor - whole, fraction)
        lack, length = lack - slope * integers[k, 1], length + slope * slope
    return float(lack / sqrt(length + 1e-12))


@inner
def _best_divisor(parts: Parts, own: Aggregation) -> float:
    """For the sum with its ties, or zero if no cut is deep enough."""
    polytope, total, point = parts.polytope, own.sums[_TIED], parts.point
    base, real, real_length, count = 0.0, 0.0, 0.0, 0
    for k in range(total.counts[1]):
        at, weight = total.rows[k], total.weights[k]
        base += weight * own.ends[at]
        is_loose = polytope.hi[at] - polytope.lo[at] > 1e-7
        if is_loose and (weight < 0.0) == (own.ends[at] == polytope.lo[at]):
            real += abs(weight * own.slacks[at])
            real_length += (weight * parts.basis.norms[at]) ** 2
    for j in total.columns[: total.counts[0]]:
        if total.slopes[j]:
            is_lower = point[j] - polytope.lo[j] <= polytope.hi[j] - point[j]
            base -= total.slopes[j] * (polytope.lo[j] if is_lower else polytope.hi[j])
            slope = total.slopes[j] if is_lower else -total.slopes[j]
            if polytope.lo[j] == polytope.hi[j]:
                continue
            if parts.rounding.is_whole[j]:
                own.integers[count, 0], own.integers[count, 1] = slope, _room(parts, j)
                count += 1
            elif slope > 0.0:
                real += slope * _room(parts, j)
                real_length += (slope * parts.basis.scale[j]) ** 2
    best, deepest, tried, integers = 0.0, _LEAST_DEPTH, 0, own.integers[:count]
    for k in range(count):
        divisor = abs(integers[k, 0])
        if integers[k, 1] > 1e-3 and tried < _MOST_DIVISORS and divisor != best:
            depth, tried = _depth(integers, base, real, real_length, divisor), tried + 1
            best, deepest = (divisor, depth) if depth > deepest else (best, deepest)
    first = best
    for halvings in range(1, 4 if best else 0):
        depth = _depth(integers, base, real, real_length, first / 2**halvings)
        best, deepest = (first / 2**halvings, depth) if depth > deepest else (best, deepest)
    parts.basis.numbers[WORK] += 15 * count * tried
    return best


@inner
def _try_to_cut(parts: Parts, own: Aggregation, sign: float, most_terms: int) -> bool:
    polytope, duals, total = parts.polytope, parts.duals, own.sums[_TIED]
    _put_in_ties(parts, own, sign)
    divisor = _best_divisor(parts, own)
    if not divisor:
        return False
    for k in range(len(duals.rows)):
        is_used = k < total.counts[1]
        duals.rows[k] = total.rows[k] if is_used else 0
        duals.weights[k] = total.weights[k] / divisor if is_used else 0.0
    parts.basis.numbers[WORK] += 15 * polytope.size
    if not add_rounding_cut(polytope, duals, parts.rounding, parts.point, most_terms):
        return False
    depth = depth_of(polytope, polytope.used[0] - 1, parts.basis.scale, parts.point)
    polytope.used[0] -= not depth > _LEAST_DEPTH
    return bool(depth > _LEAST_DEPTH)


@inner
def _eliminate_one(parts: Parts, own: Aggregation, seed: int) -> bool:
    """Adds a row that removes the real column which lies farthest from its bounds and its tie."""
    polytope, incidence, total = parts.polytope, parts.incidence, own.sums[_PLAIN]
    column, row, farthest = -1, -1, 0.0
    for j in total.columns[: total.counts[0]]:
        if total.slopes[j] and not parts.rounding.is_whole[j]:
            room = min(_room(parts, j), _room_to_tie(parts, own, own.ties[j], j))
            if room > _NEAR and room * abs(total.slopes[j]) > farthest:
                least = inf
                for at in incidence.rows[incidence.starts[j] : incidence.starts[j + 1]]:
                    cost = abs(own.slacks[at]) / parts.basis.norms[at]
                    cost += 1e-4 * (polytope.starts[at + 1] - polytope.starts[at])
                    cost *= 1.0 + 2.0 * (at * 0.618034 * seed % 1.0)
                    for used in total.rows[: total.counts[1]]:
                        cost = inf if used == at else cost
                    if own.is_usable[at] and cost < least and _slope_in(polytope, at, j):
                        column, row, least = j, at, cost
                        farthest = room * abs(total.slopes[j])
                parts.basis.numbers[WORK] += 30 * (incidence.starts[j + 1] - incidence.starts[j])
    if row >= 0:
        _add_row(polytope, total, row, -total.slopes[column] / _slope_in(polytope, row, column))
    return row >= 0


@inner
def add_aggregated_cuts(parts: Parts, own: Aggregation, most_terms: int, seed: int) -> None:
    polytope, first = parts.polytope, parts.polytope.used[0]
    _survey(parts, own)
    for at in range(polytope.size + 1, first):
        is_start = at < parts.terms.fixed_rows or polytope.owners[at] < 0
        if is_start and own.is_usable[at] and polytope.used[0] < first + _MOST_CUTS:
            _clear(own.sums[_PLAIN])
            _add_row(polytope, own.sums[_PLAIN], at, 1.0)
            for rows in range(1, _MOST_ROWS + 1):
                has_cut = False
                for sign in (1.0, -1.0):
                    has_cut |= _try_to_cut(parts, own, sign, most_terms)
                if has_cut or rows == _MOST_ROWS or not _eliminate_one(parts, own, seed):
                    break
