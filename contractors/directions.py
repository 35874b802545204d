"""Removes the surroundings of infinity, and of points that are singular in several variables.

Splitting boxes never ends there: each box that touches the place holds all directions.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice, product
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Flags, Floats
from contractors.clearing import Clearing
from contractors.contractor import Contractor
from contractors.expressions.evaluation import enclose_constant, evaluate
from contractors.expressions.tape import Tape
from contractors.inclusion.algebra import TOO_HARD, Algebra
from contractors.inclusion.blow_up import EFFORT, Face, faces_of
from contractors.inclusion.refinement import VAST, troubled_nodes
from contractors.inclusion.scales import Neighbourhood
from contractors.inclusion.singular_points import singular_places
from contractors.indeterminate import WORK_PER_EFFORT, SeriesForms, Singularities

_MOST_VARIABLES, _MOST_NODES, _MOST_POINTS = 6, 300, 6
_WORK_PER_CALL = 1e7
_CLOSE = 1e-9  # a box at this distance from a point counts as touching it
_MOST_NESTED = 3  # with up to this many variables, a singular direction is blown up in turn
_PATIENCE = 5e7  # the work for which a cleared zone is widened further after it has last doubled


class _Zone:
    """The surroundings of one place, in the `columns` of a box."""

    def __init__(
        self, known: Singularities, centre: dict[int, int], is_infinite: bool, may_nest: bool
    ) -> None:
        self._nested = _nested if may_nest else None
        self._known, self._centre, self._is_infinite = known, centre, is_infinite
        self._columns = list(centre)
        ends = [enclose_constant(known.refined.graph, node) for node in centre.values()]
        self._lo, self._hi = np.array([each or (-inf, inf) for each in ends]).T[..., None]
        self._clearing: Clearing | None = None
        self._milestone = self._work_at_milestone = self._wasted_work = 0.0

    @property
    def work(self) -> float:
        return self._clearing.work if self._clearing else self._wasted_work

    def _is_touched(self, boxes: Boxes) -> Flags:
        lo, hi = boxes.lo[self._columns], boxes.hi[self._columns]
        if self._is_infinite:
            touches = (np.maximum(-lo, hi) > VAST).any(axis=0)
        else:
            gaps = np.maximum(lo - self._hi, self._lo - hi)
            touches = (gaps <= _CLOSE).all(axis=0) & (lo < hi).any(axis=0)
        return np.asarray(touches & ~boxes.is_empty())

    def contract(self, boxes: Boxes, cutoff: float) -> Floats | None:
        """May return a point that seems to be under the cutoff."""
        known, hint = self._known, None
        self._cut_away(boxes)
        touching = boxes.take(np.flatnonzero(self._is_touched(boxes)))
        is_troubled = len(touching) and (self._is_infinite or known.shown_by(touching).any())
        if is_troubled and not self._clearing and not self._wasted_work:
            parts = known.system, known.refined, known.box
            faces = faces_of(*parts, self._centre, self._is_infinite)
            try:
                self._clearing = Clearing(faces, self._nested)
            except TOO_HARD:
                self._wasted_work = EFFORT * WORK_PER_EFFORT
        if clearing := self._clearing:
            is_widening = clearing.cleared > 0 and self.work < self._work_at_milestone + _PATIENCE
            if is_widening or len(touching):
                hint = clearing.advance(cutoff, _WORK_PER_CALL)
            if clearing.cleared > 2 * self._milestone:
                self._milestone, self._work_at_milestone = clearing.cleared, self.work
            self._cut_away(boxes)
        return hint

    def _cut_away(self, boxes: Boxes) -> None:
        """The centre itself has no direction, so it stays."""
        if not (cleared := self._clearing.cleared if self._clearing else 0.0):
            return
        lo, hi = boxes.lo[self._columns], boxes.hi[self._columns]
        if self._is_infinite:
            radius, is_cut = np.nextafter(1 / cleared, inf), np.ones(len(boxes), dtype=bool)
            least = np.nextafter(self._lo - radius, -inf) if cleared < inf else self._lo
            most = np.nextafter(self._hi + radius, inf) if cleared < inf else self._hi
        else:
            distances = np.nextafter(np.maximum(hi - self._lo, self._hi - lo), inf)
            least, most, is_cut = self._lo, self._hi, (distances < cleared).all(axis=0)
        boxes.lo[self._columns] = np.where(is_cut, np.maximum(lo, least), lo)
        boxes.hi[self._columns] = np.where(is_cut, np.minimum(hi, most), hi)


class Directions(Contractor):
    """Keeps the feasible points whose value is at most `cutoff()`, which may only fall.

    It leaves a promising point, if it meets one, in the note "point" of the first box.
    """

    def __init__(
        self, singularities: Singularities, cutoff: Callable[[], float], may_nest: bool = True
    ) -> None:
        self._known, self._cutoff = singularities, cutoff
        system = singularities.system
        is_small = len(system.values_tape.nodes) <= _MOST_NODES
        self.is_idle = not (singularities.may_have_any and is_small and len(system.variables) > 1)
        self._is_waiting, self._may_nest = True, may_nest and len(system.variables) <= _MOST_NESTED

    @cached_property
    def _zones(self) -> list[_Zone]:
        known, size = self._known, len(self._known.system.variables)
        zones = []
        with suppress(*TOO_HARD):
            for centre in islice(self._points(), _MOST_POINTS):
                zones.append(_Zone(known, centre, False, self._may_nest))
        lo, hi = known.box.lo[:size, 0], known.box.hi[:size, 0]
        vast = np.flatnonzero(np.maximum(-lo, hi) > VAST).tolist()
        # Seen from a finite end, all directions have one sign. Zero keeps formulas plainer.
        origins = np.where((lo > -VAST) & (lo < 0), lo, np.where((hi > 0) & (hi < VAST), hi, 0))
        falling = sorted(set(vast) & set(self._falling_columns()))
        for columns in dict.fromkeys((tuple(falling), tuple(vast))):
            if 1 < len(columns) <= _MOST_VARIABLES:
                centre = {k: known.refined.graph.number(origins[k]) for k in columns}
                zones.append(_Zone(known, centre, True, self._may_nest))
        return zones

    def _falling_columns(self) -> list[int]:
        """The variables of the objective's terms without a lower bound. Others may not matter."""
        system, box, graph = self._known.system, self._known.box, self._known.refined.graph
        terms = [
            graph.scale(w, term) for term, w in graph.terms_of(system.functions[-1])[0].items()
        ]
        least = evaluate(Tape(graph, system.variables, terms), box.lo, box.hi).lo[:, 0]
        falling = [term for term, lo in zip(terms, least, strict=True) if lo < -VAST]
        return [system.column_of[variable] for variable in graph.variables_in(falling)]

    def _points(self) -> Iterator[dict[int, int]]:
        """For each node with a singularity in several variables, the places where it may be."""
        system, graph, box = self._known.system, self._known.refined.graph, self._known.box
        near = Neighbourhood(Algebra(graph, effort=EFFORT / 4), system.variables, box)
        seen: list[dict[int, int]] = []
        for node in troubled_nodes(graph, system.variables, box, graph.reachable(system.functions)):
            values = defaultdict(list)
            for place in singular_places(near, [node]):
                if place.node in system.column_of:
                    values[system.column_of[place.node]].append(place.value)
            choices = product(*values.values()) if 1 < len(values) <= _MOST_VARIABLES else ()
            for choice in islice(choices, _MOST_POINTS):
                if (centre := dict(zip(values, choice, strict=True))) not in seen:
                    seen.append(centre)
                    yield centre

    def contract(self, boxes: Boxes) -> None:
        if self._is_waiting and not self.is_idle:
            is_vast = np.maximum(-boxes.lo[:-1], boxes.hi[:-1]) > VAST
            self._is_waiting = not (is_vast.any() or self._known.shown_by(boxes).any())
        if self.is_idle or self._is_waiting:
            return
        for zone in self._zones:
            before = zone.work
            if (hint := zone.contract(boxes, self._cutoff())) is not None:
                blank = np.full((len(hint), len(boxes)), np.nan)
                boxes.notes["point"] = boxes.notes.get("point", blank).copy()
                boxes.notes["point"][:, boxes.is_empty().argmin()] = hint
            self.work += zone.work - before
        self.is_idle = not self._zones


def _nested(face: Face, cutoff: Callable[[], float]) -> list[Contractor]:
    """As for `x**2*y / (x**4 + y**2)`, which is singular along a parabola and not along a line."""
    if len(face.smooth.values_tape.nodes) > _MOST_NODES:
        return []
    known = Singularities(face.smooth, face.box)
    return [SeriesForms(known), Directions(known, cutoff, may_nest=False)]
