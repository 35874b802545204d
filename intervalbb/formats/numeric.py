"""Collects a model from a format whose numbers are doubles."""

from collections.abc import Sequence
from math import inf, isfinite

from gmpy2 import mpq

from contractors.arithmetic.rows import DEFINED
from contractors.errors import InputError
from contractors.expressions.conditions import All, Any, Condition, compare, normalize, relations_in
from contractors.expressions.graph import Graph, Rational, Revision
from intervalbb.formats.ampl.logic import guards_of
from intervalbb.formats.c_functions import with_c_domains
from intervalbb.formats.ranges import enclose_within_bounds
from intervalbb.model.model import Model, Variable


def exact(number: float) -> Rational:
    if not isfinite(number):
        raise InputError(f"expected a finite number, not {number}")
    return mpq(number)


def _distinct(names: Sequence[str]) -> list[str]:
    """These formats refer to variables by number, so a name may repeat. It then gets the number."""
    taken, seen, distinct = set(names), set[str](), []
    for k, name in enumerate(names):
        if name in seen:
            while name in taken:
                name = f"{name}_{k}"
            taken.add(name)
        seen.add(name)
        distinct.append(name)
    return distinct


class Collector:
    def __init__(self, names: Sequence[str]) -> None:
        self.graph, self.names = Graph(), _distinct(names)
        self.nodes = list(map(self.graph.variable, self.names))
        self.bounds: dict[int, tuple[float, float]] = {}  # of the variables declared so far
        self.conditions: list[Condition] = []
        self.ordered: list[Condition] = []  # those that are evaluated from the left
        self._start: dict[str, float] = {}
        self._variables: dict[int, Variable] = {}

    def number(self, value: float) -> int:
        return self.graph.number(exact(value))

    def between(self, lo: float, node: int, hi: float) -> Condition:
        if lo == hi:
            return compare(self.graph, node, "==", self.number(lo))
        sides = ((">=", lo, -inf), ("<=", hi, inf))
        parts = (compare(self.graph, node, s, self.number(v)) for s, v, no in sides if v != no)
        return All(tuple(parts))

    def declare(
        self, k: int, lo: float, hi: float, is_integer: bool, or_zero: bool = False
    ) -> None:
        """Sets the bounds and type of variable k. With `or_zero` it is semicontinuous."""
        node = self.nodes[k]
        if or_zero and not lo <= 0 <= hi:
            self.conditions.append(Any((self.between(0, node, 0), self.between(lo, node, hi))))
            lo, hi = min(lo, 0), max(hi, 0)
        if lo > hi:  # in a generated file, reversed bounds mean "infeasible", not bad input
            self.conditions.append(self.between(-inf, node, hi))
            hi = lo
        self.bounds[k] = lo, hi
        lower = None if lo == -inf else self.number(lo)
        upper = None if hi == inf else self.number(hi)
        self._variables[k] = Variable(self.names[k], node, lower, upper, is_integer)

    def start_at(self, k: int, value: float) -> None:
        """A start is only a hint, so one that is not finite is dropped."""
        if isfinite(value):
            self._start[self.names[k]] = value

    def model(self, objective: int | None, maximize: bool) -> Model:
        variables = tuple(self._variables[k] for k in range(len(self.nodes)))
        model = Model(self.graph, variables, objective, maximize=maximize, start=self._start)
        return with_c_domains(model.constrained([*self.conditions, *self._guards(variables)]))

    def _guards(self, variables: Sequence[Variable]) -> list[Condition]:
        """Requires that the `ordered` conditions have a value, unless the bounds ensure it."""
        nodes = [node for node, _ in relations_in(normalize(self.graph, All(tuple(self.ordered))))]
        if all(self.graph.is_total[node] for node in nodes):
            return []
        grades = enclose_within_bounds(self.graph, variables, nodes).grade
        doubtful = {node for node, grade in zip(nodes, grades, strict=True) if grade < DEFINED}
        guards = [guard for each in self.ordered for guard in guards_of(self.graph, each, doubtful)]
        if guards:
            self.graph.revisions.add(Revision.ORDERED_LOGIC)
        return guards
