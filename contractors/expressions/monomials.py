"""Products of powers, in a form in which equal factors merge and cancel.

Cancelling widens the domain, so use this form only where the original is known to be defined.
"""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

from contractors.expressions.graph import MAX_EXPONENT, ONE, Graph, Rational

# Products of more factors are not factorized, so that a chain of products takes linear time.
_MAX_FACTORS = 8
_SPARE_DEPTH = 4


class Monomial(NamedTuple):
    """`weight` times the product of `node ** exponent`."""

    weight: Rational
    powers: Mapping[int, Rational]

    def times(self, other: "Monomial") -> "Monomial":
        powers = dict(self.powers)
        for base, exponent in other.powers.items():
            if total := powers.pop(base, 0) + exponent:
                powers[base] = total
        return Monomial(self.weight * other.weight, powers)

    def raised(self, exponent: int) -> "Monomial":
        powers = {base: inner * exponent for base, inner in self.powers.items()}
        return Monomial(self.weight**exponent, powers)


class Monomials:
    """Converts between a graph's nodes and monomials."""

    def __init__(self, graph: Graph, most_factors: int = _MAX_FACTORS) -> None:
        self._graph, self._most_factors = graph, most_factors
        self._known: dict[int, Monomial] = {}

    def of(self, index: int, depth: int | None = None) -> Monomial:
        if index not in self._known:
            depth = self._most_factors + _SPARE_DEPTH if depth is None else depth
            found = self._factorize(index, depth - 1) if depth else None
            if found is None or len(found.powers) > self._most_factors or not _is_modest(found):
                found = Monomial(ONE, {index: ONE})
            self._known[index] = found
        return self._known[index]

    def _factorize(self, index: int, depth: int) -> Monomial | None:
        node = self._graph[index]
        if node.op == "linear":
            if not node.args:
                return Monomial(node.number, {})
            weight, rest = self._graph.split_factor(index)
            return None if rest == index else Monomial(weight, {}).times(self.of(rest, depth))
        if node.op in ("multiply", "divide"):
            left, right = (self.of(arg, depth) for arg in node.args)
            if node.op == "multiply":
                return left.times(right)
            return left.times(right.raised(-1)) if right.weight else None
        base, exponent = self._graph.split_power(index)
        if base == index:
            return None
        if exponent.denominator == 1 and abs(exponent) <= 8 and self.of(base, depth).weight:
            return self.of(base, depth).raised(int(exponent))
        return Monomial(ONE, {base: exponent})

    def product(self, powers: Mapping[int, Rational]) -> int:
        graph = self._graph
        factors = [graph.power(base, powers[base]) for base in sorted(powers)]
        return reduce(graph.multiply, factors) if factors else graph.number(1)


def _is_modest(monomial: Monomial) -> bool:
    bits = monomial.weight.numerator.bit_length() + monomial.weight.denominator.bit_length()
    exponents = monomial.powers.values()
    return bits < 10_000 and all(abs(exponent) < MAX_EXPONENT // 4 for exponent in exponents)
