"""Values and derivatives of whole expressions on a box."""

from collections import defaultdict
from collections.abc import Mapping

from flint import arb

from .functions import DEFINED, SMOOTH, UNKNOWN
from .graph import Graph
from .intervals import ENTIRE, NOUGHT, ONE, ZERO, Interval, NoValue, add, ball, mul, square
from .operators import bends, slopes, value


class Evaluation:
    """`order` lists the nodes to evaluate, arguments first. `inputs` has all other arguments."""

    def __init__(self, graph: Graph, order: list[int], inputs: Mapping[int, Interval]) -> None:
        self._nodes, self.values = graph.nodes, dict(inputs)
        self.grades = dict.fromkeys(inputs, SMOOTH)
        self._order = [index for index in order if index not in inputs]
        for index in self._order:
            node = graph.nodes[index]
            args, grades = self._arguments(index), [self.grades[arg] for arg in node.args]
            try:
                self.values[index], grade = value(node, args)
            except NoValue:
                self.values[index], grade = ENTIRE, UNKNOWN
            if node.op == "select" and grade == SMOOTH and grades[0] >= DEFINED:
                grades = [grades[1 if args[0][1] <= NOUGHT else 2]]
            grade = min([grade, *grades])
            self.grades[index] = SMOOTH if node.is_constant and grade >= DEFINED else grade
        self._order = [
            i for i in self._order if self.grades[i] > UNKNOWN and not graph.nodes[i].is_constant
        ]

    def _arguments(self, index: int) -> list[Interval]:
        return [self.values[arg] for arg in self._nodes[index].args]

    def _slopes(self, index: int) -> list[tuple[int, Interval]]:
        found = slopes(self._nodes[index], self.values[index], self._arguments(index))
        return [
            pair for pair in zip(self._nodes[index].args, found, strict=True) if pair[1] is not ZERO
        ]

    def _bends(self, index: int) -> list[tuple[int, int, Interval]]:
        node = self._nodes[index]
        return [
            (node.args[i], node.args[j], b)
            for i, j, b in bends(node, self.values[index], self._arguments(index))
        ]

    def gradient(self, weights: Mapping[int, Interval]) -> dict[int, Interval]:
        """The derivative of a weighted sum of nodes by each node. They must be LIPSCHITZ."""
        found = defaultdict(lambda: ZERO, weights)
        for index in reversed(self._order):
            for arg, slope in self._slopes(index) if index in found else ():
                found[arg] = add(found[arg], mul(found[index], slope))
        return found

    def along(self, argument: int, result: int) -> tuple[Interval, Interval]:
        """Two derivatives by the only input."""
        first, second = (defaultdict(lambda: ZERO, {argument: start}) for start in (ONE, ZERO))
        for index in self._order:
            for arg, slope in self._slopes(index):
                first[index] = add(first[index], mul(slope, first[arg]))
                second[index] = add(second[index], mul(slope, second[arg]))
            for a, b, bend in self._bends(index):
                rates = square(first[a]) if a == b else mul(first[a], first[b])
                second[index] = add(second[index], mul(bend, rates))
        return first[result], second[result]

    def hessian(
        self, variables: list[int], weights: Mapping[int, Interval], squared: Mapping[int, arb]
    ) -> list[list[arb]]:
        """Of a weighted sum of SMOOTH nodes, plus `squared[g]` times the square of g's gradient."""
        adjoints, matrix = self.gradient(weights), [[NOUGHT] * len(variables) for _ in variables]
        gradients = defaultdict[int, dict[int, arb]](
            dict, {v: {k: arb(1)} for k, v in enumerate(variables)}
        )
        terms = [(node, node, factor) for node, factor in squared.items()]
        for index in filter(adjoints.__contains__, self._order):
            own = gradients[index]
            for arg, slope in self._slopes(index):
                rate = ball(slope)
                for k, inner in gradients[arg].items():
                    own[k] = own.get(k, NOUGHT) + rate * inner
            terms += [(a, b, ball(mul(adjoints[index], bend))) for a, b, bend in self._bends(index)]
        for a, b, factor in terms:
            for i, left in gradients[a].items():
                row, scaled = matrix[i], factor * left
                for j, right in gradients[b].items():
                    row[j] += scaled * right
        return matrix
