"""A system of relations, perhaps with an objective, and the tapes of its derivatives."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import DEFINED, LIPSCHITZ, SMOOTH, Floats, Indices
from contractors.expressions.derivatives import Differentiator
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape


class Pattern(NamedTuple):
    """The entries of a sparse matrix of nodes."""

    rows: Indices
    columns: Indices
    nodes: list[int]

    @classmethod
    def of(cls, entries: Sequence[tuple[int, int, int]]) -> "Pattern":
        rows, columns, nodes = np.array(entries, dtype=np.int64).reshape(-1, 3).T
        return cls(rows.copy(), columns.copy(), nodes.tolist())


def _valid_where(is_valid: np.ndarray, values: Values) -> Values:
    """The whole line stands in for a derivative that is not known to exist."""
    is_valid = is_valid & (values.grade >= DEFINED)
    if is_valid.all():
        return values
    lo, hi = np.where(is_valid, values.lo, -np.inf), np.where(is_valid, values.hi, np.inf)
    return Values(lo, hi, values.grade)


class System:
    """The functions are the constraints' nodes, then the objective if there is one.

    A box has one coordinate for each variable, then one for the objective's value.
    """

    def __init__(
        self,
        graph: Graph,
        variables: Sequence[int],
        constraints: Sequence[Relation],
        objective: int | None = None,
        is_integer: Sequence[bool] | None = None,
    ) -> None:
        self.graph, self.variables = graph, list(variables)
        self.constraints, self.objective = list(constraints), objective
        self.functions = [relation.node for relation in constraints]
        if objective is not None:
            self.functions.append(objective)
        self.is_integer = np.array(is_integer or [False] * len(variables), dtype=bool)
        self.is_equality = np.array([sense == "==" for _, sense in constraints], dtype=bool)
        self.is_strict = np.array([sense == "<" for _, sense in constraints], dtype=bool)
        self.column_of = {node: column for column, node in enumerate(variables)}
        self.differentiator = Differentiator(graph, variables)

    @cached_property
    def values_tape(self) -> Tape:
        return Tape(self.graph, self.variables, self.functions)

    @cached_property
    def jacobian(self) -> Pattern:
        """Has an entry, perhaps zero, wherever a function mentions a variable."""
        entries, zero = [], self.graph.number(0)
        for row, function in enumerate(self.functions):
            slopes = self.differentiator.gradient(function)
            for node in self.graph.variables_in([function]):
                entries.append((row, self.column_of[node], slopes.get(node, zero)))
        return Pattern.of(entries)

    @cached_property
    def slopes_tape(self) -> Tape:
        return Tape(self.graph, self.variables, self.functions + self.jacobian.nodes)

    @cached_property
    def is_linear(self) -> np.ndarray:
        graph = self.graph
        return np.array(
            [all(arg in self.column_of for arg in graph.terms_of(f)[0]) for f in self.functions],
            dtype=bool,
        )

    def values(self, lo: Floats, hi: Floats) -> Values:
        return evaluate(self.values_tape, lo, hi)

    def values_and_slopes(self, lo: Floats, hi: Floats) -> tuple[Values, Values]:
        """The functions, and the entries of `jacobian`."""
        both, count = evaluate(self.slopes_tape, lo, hi), len(self.functions)
        values = both.rows(0, count)
        is_regular = values.grade[self.jacobian.rows] >= LIPSCHITZ
        return values, _valid_where(is_regular, both.rows(count))

    def dense_jacobian(self, entries: Floats) -> Floats:
        """The matrix of the given entries; further axes are kept."""
        matrix = np.zeros((len(self.functions), len(self.variables), *entries.shape[1:]))
        matrix[self.jacobian.rows, self.jacobian.columns] = entries
        return matrix

    def estimate(self, point: Floats) -> tuple[Floats, Floats]:
        """Values and Jacobian at a point, for heuristics. Undefined values are NaN."""
        column, count = point.reshape(-1, 1), len(self.functions)
        lo, hi, _ = evaluate(self.slopes_tape, column, column)
        middle = 0.5 * lo[:, 0] + 0.5 * hi[:, 0]
        slopes = middle[count:]
        return middle[:count], self.dense_jacobian(np.where(np.isfinite(slopes), slopes, 0.0))


class Hessian:
    """The lower triangle of the second derivatives of a weighted sum of a system's functions."""

    def __init__(self, system: System, functions: Sequence[int]) -> None:
        """`functions` are the positions of those in the sum."""
        graph, jacobian = system.graph, system.jacobian
        self.functions = [k for k in functions if not system.is_linear[k]]
        self._size = len(system.variables)
        weights = {k: graph.variable(f"#weight{k}") for k in self.functions}
        terms: dict[tuple[int, int], list[int]] = {}
        for k, i, slope in zip(*(np.array(part).tolist() for part in jacobian), strict=True):
            if k in weights:
                for by, node in system.differentiator.gradient(slope).items():
                    if (j := system.column_of[by]) <= i:
                        terms.setdefault((i, j), []).append(graph.multiply(weights[k], node))
        self.pattern = Pattern.of([(i, j, graph.add(*parts)) for (i, j), parts in terms.items()])
        outputs = [system.functions[k] for k in self.functions] + self.pattern.nodes
        self.tape = Tape(graph, system.variables + list(weights.values()), outputs)

    def entries(self, lo: Floats, hi: Floats, weights: Floats) -> Values:
        """`weights` is laid out function by box, for all of the system's functions."""
        weights, count = weights[self.functions], len(self.functions)
        lo, hi = (np.concatenate((end[: self._size], weights)) for end in (lo, hi))
        both = evaluate(self.tape, lo, hi)
        is_smooth = ((both.grade[:count] >= SMOOTH) | (weights == 0)).all(axis=0)
        entries = both.rows(count)
        # A function of weight zero may be undefined, and so lower the entries' own grade.
        is_valid = is_smooth & (entries.lo <= entries.hi)
        lo, hi = np.where(is_valid, entries.lo, -np.inf), np.where(is_valid, entries.hi, np.inf)
        return Values(lo, hi, np.where(is_smooth, SMOOTH, 0.0)[None])

    def dense(self, entries: Floats) -> Floats:
        """Symmetric matrices, laid out box by row by column."""
        matrices = np.zeros((entries.shape[1], self._size, self._size))
        rows, columns, _ = self.pattern
        matrices[:, rows, columns] = matrices[:, columns, rows] = entries.T
        return matrices
