"""A piece's augmented Lagrangian and its derivatives, as nodes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from contractors.arithmetic.rows import DEFINED, SMOOTH, Floats
from contractors.expressions.derivatives import Differentiator
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Rational
from contractors.expressions.precise import ExactEnds, precise_ends
from contractors.expressions.tape import Tape
from intervalbb.variants.digits.equations import box_at
from intervalbb.variants.digits.pieces import Piece


class Lagrangian:
    """`f + sum(multiplier * c + penalty * c**2)` over the constraints `c` at the positions `used`.

    Its inputs are the variables, the multipliers, and if it `is_augmented` the penalties.
    """

    def __init__(self, piece: Piece, used: Sequence[int], is_augmented: bool) -> None:
        self._graph, self._size = graph, _ = piece.graph, len(piece.variables)
        factors = [piece.constraints[k].node for k in used]
        factors += [graph.power(node, 2) for node in factors if is_augmented]
        weights = [
            graph.variable_apart(f"#weight{k}", piece.variables) for k in range(len(factors))
        ]
        self._inputs = [*piece.variables, *weights]
        self.node = graph.add(piece.objective, *map(graph.multiply, weights, factors))
        differentiator = Differentiator(graph, piece.variables)
        slopes = differentiator.gradient(self.node)
        self.gradient = [slopes.get(variable, graph.number(0)) for variable in piece.variables]
        column_of = {variable: k for k, variable in enumerate(piece.variables)}
        self.hessian = {
            (row, column_of[variable]): node
            for row, slope in enumerate(self.gradient)
            for variable, node in differentiator.gradient(slope).items()
            if column_of[variable] <= row
        }

    def at(self, nodes: list[int], inputs: Sequence[Rational], bits: int) -> list[ExactEnds] | None:
        """Encloses some of its nodes at a point, if all are proved to be defined there."""
        sides = dict(zip(self._inputs, box_at(inputs), strict=True))
        values = [ends for ends in precise_ends(self._graph, nodes, sides, bits) if ends]
        return values if len(values) == len(nodes) else None

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self._graph, self._inputs, [self.node, *self.hessian.values()])

    def curvature(self, lo: Floats, hi: Floats) -> tuple[Floats, Floats]:
        """The Hessians on boxes of inputs, as [box, row, column]. NaN unless it is smooth there."""
        values = evaluate(self._tape, lo, hi)
        is_valid = (values.grade[0] >= SMOOTH) & (values.grade >= DEFINED).all(axis=0)
        matrices = np.zeros((2, lo.shape[1], self._size, self._size))
        rows, columns = np.array(list(self.hessian), dtype=np.int64).reshape(-1, 2).T
        for matrix, entries in zip(matrices, (values.lo[1:].T, values.hi[1:].T), strict=True):
            matrix[:, rows, columns] = matrix[:, columns, rows] = entries
        matrices[:, ~is_valid] = np.nan
        return matrices[0], matrices[1]
