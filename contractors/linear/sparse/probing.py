"""Probing: propagates a box with each binary variable at 0 and at 1, and draws conclusions.

All of them hold for the box's feasible points under its cutoff. If a row `a @ x >= b` has room d to
spare wherever a binary z is 1, then `a @ x - d*z >= b` holds too, and likewise for `1 - z`. For a
column's bound that is an implied bound, and for a big-M row it is a tighter coefficient.
"""

from collections.abc import Callable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import HI, LO, Floats, Indices
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW
from contractors.linear.curves import Curves
from contractors.linear.polytope import Polytope
from contractors.linear.sparse.records import Cut
from contractors.linear.sparse.terms import Switches
from contractors.propagation import Propagator

_AT_ONCE = 32  # binaries
_NOTABLE = 1e-3  # the share of a column's width that a probe must remove
_MOST_IMPLIED_CUTS = 300
_MOST_IMPLICATIONS = 1_000_000  # one row in which n binaries exclude each other has n**2


class Implications(NamedTuple):
    """Where column `binaries[k]` is `values[k]`: `signs[k] * x[columns[k]] >= floors[k]`."""

    binaries: Indices
    values: Floats
    columns: Indices
    signs: Floats
    floors: Floats


_NO_IMPLICATIONS = Implications._make(np.zeros((5, 0), dtype=np.int64))


def _raised(
    columns: Indices, slopes: Floats, floor: float, z: int, value: float, spare: float
) -> Cut:
    """The row `slopes @ x >= floor`, raised by `spare` where column z has this value."""
    if not value:
        floor, spare = np.nextafter(floor + spare, -inf), -spare
    # The binary gets an entry of its own even if it has one, since their sum would be rounded.
    return Cut(np.append(columns, z), np.append(slopes, -spare), floor)


class Probing:
    """`propagator` observes the polytope's columns."""

    def __init__(self, polytope: Polytope, rows: range, propagator: Propagator) -> None:
        self._propagator, self._size = propagator, polytope.size
        self._rows_of: dict[int, list[Cut]] = {}
        for at in rows:
            entries = slice(*polytope.starts[at : at + 2])
            columns, radii = polytope.columns[entries].astype(np.int64), polytope.radii[entries]
            for sign, end in ((1.0, polytope.lo[at]), (-1.0, polytope.hi[at])):
                if np.isfinite(end) and polytope.hi[at] - polytope.lo[at] > 1e-7:
                    row = Cut(columns, sign * polytope.values[entries], sign * end, radii)
                    for j in columns.tolist():
                        self._rows_of.setdefault(j, []).append(row)
        self.tightened: list[Cut] = []
        self._implications = _NO_IMPLICATIONS

    def forget(self, switches: Switches) -> None:
        self.tightened, self._implications, switches.columns[:] = [], _NO_IMPLICATIONS, -1

    def probe(
        self,
        box: Boxes,
        binaries: Indices,
        curves: Curves,
        switches: Switches,
        should_stop: Callable[[], bool],
    ) -> None:
        """Contracts the box, and finds the implications, the switches and the tighter rows."""
        (ranges,), found = self._propagator.observe(box), list[tuple[np.ndarray, ...]]()
        widths = np.minimum(ranges[HI] - ranges[LO], 1e9)
        for first in range(0, len(binaries), _AT_ONCE):
            if should_stop() or box.is_empty()[0]:
                break
            chosen = np.repeat(binaries[first : first + _AT_ONCE], 2)
            lanes, trials = np.arange(len(chosen)), box.take(np.zeros(len(chosen), dtype=np.int64))
            values = lanes % 2.0
            trials.lo[chosen, lanes] = np.maximum(trials.lo[chosen, lanes], values)
            trials.hi[chosen, lanes] = np.minimum(trials.hi[chosen, lanes], values)
            seen = self._propagator.observe(trials)
            trials.discard(is_empty := trials.is_empty())
            box.lo[:, 0] = np.minimum(trials.lo[:, ::2], trials.lo[:, 1::2]).max(axis=1)
            box.hi[:, 0] = np.maximum(trials.hi[:, ::2], trials.hi[:, 1::2]).min(axis=1)
            is_open = ~np.repeat(is_empty.reshape(-1, 2).any(axis=1), 2)
            chosen, values, seen = chosen[is_open], values[is_open], seen[is_open]
            has_room = sum(len(each[0]) for each in found) < _MOST_IMPLICATIONS
            for end, sign in ((LO, 1.0), (HI, -1.0)) if has_room else ():
                lanes, columns = np.nonzero(sign * (seen[:, end] - ranges[end]) > _NOTABLE * widths)
                parts = chosen[lanes], values[lanes], columns, np.full(len(lanes), sign)
                found.append((*parts, sign * seen[lanes, end, columns]))
            for z, value, own in zip(chosen.tolist(), values.tolist(), seen, strict=True):
                self.tightened += self._tighter_rows(z, value, own, ranges)
                _note_switch(curves, switches, z, value, own, widths)
        if found:
            self._implications = Implications._make(map(np.concatenate, zip(*found, strict=True)))

    def _tighter_rows(self, z: int, value: float, own: Floats, ranges: Floats) -> Iterator[Cut]:
        for columns, slopes, floor, radii in self._rows_of.get(z, ()):
            terms = slopes * np.where(slopes > 0, own[LO, columns], own[HI, columns])
            spare = terms.sum() - floor
            if spare > _NOTABLE * abs(slopes[columns == z].sum()):
                # The slopes are exact in the new row, so its floor pays for their radii.
                doubt = (radii * np.abs(ranges[:, columns]).max(axis=0))[radii > 0].sum()
                error = 2 * (len(terms) + 4) * ROUNDOFF * (np.abs(terms).sum() + abs(floor))
                floor = np.nextafter(floor - 2 * doubt - UNDERFLOW, -inf)
                if np.isfinite(floor) and 0 < spare - error < inf:
                    yield _raised(columns, slopes, floor, z, value, spare - error - UNDERFLOW)

    def violated_cuts(self, point: Floats, ranges: Floats) -> list[Cut]:
        """The implied bounds that cut the point off, the best one for each end of a column."""
        binaries, values, columns, signs, floors = self._implications
        usual = np.where(signs > 0, ranges[LO, columns], -ranges[HI, columns])
        spare, shares = np.nextafter(floors - usual, -inf), 1 - np.abs(point[binaries] - values)
        depths = (usual + spare * shares - signs * point[columns]) / (np.abs(spare) + 1e-6)
        useful = np.flatnonzero((depths > 1e-3) & (spare > 0) & (spare < inf))
        useful = useful[np.argsort(-depths[useful], kind="stable")]
        best = np.sort(np.unique(2 * columns[useful] + (signs[useful] > 0), return_index=True)[1])
        return [
            _raised(
                columns[k : k + 1], signs[k : k + 1], usual[k], binaries[k], values[k], spare[k]
            )
            for k in useful[best[:_MOST_IMPLIED_CUTS]]
        ]


def _note_switch(
    curves: Curves, switches: Switches, z: int, value: float, own: Floats, widths: Floats
) -> None:
    arguments, results = own[:, curves.arguments].T, own[:, curves.results].T
    is_fixed = arguments[:, HI] - arguments[:, LO] < 1e-6 * np.minimum(
        widths[curves.arguments], 1e2
    )
    is_new = is_fixed & (switches.columns < 0) & (curves.arguments != z)
    is_new &= np.isfinite(results).all(axis=1)
    switches.columns[is_new], switches.values[is_new] = z, value
    switches.arguments[is_new], switches.results[is_new] = arguments[is_new], results[is_new]
