"""Tangent cuts of a Euclidean norm, whose convexity is lost in cuts on its root and squares alone.

If `sum(u**2 / w) <= 1`, then `u @ a <= sqrt(sum(w * a**2))` for every `a`, by Cauchy and Schwarz.
"""

from math import inf, sqrt
from typing import NamedTuple

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats, Indices
from contractors.arithmetic.scalar import ROUNDOFF, add_up, div_up, mul_up
from contractors.expressions.graph import Graph, Rational
from contractors.linear.polytope import CUT_LENGTH, Polytope


class Norms(NamedTuple):
    """Column `results[k]` is at least the weighted norm of `columns[starts[k]:starts[k + 1]]`."""

    results: Indices
    starts: Indices
    columns: Indices
    weights: Floats


def norm_parts(graph: Graph, index: int) -> dict[int, Rational]:
    """If the node is `sqrt(sum(w * a**2))` with positive weights: the weight of each `a`."""
    if graph[index].op != "sqrt":
        return {}
    weights, constant = graph.terms_of(graph[index].args[0])
    if constant < 0 or any(graph[term].op != "square" or w <= 0 for term, w in weights.items()):
        return {}
    parts = {graph[term].args[0]: weight for term, weight in weights.items()}
    return parts | {graph.number(1): constant} if constant else parts


@inner
def cut_norms(polytope: Polytope, norms: Norms, point: Floats, all_of_them: bool) -> None:
    """Adds each norm's tangent at `point`; unless `all_of_them`, only if it cuts `point` off."""
    for k in range(len(norms.results)):
        length = 0.0
        for e in range(norms.starts[k], norms.starts[k + 1]):
            length += norms.weights[e] * point[norms.columns[e]] ** 2
        length = sqrt(length)
        if 0.0 < length < inf and (all_of_them or point[norms.results[k]] < length * (1 - 1e-12)):
            _add_tangent(polytope, norms, k, point, length)


@inner
def _add_tangent(polytope: Polytope, norms: Norms, k: int, point: Floats, length: float) -> None:
    at, count = polytope.used[0], norms.starts[k + 1] - norms.starts[k]
    rows_left = len(polytope.lo) - at - 1
    first = int(polytope.starts[at])
    if rows_left < 0 or first + 1 + count + CUT_LENGTH * rows_left > len(polytope.columns):
        return
    polytope.columns[first], polytope.values[first] = norms.results[k], 1.0
    shrunk, total = (1.0 - 4 * (count + 4) * ROUNDOFF) / length, 0.0
    for offset in range(count):
        column, weight = (
            norms.columns[norms.starts[k] + offset],
            norms.weights[norms.starts[k] + offset],
        )
        slope = weight * point[column] * shrunk
        total = add_up(total, div_up(mul_up(slope, slope), weight))
        polytope.columns[first + 1 + offset], polytope.values[first + 1 + offset] = column, -slope
    if total <= 1.0:
        polytope.starts[at + 1] = first + 1 + count
        polytope.lo[at], polytope.hi[at], polytope.owners[at] = 0.0, inf, norms.results[k]
        polytope.used[0] = at + 1
