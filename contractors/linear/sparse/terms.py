"""Adds the envelopes' cuts that a point violates, with perspectives for terms that can be off.

A switch is a binary variable with a value that confines a curve's argument. If a cut has room to
spare there, it may be raised by that much times the switch. For a convex curve that is fixed when
it is off, those are the perspective cuts of Frangioni and Gentile.

A model may also spell a perspective out, as `p = t * g(u)` with `u = x / t`. Where `t >= 0`, a cut
`g >= a*u + b` times t is `p >= a*x + b*t`, which needs no rounding.
"""

from math import inf, isfinite, nan
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import HI, LO, Floats, Indices
from contractors.arithmetic.scalar import add_down, product_down, sub_down
from contractors.linear.curves import Curves, cut_curve
from contractors.linear.cuts import cut_product, measure_errors, sample_curves
from contractors.linear.layout import Terms
from contractors.linear.norms import cut_norms
from contractors.linear.polytope import Polytope, add_cut

_VIOLATED = 3e-9  # in the scaled space, and a little more than the simplex method tolerates


class Switches(NamedTuple):
    """For each curve: if column `columns[k]` has the value `values[k]`, the ranges are these."""

    columns: Indices  # -1 for a curve without a switch
    values: Floats
    arguments: Floats
    results: Floats
    perspectives: Indices  # the columns p, x and t of a curve that has them, or -1
    focus: Floats  # scratch: where each column's curves are sampled
    edges: Floats  # scratch: the slope and the floor of each cut of one curve

    @classmethod
    def without_any(cls, curves: Curves, terms: Terms) -> "Switches":
        quotients, products = dict[int, tuple[int, int]](), dict[tuple[int, int], int]()
        for owner, z, x, y in terms.products.tolist():
            if owner == z:
                products[x, y] = products[y, x] = z
            else:
                quotients[owner] = z, y
        count = len(curves.arguments)
        perspectives = np.full((count, 3), -1)
        for k, (u, g) in enumerate(zip(curves.arguments, curves.results, strict=True)):
            if u in quotients and (quotients[u][1], g) in products:
                perspectives[k] = products[quotients[u][1], g], *quotients[u]
        ranges, scratch = np.zeros((2, count, 2)), (np.zeros(len(terms.blame)), np.zeros((64, 2)))
        return cls._make((np.full(count, -1), np.zeros(count), *ranges, perspectives, *scratch))


@inner
def _has_perspective(polytope: Polytope, switches: Switches, k: int) -> bool:
    return bool(switches.perspectives[k, 0] >= 0 and polytope.lo[switches.perspectives[k, 2]] > 0.0)


@inner
def _share_off(switches: Switches, k: int, point: Floats) -> float:
    if switches.columns[k] < 0:
        return 0.0
    share = 1.0 - abs(point[switches.columns[k]] - switches.values[k])
    return float(share) if share < 1.0 - 1e-7 else 0.0


@inner
def sample_terms(
    polytope: Polytope,
    terms: Terms,
    curves: Curves,
    switches: Switches,
    point: Floats,
    share: float,
) -> None:
    """Measures the errors. A curve that is partly off is sampled where its other part lies."""
    for k in range(len(curves.arguments)):
        j, off = curves.arguments[k], _share_off(switches, k, point)
        at = (point[j] - off * switches.arguments[k, LO]) / (1.0 - off) if off else point[j]
        if _has_perspective(polytope, switches, k):
            at = point[switches.perspectives[k, 1]] / point[switches.perspectives[k, 2]]
        switches.focus[j] = min(max(at, polytope.lo[j]), polytope.hi[j])
    sample_curves(polytope, curves, switches.focus, share)
    measure_errors(terms, curves, point)
    for k in range(len(curves.arguments)):
        j, off = curves.results[k], _share_off(switches, k, point)
        if _has_perspective(polytope, switches, k):
            p, t = switches.perspectives[k, 0], switches.perspectives[k, 2]
            terms.errors[j] += point[j] - point[p] / point[t]
        elif off:
            terms.errors[j] += off * (switches.results[k, LO] - terms.errors[j] - point[j])


