"""Contraction by a safe linear relaxation: the bound, reduced costs, and the polytope's hull."""

from collections.abc import Callable
from math import inf, nan
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import HI, LO, Floats
from contractors.arithmetic.scalar import sub_up
from contractors.contractor import Contractor
from contractors.expressions.evaluation import evaluate
from contractors.expressions.tape import Tape
from contractors.linear.curves import Curves
from contractors.linear.cuts import (
    add_first_cuts,
    add_violated_cuts,
    assign_blame,
    measure_errors,
    sample_curves,
    set_planes,
)
from contractors.linear.layout import Terms, curves_of, polytope_of, terms_of
from contractors.linear.lifting import Lifting
from contractors.linear.planes import PlaneRows, plane_rows
from contractors.linear.polytope import Multipliers, Polytope, tighten_by_reduced_costs
from contractors.linear.simplex import dual_simplex, primal_simplex, start_at_corner
from contractors.linear.vertex import Vertex, scale_rows, scale_to_box
from contractors.propagation import Propagator
from contractors.system import System

_MAX_ROUNDS = 12
_UNINTERRUPTED_WORK = 1e8  # after this much, the kernel returns so that the clock can be checked
# `hull` for a single box in an early call. That is the root, whose tightening helps all the search.
_FIRST_HULL_EFFORT = 20.0
# More cuts are added only if the last round closed this fraction of the remaining gap.
_WORTHWHILE = 0.25


class _Parts(NamedTuple):
    polytope: Polytope
    terms: Terms
    curves: Curves
    vertex: Vertex
    duals: Multipliers
    point: Floats
    wanted: Floats  # for each variable and end: the priority of tightening it, or 0 to skip it


@inner
def _read_point(parts: _Parts) -> None:
    polytope, vertex = parts.polytope, parts.vertex
    for j in range(polytope.size):
        value = vertex.shift[j] + vertex.scale[j] * vertex.point[j]
        parts.point[j] = min(max(value, polytope.lo[j]), polytope.hi[j])


@inner
def _bound(parts: _Parts, focus: Floats, tightens: bool) -> float:
    """Returns the refined relaxation's safe bound, or inf if no point is within the cutoff."""
    polytope, terms, curves, vertex, duals, point, _ = parts
    size, bound, share, is_gaining = polytope.size, -inf, 0.0, True
    cutoff = polytope.hi[size]
    for rounds in range(_MAX_ROUNDS + 1):
        sample_curves(polytope, curves, point if rounds else focus, share)
        vertex.work[0] += 20 * len(curves.table) + 500 * len(curves.arguments)
        if rounds == 0:
            polytope.used[0] = terms.fixed_rows
            add_first_cuts(polytope, terms, curves, focus)
            scale_to_box(polytope, vertex)
            start_at_corner(polytope, vertex)
        else:
            measure_errors(terms, curves, point)
            used = polytope.used[0]
            if rounds < _MAX_ROUNDS and is_gaining:
                add_violated_cuts(polytope, terms, curves, point)
            if polytope.used[0] == used:
                break
            scale_rows(polytope, vertex, used)
        if not dual_simplex(polytope, vertex, duals):
            return inf
        previous, reached = bound, primal_simplex(polytope, vertex, duals, size, 1.0)
        bound = max(previous, reached)
        if bound > cutoff:
            return inf
        _read_point(parts)
        tighten_by_reduced_costs(polytope, duals, sub_up(cutoff, reached) if tightens else inf)
        share = 0.05 * 0.4**rounds
        is_gaining = rounds == 0 or bound - previous > _WORTHWHILE * (
            min(cutoff, bound + abs(bound) + 1.0) - previous
        )
    return bound


@inner
def _tighten_to_hull(parts: _Parts, budget: float, patience: int) -> None:
    """Minimizes and maximizes variables, most blamed first. Skips ends that a vertex reached."""
    polytope, vertex, wanted = parts.polytope, parts.vertex, parts.wanted
    for j in range(len(wanted)):
        wanted[j, LO] = wanted[j, HI] = parts.terms.blame[j] + 1e-300
    misses, limit = 0, vertex.work[0] + budget
    while vertex.work[0] < limit:
        best, end, most = -1, LO, 0.0
        for j in range(len(wanted)):
            near = 0.03 * min(vertex.hi[j] - vertex.lo[j], 1.0)
            if vertex.point[j] <= vertex.lo[j] + near:
                wanted[j, LO] = 0.0
            if vertex.point[j] >= vertex.hi[j] - near:
                wanted[j, HI] = 0.0
            for side in range(2):
                if wanted[j, side] > most:
                    best, end, most = j, side, wanted[j, side]
        if best < 0 or misses >= patience:
            return
        width = polytope.hi[best] - polytope.lo[best]
        wanted[best, end] = 0.0
        bound = primal_simplex(polytope, vertex, parts.duals, best, 1.0 if end == LO else -1.0)
        if end == LO:
            polytope.lo[best] = max(polytope.lo[best], bound)
        else:
            polytope.hi[best] = min(polytope.hi[best], -bound)
        if polytope.lo[best] > polytope.hi[best]:
            return
        misses += not polytope.hi[best] - polytope.lo[best] < 0.8 * width


