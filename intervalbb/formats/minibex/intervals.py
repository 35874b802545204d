"""Interval constants, which serve both as bounds and as numbers that are not known exactly."""

from math import inf, isinf

from contractors.errors import InputError
from contractors.expressions.graph import HALF
from contractors.expressions.show import show
from intervalbb.formats.minibex.algebra import Algebra
from intervalbb.formats.minibex.values import End, Entry, Unbounded, Value, scalar


class Intervals:
    def __init__(self, algebra: Algebra) -> None:
        self._algebra, self._graph = algebra, algebra.graph
        # The `between` nodes that stand for any value in their range, unlike the one for pi.
        self.unknowns: set[int] = set()

    def spanning(self, lower: End, upper: End) -> Entry:
        """An unknown number between the ends. Each is new, or `[0,1] - [0,1]` would cancel."""
        if isinstance(lower, float) or isinstance(upper, float):
            return Unbounded(lower, upper)
        if lower == upper:
            return lower
        node = self._graph.between(lower, upper, f"interval {len(self.unknowns) + 1}")
        self.unknowns.add(node)
        return node

    def literal(self, first: Value, second: Value) -> Entry:
        """The value of the interval literal `[first, second]`."""
        lower, upper = self.ends(first)[0], self.ends(second)[1]
        _check_infinities(lower, upper)
        if isinstance(lower, int) and isinstance(upper, int) and self._is_above(lower, upper):
            low, high = show(self._graph, lower, 60), show(self._graph, upper, 60)
            raise InputError(f"the bounds are reversed: {low} is above {high}")
        return self.spanning(lower, upper)

    def ball(self, centre: Value, radius: Value) -> Entry:
        """The value of the interval literal `<centre, radius>`."""
        (lower, upper), reach = self._finite_ends(centre), self._finite_ends(radius)[1]
        if self._is_above(self._graph.number(0), reach):
            raise InputError("the radius is negative")
        return self.spanning(self._graph.subtract(lower, reach), self._graph.add(upper, reach))

    def middle(self, value: Value) -> int:
        return self._graph.linear((HALF, end) for end in self._finite_ends(value))

    def bounds(self, entry: Entry) -> tuple[int | None, int | None]:
        """The ends of a domain, with None for an infinite one."""
        lower, upper = self.ends(entry)
        _check_infinities(lower, upper)
        return lower if isinstance(lower, int) else None, upper if isinstance(upper, int) else None

    def ends(self, value: Value) -> tuple[End, End]:
        if isinstance(value, Unbounded):
            return value.lower, value.upper
        graph, node = self._graph, scalar(value)
        if not graph.is_constant[node]:
            raise InputError("expected a constant, but this depends on a variable")
        if graph.value_of(node) is not None or node in self.unknowns:
            return self._ends_of_term(node)
        weights, constant = graph.terms_of(node, opens_sealed=True)
        lower, upper = [], []
        for term, weight in weights.items():
            low, high = self._ends_of_term(term)
            lower.append((weight, low if weight > 0 else high))
            upper.append((weight, high if weight > 0 else low))
        return graph.linear(lower, constant), graph.linear(upper, constant)

    def _finite_ends(self, value: Value) -> tuple[int, int]:
        lower, upper = self.ends(scalar(value))
        return int(lower), int(upper)

    def _ends_of_term(self, node: int) -> tuple[int, int]:
        graph = self._graph
        if node in self.unknowns:
            return graph[node].args[0], graph[node].args[1]
        if not graph[node].args:
            return node, node
        below = graph.reachable([node])
        self._algebra.budget.spend(len(below))
        is_known = self.unknowns.isdisjoint(below)
        if is_known and graph.is_total[node]:
            return node, node
        enclosure = self._algebra.enclose(node)
        if enclosure is None:
            raise InputError(f"{show(graph, node, 60)} is undefined, or too close to being so")
        if is_known:
            return node, node
        if any(map(isinf, enclosure)):
            raise InputError("this interval overflows")
        return graph.number(enclosure[0]), graph.number(enclosure[1])

    def _is_above(self, first: int, second: int) -> bool:
        """Tells whether the constant `first` is proved to be greater than `second`."""
        graph = self._graph
        a, b = graph.value_of(first), graph.value_of(second)
        if a is not None and b is not None:
            return bool(a > b)
        excess = self._algebra.enclose(graph.subtract(first, second))
        return excess is not None and excess[0] > 0


def _check_infinities(lower: End, upper: End) -> None:
    if lower == inf or upper == -inf:
        raise InputError("the lower bound cannot be +oo, nor the upper bound -oo")
