"""Matrices of nodes. Their algebra is done in the graph, since SymPy would round floats."""

from collections.abc import Sequence
from dataclasses import dataclass

from contractors.errors import InputError
from contractors.expressions.graph import Graph


@dataclass(frozen=True)
class Matrix:
    """`nodes` are the entries, row by row."""

    rows: int
    columns: int
    nodes: Sequence[int]

    def __str__(self) -> str:
        return f"a {self.rows}x{self.columns} matrix"

    def row(self, k: int) -> Sequence[int]:
        return self.nodes[k * self.columns : (k + 1) * self.columns]

    def column(self, k: int) -> Sequence[int]:
        return self.nodes[k :: self.columns]

    def transposed(self) -> "Matrix":
        nodes = [node for k in range(self.columns) for node in self.column(k)]
        return Matrix(self.columns, self.rows, nodes)


def as_matrix(value: int | Matrix) -> Matrix:
    return Matrix(1, 1, [value]) if isinstance(value, int) else value


def aligned(values: Sequence[int | Matrix]) -> list[tuple[int, ...]]:
    """For each place, the entries of all the matrices there. A scalar counts as 1x1."""
    matrices = list(map(as_matrix, values))
    if len({(each.rows, each.columns) for each in matrices}) > 1:
        shapes = ("a scalar" if isinstance(value, int) else str(value) for value in values)
        raise InputError(f"the shapes differ: {' and '.join(shapes)}")
    return list(zip(*(each.nodes for each in matrices), strict=True))


def matrix_sum(graph: Graph, terms: Sequence[int | Matrix]) -> Matrix:
    first = as_matrix(terms[0])
    return Matrix(first.rows, first.columns, [graph.add(*place) for place in aligned(terms)])


def matrix_product(graph: Graph, left: int | Matrix, right: int | Matrix) -> int | Matrix:
    if isinstance(left, int):
        if isinstance(right, int):
            return graph.multiply(left, right)
        return Matrix(right.rows, right.columns, [graph.multiply(left, n) for n in right.nodes])
    if isinstance(right, int):
        return matrix_product(graph, right, left)
    if left.columns != right.rows:
        raise InputError(f"{left} cannot be multiplied by {right}")
    nodes = [
        graph.add(*map(graph.multiply, left.row(i), right.column(j)))
        for i in range(left.rows)
        for j in range(right.columns)
    ]
    return Matrix(left.rows, right.columns, nodes)
