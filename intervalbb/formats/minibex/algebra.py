"""Arithmetic on scalars, vectors and matrices, written into the graph."""

from collections.abc import Sequence

from contractors.errors import InputError
from contractors.expressions.evaluation import enclose_constant
from contractors.expressions.graph import ONE, Graph, Rational
from intervalbb.formats.minibex.limits import Budget, check_size
from intervalbb.formats.minibex.values import (
    End,
    Matrix,
    Unbounded,
    Value,
    describe,
    nodes_of,
    scalar,
    shape_of,
    shaped,
)

_MAX_WHOLE = 10**18


def _bits(number: Rational) -> int:
    return number.numerator.bit_length() + number.denominator.bit_length()


class Algebra:
    def __init__(self, graph: Graph, budget: Budget) -> None:
        self.graph, self.budget = graph, budget

    def linear(self, terms: Sequence[tuple[Rational | int, int]], constant: Rational | int) -> int:
        index = self.graph.linear(terms, constant)
        # Charge for what the text's length hides: terms copied from inner sums, and long numbers.
        node = self.graph[index]
        bits = _bits(node.number) + len(node.args) * sum(map(_bits, node.weights[:1]))
        self.budget.spend(max(0, len(node.args) - len(terms)) // 4 + bits // 512)
        return index

    def add(self, terms: Sequence[tuple[Rational, Value | None]]) -> Value:
        """The sum of `weight * value`, where None stands for the number one."""
        weight, first = terms[0]
        if len(terms) == 1 and weight == 1 and first is not None:
            return first
        if len(terms) == 1 and weight == -1 and isinstance(first, Unbounded):
            return Unbounded(self._negate_end(first.upper), self._negate_end(first.lower))
        shapes = [(1, 1) if value is None else shape_of(value) for _, value in terms]
        if shapes.count(shapes[0]) < len(shapes):
            other = next(shape for shape in shapes if shape != shapes[0])
            raise InputError(f"cannot combine {describe(shapes[0])} with {describe(other)}")
        if not isinstance(first, Matrix):
            constant = sum(weight for weight, value in terms if value is None)
            return self.linear([(w, scalar(v)) for w, v in terms if v is not None], constant)
        self.budget.spend(4 * len(terms) * len(first.entries))
        weights = [weight for weight, _ in terms]
        columns = zip(*(nodes_of(value) for _, value in terms if value is not None), strict=True)
        sums = [self.linear(list(zip(weights, nodes, strict=True)), 0) for nodes in columns]
        return Matrix(first.shape, sums)

    def _negate_end(self, end: End) -> End:
        return -end if isinstance(end, float) else self.graph.scale(-1, end)

    def multiply(self, left: Value, right: Value) -> Value:
        if not isinstance(left, Matrix) and not isinstance(right, Matrix):
            return self._times(scalar(left), scalar(right))
        if not isinstance(right, Matrix):
            left, right = right, left
        if not isinstance(left, Matrix):
            factor, nodes = scalar(left), nodes_of(right)
            self.budget.spend(4 * len(nodes))
            return Matrix(shape_of(right), [self._times(factor, node) for node in nodes])
        (rows, inner), (depth, columns) = left.shape, shape_of(right)
        if inner != depth:
            operands = f"{describe(left.shape)} by {describe(shape_of(right))}"
            raise InputError(f"cannot multiply {operands}")
        check_size(rows, columns)
        self.budget.spend(4 * rows * inner * columns)
        a, b = nodes_of(left), nodes_of(right)
        entries = [
            self._dot(a[i * inner : (i + 1) * inner], b[j::columns])
            for i in range(rows)
            for j in range(columns)
        ]
        return shaped((rows, columns), entries)

    def _term(self, left: int, right: int) -> tuple[Rational, int]:
        for factor, other in ((left, right), (right, left)):
            if (weight := self.graph.value_of(factor)) is not None:
                return weight, other
        return ONE, self.graph.multiply(left, right)

    def _times(self, left: int, right: int) -> int:
        weight, node = self._term(left, right)
        return node if weight is ONE else self.linear([(weight, node)], 0)

    def _dot(self, row: Sequence[int], column: Sequence[int]) -> int:
        return self.linear(list(map(self._term, row, column)), 0)

    def divide(self, top: Value, bottom: Value) -> Value:
        divisor = scalar(bottom)
        if self.graph.value_of(divisor) == 0:
            raise InputError("division by zero")
        nodes = nodes_of(top)
        self.budget.spend(4 * (len(nodes) - 1))
        return shaped(shape_of(top), [self.graph.divide(node, divisor) for node in nodes])

    def power(self, base: Value, exponent: Value) -> int:
        graph, x, y = self.graph, scalar(base), scalar(exponent)
        degree = self.exact(y)
        if degree is not None and (degree.denominator == 1 or graph.is_constant[x]):
            return graph.power(x, degree)
        if graph.is_constant[x] and graph.is_constant[y]:
            return graph.apply("pow", x, y)
        if graph.is_constant[x] and self._is_never_positive(x):
            raise InputError("a power with a variable exponent needs a positive base")
        return graph.apply("exp", self._times(y, graph.apply("log", x)))

    def enclose(self, constant: int) -> tuple[float, float] | None:
        """The ends of an enclosure of the constant, or None unless it is proved to be defined."""
        if self.graph.value_of(constant) is None:
            self.budget.spend(50 + 4 * len(self.graph.reachable([constant])))
        return enclose_constant(self.graph, constant)

    def _is_never_positive(self, constant: int) -> bool:
        ends = self.enclose(constant)
        return ends is not None and ends[1] <= 0

    def exact(self, node: int) -> Rational | None:
        """The value of a number, or of a constant like floor(pi) whose enclosure is a point."""
        value = self.graph.value_of(node)
        if value is None and self.graph.is_constant[node]:
            ends = self.enclose(node)
            return Rational(ends[0]) if ends and ends[0] == ends[1] else None
        return value

    def whole(self, value: Value) -> int:
        number = self.exact(scalar(value))
        if number is None or number.denominator != 1:
            raise InputError("expected a constant whole number")
        if abs(number) > _MAX_WHOLE:
            raise InputError(f"a size, an index or a counter is beyond {_MAX_WHOLE:.0e}")
        return int(number)
