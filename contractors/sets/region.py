"""Users' bounds as doubles."""

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.bounds import enclose_bound, read_bounds
from contractors.expressions.graph import Graph


class Region(NamedTuple):
    """The true box lies between the outer one, `lo` to `hi`, and the inner one."""

    names: tuple[str, ...]
    lo: Floats
    inner_lo: Floats
    inner_hi: Floats
    hi: Floats

    @classmethod
    def of(cls, bounds: Mapping[Any, Any]) -> "Region":
        graph = Graph()
        variables = read_bounds(graph, bounds)
        ends = [
            (*enclose_bound(graph, v.lower, -inf), *enclose_bound(graph, v.upper, inf))
            for v in variables
        ]
        return cls(tuple(v.name for v in variables), *np.array(ends).reshape(-1, 4).T.copy())

    def finite(self, purpose: str) -> "Region":
        for name, width in zip(self.names, self.hi / 2 - self.lo / 2, strict=True):
            if not width < 1e307:
                raise InputError(f"{purpose} needs finite bounds, and {name} has none")
        return self
