"""Variables' bounds as doubles."""

from collections.abc import Mapping, Sequence
from math import ceil, floor, inf, isfinite
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.bounds import Bounded, enclose_bound, read_bounds
from contractors.expressions.graph import Graph
from contractors.expressions.precise import is_at_most, precise_ends


class Region(NamedTuple):
    """The declared box, rounded outward (`lo`, `hi`) and inward (`inner_lo`, `inner_hi`).

    The outer box may hold points although the true one has none. So a claim about all points of
    the true box may use the outer one, but a claim that some point exists needs `has_points`.
    If neither `has_points` nor `is_empty` is set, some ends were too close to be told apart.
    """

    names: tuple[str, ...]
    lo: Floats
    inner_lo: Floats
    inner_hi: Floats
    hi: Floats
    has_points: bool
    is_empty: bool

    @classmethod
    def of(cls, bounds: Mapping[Any, Any]) -> "Region":
        graph = Graph()
        return cls.of_variables(graph, read_bounds(graph, bounds))

    @classmethod
    def of_variables(
        cls, graph: Graph, variables: Sequence[Bounded], is_integer: Sequence[bool] = ()
    ) -> "Region":
        is_integer = is_integer or [False] * len(variables)
        kinds = [(v.lower, v.upper, whole) for v, whole in zip(variables, is_integer, strict=True)]
        known = {
            (lower, upper, is_whole): (_whole_side if is_whole else _real_side)(graph, lower, upper)
            for lower, upper, is_whole in dict.fromkeys(kinds)
        }
        sides = [known[kind] for kind in kinds]
        lo, inner_lo, inner_hi, hi = np.array([side[:4] for side in sides]).reshape(-1, 4).T.copy()
        has_points = all(side.has_points for side in sides)
        is_empty = any(side.has_points is False for side in sides)
        names = tuple(variable.name for variable in variables)
        return cls(names, lo, inner_lo, inner_hi, hi, has_points, is_empty)

    def finite(self, purpose: str) -> "Region":
        for name, width in zip(self.names, self.hi / 2 - self.lo / 2, strict=True):
            if not width < 1e307:
                raise InputError(f"{purpose} needs finite bounds, and {name} has none")
        return self


class _Side(NamedTuple):
    lo: float
    inner_lo: float
    inner_hi: float
    hi: float
    has_points: bool | None


def _real_side(graph: Graph, lower: int | None, upper: int | None) -> _Side:
    lo, inner_lo = enclose_bound(graph, lower, -inf)
    inner_hi, hi = enclose_bound(graph, upper, inf)
    if inner_lo <= inner_hi or lower is None or upper is None:
        return _Side(lo, inner_lo, inner_hi, hi, True)
    return _Side(lo, inner_lo, inner_hi, hi, is_at_most(graph, lower, upper))


def _whole_side(graph: Graph, lower: int | None, upper: int | None) -> _Side:
    lo, inner_lo = _rounded(graph, lower, -inf)
    inner_hi, hi = _rounded(graph, upper, inf)
    has_points = True if inner_lo <= inner_hi else False if lo > hi else None
    return _Side(lo, inner_lo, inner_hi, hi, has_points)


def _rounded(graph: Graph, bound: int | None, missing: float) -> tuple[float, float]:
    """Encloses the ceiling of a lower bound, or the floor of an upper one (`missing > 0`)."""
    inward = ceil if missing < 0 else floor
    lo, hi = (float(inward(e)) if isfinite(e) else e for e in enclose_bound(graph, bound, missing))
    if lo < hi and bound is not None and (ends := precise_ends(graph, [bound], {})[0]):
        lo = max(lo, enclose_rational(inward(ends[0]))[0])
        hi = min(hi, enclose_rational(inward(ends[1]))[1])
    return lo, hi
