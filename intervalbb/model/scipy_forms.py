"""Bounds, constraints and integrality in the forms that SciPy takes."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from math import inf
from typing import Any

import numpy as np

from contractors.errors import InputError
from contractors.expressions.array_bounds import with_entries
from contractors.expressions.conditions import All, Condition, compare
from contractors.expressions.graph import Graph
from contractors.expressions.literals import exact_value
from contractors.expressions.names import describe, is_matrix, is_sympy
from contractors.sets.base import Set


def is_scipys(value: object, name: str) -> bool:
    """Whether this is an instance of that class of `scipy.optimize`, which is slow to import."""
    module = sys.modules.get("scipy.optimize")
    return module is not None and isinstance(value, getattr(module, name))


def is_function(value: object) -> bool:
    return callable(value) and not (is_sympy(value) or is_matrix(value) or isinstance(value, Set))


def is_python_form(value: object) -> bool:
    """Whether an objective or a constraint is a function, or one of SciPy's constraints."""
    kinds = "Bounds", "LinearConstraint", "NonlinearConstraint"
    if isinstance(value, Mapping):
        return "fun" in value or "type" in value
    return is_function(value) or any(is_scipys(value, kind) for kind in kinds)


def named_bounds(bounds: Any, sources: Iterable[object], array: str = "x") -> Any:
    """Bounds as a mapping from single variables. A list of them names `x[0]`, `x[1]` and so on.

    `sources` are the objective and the constraints. A list needs a Python form among them.
    """
    sources = list(sources)
    if isinstance(bounds, Mapping):
        return with_entries(bounds, sources)
    if not any(map(is_python_form, sources)):
        return bounds
    if is_scipys(bounds, "Bounds"):
        if np.ndim(bounds.lb) > 1:
            raise InputError("Bounds must have one dimension")
        bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True)
    pairs = list(bounds) if np.iterable(bounds) and not isinstance(bounds, str) else []
    if not pairs or isinstance(pairs[0], float | int | np.number):
        raise InputError(
            f"bounds must be a pair for each variable, as in [(0, 1)], not {describe(bounds)}"
        )
    return {f"{array}[{k}]": pair for k, pair in enumerate(pairs)}


def whole_positions(integrality: Any, count: int) -> list[int]:
    """The positions that `integrality` marks, as in `differential_evolution`."""
    try:
        marks = np.broadcast_to(np.asarray(integrality, dtype=float), count)
    except (TypeError, ValueError):
        raise InputError(
            f"it needs one truth value, or one for each of {count} variables"
        ) from None
    if not np.isin(marks, (0, 1)).all():  # `milp` gives other meanings to 2 and 3
        raise InputError(f"it must hold truth values, not {describe(integrality)}")
    return np.flatnonzero(marks).tolist()


def linear_rows(graph: Graph, matrix: Any, variables: list[int]) -> Iterator[int]:
    """The nodes of `matrix @ variables`. The matrix may be sparse."""
    from scipy.sparse import csr_array

    rows = csr_array(matrix)
    if rows.shape[1] != len(variables):
        raise InputError(f"A has {rows.shape[1]} columns, for {len(variables)} variables")
    for start, stop in zip(rows.indptr[:-1], rows.indptr[1:], strict=True):
        terms = zip(rows.data[start:stop].tolist(), rows.indices[start:stop], strict=True)
        yield graph.linear((exact_value(weight + 0), variables[k]) for weight, k in terms)


def between(graph: Graph, nodes: list[int], lower: Any, upper: Any) -> Condition:
    """`lower <= nodes <= upper`, with broadcasting. Equal ends give an equality."""
    try:
        columns = np.broadcast_arrays(nodes, *(np.array(e, dtype=object) for e in (lower, upper)))
    except ValueError:
        raise InputError(f"lb and ub do not fit its {len(nodes)} values") from None
    parts = []
    for node, lo, hi in zip(*(column.ravel().tolist() for column in columns), strict=True):
        ends = [("==", lo)] if lo == hi else [(">=", lo), ("<=", hi)]
        for sign, end in ends:
            if (sign, end) not in ((">=", -inf), ("<=", inf)):
                parts.append(compare(graph, node, sign, graph.number(exact_value(end))))
    return All(tuple(parts))


def parts_of_dict(constraint: Mapping[str, Any]) -> tuple[Any, tuple[Any, ...], float]:
    """The function, its further arguments, and the upper end of its range, which starts at 0."""
    kind, function, args = constraint.get("type"), constraint.get("fun"), constraint.get("args", ())
    if not isinstance(kind, str) or kind.lower() not in ("eq", "ineq"):
        raise InputError(f'its "type" must be "eq" or "ineq", not {describe(kind)}')
    if not callable(function):
        raise InputError(f'its "fun" must be a function, not {describe(function)}')
    if not np.iterable(args):
        raise InputError(f'its "args" must be a sequence, not {describe(args)}')
    return function, tuple(args), 0.0 if kind.lower() == "eq" else inf
