"""Values and derivatives of whole expressions on a box."""

from collections import defaultdict
from collections.abc import Mapping

from flint import arb

from .functions import DEFINED, SMOOTH, UNKNOWN
from .graph import Graph
from .intervals import ENTIRE, NOUGHT, ONE, ZERO, Interval, NoValue, add, ball, mul, square
from .operators import bends, slopes, value


class Evaluation:
    """Encloses and grades the nodes in `order` (arguments first), given the `inputs`' ranges.

    A node varies if it depends on an input. The graph's `is_constant` cannot tell that, since an
    input may itself be a constant, such as a `between` node, that is taken across its range.
    """

    def __init__(self, graph: Graph, order: list[int], inputs: Mapping[int, Interval]) -> None:
        self._nodes, self.values = graph.nodes, dict(inputs)
        self.grades, varying = dict.fromkeys(inputs, SMOOTH), set(inputs)
        self._order: list[int] = []  # the nodes that derivatives pass through
        for index in order:
            if index in inputs:
                continue
            self.values[index], grade = self._evaluate(index)
            if varying.isdisjoint(self._nodes[index].args):
                self.grades[index] = SMOOTH if grade >= DEFINED else UNKNOWN
                continue
            varying.add(index)
            # A `between` node lies between its arguments, but is no function of them.
            self.grades[index] = UNKNOWN if self._nodes[index].op == "between" else grade
            if self.grades[index] > UNKNOWN:
                self._order.append(index)

    def _evaluate(self, index: int) -> tuple[Interval, int]:
        """The node's range where it is defined, and the least grade of it and its arguments."""
        node, args = self._nodes[index], self._arguments(index)
        try:
            found, grade = value(node, args)
        except NoValue:
            return ENTIRE, UNKNOWN
        grades = [self.grades[arg] for arg in node.args]
        if node.op == "select" and grade == SMOOTH and grades[0] >= DEFINED:
            grades = [grades[1 if args[0][1] <= NOUGHT else 2]]
        return found, min([grade, *grades])

    def _arguments(self, index: int) -> list[Interval]:
        return [self.values[arg] for arg in self._nodes[index].args]

    def _slopes(self, index: int) -> list[tuple[int, Interval]]:
        found = slopes(self._nodes[index], self.values[index], self._arguments(index))
        pairs = zip(self._nodes[index].args, found, strict=True)
        return [(arg, slope) for arg, slope in pairs if slope is not ZERO]

    def _bends(self, index: int) -> list[tuple[int, int, Interval]]:
        node = self._nodes[index]
        found = bends(node, self.values[index], self._arguments(index))
        return [(node.args[i], node.args[j], bend) for i, j, bend in found]

    def gradient(self, weights: Mapping[int, Interval]) -> dict[int, Interval]:
        """The derivatives of a weighted sum of LIPSCHITZ nodes with respect to every node."""
        found = defaultdict(lambda: ZERO, weights)
        for index in reversed(self._order):
            for arg, slope in self._slopes(index) if index in found else ():
                found[arg] = add(found[arg], mul(found[index], slope))
        return found

    def along(self, argument: int, result: int) -> tuple[Interval, Interval]:
        """The first and second derivatives of `result` with respect to the only input."""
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
        """The Hessian of a weighted sum of SMOOTH nodes, plus each `squared[g] * g' g'^T`."""
        adjoints, matrix = self.gradient(weights), [[NOUGHT] * len(variables) for _ in variables]
        seeds = {v: {k: arb(1)} for k, v in enumerate(variables)}
        gradients = defaultdict[int, dict[int, arb]](dict, seeds)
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
