"""Reads the variables and their bounds."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cmp_to_key
from itertools import product
from math import inf, prod
from typing import Any, NamedTuple

import numpy as np

from contractors.errors import InputError
from contractors.expressions.array_bounds import with_entries
from contractors.expressions.conditions import All, Condition, compare
from contractors.expressions.conditions import Any as AnyOf
from contractors.expressions.evaluation import enclose_constant
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe, is_sympy
from contractors.expressions.precise import is_at_most
from contractors.expressions.reader import Reader, reading
from contractors.expressions.show import show

MAX_PLAIN_BOUNDS = 256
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
    """Reads bounds that have to be one interval for each variable."""
    variables = read_pieces(graph, bounds)
    for first, *others in variables:
        if others:
            raise InputError(f"the bounds of {first.name}: a union is not supported here")
    return [pieces[0] for pieces in variables]


def read_pieces(graph: Graph, bounds: Mapping[Any, Any]) -> list[list[Bounded]]:
    """For each variable, the intervals that make up its bounds: disjoint, and in rising order."""
    if not isinstance(bounds, Mapping):
        raise InputError(
            f'bounds must map each variable to a pair, as in {{"x": (0, 1)}}, '
            f"not be {describe(bounds)}"
        )
    reader = Reader(graph, bounds := with_entries(bounds))
    variables = []
    for (name, node), given in zip(reader.names.nodes.items(), bounds.values(), strict=True):
        with reading(f"the bounds of {name}"):
            pieces = []
            for first, second in map(_ends_of, _parts_of(given)):
                lower, upper = _read_end(reader, first, -inf), _read_end(reader, second, inf)
                if lower is not None and upper is not None:
                    _check_order(graph, lower, upper)
                pieces.append(Bounded(name, node, lower, upper))
            variables.append(_merged(graph, pieces) if len(pieces) > 1 else pieces)
    return variables


def hull_of(pieces: Sequence[Bounded]) -> Bounded:
    return pieces[0]._replace(upper=pieces[-1].upper)


def in_some_piece(graph: Graph, pieces: Sequence[Bounded]) -> Condition:
    """The disjunction that a point of the pieces' hull lies in one of them."""
    hull, alternatives = hull_of(pieces), list[Condition]()
    for _, node, lower, upper in pieces:
        if lower is not None and lower == upper:
            alternatives.append(compare(graph, node, "==", lower))
            continue
        ends = (">=", lower, hull.lower), ("<=", upper, hull.upper)
        inner = [(sign, end) for sign, end, outer in ends if end is not None and end != outer]
        alternatives.append(All(tuple(compare(graph, node, *each) for each in inner)))
    return AnyOf(tuple(alternatives))


def plain_bounds(bounds: Mapping[Any, Any]) -> list[Mapping[Any, Any]]:
    """Bounds without unions that together are `bounds`; or just `bounds`, if they are too many."""
    if not isinstance(bounds, Mapping):
        return [bounds]
    parts = list(map(_parts_of, bounds.values()))
    if not 1 < prod(map(len, parts)) <= MAX_PLAIN_BOUNDS:
        return [bounds]
    return [dict(zip(bounds, chosen, strict=True)) for chosen in product(*parts)]


def enclose_bound(graph: Graph, node: int | None, missing: float) -> tuple[float, float]:
    if node is None:
        return missing, missing
    ends = enclose_constant(graph, node)
    if ends is None:
        raise InputError("a variable's bound is not defined")
    return ends


def _parts_of(given: Any) -> list[Any]:
    """The intervals and points of SymPy's Union or FiniteSet. Anything else is one part."""
    if is_sympy(given) and getattr(given, "is_Union", False):
        parts = [part for part in given.args if not getattr(part, "is_FiniteSet", 0) or part.args]
        return [each for part in parts for each in _parts_of(part)] or [given]
    if is_sympy(given) and getattr(given, "is_FiniteSet", False) and len(given) > 1:
        return [(point, point) for point in given.args]
    return [given]


def _merged(graph: Graph, pieces: list[Bounded]) -> list[Bounded]:
    """Sorts the pieces, and joins those that touch."""

    def is_above(left: int, right: int) -> bool:
        if (holds := is_at_most(graph, left, right)) is None:
            shown = f"{show(graph, left, 60)} and {show(graph, right, 60)}"
            raise InputError(f"{shown} are too close to be ordered")
        return not holds

    def order(a: Bounded, b: Bounded) -> int:
        if a.lower is None or b.lower is None:
            return (b.lower is None) - (a.lower is None)
        return 0 if a.lower == b.lower else 1 if is_above(a.lower, b.lower) else -1

    # SymPy does not check the order of ends that it cannot tell apart.
    for _, _, lower, upper in pieces:
        if lower is not None and upper is not None and is_above(lower, upper):
            raise InputError(f"{show(graph, lower, 60)} is above {show(graph, upper, 60)}")
    first, *others = sorted(pieces, key=cmp_to_key(order))
    merged = [first]
    for piece in others:
        if (reach := merged[-1].upper) is None:
            break
        if piece.lower is not None and is_above(piece.lower, reach):
            merged.append(piece)
        elif piece.upper is None or is_above(piece.upper, reach):
            merged[-1] = merged[-1]._replace(upper=piece.upper)
    return merged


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
