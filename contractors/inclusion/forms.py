"""Inclusion functions of one expression on a batch of boxes.

Each returns `(lo, hi)`, which encloses the expression's values wherever it is defined. A form whose
conditions are not proved on a box gives the natural enclosure there.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import centre_of
from contractors.arithmetic.rows import LIPSCHITZ, SMOOTH, Flags, Floats
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import HALF, Graph
from contractors.expressions.tape import Tape
from contractors.hessian import Hessian
from contractors.system import System

_MAX_SLOPES = 8  # with more variables than this, third derivatives cost too much

Range = tuple[Floats, Floats]


class Inclusion:
    def __init__(self, graph: Graph, variables: Sequence[int], node: int) -> None:
        self._system = System(graph, variables, (), node)

    def natural(self, lo: Floats, hi: Floats) -> Range:
        values = self._system.values(lo, hi)
        return values.lo[0], values.hi[0]

    def mean_value(self, lo: Floats, hi: Floats) -> Range:
        """The mean-value form, with each end expanded at Baumann's optimal centre for it."""
        values, slopes = self._gradient(lo, hi)
        ends = []
        for end, (least, most) in enumerate((slopes, (-slopes[1], -slopes[0]))):
            balanced = (most * lo - least * hi) / (most - least)
            best = np.where(least >= 0, lo, np.where(most <= 0, hi, balanced))
            centre = np.where(np.isfinite(best), np.clip(best, lo, hi), centre_of(lo, hi))
            ends.append(self._expand(self._linear_form, (lo, hi), centre, slopes)[end])
        return _natural_unless(values.grade[0] >= LIPSCHITZ, (ends[0], ends[1]), values)

    def monotone(self, lo: Floats, hi: Floats) -> Range:
        return self._on_faces(self.natural, lo, hi)

    def taylor(self, lo: Floats, hi: Floats) -> Range:
        """The second-order form, with the gradient at the centre and the Hessian on the box."""
        values, centre = self._system.values(lo, hi), centre_of(lo, hi)
        slopes = self._gradient(centre, centre)[1]
        curvature = self._hessian.entries(lo, hi, np.ones((1, lo.shape[1])), len(lo) <= _MAX_SLOPES)
        ends = self._expand(self._quadratic_form, (lo, hi), centre, slopes, curvature[:2])
        return _natural_unless(values.grade[0] >= SMOOTH, ends, values)

    def best(self, lo: Floats, hi: Floats) -> Range:
        """The intersection of all forms, on the box and on the faces that hold the extremes."""

        def intersection(lo: Floats, hi: Floats) -> Range:
            ends = [form(lo, hi) for form in (self.natural, self.mean_value, self.taylor)]
            return np.max([e[0] for e in ends], axis=0), np.min([e[1] for e in ends], axis=0)

        whole, faces = intersection(lo, hi), self._on_faces(intersection, lo, hi)
        return np.maximum(whole[0], faces[0]), np.minimum(whole[1], faces[1])

    def _on_faces(self, form: Callable[[Floats, Floats], Range], lo: Floats, hi: Floats) -> Range:
        """Applies `form` with each monotone variable fixed at the end that gives the extreme."""
        ends = []
        for end in (0, 1):
            a, b = lo, hi
            for _ in range(min(len(lo), 16)):
                least, most = self._gradient(a, b)[1]
                at_lo, at_hi = (most <= 0, least >= 0) if end else (least >= 0, most <= 0)
                new_b = np.where(at_lo & np.isfinite(a), a, b)
                new_a = np.where(at_hi & np.isfinite(new_b), new_b, a)
                if (new_a == a).all() and (new_b == b).all():
                    break
                a, b = new_a, new_b
            ends.append(form(a, b)[end])
        return ends[0], ends[1]

    def _gradient(self, lo: Floats, hi: Floats) -> tuple[Values, Range]:
        values, slopes = self._system.values_and_slopes(lo, hi)
        dense = self._system.dense_jacobian
        return values, (dense(slopes.lo)[0], dense(slopes.hi)[0])

    def _expand(self, form: Tape, box: Range, centre: Floats, *terms: Range) -> Range:
        value = self._system.values(centre, centre)
        parts = (box, (centre, centre), value[:2], *terms)
        result = evaluate(form, *(np.concatenate([part[end] for part in parts]) for end in (0, 1)))
        return result.lo[0], result.hi[0]

    @cached_property
    def _hessian(self) -> Hessian:
        return Hessian(self._system, [0])

    @cached_property
    def _linear_form(self) -> Tape:
        return _taylor_form(len(self._system.variables), [])

    @cached_property
    def _quadratic_form(self) -> Tape:
        rows, columns, _ = self._hessian.pattern
        return _taylor_form(len(self._system.variables), list(zip(rows, columns, strict=True)))


def _taylor_form(size: int, pairs: Sequence[tuple[int, int]]) -> Tape:
    """The Taylor form's tape. Inputs: point, centre, value, gradient, Hessian at `pairs`."""
    graph = Graph()
    inputs = [graph.variable(str(k)) for k in range(3 * size + 1 + len(pairs))]
    steps = list(map(graph.subtract, inputs[:size], inputs[size : 2 * size]))
    value, *slopes = inputs[2 * size : 3 * size + 1]
    terms = [value, *map(graph.multiply, slopes, steps)]
    for (i, j), entry in zip(pairs, inputs[3 * size + 1 :], strict=True):
        term = graph.multiply(entry, graph.multiply(steps[i], steps[j]))
        terms.append(graph.scale(HALF, term) if i == j else term)
    return Tape(graph, inputs, [graph.add(*terms)])


def _natural_unless(is_valid: Flags, ends: Range, natural: Values) -> Range:
    return np.where(is_valid, ends[0], natural.lo[0]), np.where(is_valid, ends[1], natural.hi[0])
