"""The entry point for reading expressions: text, SymPy and numbers become nodes of one graph."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from contractors.arithmetic.rows import Indices
from contractors.errors import InputError
from contractors.expressions.conditions import Condition, normalize
from contractors.expressions.graph import Graph
from contractors.expressions.literals import exact_value
from contractors.expressions.names import Names, describe, is_matrix, is_sympy
from contractors.expressions.text import parse_condition, parse_equation, parse_expression

if TYPE_CHECKING:
    from contractors.expressions.from_sympy import SympyReader


@contextmanager
def reading(part: str) -> Iterator[None]:
    """Prefixes any InputError in the block with `part`, the part of the input being read."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{part}: {error}") from None


class Reader:
    """Reads expressions in the variables `names` (names or SymPy symbols); None allows any."""

    def __init__(self, graph: Graph, names: Iterable[object] | None = ()) -> None:
        self.graph = graph
        self.names = Names(graph, names)

    @cached_property
    def _sympy(self) -> "SympyReader":
        # Imported late, since SymPy takes long to load and text does not need it.
        from contractors.expressions.from_sympy import SympyReader

        return SympyReader(self.graph, self.names)

    def expression(self, source: object) -> int:
        if isinstance(source, str):
            return parse_expression(self.graph, self.names, source)
        if is_sympy(source := _immutable(source)):
            return self._sympy.expression(source)
        return self.graph.number(exact_value(source))

    def array(self, source: object) -> Indices:
        """As `expression`, but SymPy's matrices give arrays. A column has only one axis."""
        if not is_sympy(source := _immutable(source)):
            return np.array(self.expression(source))
        matrix = self._sympy.matrix(source)
        shape = (matrix.rows,) if matrix.columns == 1 else (matrix.rows, matrix.columns)
        return np.array(matrix.nodes, dtype=np.int64).reshape(shape)

    def constant(self, source: object) -> int:
        """Reads an expression, and raises if it depends on a variable."""
        node = self.expression(source)
        if not self.graph.is_constant[node]:
            name = self.graph[self.graph.variables_in([node])[0]].name
            raise InputError(f"{describe(source)} is not a constant: it depends on {name}")
        return node

    def condition(self, source: object) -> Condition:
        """Reads a constraint as a tree of Relation, All and Any."""
        if isinstance(source, str):
            return normalize(self.graph, parse_condition(self.graph, self.names, source))
        if isinstance(source, bool | np.bool_) or (is_sympy(source) and source in (True, False)):
            raise InputError(
                f"it is {source}, not a relation: Python or SymPy has already decided it. "
                "Write an equality as sp.Eq(a, b), since a == b only compares the two formulas; "
                "a symbol's assumptions, such as positive=True, can also decide a relation, and "
                "sp.Eq is False if its sides differ in shape, as a 1x1 matrix and a scalar do"
            )
        if is_sympy(source := _immutable(source)):
            return normalize(self.graph, self._sympy.condition(source))
        raise InputError(f"expected a relation, as text or from SymPy, not {describe(source)}")

    def equation(self, source: object) -> Condition:
        """As `condition`, but an expression, or each entry of a matrix, is set equal to zero."""
        if isinstance(source, str):
            return normalize(self.graph, parse_equation(self.graph, self.names, source))
        if is_sympy(source := _immutable(source)) and source not in (True, False):
            return normalize(self.graph, self._sympy.equation(source))
        return self.condition(source)


def _immutable(source: Any) -> Any:
    return source.as_immutable() if is_matrix(source) and not is_sympy(source) else source
