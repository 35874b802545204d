"""Reads an expression, or an array of them, together with its variables."""

from collections.abc import Iterator, Mapping
from math import inf, nextafter
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.rows import Indices
from contractors.errors import InputError
from contractors.expressions.bounds import hull_of, read_pieces
from contractors.expressions.graph import Graph
from contractors.expressions.names import is_matrix
from contractors.expressions.reader import Reader, reading
from contractors.expressions.region import Region
from intervalbb.model.functions import FunctionReader, check_no_args
from intervalbb.model.model import Model, Variable
from intervalbb.model.scipy_forms import is_function

_MOST_AXES = 16  # also stops at a list that holds itself


class Formulas(NamedTuple):
    """`nodes` has the shape of the expression. They are right within the bounds of `model`."""

    model: Model
    nodes: Indices
    has_unions: bool  # some bounds have gaps, and the model has only their hull


def _entries_of(expression: Any) -> list[Any] | None:
    """The items along the first axis of a list or an array, or else None."""
    if hasattr(expression, "tolist") and not is_matrix(expression):  # from NumPy or SymPy
        expression = expression.tolist()
    return list(expression) if isinstance(expression, list | tuple) else None


def leaves_of(expression: Any, depth: int = 0) -> Iterator[Any]:
    if depth > _MOST_AXES:
        raise InputError(f"the expression has more than {_MOST_AXES} axes")
    if (entries := _entries_of(expression)) is None:
        yield expression
    for entry in entries or ():
        yield from leaves_of(entry, depth + 1)


def read_formulas(
    expression: Any, bounds: Mapping[Any, Any], args: Any, for_derivatives: bool
) -> Formulas:
    if expression is None:
        raise InputError("enclose needs an expression, not None")
    pieces = read_pieces(graph := Graph(), bounds)
    model = Model(graph, tuple(Variable(*hull_of(each)) for each in pieces), None)
    # A trace skips the branches that the bounds rule out, but a derivative looks past the bounds.
    traced = _eased(graph, model.variables, model.region()) if for_derivatives else model.variables
    reader, functions = Reader(graph, bounds), FunctionReader(graph, traced)

    def nodes_of(source: Any) -> Indices:
        if (entries := _entries_of(source)) is None:
            nodes = functions.array(source, args) if is_function(source) else reader.array(source)
            return nodes.reshape(()) if nodes.size == 1 else nodes
        parts = list(map(nodes_of, entries))
        if len({part.shape for part in parts}) > 1:
            raise InputError("its rows differ in length")
        return np.array(parts, dtype=np.int64)

    with reading("the expression"):
        if not any(map(is_function, leaves_of(expression))):
            check_no_args(args)
        return Formulas(model, nodes_of(expression), any(len(each) > 1 for each in pieces))


def _eased(graph: Graph, variables: tuple[Variable, ...], region: Region) -> tuple[Variable, ...]:
    """The variables, with each bound moved outward to the next double."""

    def past(end: float, direction: float) -> int | None:
        moved = nextafter(end, direction)
        return graph.number(moved) if abs(moved) < inf else None

    sides = zip(variables, region.lo.tolist(), region.hi.tolist(), strict=True)
    return tuple(v._replace(lower=past(lo, -inf), upper=past(hi, inf)) for v, lo, hi in sides)
