"""Turns the user's model into residuals: one formula for all rows, or else one for each row."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.rows import Floats
from contractors.data.residuals import Residuals
from contractors.errors import InputError
from contractors.expressions.c_domains import Operand
from contractors.expressions.evaluation import evaluate
from contractors.expressions.reader import Reader, reading
from contractors.expressions.tape import Tape
from contractors.expressions.tracing import trace
from intervalbb.model.space import SearchSpace
from intervalbb.variants.fitting.data import Data, Table

_COMPARISONS, _AGREEMENT, _SYMBOLS = 4, 1e-6, 16


class Curve:
    """The model's value: `node` at the data `columns`, or else one of `rows` for each row."""

    def __init__(self, space: SearchSpace, data: Data) -> None:
        self.graph, self.parameters = space.model.graph, space.system.variables
        self._space, self._data = space, data
        self.node: int | None = None
        self.columns: list[int] = []
        self.rows: list[int] = []

    def read(self, formula: Any, columns: Sequence[str]) -> None:
        names = [self.graph[parameter].name for parameter in self.parameters]
        with reading("the model"):
            reader = Reader(self.graph, [*names, *columns])
            self.node = reader.expression(
                formula.expr if type(formula).__name__ == "Lambda" else formula
            )
        self.columns = list(map(self.graph.variable, columns))

    def trace(self, function: Callable[..., Any]) -> None:
        """A model such as `a*(x - x.mean())` or `a*cumsum(x)` needs the real data to be traced."""
        space = self._space
        known = {p: Operand(space.lo[k], space.hi[k]) for k, p in enumerate(self.parameters)}
        try:
            if self._trace_one_row(function, known):
                self._compare(function)
                return
        except InputError:
            pass
        self.node, count = None, len(self._data.y)
        with reading("the model"):
            found = trace(self.graph, lambda *p: function(self._x(), *p), self.parameters, known)
            if found.size != 1 and found.shape != (count,):
                raise InputError(
                    f"it returns the shape {found.shape}, but ydata has {count} values"
                )
            self.rows = np.broadcast_to(found.ravel(), count).tolist()
            self._compare(function)

    def _x(self) -> Any:
        """A copy, since the function may write to it."""
        x = self._data.x
        return (
            Table({k: column.copy() for k, column in x.items()}) if self._data.names else x.copy()
        )

    def _trace_one_row(self, function: Callable[..., Any], known: dict[int, Operand]) -> bool:
        """Succeeds if each value is one function of its own row alone, at the data's real length.

        The rows share a few symbols at random, so that the graph stays small. A short trace comes
        first, since that is enough to turn most other models away.
        """
        graph, data, found = self.graph, self._data, set[int]()
        if data.columns is None:
            return False
        self.columns = [graph.variable(f"#column {k}") for k in range(len(data.columns))]
        ranges = [Operand(column.min(), column.max()) for column in data.columns]

        def call(x: Any, *parameters: Any) -> Any:
            return function(
                Table(zip(data.names, x, strict=True)) if data.names else x, *parameters
            )

        symbols = [
            [graph.variable(f"#cell {c} {k}") for k in range(_SYMBOLS)] for c in self.columns
        ]
        ours = {cell: each for row, each in zip(symbols, ranges, strict=True) for cell in row}
        allowed = {*self.parameters, *self.columns}
        for count in (_SYMBOLS, len(data.y)):
            kinds = np.random.default_rng(0).permutation(np.arange(count) % _SYMBOLS)
            x = np.array(symbols)[:, kinds]
            if not data.names and data.x.shape[-1] == len(data.y):
                x = x.reshape(*data.x.shape[:-1], count)
            elif not data.names:
                x = x.T.reshape(count, *data.x.shape[1:])
            values = trace(graph, call, [x, *self.parameters], known | ours)
            if values.shape != (count,):
                return False
            for kind, value in set(zip(kinds.tolist(), values.tolist(), strict=True)):
                own = {row[kind]: column for row, column in zip(symbols, self.columns, strict=True)}
                found.update(graph.substitute([value], own))
            if len(found) > 1 or not set(graph.variables_in(found)) <= allowed:
                return False
        (self.node,) = found
        return True

    def enclose(self, point: Floats, columns: Floats | None = None) -> tuple[Floats, Floats]:
        """The model's values at the data, or at other `columns` if it has one formula."""
        point = point[:, None]
        if self.node is None:
            lo, hi, _ = evaluate(Tape(self.graph, self.parameters, self.rows), point, point)
            return lo[:, 0], hi[:, 0]
        columns = self._data.columns if columns is None else columns
        assert columns is not None
        values = Residuals(self.graph, self.node, self.parameters, self.columns, columns)
        lo, hi, _ = values.values(point, point)
        return lo[0], hi[0]

    def _compare(self, function: Callable[..., Any]) -> None:
        """The trace has to agree with real calls, on all of the data."""
        random, sides = np.random.default_rng(0), self._space.sampling_box()
        for _ in range(_COMPARISONS):
            lo, hi = self.enclose(point := random.uniform(*sides))
            try:
                with np.errstate(all="ignore"):
                    real = np.broadcast_to(np.ravel(function(self._x(), *point)), lo.shape)
            except (ArithmeticError, ValueError):  # such as a point outside the model's domain
                continue
            slack = _AGREEMENT * np.abs(real) + 1e3 * np.abs(hi - lo) * (lo <= hi)
            is_wrong = np.isfinite(real) & ~((lo - slack <= real) & (real <= hi + slack))
            for row in np.flatnonzero(is_wrong)[:1]:
                fault = f"its trace gives {lo[row]}. It may be random, or keep state"
                if lo[row] > hi[row]:
                    fault = "it has no value in real numbers, as exp(-1/x) has none at 0"
                raise InputError(f"it returns {real[row]} in row {row} at {point}, but {fault}")

    def residuals(self) -> Residuals | None:
        """None unless one formula serves all rows."""
        graph, data = self.graph, self._data
        if self.node is None or data.columns is None or data.whitening is not None:
            return None
        columns, rows = [*self.columns, graph.variable("#y")], [*data.columns, data.y]
        node = graph.subtract(self.node, columns[-1])
        if data.sigma is not None:
            columns.append(graph.variable("#sigma"))
            node, rows = graph.divide(node, columns[-1]), [*rows, data.sigma]
        return Residuals(graph, node, self.parameters, columns, np.array(rows))

    def listed_residuals(self) -> list[int]:
        graph, data, values = self.graph, self._data, self.rows
        if self.node is not None and data.columns is not None:
            numbers = ([graph.number(cell) for cell in row] for row in data.columns.T.tolist())
            places = (dict(zip(self.columns, row, strict=True)) for row in numbers)
            values = [graph.substitute([self.node], place)[0] for place in places]
        nodes = [graph.scale(1, v, -mpq(y)) for v, y in zip(values, data.y.tolist(), strict=True)]
        if data.whitening is not None:
            rows = (zip(map(mpq, row), nodes, strict=True) for row in data.whitening.tolist())
            return [graph.linear(term for term in row if term[0]) for row in rows]
        sigma = np.ones(len(nodes)) if data.sigma is None else data.sigma
        return [graph.scale(1 / mpq(s), n) for s, n in zip(sigma.tolist(), nodes, strict=True)]