@inner
def _drop_unless_violated(polytope: Polytope, at: int, scale: Floats, point: Floats) -> None:
    """Removes the rows from `at` on that the point satisfies."""
    last, polytope.used[0] = polytope.used[0], at
    end = polytope.starts[at]
    for row in range(at, last):
        first, end, kept = end, polytope.starts[row + 1], polytope.used[0]
        activity = norm = 0.0
        for k in range(first, end):
            activity += polytope.values[k] * point[polytope.columns[k]]
            norm = max(norm, abs(polytope.values[k]) * scale[polytope.columns[k]])
        if max(polytope.lo[row] - activity, activity - polytope.hi[row]) > _VIOLATED * norm:
            start = polytope.starts[kept]
            for k in range(first, end):
                polytope.columns[start + k - first] = polytope.columns[k]
                polytope.values[start + k - first] = polytope.values[k]
            polytope.lo[kept], polytope.hi[kept] = polytope.lo[row], polytope.hi[row]
            polytope.owners[kept], polytope.used[0] = polytope.owners[row], kept + 1
            polytope.starts[kept + 1] = start + end - first


@inner
def _take_back(polytope: Polytope, edges: Floats, sign: float, first: int) -> int:
    """Moves the rows from `first` on, which say `sign * (y - slope*x) >= floor`, to `edges`."""
    count, polytope.used[0] = polytope.used[0] - first, first
    for e in range(count):
        edges[e, 0] = -polytope.values[polytope.starts[first + e] + 1]
        edges[e, 1] = polytope.lo[first + e] if sign > 0.0 else -polytope.hi[first + e]
    return int(count)


@inner
def _scale_by_divisor(
    polytope: Polytope, switches: Switches, k: int, sign: float, first: int
) -> None:
    edges, columns = switches.edges, switches.perspectives[k]
    lo, hi = (0.0, inf) if sign > 0.0 else (-inf, 0.0)
    for e in range(_take_back(polytope, edges, sign, first)):
        p, x, t = columns[0], columns[1], columns[2]
        add_cut(polytope, p, x, edges[e, 0], t, sign * edges[e, 1], lo, hi)


@inner
def _raise_by_switch(
    polytope: Polytope, curves: Curves, switches: Switches, k: int, sign: float, first: int
) -> None:
    edges, xs, ys = switches.edges, switches.arguments[k], switches.results[k]
    for e in range(_take_back(polytope, edges, sign, first)):
        slope, floor = edges[e, 0], edges[e, 1]
        least = product_down(-sign * slope, -sign * slope, xs[LO], xs[HI])
        spare = sub_down(add_down(ys[LO] if sign > 0.0 else -ys[HI], least), floor)
        spare = spare if 0.0 < spare < inf else 0.0
        if not switches.values[k]:
            floor, spare = add_down(floor, spare), -spare
        lo, hi = (floor, inf) if sign > 0.0 else (-inf, -floor)
        x, z = curves.arguments[k], switches.columns[k]
        add_cut(polytope, curves.results[k], x, slope, z, sign * spare, lo, hi)


@inner
def add_term_cuts(
    polytope: Polytope,
    terms: Terms,
    curves: Curves,
    switches: Switches,
    scale: Floats,
    point: Floats,
) -> int:
    """Call `sample_terms` first. Returns how many terms were cut."""
    count = 0
    for k in range(len(curves.arguments)):
        error, first = terms.errors[curves.results[k]], polytope.used[0]
        has_perspective = _has_perspective(polytope, switches, k)
        unit = 1.0 if has_perspective else scale[curves.results[k]]
        if not abs(error) <= _VIOLATED * unit:
            for sign in (1.0, -1.0):
                if sign * error > 0.0 or not isfinite(error):
                    start = polytope.used[0]
                    cut_curve(polytope, curves, k, sign, nan, nan)
                    if has_perspective:
                        _scale_by_divisor(polytope, switches, k, sign, start)
                    elif switches.columns[k] >= 0:
                        _raise_by_switch(polytope, curves, switches, k, sign, start)
            _drop_unless_violated(polytope, first, scale, point)
            count += 1
    for product in terms.products:
        if abs(terms.errors[product[0]]) > _VIOLATED * scale[product[1]]:
            first = polytope.used[0]
            cut_product(polytope, product[0], product[1], product[2], product[3])
            _drop_unless_violated(polytope, first, scale, point)
    first = polytope.used[0]
    cut_norms(polytope, terms.norms, point, False)
    _drop_unless_violated(polytope, first, scale, point)
    return count
