"""Lets the local solver work on inequalities that are computed, and not formulas."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.expressions.relations import Relation
from contractors.system import Pattern, System


class WithRows(System):
    """`base` with `count` more rows `g <= 0`. It serves for estimates only."""

    def __init__(
        self, base: System, count: int, rows: Callable[[Floats], tuple[Floats, Floats]]
    ) -> None:
        """`rows` returns their values and their Jacobian at a point."""
        constraints = [*base.constraints, *[Relation(base.graph.number(-1), "<=")] * count]
        is_integer = base.is_integer.tolist()
        super().__init__(base.graph, base.variables, constraints, base.objective, is_integer)
        self._base, self._rows, self.slopes_tape = base, rows, base.slopes_tape
        is_used = np.zeros((len(base.functions), len(base.variables)), dtype=bool)
        is_used[base.jacobian.rows, base.jacobian.columns] = True
        is_used = np.insert(is_used, [-1] * count, True, axis=0)
        used_rows, used_columns = np.nonzero(is_used)
        self.jacobian = Pattern(used_rows, used_columns, [])

    def estimate(self, point: Floats) -> tuple[Floats, Floats]:
        (values, slopes), (more, more_slopes) = self._base.estimate(point), self._rows(point)
        # A row without a value cannot guide the solver, so it counts as met.
        more = np.where(np.isfinite(more), more, -1.0)
        return np.r_[values[:-1], more, values[-1]], np.vstack(
            (slopes[:-1], more_slopes, slopes[-1])
        )
