"""Narrows the columns by the linear rows, without regard to rounding. Only dives may use it."""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Flags, Indices
from contractors.linear.polytope import Polytope
from contractors.linear.sparse.basis import WORK
from contractors.linear.sparse.incidence import list_rows
from contractors.linear.sparse.solving import Parts

_TOLERATED = 1e-7
_NOTABLE = 0.1  # the share of a real column's width that must go before its rows are read again


class Agenda(NamedTuple):
    """The rows that wait to be read, as a ring."""

    rows: Indices
    is_waiting: Flags
    ends: Indices  # how many rows have been taken, and how many put in

    @classmethod
    def for_polytope(cls, polytope: Polytope) -> "Agenda":
        count = len(polytope.lo)
        return cls(np.zeros(count, np.int64), np.zeros(count, bool), np.zeros(2, np.int64))


@inner
def list_for_narrowing(parts: Parts) -> None:
    polytope, first = parts.polytope, parts.polytope.size
    work = list_rows(polytope, polytope.values, first, polytope.used[0], parts.incidence)
    parts.basis.numbers[WORK] += work


@inner
def _wake_rows(parts: Parts, agenda: Agenda, j: int) -> None:
    """Only the model's rows and the short cuts are read."""
    incidence, starts = parts.incidence, parts.polytope.starts
    for at in incidence.rows[incidence.starts[j] : incidence.starts[j + 1]]:
        is_read = at < parts.terms.fixed_rows or starts[at + 1] - starts[at] <= 3
        if is_read and not agenda.is_waiting[at]:
            agenda.is_waiting[at], agenda.rows[agenda.ends[1] % len(agenda.rows)] = True, at
            agenda.ends[1] += 1


@inner
def _narrow_by(parts: Parts, agenda: Agenda, at: int, sign: float, ceiling: float) -> bool:
    """By `sign * row <= ceiling`. False if that cannot hold."""
    polytope, least, endless = parts.polytope, 0.0, 0
    lo, hi = polytope.lo, polytope.hi
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        j, slope = polytope.columns[k], sign * polytope.values[k]
        term = slope * (lo[j] if slope > 0.0 else hi[j]) if slope else 0.0
        least, endless = least + (term if term > -inf else 0.0), endless + (term == -inf)
    room = ceiling - least + _TOLERATED * (1.0 + 0.01 * abs(least))
    if endless > 1 or (room < 0.0 and not endless):
        return endless > 1
    for k in range(polytope.starts[at], polytope.starts[at + 1]):
        j, slope = polytope.columns[k], sign * polytope.values[k]
        best, width = lo[j] if slope > 0.0 else hi[j], hi[j] - lo[j]
        if slope and (abs(best) == inf if endless else abs(slope) * width > room):
            end = room / slope + (0.0 if endless else best)
            is_whole = parts.rounding.is_whole[j]
            if slope > 0.0:
                end = np.floor(end + 1e-6) if is_whole else end
                gain = hi[j] - end
            else:
                end = np.ceil(end - 1e-6) if is_whole else end
                gain = end - lo[j]
            if gain > (0.5 if is_whole else _NOTABLE * min(width, abs(end) + 1.0) + 1e-5):
                lo[j], hi[j] = (lo[j], end) if slope > 0.0 else (end, hi[j])
                _wake_rows(parts, agenda, j)
    return True


@inner
def narrow(parts: Parts, agenda: Agenda, j: int) -> bool:
    """Follows the effects of a change in column j. False if no point seems to be left."""
    polytope, is_open, last = parts.polytope, True, agenda.ends[0] + 4 * parts.terms.fixed_rows
    _wake_rows(parts, agenda, j)
    while agenda.ends[0] < agenda.ends[1]:
        at = agenda.rows[agenda.ends[0] % len(agenda.rows)]
        agenda.ends[0] += 1
        if is_open and agenda.ends[0] < last:
            parts.basis.numbers[WORK] += 30 + 8 * (polytope.starts[at + 1] - polytope.starts[at])
            if polytope.hi[at] < inf:
                is_open = _narrow_by(parts, agenda, at, 1.0, polytope.hi[at])
            if is_open and polytope.lo[at] > -inf and at > polytope.size:
                is_open = _narrow_by(parts, agenda, at, -1.0, -polytope.lo[at])
        agenda.is_waiting[at] = False
    return is_open
