"""Clears the surroundings of a singularity, by a small branch and bound over the directions."""

from collections.abc import Callable, Iterable
from math import inf
from typing import TypeAlias

import numpy as np

from contractors.arithmetic.boxes import LARGEST, Boxes, centre_of, relative_widths
from contractors.arithmetic.rows import DEFINED, Floats
from contractors.contractor import Contractor
from contractors.expressions.evaluation import evaluate
from contractors.expressions.tape import Tape
from contractors.inclusion.blow_up import Face
from contractors.mean_value import MeanValue
from contractors.propagation import Propagator

_T = -2  # the row of t in a box, whose last row is the objective's
_BATCH, _MOST_BOXES = 256, 20_000
_SMALLEST = 1e-13  # a relative width at which splitting ends
_ROUND_WORK, _WORK_PER_NODE = 500_000, 20_000


# Further contractors for a face on which splitting has failed. It is given the cutoff.
Nested: TypeAlias = Callable[[Face, Callable[[], float]], list[Contractor]]


class _FaceSearch:
    """`boxes` hold every feasible point of the face that is not above the cutoff."""

    def __init__(self, face: Face, nested: Nested | None) -> None:
        self._face, self.boxes, self._cutoff = face, face.box.copy(), np.nan
        self._contractors = [propagator := Propagator(face.forms, 3), MeanValue(face.smooth)]
        self._nested = nested
        used = face.smooth.graph.variables_in(face.smooth.functions)
        self._is_used = np.isin(face.smooth.variables, used)[:, None]
        self._units = np.clip((face.box.hi - face.box.lo)[:_T], 1e-300, LARGEST)
        self._work = _WORK_PER_NODE * len(propagator.tape.nodes)
        self.is_stuck = False  # splitting will not help until the cutoff falls
        self.hint: Floats | None = None

    @property
    def work(self) -> float:
        return self._work + sum(each.work for each in self._contractors)

    @property
    def cleared(self) -> float:
        """No point is left whose t is under this."""
        return float(self.boxes.lo[_T].min(initial=self._face.reach))

    def lower_cutoff(self, cutoff: float) -> None:
        if cutoff != self._cutoff:
            self._cutoff, self.is_stuck = cutoff, False
            self.boxes = self._pruned(self.boxes)
            self.is_stuck = not len(self.boxes)

    def advance(self) -> None:
        """Splits the boxes with the least t, and of those the ones with the least bound."""
        order = np.lexsort((self.boxes.lo[-1], self.boxes.lo[_T]))
        count = min(_BATCH, int((self.boxes.lo[_T] <= 4 * self.cleared).sum()))
        parents, rest = self.boxes.take(order[:count]), self.boxes.take(order[count:])
        if self._finds_a_point(parents) or len(self.boxes) > _MOST_BOXES:
            self.is_stuck = True
            return
        if self._nested and parents.hi[_T].min() < _SMALLEST:
            self._contractors += self._nested(self._face, lambda: self._cutoff)
            self._nested, self.boxes = None, self._pruned(self._face.box.copy())
        else:
            self.boxes = Boxes.joined([rest, self._pruned(self._split(parents))])
        self.is_stuck |= not len(self.boxes)

    def _pruned(self, boxes: Boxes) -> Boxes:
        self._work += _ROUND_WORK
        np.minimum(boxes.hi[-1], self._cutoff, out=boxes.hi[-1])
        for contractor in self._contractors:
            if len(boxes := boxes.without_empty()):
                contractor.contract(boxes)
        boxes.discard(boxes.hi[_T] <= 0)
        return Boxes(boxes.lo, boxes.hi).without_empty()

    def _finds_a_point(self, boxes: Boxes) -> bool:
        """Notes a point that seems to be under the cutoff, since that cannot be cleared away."""
        system, points = self._face.smooth, centre_of(boxes.lo[:-1], boxes.hi[:-1])
        points[-1] = np.where(points[-1] > 0, points[-1], 1.0)
        lo, hi, grade = self._face.forms.values(points, points)
        is_met = (hi[:-1] <= 0) & (~self._face.forms.is_equality[:, None] | (lo[:-1] >= 0))
        values = np.where(is_met.all(axis=0) & (grade >= DEFINED).all(axis=0), hi[-1], inf)
        if not values.min() < self._cutoff:
            return False
        point = points[:, [values.argmin()]]
        tape = Tape(system.graph, system.variables, self._face.coordinates)
        self.hint = centre_of(*evaluate(tape, point, point)[:2])[:, 0]
        return True

    def _split(self, boxes: Boxes) -> Boxes:
        lo, hi, lanes = boxes.lo[:-1], boxes.hi[:-1], np.arange(len(boxes))
        widths = np.minimum(hi - lo, 1e100)
        # A range of t that reaches zero is wide, however short it is.
        of_t = np.where(lo[-1] > 0, 1 - lo[-1] / hi[-1], np.minimum(hi[-1], 1) ** 0.25)
        relative = relative_widths(lo, hi)[:-1]
        # A side without end never gets narrow, so it counts for less the further out it lies.
        endless = 0.1 * np.arctan(relative) / (1 + np.abs(np.clip(0.0, lo, hi)[:-1]))
        others = np.where(self._units > 1e6, endless, widths[:-1] / self._units)
        sizes = np.vstack((others, of_t))
        can_split = np.vstack((relative > _SMALLEST, (of_t > _SMALLEST) & (hi[-1] > 1e-200)))
        scores = 0.3 * sizes / (sizes.max(axis=0) + 1e-300) + self._smear(boxes, widths)
        scores = np.where(can_split & (widths > 0), scores * np.where(self._is_used, 1, 1e-3), -1)
        sides = scores.argmax(axis=0)
        self.is_stuck = bool((scores.max(axis=0) < 0).any())
        a, b = lo[sides, lanes], hi[sides, lanes]
        cuts = np.clip(np.where(sides == len(lo) - 1, _cut_of_t(a, b), _cut_of(a, b)), a, b)
        children = boxes.take(np.tile(lanes, 2))
        children.hi[sides, lanes] = children.lo[sides, lanes + len(boxes)] = cuts
        return children

    def _smear(self, boxes: Boxes, widths: Floats) -> Floats:
        """Each side's share in the functions' variation, or zero unless all of that is finite."""
        system = self._face.smooth
        _, slopes = system.values_and_slopes(boxes.lo, boxes.hi)
        impact = system.dense_jacobian(np.maximum(-slopes.lo, slopes.hi)) * widths
        impact = np.where((impact < 1e50).all(axis=(0, 1)), impact, 0.0)
        self._work += len(boxes) * (system.slopes_tape.size + 20 * impact[..., 0].size)
        return np.asarray((impact / (impact.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0))


def _cut_of(lo: Floats, hi: Floats) -> Floats:
    outward = np.where(hi == inf, 4 * np.abs(lo) + 1, -4 * np.abs(hi) - 1)
    is_level = (lo < 0) & (hi > 0) & (np.abs(lo + hi) < 0.5 * (hi - lo))
    cuts = np.where(np.isfinite(hi - lo), centre_of(lo, hi), np.clip(outward, -LARGEST, LARGEST))
    return np.where(is_level | ((lo == -inf) & (hi == inf)), 0.0, cuts)


def _cut_of_t(lo: Floats, hi: Floats) -> Floats:
    """By order of magnitude."""
    top = np.minimum(hi, np.maximum(16 * lo, 4.0))
    return np.where(lo > 0, np.sqrt(lo) * np.sqrt(top), np.minimum(top / 4, top**1.25))


class Clearing:
    """Shows that no feasible point under the cutoff has `0 < t < cleared`."""

    def __init__(self, faces: Iterable[Face], nested: Nested | None) -> None:
        self._searches = [_FaceSearch(face, nested) for face in faces]

    @property
    def work(self) -> float:
        return sum(search.work for search in self._searches)

    @property
    def cleared(self) -> float:
        return min((search.cleared for search in self._searches), default=inf)

    def advance(self, cutoff: float, work: float) -> Floats | None:
        """May return a point, in the original variables, that seems to be under the cutoff.

        No call may have a higher cutoff than the one before.
        """
        last = self.work + work
        for search in self._searches:
            search.lower_cutoff(cutoff)
        while self._searches and self.work < last:
            search = min(self._searches, key=lambda each: (each.cleared, not each.is_stuck))
            if search.is_stuck:
                hint, search.hint = search.hint, None
                return hint
            search.advance()
        return None
