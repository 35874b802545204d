"""Builds the relaxation of one box, refines it at a point, and finds what causes its gap."""

from math import inf, isfinite, nan

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import HI, LO, Floats
from contractors.arithmetic.scalar import mul_down, mul_up
from contractors.expressions.evaluation import forward
from contractors.linear.curves import LANES, Curves, cut_curve, place_knots
from contractors.linear.layout import Terms
from contractors.linear.norms import cut_norms
from contractors.linear.planes import PlaneRows
from contractors.linear.polytope import Multipliers, Polytope, add_cut

_FOCUS = 3  # the index of the knot that `place_knots` puts at the focus when it clusters knots


@inner
def cut_product(polytope: Polytope, owner: int, z: int, x: int, y: int) -> None:
    """McCormick: `(x - a)*(y - b)` has a known sign at each corner `(a, b)`."""
    first = polytope.used[0]
    for corner in range(4):
        a = polytope.hi[x] if corner & 1 else polytope.lo[x]
        b = polytope.hi[y] if corner & 2 else polytope.lo[y]
        is_above = corner == 0 or corner == 3
        lo, hi = (mul_down(-a, b), inf) if is_above else (-inf, mul_up(-a, b))
        add_cut(polytope, z, x, b, y, a, lo, hi)
    for at in range(first, polytope.used[0]):
        polytope.owners[at] = owner


@inner
def set_planes(polytope: Polytope, terms: Terms, planes: PlaneRows, box: int) -> None:
    """Writes one box's Taylor planes into the polytope. Each row's first entry stays 1."""
    entry = 0
    for k in range(planes.lo.shape[1]):
        at = terms.first_plane + k
        polytope.lo[at], polytope.hi[at] = planes.lo[box, k], planes.hi[box, k]
        for place in range(polytope.starts[at] + 1, polytope.starts[at + 1]):
            polytope.values[place], entry = planes.weights[box, entry], entry + 1


@inner
def sample_curves(polytope: Polytope, curves: Curves, focus: Floats, share: float) -> None:
    """Evaluates the curves at knots clustered at `focus`, or evenly spaced if `share` is zero."""
    for k in range(len(curves.arguments)):
        column = curves.arguments[k]
        lo, hi = polytope.lo[column], polytope.hi[column]
        width = min(hi - lo, 10.0 * (abs(focus[column]) + 1.0))
        place_knots(curves.table, k, lo, hi, focus[column], share * width if share else 0.0)
    forward(curves.program, curves.table, LANES)


@inner
def add_first_cuts(polytope: Polytope, terms: Terms, curves: Curves, focus: Floats) -> None:
    """Adds the initial cuts for this box. Call `sample_curves` first."""
    for k in range(2 * len(curves.arguments)):
        cut_curve(polytope, curves, k // 2, 1.0 - 2.0 * (k % 2), nan, nan)
    for product in terms.products:
        cut_product(polytope, product[0], product[1], product[2], product[3])
    cut_norms(polytope, terms.norms, focus, True)


@inner
def measure_errors(terms: Terms, curves: Curves, point: Floats) -> None:
    """Sets `errors` to true value minus column at `point`, where the curves were just sampled."""
    for k in range(len(curves.arguments)):
        value, table = curves.rows[k, 0], curves.table
        true = 0.5 * table[value, LO, _FOCUS] + 0.5 * table[value, HI, _FOCUS]
        terms.errors[curves.results[k]] = true - point[curves.results[k]]
    for product in terms.products:
        terms.errors[product[0]] = point[product[2]] * point[product[3]] - point[product[1]]


@inner
def add_violated_cuts(polytope: Polytope, terms: Terms, curves: Curves, point: Floats) -> None:
    for k in range(len(curves.arguments)):
        error, reached = terms.errors[curves.results[k]], point[curves.results[k]]
        if abs(error) > 1e-12 * abs(reached):
            sign = 1.0 if error > 0.0 else -1.0
            cut_curve(polytope, curves, k, sign, point[curves.arguments[k]], reached)
    cut_norms(polytope, terms.norms, point, False)


@inner
def assign_blame(polytope: Polytope, terms: Terms, duals: Multipliers, gap: float) -> None:
    """Sets `blame`: each term's error times its multipliers, passed down to its variables."""
    blame, size, priced, relative = terms.blame, polytope.size, 0.0, 0.0
    for j in range(size):
        blame[j] = max(abs(duals.reduced_lo[j]), abs(duals.reduced_hi[j]))
    for k in range(len(duals.rows)):
        if polytope.owners[duals.rows[k]] >= 0:
            blame[polytope.owners[duals.rows[k]]] += abs(duals.weights[k])
    for j in range(size):
        error = abs(terms.errors[j]) if terms.errors[j] == terms.errors[j] else 1e30
        blame[j] = min(blame[j] * error, 1e100) if error > 0.0 else 0.0
        terms.errors[j] = min(error / (polytope.hi[j] - polytope.lo[j] + 1e-300), 1.0)
        priced, relative = priced + blame[j], relative + terms.errors[j]
    # At a degenerate vertex most multipliers are zero, so unweighted errors get some blame too.
    floor = 0.1 * max(priced, gap if isfinite(gap) else 0.0, 1e-100) / (relative + 1e-9)
    for j in range(size):
        blame[j], terms.errors[j] = blame[j] + floor * terms.errors[j], 0.0
    for k in range(len(terms.order)):
        column, total = terms.order[k], 1e-300
        for step in range(2 if blame[column] > 0.0 else 0):
            for e in range(terms.starts[k], terms.starts[k + 1]):
                j = terms.sources[e]
                part = terms.weights[e] * min(polytope.hi[j] - polytope.lo[j], 1e100)
                if step == 0:
                    total += part
                elif part > 0.0:
                    blame[j] += blame[column] * (part / total if terms.is_sum[column] else 1.0)
