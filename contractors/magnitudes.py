"""Bounds variables that occur in products, by linear programs over their logarithms.

Propagation cannot bound x by `x*y <= 2`, `x*z <= 2`, `y*z <= 2` and `x*y*z >= 1`, since each step
needs another bound first. In logarithms these are linear, and a sum of them gives `x <= 4`.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import inf

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.contractor import Contractor
from contractors.expressions.graph import ONE, ZERO, Graph, Rational
from contractors.expressions.interval import Interval
from contractors.expressions.relations import Relation
from contractors.inclusion.expanded import expanded_forms
from contractors.inclusion.refinement import VAST
from contractors.indeterminate import Singularities
from contractors.propagation import Propagator
from contractors.system import System

_MOST_NODES, _MOST_VARIABLES = 300, 12
_LARGEST_MULTIPLIER, _WORK_PER_PROGRAM = 1000, 2e6
_ENTIRE = Interval(-inf, inf)

# A sum of unknowns with rational weights. An unknown is (node, True) for the logarithm of a node's
# magnitude, and (node, False) for its value.
_Form = dict[tuple[int, bool], Rational]
_Row = tuple[_Form, Interval]


def _sum(terms: Sequence[tuple[Rational, _Form]]) -> _Form:
    total: _Form = {}
    for factor, form in terms:
        for unknown, weight in form.items():
            total[unknown] = total.get(unknown, ZERO) + factor * weight
    return {unknown: weight for unknown, weight in total.items() if weight}


def _factors(graph: Graph, index: int) -> list[tuple[Rational, int]]:
    """Powers of nodes whose magnitudes multiply to that of the node, if there are any."""
    op, args, weights, number, _ = graph[index]
    if op in ("multiply", "divide", "abs"):
        return list(zip((ONE, -ONE if op == "divide" else ONE), args, strict=False))
    if graph.split_power(index)[0] != index:
        return [(number, args[0])]
    is_multiple = op == "linear" and len(args) == 1 and weights[0] and not number
    return [(ONE, args[0]), (ONE, graph.number(weights[0]))] if is_multiple else []


def _nonzero(graph: Graph, ranges: dict[int, Interval]) -> set[int]:
    """The nodes that are not zero at any feasible point. All of `ranges` are defined there."""
    found = {i for i, each in ranges.items() if 0 not in each or graph[i].op == "exp"}
    for index in sorted(ranges, reverse=True):
        found.update(arg for power, arg in _factors(graph, index) if power < 0 or index in found)
        found.update(graph[index].args if graph[index].op == "log" else ())
    for index in sorted(ranges):
        factors = [arg for _, arg in _factors(graph, index)]
        if factors and all(arg in found or graph.value_of(arg) for arg in factors):
            found.update((index, *factors))
    return found


def _rows(graph: Graph, ranges: dict[int, Interval]) -> Iterator[_Row]:
    """What the ranges of nodes, and their definitions, say of the unknowns."""
    for index in sorted(_nonzero(graph, ranges)):
        own, value = {(index, True): ONE}, graph.value_of(index)
        yield own, abs(ranges[index] if value is None else Interval(Fraction(value))).log()
        if factors := _factors(graph, index):
            parts = [(-power, {(arg, True): ONE}) for power, arg in factors]
            yield _sum([(ONE, own), *parts]), Interval(0)
        elif graph[index].op == "exp":
            weights, constant = graph.terms_of(graph[index].args[0])
            parts = [(-weight, {(term, False): ONE}) for term, weight in weights.items()]
            yield _sum([(ONE, own), *parts]), Interval(Fraction(constant))
            yield from (({(t, False): ONE}, ranges.get(t, _ENTIRE)) for t in weights)


def _range_of(unknown: tuple[int, bool], rows: Sequence[_Row]) -> Interval:
    """Rows times multipliers that add up to the unknown enclose it. Doubles only propose those."""
    from scipy.optimize import linprog  # slow to import

    unknowns = sorted({each for form, _ in rows for each in form})
    matrix = np.array([[float(form.get(each, 0)) for form, _ in rows] for each in unknowns])
    ends = np.array([[each.hi for _, each in rows], [-each.lo for _, each in rows]]).ravel()
    limits = [(0, _LARGEST_MULTIPLIER if end < inf else 0) for end in ends]
    found = [-inf, inf]
    for end, sign in enumerate((-1, 1)) if unknown in unknowns else ():
        target = [sign * float(each == unknown) for each in unknowns]
        costs = np.where(ends < inf, ends, 0.0)
        answer = linprog(costs, A_eq=np.hstack((matrix, -matrix)), b_eq=target, bounds=limits)
        if answer.x is not None:
            signed = sign * (answer.x[: len(rows)] - answer.x[len(rows) :])
            multipliers = [Fraction(value).limit_denominator(5000) for value in signed]
            used = [(m, row) for m, row in zip(multipliers, rows, strict=True) if m]
            if _sum([(mpq(m), form) for m, (form, _) in used]) == {unknown: ONE}:
                total = sum((m * each for m, (_, each) in used), Interval(0))
                found[end] = total.hi if end else total.lo
    return Interval(*found) if found[0] <= found[1] else Interval.empty()


class Magnitudes(Contractor):
    """Keeps the feasible points whose value is at most `cutoff()`, which may only fall.

    It works on the box of the whole search, and cuts the given boxes down to that.
    """

    def __init__(self, singularities: Singularities, cutoff: Callable[[], float]) -> None:
        self._known, self._cutoff, self._box = singularities, cutoff, singularities.box.copy()
        system, self._solved_for, self._calls_to_wait = singularities.system, np.nan, 0
        is_small = len(system.values_tape.nodes) <= _MOST_NODES
        is_small &= 1 < len(system.variables) <= _MOST_VARIABLES
        self.is_idle = not (is_small and singularities.may_have_any and self._is_vast(self._box))
        self._solves = 0

    @staticmethod
    def _is_vast(boxes: Boxes) -> bool:
        return bool((boxes.hi[:-1] - boxes.lo[:-1] > VAST).any())

    @cached_property
    def _system(self) -> System:
        """With each function also multiplied out, which gives more products to reason about."""
        system, graph = self._known.system, self._known.system.graph.copy()
        relations, objectives = expanded_forms(graph, system.constraints, system.functions[-1])
        level = graph.variable_apart("#level", system.column_of)
        relations += [Relation(graph.subtract(each, level), "<=") for each in objectives]
        return System(graph, [*system.variables, level], relations, give=system.give)

    @cached_property
    def _observed(self) -> list[int]:
        tape = self._system.values_tape
        required = [node for node, flag in zip(tape.nodes, tape.is_required, strict=True) if flag]
        return sorted({*required, *self._system.variables})

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self._system, 20, self._observed)

    def contract(self, boxes: Boxes) -> None:
        if self.is_idle:
            return
        self._calls_to_wait -= 1
        if (
            self._calls_to_wait < 0
            and self._cutoff() != self._solved_for
            and self._is_vast(self._box)
        ):
            self._solves += 1
            self._solved_for, self._calls_to_wait = self._cutoff(), self._solves - 2
            self._contract_the_whole()
        np.maximum(boxes.lo[:-1], self._box.lo[:-1], out=boxes.lo[:-1])
        np.minimum(boxes.hi[:-1], self._box.hi[:-1], out=boxes.hi[:-1])

    def _contract_the_whole(self) -> None:
        box = self._box
        box.lo[-1], box.hi[-1] = -inf, self._solved_for
        for _ in range(2):
            ends = self._propagator.observe(box)[0]
            if not self._is_vast(box) or box.is_empty()[0] or (ends[0] > ends[1]).any():
                return
            before = box.copy()
            self._apply_programs(ends)
            if np.array_equal(box.lo, before.lo) and np.array_equal(box.hi, before.hi):
                return

    def _apply_programs(self, ends: Floats) -> None:
        box, graph = self._box, self._system.graph
        ranges = {node: Interval(*ends[:, k]) for k, node in enumerate(self._observed)}
        rows = [row for row in _rows(graph, ranges) if row[1] != _ENTIRE]
        rows = [row for row in rows if all(abs(weight) < VAST for weight in row[0].values())]
        if any(each.is_empty for _, each in rows):
            return
        for k, variable in enumerate(self._known.system.variables):
            if box.hi[k, 0] - box.lo[k, 0] > VAST:
                self.work += 2 * _WORK_PER_PROGRAM
                size, value = _range_of((variable, True), rows).exp(), ranges[variable]
                value &= _range_of((variable, False), rows)
                value = (value & size) | (value & -size) if size != _ENTIRE.exp() else value
                box.lo[k], box.hi[k] = (inf, -inf) if value.is_empty else (value.lo, value.hi)
