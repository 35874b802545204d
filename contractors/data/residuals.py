"""One formula for the residual, and the rows of data at which it is taken."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED, Floats, Indices
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW
from contractors.expressions.derivatives import gradient
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.tape import Tape

_STEP_WORK = 3e5  # of what a heuristic does with an estimate
_LANES = 20_000  # boxes times rows that are evaluated at once


def sum_error(count: int) -> float:
    """Bounds the relative error of a sum of `count` products, in any order, with room to spare."""
    return 2 * (count + 8) * ROUNDOFF


class Residuals:
    """`node` depends on the `parameters` and the `columns`, whose values are the rows of `data`.

    A point is feasible if the residual is defined at every row. One thread uses this at a time.
    """

    def __init__(
        self,
        graph: Graph,
        node: int,
        parameters: Sequence[int],
        columns: Sequence[int],
        data: Floats,
    ) -> None:
        """`data` is indexed [column, row]."""
        self.graph, self.node, self.data = graph, node, data
        self.parameters, self.columns = list(parameters), list(columns)
        self.work = 0.0

    def __len__(self) -> int:
        return self.data.shape[1]

    def copy(self) -> "Residuals":
        return Residuals(self.graph.copy(), self.node, self.parameters, self.columns, self.data)

    def sample(self, count: int) -> "Residuals":
        """At most `count` rows, spread evenly over the order of the first column."""
        if count >= len(self):
            return self
        twin, order = copy(self), np.argsort(self.data[0], kind="stable")
        twin.data = self.data[:, order[np.linspace(0, len(self) - 1, count).round().astype(int)]]
        return twin

    def tape(self, outputs: Sequence[int], inputs: Sequence[int] = ()) -> Tape:
        """Its inputs are the parameters, then `inputs`, and then the columns."""
        return Tape(self.graph, [*self.parameters, *inputs, *self.columns], outputs)

    def chunks(self, count: int) -> Iterator[Indices]:
        """Groups of boxes that are small enough to evaluate together."""
        step = max(1, _LANES // len(self))
        return (np.arange(k, min(k + step, count)) for k in range(0, count, step))

    def evaluate(self, tape: Tape, lo: Floats, hi: Floats) -> Values:
        """`lo` and `hi` are [input, box] without the columns. The result is [output, box, row]."""
        size, count = lo.shape
        ends = np.empty((2, size + len(self.data), count, len(self)))
        ends[0, :size], ends[1, :size] = lo[..., None], hi[..., None]
        ends[:, size:] = self.data[:, None]
        self.work += 5e4 + 3 * count * len(self) * tape.size
        found = evaluate(tape, *ends.reshape(2, -1, count * len(self)))
        return Values(*(part.reshape(-1, count, len(self)) for part in found))

    def whole_box(self, box: Boxes) -> Boxes:
        """The parameters' sides, and then the range of each column."""
        size = len(self.parameters)
        lo, hi = box.lo[:size, 0], box.hi[:size, 0]
        return Boxes.single([*lo, *self.data.min(axis=1)], [*hi, *self.data.max(axis=1)])

    @cached_property
    def _values_tape(self) -> Tape:
        return self.tape([self.node])

    @cached_property
    def _slopes_tape(self) -> Tape:
        return self.tape([self.node, *gradient(self.graph, self.node, self.parameters)])

    def values(self, lo: Floats, hi: Floats) -> Values:
        """The residual, indexed [box, row]."""
        return Values(*(part[0] for part in self.evaluate(self._values_tape, lo, hi)))

    def upper_bound(self, lo: Floats, hi: Floats) -> float:
        """On the sum of squares in one box, or infinity unless all of the box is feasible."""
        least, most, grade = self.values(lo[:, None], hi[:, None])
        sizes = np.maximum(-least[0], most[0])
        total = float(sizes @ sizes) * (1 + sum_error(len(self))) + UNDERFLOW * sizes.any()
        return total if (grade >= DEFINED).all() else np.inf

    def estimate(self, points: Floats) -> tuple[Floats, Floats]:
        """For heuristics: residuals as [point, row], and Jacobians as [point, row, parameter]."""
        lo, hi, _ = self.evaluate(self._slopes_tape, points, points)
        self.work += _STEP_WORK
        middles = 0.5 * lo + 0.5 * hi
        slopes = np.where(np.abs(middles[1:]) < 1e150, middles[1:], 0.0)
        return middles[0], slopes.transpose(1, 2, 0)


def least_sum_of_squares(lo: Floats, hi: Floats) -> Floats:
    """A lower bound for each box, given residuals as [box, row]. An empty one makes it infinite."""
    sizes = np.minimum(np.maximum(np.maximum(lo, -hi), 0.0), 1e150)
    totals = np.einsum("br,br->b", sizes, sizes) * (1 - sum_error(lo.shape[1])) - UNDERFLOW
    return np.where((lo > hi).any(axis=1), np.inf, np.maximum(totals, 0.0))