@kernel
def _relax(
    parts: _Parts,
    ranges: Floats,
    planes: PlaneRows,
    focus: Floats,
    hull: float,
    lo: Floats,
    hi: Floats,
    notes: Floats,
    first: int,
) -> int:
    """Contracts the boxes from `first` on, until time must be checked. Returns the next box.

    `hull` is the work allowed for tightening variables, as a multiple of the work on the bound.
    If it is negative, tightening by reduced costs is switched off too.
    """
    polytope, variables = parts.polytope, len(parts.wanted)
    has_objective, size = len(lo) > variables, parts.polytope.size
    last_work = parts.vertex.work[0] + _UNINTERRUPTED_WORK
    for box in range(first, lo.shape[1]):
        is_empty, started = False, parts.vertex.work[0]
        if started > last_work:
            return box
        for j in range(size):
            polytope.lo[j], polytope.hi[j] = ranges[box, LO, j], ranges[box, HI, j]
            is_empty |= polytope.lo[j] > polytope.hi[j] or lo[min(j, len(lo) - 1), box] == inf
        polytope.hi[size] = hi[variables, box] if has_objective else inf
        set_planes(polytope, parts.terms, planes, box)
        bound = inf if is_empty else _bound(parts, focus, hull >= 0.0)
        if bound == inf:
            lo[0, box], hi[0, box] = inf, -inf
            continue
        assign_blame(polytope, parts.terms, parts.duals, polytope.hi[size] - bound)
        _tighten_to_hull(parts, hull * (parts.vertex.work[0] - started), 2 + int(hull))
        for j in range(variables):
            lo[j, box], hi[j, box] = polytope.lo[j], polytope.hi[j]
            notes[0, j, box], notes[1, j, box] = parts.point[j], parts.terms.blame[j]
        if has_objective:
            lo[variables, box] = max(lo[variables, box], bound)
    return int(lo.shape[1])


class Relaxation(Contractor):
    """Contracts by an LP. Attaches the notes "point", the LP's minimizer, and "blame".

    A variable's blame is its share of the LP's gap. The LP has a dense inverse, and starts
    afresh on each box, which is fastest for small models.
    """

    def __init__(
        self,
        system: System,
        lifting: Lifting,
        seconds_left: Callable[[], float] = lambda: inf,
    ) -> None:
        self._system, self._size, self.lifting = system, len(system.variables), lifting
        self.polytope = polytope = polytope_of(lifting)
        self.columns = columns = polytope.size
        self._propagator = Propagator(system, max_passes=2, observed=lifting.nodes)
        self._lifted = Tape(system.graph, system.variables, lifting.nodes)
        terms, curves, vertex = terms_of(lifting), curves_of(lifting), Vertex.for_polytope(polytope)
        duals, wanted = Multipliers.of_size(columns), np.zeros((self._size, 2))
        self._parts = _Parts(polytope, terms, curves, vertex, duals, np.zeros(columns), wanted)
        self._seconds_left, self._focus, self._calls = seconds_left, np.full(columns, nan), 0

    def focus_on(self, point: Floats) -> None:
        """Makes later cuts touch the functions at this point, where that is possible."""
        column = point[:, None]
        self._focus = evaluate(self._lifted, column, column).lo[:, 0].copy()

    def contract(self, boxes: Boxes) -> None:
        ranges = self._propagator.observe(boxes)
        planes = plane_rows(self._system, self.lifting.with_planes, boxes)
        notes = np.full((2, self._size, len(boxes)), nan)
        effort = _FIRST_HULL_EFFORT * (0 < self._calls <= 2 and len(boxes) == 1)
        done, arrays = 0, (boxes.lo, boxes.hi, notes)
        while done < len(boxes) and self._seconds_left() > 0:
            done = _relax(self._parts, ranges, planes, self._focus, effort, *arrays, done)
        self._calls += 1
        boxes.notes["point"], boxes.notes["blame"] = notes
        self.work = self._propagator.work + float(self._parts.vertex.work[0])

    def explain(self, ranges: Floats, box: Boxes) -> tuple[Polytope, Multipliers]:
        """Bounds one box, given its columns' ranges. Returns the rows and multipliers used."""
        notes, no_planes = np.full((2, self._size, 1), nan), plane_rows(self._system, [], box)
        _relax(self._parts, ranges[None], no_planes, self._focus, -1.0, box.lo, box.hi, notes, 0)
        box.notes["point"], box.notes["blame"] = notes
        return self.polytope, self._parts.duals
