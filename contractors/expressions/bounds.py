"""Reads the variables and their bounds."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from math import inf
from typing import Any, NamedTuple

import numpy as np

from contractors.errors import InputError
from contractors.expressions.evaluation import enclose_constant
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe, is_sympy
from contractors.expressions.reader import Reader, reading
from contractors.expressions.show import show

_INFINITIES = {
    sign + word: value
    for sign, value in (("", inf), ("+", inf), ("-", -inf))
    for word in ("inf", "infinity", "oo")
}


class Bounded(NamedTuple):
    """A variable and its bounds. `lower` and `upper` are constant nodes, or None if infinite."""

    name: str
    node: int
    lower: int | None
    upper: int | None


def read_bounds(graph: Graph, bounds: Mapping[Any, Any]) -> list[Bounded]:
    if not isinstance(bounds, Mapping):
        raise InputError(
            f'bounds must map each variable to a pair, as in {{"x": (0, 1)}}, '
            f"not be {describe(bounds)}"
        )
    reader = Reader(graph, bounds)
    variables = []
    for (name, node), given in zip(reader.names.nodes.items(), bounds.values(), strict=True):
        with reading(f"the bounds of {name}"):
            first, second = _ends_of(given)
            lower, upper = _read_end(reader, first, -inf), _read_end(reader, second, inf)
            if lower is not None and upper is not None:
                _check_order(graph, lower, upper)
        variables.append(Bounded(name, node, lower, upper))
    return variables


def enclose_bound(graph: Graph, node: int | None, missing: float) -> tuple[float, float]:
    if node is None:
        return missing, missing
    ends = enclose_constant(graph, node)
    if ends is None:
        raise InputError("a variable's bound is not defined")
    return ends


def _ends_of(given: Any) -> tuple[Any, Any]:
    if is_sympy(given) and getattr(given, "is_Interval", False):
        is_left_open = given.left_open and not given.start.is_infinite
        if is_left_open or (given.right_open and not given.end.is_infinite):
            raise InputError(f"{given} is open: close it, and add a strict inequality")
        return given.start, given.end
    # SymPy turns Interval(1, 1) into {1}, and Interval(1, 0) into the empty set.
    if is_sympy(given) and getattr(given, "is_FiniteSet", False) and len(given) <= 1:
        if not given.args:
            raise InputError("the interval is empty")
        return given.args[0], given.args[0]
    if hasattr(given, "lo") and hasattr(given, "hi"):
        return given.lo, given.hi
    is_listed = isinstance(given, Sequence) and not isinstance(given, str | bytes | range)
    if (is_listed or type(given).__name__ == "Tuple") and len(given) == 2:
        return given[0], given[1]
    if isinstance(given, np.ndarray) and given.shape == (2,):
        return given[0], given[1]
    raise InputError(f"expected a pair (lower, upper), not {describe(given)}")


def _infinity_in(end: Any) -> float | None:
    if isinstance(end, str):
        return _INFINITIES.get(end.strip().lower())
    if isinstance(end, Decimal):
        return float(end) if end.is_infinite() else None
    if isinstance(end, float | np.floating) or hasattr(end, "_mpf_") or is_sympy(end):
        return inf if end == inf else -inf if end == -inf else None
    return None


def _read_end(reader: Reader, end: Any, unbounded: float) -> int | None:
    infinity = unbounded if end is None else _infinity_in(end)
    if infinity == unbounded:
        return None
    if infinity is not None:
        raise InputError(f"the {'lower' if unbounded < 0 else 'upper'} bound cannot be {infinity}")
    node = reader.constant(end)
    if not reader.graph.is_total[node] and enclose_constant(reader.graph, node) is None:
        raise InputError(f"{describe(end)} is undefined, or too close to where it would be")
    return node


def _check_order(graph: Graph, lower: int, upper: int) -> None:
    """Raises if `lower > upper` is proved. `Region` decides the cases too close for doubles."""
    low, high = graph.value_of(lower), graph.value_of(upper)
    if low is not None and high is not None:
        is_reversed = low > high
    else:
        width = enclose_constant(graph, graph.subtract(upper, lower))
        is_reversed = width is not None and width[1] < 0
    if is_reversed:
        raise InputError(
            f"they are reversed: {show(graph, lower, 60)} is above {show(graph, upper, 60)}"
        )
