"""Restates a problem in coordinates from 0 to 1: barycentric ones, or shares of a box's sides."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.bounds import enclose_bound
from contractors.expressions.graph import Graph
from contractors.expressions.precise import is_at_most
from contractors.expressions.reader import Reader, reading
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model, Variable
from intervalbb.presolve.reduction import Reduction

MAX_SIDES = 9  # 362,880 simplices


class Chart(NamedTuple):
    """The restated problem. Row k of `metric` is roughly unit vector k in the user's variables."""

    reduction: Reduction
    metric: Floats
    is_box: bool


def chart_of_box(model: Model) -> Chart:
    graph, size = model.graph, len(model.variables)
    if size > MAX_SIDES:
        raise InputError(
            f"a box of {size} variables has {size}! simplices: the limit is {MAX_SIDES} variables"
        )
    origin, rows = [], [[graph.number(0)] * size for _ in range(size)]
    for k, (name, _, lower, upper, _) in enumerate(model.variables):
        if lower is None or upper is None:
            raise InputError(f"a triangulation needs finite bounds, and {name} has none")
        origin.append(lower)
        rows[k][k] = graph.subtract(upper, lower)
        # Shares from 0 to 1 would also run over ends that are the wrong way round.
        if (is_ordered := is_at_most(graph, lower, upper)) is not True:
            excess = graph.number(1) if is_ordered is False else graph.subtract(lower, upper)
            model = model.constrained([Relation(excess, "<=")])
    return _charted(model, origin, rows, is_box=True)


def chart_of_simplex(model: Model, vertices: Any = None) -> Chart:
    """Without vertices, it is the unit simplex."""
    graph, size = model.graph, len(model.variables)
    rows = _read(graph, np.eye(size, dtype=int).tolist() if vertices is None else vertices, size)
    return _charted(model, [graph.number(0)] * size, rows, is_box=False)


def _read(graph: Graph, vertices: Any, size: int) -> list[list[int]]:
    reader, rows = Reader(graph), []
    if isinstance(vertices, str) or not np.iterable(vertices):
        raise InputError("vertices must be a list of points")
    for k, vertex in enumerate(vertices):
        with reading(f"vertices[{k}]"):
            ends = list(vertex) if np.iterable(vertex) and not isinstance(vertex, str) else []
            if len(ends) != size:
                raise InputError(f"it needs a coordinate for each of the {size} variables")
            rows.append([reader.constant(end) for end in ends])

    def roughly(node: int) -> Any:
        value = graph.value_of(node)
        return mpq(sum(enclose_bound(graph, node, 0.0)) / 2) if value is None else value

    points = [list(map(roughly, row)) for row in rows]
    if not rows or not _are_independent(
        [[a - b for a, b in zip(p, points[0], strict=True)] for p in points[1:]]
    ):
        raise InputError("the vertices are degenerate: they must be affinely independent")
    return rows


def _are_independent(vectors: list[list[Any]]) -> bool:
    while vectors:
        last = vectors.pop()
        pivot = max(range(len(last)), key=lambda k: abs(last[k]))
        if not last[pivot]:
            return False
        vectors = [
            [a - v[pivot] / last[pivot] * b for a, b in zip(v, last, strict=True)] for v in vectors
        ]
    return True


def _charted(
    model: Model, origin: Sequence[int], rows: Sequence[Sequence[int]], is_box: bool
) -> Chart:
    graph, ends = model.graph, (model.graph.number(0), model.graph.number(1))
    shares = [Variable(f"#{k}", graph.variable(f"#{k}"), *ends) for k in range(len(rows))]
    definitions = {
        x.node: graph.add(
            start, *(graph.multiply(c, t.node) for c, t in zip(column, shares, strict=True))
        )
        for x, start, column in zip(model.variables, origin, zip(*rows, strict=True), strict=True)
    }
    # The shares' own bounds imply those of a box's variables.
    free = replace(
        model, variables=tuple(x._replace(lower=None, upper=None) for x in model.variables)
    )
    reduction = Reduction(model, free).substitute(definitions)
    total = Relation(graph.linear(((1, t.node) for t in shares), -1), "==")
    constraints = reduction.model.constraints + (total,) * (not is_box)
    charted = replace(reduction.model, variables=tuple(shares), constraints=constraints)
    metric = np.array([[enclose_bound(graph, node, 0.0)[0] for node in row] for row in rows])
    return Chart(replace(reduction, model=charted), metric / (np.abs(metric).max() or 1.0), is_box)
