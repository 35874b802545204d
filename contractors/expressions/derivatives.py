"""Derivatives as further nodes of the graph, by symbolic reverse accumulation.

A derivative's enclosure is valid only on a box where the function's grade is LIPSCHITZ or
better; there it contains every generalized gradient. Second derivatives need SMOOTH.
"""

from collections import defaultdict
from collections.abc import Sequence
from copy import deepcopy
from heapq import heappop, heappush
from typing import Any

from contractors.errors import InputError
from contractors.expressions.graph import ONE, Graph, is_long
from contractors.expressions.monomials import Monomial, Monomials
from contractors.expressions.operators import OPERATORS


class Differentiator:
    """Differentiates with respect to the nodes `inputs`. Other variables count as constants."""

    def __init__(self, graph: Graph, inputs: Sequence[int]) -> None:
        self._graph, self._inputs = graph, frozenset(inputs)
        self._monomials = Monomials(graph)
        self._partials: dict[int, list[Monomial]] = {}
        self._of_choices: dict[int, dict[int, int]] = {}

    def __deepcopy__(self, memo: dict[int, Any]) -> "Differentiator":
        """Starts the copy with empty caches, which are faster to refill than to copy."""
        return Differentiator(deepcopy(self._graph, memo), list(self._inputs))

    def gradient(self, root: int) -> dict[int, int]:
        """Maps each input to the node of `root`'s derivative by it. A missing one is zero."""
        graph = self._graph
        for index in graph.reachable([root], self._inputs):
            operator = OPERATORS.get(graph[index].op)
            if operator and operator.chain and index not in self._of_choices:
                args, zero = graph[index].args, graph.number(0)
                of_args = [self._sweep(arg) for arg in args]
                self._of_choices[index] = {
                    by: operator.chain(graph, args, [slopes.get(by, zero) for slopes in of_args])
                    for by in sorted(set().union(*of_args))
                }
        return self._sweep(root)

    def _sweep(self, root: int) -> dict[int, int]:
        graph, found = self._graph, {}
        adjoints: defaultdict[int, list[Monomial]] = defaultdict(list)
        adjoints[root].append(Monomial(ONE, {}))
        pending = [-root]
        while pending:
            index = -heappop(pending)
            if index in self._inputs:
                found[index] = self._sum(adjoints.pop(index))
                continue
            shares = adjoints.pop(index)
            if len(shares) > 1 or len(shares[0].powers) > 8 or is_long(shares[0].weight):
                shares = [self._monomials.of(self._sum(shares))]
            for arg, partial in self._local_partials(index):
                if partial.weight and shares[0].weight and not graph.is_constant[arg]:
                    if arg not in adjoints:
                        heappush(pending, -arg)
                    adjoints[arg].append(shares[0].times(partial))
        return found

    def _local_partials(self, index: int) -> list[tuple[int, Monomial]]:
        graph, node = self._graph, self._graph[index]
        if node.op == "variable" or graph.is_constant[index]:
            return []
        if node.op == "linear":
            return [(arg, Monomial(w, {})) for arg, w in zip(node.args, node.weights, strict=True)]
        if index in self._of_choices:
            return [(by, self._monomials.of(d)) for by, d in self._of_choices[index].items()]
        if index not in self._partials:
            rule = OPERATORS[node.op].partials
            if rule is None:
                raise InputError(f"{node.op} cannot be differentiated")
            self._partials[index] = [self._monomials.of(d) for d in rule(graph, index, *node.args)]
        return list(zip(node.args, self._partials[index], strict=True))

    def _sum(self, shares: list[Monomial]) -> int:
        graph = self._graph
        terms = [(share.weight, self._monomials.product(share.powers)) for share in shares]
        total = graph[index := graph.linear(terms)]
        if all(total.weights):
            return index
        # The graph keeps zero-weight terms to preserve the domain. A derivative does not need them.
        kept = [term for term in zip(total.weights, total.args, strict=True) if term[0]]
        return graph.linear(kept, total.number)


def gradient(graph: Graph, node: int, variables: Sequence[int]) -> list[int]:
    found = Differentiator(graph, variables).gradient(node)
    return [found.get(variable, graph.number(0)) for variable in variables]
