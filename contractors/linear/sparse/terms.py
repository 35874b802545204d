"""Adds the envelopes' cuts that a point violates, with perspectives for terms that are switched off.

A switch is a binary variable with a value that confines a curve's argument. If a cut has room to
spare there, it may be raised by that much times the switch. For a convex curve that is fixed when it
is off, those are the perspective cuts of Frangioni and Gentile.
"""

from math import inf, isfinite, nan
from typing import NamedTuple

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
    focus: Floats  # scratch: where each column's curves are sampled
    edges: Floats  # scratch: the slope and the floor of each cut of one curve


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
        switches.focus[j] = min(max(at, polytope.lo[j]), polytope.hi[j])
    sample_curves(polytope, curves, switches.focus, share)
    measure_errors(terms, curves, point)
    for k in range(len(curves.arguments)):
        j, off = curves.results[k], _share_off(switches, k, point)
        if off:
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
def _raise_by_switch(
    polytope: Polytope, curves: Curves, switches: Switches, k: int, sign: float, first: int
) -> None:
    """Rewrites the rows from `first` on, which say `sign * (y - slope*x) >= floor`."""
    count, edges = polytope.used[0] - first, switches.edges
    for e in range(count):
        edges[e, 0] = -polytope.values[polytope.starts[first + e] + 1]
        edges[e, 1] = polytope.lo[first + e] if sign > 0.0 else -polytope.hi[first + e]
    polytope.used[0], xs, ys = first, switches.arguments[k], switches.results[k]
    for e in range(count):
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
        if not abs(error) <= _VIOLATED * scale[curves.results[k]]:
            for sign in (1.0, -1.0):
                if sign * error > 0.0 or not isfinite(error):
                    start = polytope.used[0]
                    cut_curve(polytope, curves, k, sign, nan, nan)
                    if switches.columns[k] >= 0:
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
