"""Functions and their Jacobians on boxes with rational ends, and Krawczyk's operator."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from contractors.arithmetic.balls import working_precision
from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.rows import LIPSCHITZ, Floats
from contractors.expressions.graph import ZERO, Graph, Rational
from contractors.expressions.precise import ExactEnds, ball_of, ends_of, precise_ends
from contractors.expressions.relations import Relation
from contractors.system import System

ExactBox: TypeAlias = list[ExactEnds]


def box_at(point: Sequence[Rational]) -> ExactBox:
    return [(value, value) for value in point]


def middle(ends: ExactEnds) -> Rational:
    return (ends[0] + ends[1]) / 2


def outer_doubles(box: Sequence[ExactEnds]) -> tuple[Floats, Floats]:
    lo = np.array([enclose_rational(side[0])[0] for side in box])
    return lo, np.array([enclose_rational(side[1])[1] for side in box])


def ball_matrix(rows: Sequence[Sequence[ExactEnds]]) -> Any:
    """Call it within `working_precision`."""
    from flint import arb_mat

    return arb_mat([[ball_of(lo).union(ball_of(hi)) for lo, hi in row] for row in rows])


class PreciseFunctions:
    def __init__(self, graph: Graph, variables: Sequence[int], nodes: Sequence[int]) -> None:
        self._system = System(graph, variables, [Relation(node, "==") for node in nodes])

    def _enclose(self, nodes: list[int], box: ExactBox, bits: int) -> list[ExactEnds | None]:
        sides = dict(zip(self._system.variables, box, strict=True))
        return precise_ends(self._system.graph, nodes, sides, bits)

    def values(self, box: ExactBox, bits: int) -> list[ExactEnds | None]:
        """None stands for a function that is not proved to be defined on the whole box."""
        return self._enclose(self._system.functions, box, bits)

    def jacobian(self, box: ExactBox, bits: int) -> list[ExactBox | None]:
        """A row is valid only if its function is Lipschitz on the box."""
        system = self._system
        rows, columns, nodes = system.jacobian
        matrix: list[ExactBox | None] = [[(ZERO, ZERO)] * len(box) for _ in system.functions]
        for row, column, ends in zip(rows, columns, self._enclose(nodes, box, bits), strict=True):
            if ends is None:
                matrix[row] = None
            elif (entries := matrix[row]) is not None:
                entries[column] = ends
        return matrix

    def krawczyk(self, box: ExactBox, bits: int) -> ExactBox | None:
        """A box that holds every zero in `box`, or None. Sides that are points stay as they are.

        Let c be the centre, and C any matrix. For x in the box, the mean-value theorem puts
        x - C F(x) in K = c - C F(c) + (I - C J)(box - c), where J encloses the Jacobian. At a zero
        that is x itself. If there are as many functions as wide sides, and K lies strictly within
        those, then C is regular and x - C F(x) has a fixed point, so the box does hold a zero.
        """
        wide = [k for k, (lo, hi) in enumerate(box) if lo < hi]
        lo, hi = outer_doubles(box)
        if not wide or not (self._system.values(lo[:, None], hi[:, None]).grade >= LIPSCHITZ).all():
            return None
        centre = list(map(middle, box))
        values = [[ends] for ends in self.values(box_at(centre), bits) if ends]
        slopes = [[row[k] for k in wide] for row in self.jacobian(box, bits) if row]
        if not len(values) == len(slopes) == len(self._system.functions):
            return None
        offsets = [[(box[k][0] - centre[k], box[k][1] - centre[k])] for k in wide]
        with working_precision(bits):
            jacobian = ball_matrix(slopes)
            if (inverse := _left_inverse(jacobian.mid())) is None:
                return None
            remainder = (identity(len(wide)) - inverse * jacobian) * ball_matrix(offsets)
            steps = (remainder - inverse * ball_matrix(values)).entries()
            if not all(step.is_finite() for step in steps):
                return None
            image = list(box)
            for k, (least, most) in zip(wide, map(ends_of, steps), strict=True):
                image[k] = centre[k] + least, centre[k] + most
        return image


def identity(size: int) -> Any:
    from flint import arb_mat

    return arb_mat([[int(i == j) for j in range(size)] for i in range(size)])


def _left_inverse(matrix: Any) -> Any:
    """An approximation, whose errors can only make Krawczyk's box wider."""
    right = identity(matrix.nrows())
    if matrix.nrows() != matrix.ncols():
        matrix, right = matrix.transpose() * matrix, matrix.transpose()
    try:
        return matrix.solve(right, algorithm="approx").mid()
    except ZeroDivisionError:
        return None
