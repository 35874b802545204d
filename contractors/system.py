"""A system of relations, perhaps with an objective, and the tapes of its derivatives."""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.rows import DEFINED, LIPSCHITZ, Flags, Floats, Indices
from contractors.expressions.derivatives import Differentiator
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import Graph, Rational
from contractors.expressions.ranges import direction_of, required_ranges
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape

_MAX_DENSE_ENTRIES = 150_000
_THIN = 1e-7

RangedTape = tuple[dict[int, tuple[float, float]], Tape]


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
    """Replaces by the whole line each derivative that is not proved to exist."""
    is_valid = is_valid & (values.grade >= DEFINED)
    if is_valid.all():
        return values
    lo, hi = np.where(is_valid, values.lo, -np.inf), np.where(is_valid, values.hi, np.inf)
    return Values(lo, hi, values.grade)


class System:
    """Constraints and an optional objective. `functions` lists their nodes, the objective last.

    A box has one side for each variable, then one for the objective's value, up to the cutoff.
    """

    def __init__(
        self,
        graph: Graph,
        variables: Sequence[int],
        constraints: Sequence[Relation],
        objective: int | None = None,
        is_integer: Sequence[bool] | None = None,
        give: float = 0.0,
    ) -> None:
        """Propagation loosens each limit `b` of a constraint by `give * (1 + |b|)`."""
        self.give = give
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

    def tape_with_ranges(self, observed: Sequence[int] = ()) -> RangedTape:
        """For propagation: the range that the constraints ask of some nodes, and their tape."""
        others = [*self.functions[len(self.constraints) :], *observed]
        ranges = required_ranges(self.graph, self.constraints, others)
        strict = [node for node, sense in self.constraints if sense == "<"]
        return ranges, Tape(self.graph, self.variables, [*ranges, *strict, *others])

    @cached_property
    def ranged_tape(self) -> RangedTape:
        return self.tape_with_ranges()

    @cached_property
    def jacobian(self) -> Pattern:
        """The derivatives' nodes: one, perhaps zero, for each variable that a function uses."""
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
        sums = (self.graph.terms_of(function)[0] for function in self.functions)
        return np.array([all(t in self.column_of for t in terms) for terms in sums], dtype=bool)

    @cached_property
    def bands(self) -> tuple[Flags, Floats]:
        """For heuristics: the pairs of inequalities `-room <= g <= 0` that are nearly an equality.

        Returns which constraints are the second of a pair, and the first one's room, or infinity.
        """
        is_second, room = np.zeros(len(self.constraints), bool), np.full(len(self.constraints), inf)
        seen: dict[object, tuple[int, Rational, Rational]] = {}
        for k in np.flatnonzero(~self.is_equality).tolist():
            direction, scale, shift = direction_of(self.graph, self.functions[k])
            first, first_scale, first_shift = seen.setdefault(direction, (k, scale, shift))
            if first_scale * scale < 0 and 0 <= first_scale * shift / scale - first_shift < _THIN:
                is_second[k], room[first] = True, float(first_scale * shift / scale - first_shift)
        return is_second, room

    def values(self, lo: Floats, hi: Floats) -> Values:
        return evaluate(self.values_tape, lo, hi)

    def values_and_slopes(self, lo: Floats, hi: Floats) -> tuple[Values, Values]:
        """Encloses the functions, and the entries of `jacobian`, on each box."""
        both, count = evaluate(self.slopes_tape, lo, hi), len(self.functions)
        values = both.rows(0, count)
        is_regular = values.grade[self.jacobian.rows] >= LIPSCHITZ
        return values, _valid_where(is_regular, both.rows(count))

    def dense_jacobian(self, entries: Floats) -> Floats:
        """Scatters the entries of `jacobian` into a dense matrix. Further axes are kept."""
        matrix = np.zeros((len(self.functions), len(self.variables), *entries.shape[1:]))
        matrix[self.jacobian.rows, self.jacobian.columns] = entries
        return matrix

    def estimate(self, point: Floats) -> tuple[Floats, Floats]:
        """Values and Jacobian at a point, for heuristics. Undefined values are NaN."""
        values, slopes = self.middles(point)
        return values, self.dense_jacobian(slopes)

    @property
    def is_large(self) -> bool:
        """Whether the Jacobian is too large to be stored as a dense matrix."""
        return len(self.functions) * len(self.variables) > _MAX_DENSE_ENTRIES

    def sparse_jacobian(self, entries: Floats) -> Any:
        from scipy.sparse import csr_array  # slow to import, and only large models need it

        shape = len(self.functions), len(self.variables)
        return csr_array((entries, self.jacobian[:2]), shape=shape)

    def sparse_estimate(self, point: Floats) -> tuple[Floats, Any]:
        values, slopes = self.middles(point)
        return values, self.sparse_jacobian(slopes)

    def middles(self, point: Floats) -> tuple[Floats, Floats]:
        """As `estimate`, but with the Jacobian's entries in the order of `jacobian`."""
        column, count = point.reshape(-1, 1), len(self.functions)
        lo, hi, _ = evaluate(self.slopes_tape, column, column)
        middle = 0.5 * lo[:, 0] + 0.5 * hi[:, 0]
        slopes = middle[count:]
        return middle[:count], np.where(np.isfinite(slopes), slopes, 0.0)
