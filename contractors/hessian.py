"""Interval Hessians."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import centre_of
from contractors.arithmetic.rows import SMOOTH, Floats
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from contractors.system import Pattern, System


class Hessian:
    """The lower triangle of the second derivatives of a weighted sum of a system's functions."""

    def __init__(self, system: System, functions: Sequence[int]) -> None:
        """`functions` lists the functions in the sum, as indices into `system.functions`."""
        graph, jacobian = system.graph, system.jacobian
        self.functions = [k for k in functions if not system.is_linear[k]]
        self._size = len(system.variables)
        weights = {k: graph.variable_apart(f"#weight{k}", system.column_of) for k in self.functions}
        terms: dict[tuple[int, int], list[int]] = {}
        for k, i, slope in zip(*(np.array(part).tolist() for part in jacobian), strict=True):
            if k in weights:
                for by, node in system.differentiator.gradient(slope).items():
                    if (j := system.column_of[by]) <= i:
                        terms.setdefault((i, j), []).append(graph.multiply(weights[k], node))
        self.pattern = Pattern.of([(i, j, graph.add(*parts)) for (i, j), parts in terms.items()])
        outputs = [system.functions[k] for k in self.functions] + self.pattern.nodes
        self.tape = Tape(graph, system.variables + list(weights.values()), outputs)

    def entries(self, lo: Floats, hi: Floats, weights: Floats, by_slopes: bool = False) -> Values:
        """Encloses the entries of `pattern`. They are infinite unless the sum is proved smooth.

        `weights[f, k]` is the weight of the system's function f in box k. `by_slopes` adds each
        entry's mean-value form, which is tighter on small boxes but needs third derivatives.
        """
        weights, count = weights[self.functions], len(self.functions)
        lo, hi = (np.concatenate((end[: self._size], weights)) for end in (lo, hi))
        both = evaluate(self.tape, lo, hi)
        is_smooth = ((both.grade[:count] >= SMOOTH) | (weights == 0)).all(axis=0)
        entries = both.rows(count)
        if by_slopes and self.pattern.nodes:
            entries = self._by_slopes(lo, hi, entries)
        # Ignore the entries' own grade: an undefined function of weight zero would lower it.
        is_valid = is_smooth & (entries.lo <= entries.hi)
        lo, hi = np.where(is_valid, entries.lo, -np.inf), np.where(is_valid, entries.hi, np.inf)
        return Values(lo, hi, np.where(is_smooth, SMOOTH, 0.0)[None])

    @cached_property
    def _as_system(self) -> System:
        inputs = self.tape.nodes[: self.tape.program.inputs]
        relations = [Relation(node, "<=") for node in self.pattern.nodes]
        return System(self.tape.graph, inputs, relations)

    def _by_slopes(self, lo: Floats, hi: Floats, entries: Values) -> Values:
        system, centre = self._as_system, centre_of(lo, hi)
        value, slopes = system.values(centre, centre), system.values_and_slopes(lo, hi)[1]
        reach = np.maximum(hi - centre, centre - lo)[system.jacobian.columns]
        radius = np.zeros(value.lo.shape)
        np.add.at(radius, system.jacobian.rows, np.maximum(-slopes.lo, slopes.hi) * reach)
        radius = radius * (1 + 4 * (len(lo) + 2) * ROUNDOFF) + UNDERFLOW
        return Values(
            np.fmax(entries.lo, np.nextafter(value.lo - radius, -np.inf)),
            np.fmin(entries.hi, np.nextafter(value.hi + radius, np.inf)),
            entries.grade,
        )

    def dense(self, entries: Floats) -> Floats:
        """Expands the entries to full symmetric matrices, indexed [box, row, column]."""
        matrices = np.zeros((entries.shape[1], self._size, self._size))
        rows, columns, _ = self.pattern
        matrices[:, rows, columns] = matrices[:, columns, rows] = entries.T
        return matrices
