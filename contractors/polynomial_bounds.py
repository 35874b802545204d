"""Bounds an unbounded variable in which a function is a polynomial, by Cauchy's root bound."""

from collections.abc import Iterator
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.tape import Tape
from contractors.system import System

_MAX_DEGREE = 12
_VAST = 1e12  # a side wider than this counts as unbounded

Polynomial = list[int]  # the node of each coefficient, from the constant one up


def coefficients_in(graph: Graph, root: int, variable: int) -> Polynomial | None:
    """Writes `root` as a polynomial in `variable`. None if it is not one of modest degree."""
    zero = graph.number(0)
    found = {variable: [graph.number(0), graph.number(1)]}

    def product(a: Polynomial, b: Polynomial) -> Polynomial:
        terms: list[list[int]] = [[] for _ in range(len(a) + len(b) - 1)]
        for i, j in np.ndindex(len(a), len(b)):
            terms[i + j].append(graph.multiply(a[i], b[j]))
        return [graph.add(*parts) for parts in terms]

    for index in graph.reachable([root], [variable]):
        node = graph[index]
        if found.keys().isdisjoint(node.args):
            continue
        args = [found.get(arg, [arg]) for arg in node.args]
        if node.op == "linear":
            found[index] = []
            for k in range(max(map(len, args))):
                parts = [arg[k] if k < len(arg) else zero for arg in args]
                terms = zip(node.weights, parts, strict=True)
                found[index].append(graph.linear(terms, 0 if k else node.number))
        elif node.op == "multiply":
            found[index] = product(*args)
        elif node.op in ("square", "integer_power"):
            if not 0 < node.number * len(args[0]) <= 2 * _MAX_DEGREE:
                return None
            found[index] = args[0]
            for _ in range(int(node.number) - 1):
                found[index] = product(found[index], args[0])
        else:
            return None
        if len(found[index]) > _MAX_DEGREE + 1:
            return None
    return found.get(root)


class PolynomialBounds(Contractor):
    """Bounds x by `p(x) >= |x|**(n - 1) * (leading * |x| - others)`, which holds for `|x| >= 1`.

    `others` sums the magnitudes of the lower coefficients, and of the cutoff for the objective.
    Interval evaluation gives only `inf - inf` on an unbounded side, however the side is split.
    """

    def __init__(self, system: System, box: Boxes) -> None:
        """Finds the polynomials in those variables whose side in `box` is wider than _VAST."""
        self._system = system
        vast = np.flatnonzero((box.hi - box.lo)[: len(system.variables), 0] > _VAST)
        self._polynomials = list(self._find({system.variables[k] for k in vast}))

    def _find(self, vast: set[int]) -> Iterator[tuple[int, int, Tape]]:
        system, graph = self._system, self._system.graph
        for k, function in enumerate(system.functions):
            candidates = [] if system.is_linear[k] else graph.variables_in([function])
            candidates = [variable for variable in candidates if variable in vast]
            for variable in candidates if len(candidates) <= 4 else ():
                found = coefficients_in(graph, function, variable)
                if found and len(found) > 3:
                    yield k, system.column_of[variable], Tape(graph, system.variables, found)

    def contract(self, boxes: Boxes) -> None:
        system = self._system
        for k, column, tape in self._polynomials:
            lo, hi, _ = evaluate(tape, boxes.lo, boxes.hi)
            is_objective = k == len(system.constraints)
            level = np.abs(boxes.hi[-1]) if is_objective else 0.0
            others = np.maximum(-lo[:-1], hi[:-1]).sum(axis=0) + level
            at_minus_inf = -hi[-1] if len(lo) % 2 == 0 else lo[-1]
            for sign, leading, end in ((1, lo[-1], boxes.hi), (-1, at_minus_inf, boxes.lo)):
                if not is_objective and system.is_equality[k]:
                    leading = np.maximum(lo[-1], -hi[-1])
                # Beyond `max(others / leading, 1)`, p is too large. The factor 2 covers rounding.
                limit = np.where((leading > 0) & (others >= 0), 2 * others / leading + 1, inf)
                end[column] = sign * np.fmin(sign * end[column], limit)
            self.work += len(boxes) * tape.size
