"""Linear envelopes of curves (functions of one variable), from sampled values and derivatives.

Knots cut the argument's interval into pieces. On each, a line from either end lies under the curve,
so the curve lies above a polygon. Any line under the polygon is a valid cut, and the edges of its
lower hull are the best ones. Cuts from above are the cuts from below of the negated curve.
"""

from copy import deepcopy
from math import inf, isfinite, sqrt
from typing import Any, NamedTuple

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import (
    CONTINUOUS,
    DEFINED,
    GRADE,
    HI,
    LIPSCHITZ,
    LO,
    SMOOTH,
    Floats,
    Indices,
    new_table,
)
from contractors.arithmetic.scalar import (
    add_down,
    div_down,
    mul_down,
    mul_up,
    product_down,
    sub_down,
    sub_up,
)
from contractors.expressions.tape import Program
from contractors.linear.polytope import Polytope, add_cut

# Lanes 0 to 7 hold the knots, and lanes 8 to 14 the pieces between them.
KNOTS, LANES = 8, 16


class Curves(NamedTuple):
    """Curve k takes tape input k; the tape rows `rows[k]` are its value and two derivatives."""

    arguments: Indices  # the polytope's column for each curve's argument
    results: Indices  # the polytope's column for each curve's value
    curvatures: Floats  # 1 if convex on all of its domain, -1 if concave
    rows: Indices
    program: Program
    table: Floats
    corners: Floats  # the polygon: arguments, then values
    hull: Indices  # the indices of the corners on the polygon's lower hull
    slopes: Floats  # the range of slopes for which a line can stay under an unbounded piece

    def __deepcopy__(self, memo: dict[int, Any]) -> "Curves":
        """Allocates a new table, since a copy of it would lose its 64-byte alignment."""
        memo[id(self.table)] = new_table(len(self.table), LANES)
        parts: list[Any] = deepcopy(list(self), memo)
        return Curves(*parts)


@inner
def place_knots(table: Floats, k: int, lo: float, hi: float, focus: float, reach: float) -> None:
    """Spaces knots evenly, with one moved to `focus`; if `reach > 0`, clusters them there."""
    knots, nearest = table[k, LO], min(max(lo, 0.0), hi)
    centre = focus if lo <= focus <= hi else nearest
    if hi - lo > 1e4 * (abs(centre) + 1.0):
        reach = max(min(reach, 0.3 * (abs(centre) + 1.0)), 0.0) or 0.3 * (abs(centre) + 1.0)
    # The end knots stay fixed: a focus near an end moves the next knot, or none if very near.
    place, moved = (focus - lo) / (hi - lo) * (KNOTS - 1), -1
    if 1e-3 < place < KNOTS - 1 - 1e-3:
        moved = min(max(int(place + 0.5), 1), KNOTS - 2)
    for i in range(KNOTS):
        if reach > 0.0:
            knot = centre + reach * (i - 3) * abs(i - 3) * sqrt(abs(i - 3))
        else:
            knot = focus if i == moved else lo + (hi - lo) * (i / (KNOTS - 1))
        knots[i] = min(max(knot, knots[i - 1] if i else lo), hi) if i > 0 else lo
    knots[KNOTS - 1] = hi
    for i in range(KNOTS):
        table[k, LO, KNOTS + i], table[k, HI, KNOTS + i] = knots[i], knots[min(i + 1, KNOTS - 1)]
    for i in range(KNOTS):
        table[k, HI, i] = knots[i] = knots[i] if isfinite(knots[i]) else centre
        table[k, GRADE, i] = table[k, GRADE, KNOTS + i] = SMOOTH


@inner
def _least(table: Floats, at: int, lane: int, sign: float, is_valid: bool) -> float:
    """The lower end of `sign` times row `at`, or -inf unless it is valid and defined."""
    if not (is_valid and table[at, GRADE, lane] >= DEFINED):
        return -inf
    return float(table[at, LO, lane] if sign > 0.0 else -table[at, HI, lane])


@inner
def _inward_slope(curves: Curves, k: int, piece: int, end: int, sign: float) -> float:
    """The slope of a line under `sign * curve` that runs inward from end 0 or 1 of a piece."""
    table, value, slope, bend = (
        curves.table,
        curves.rows[k, 0],
        curves.rows[k, 1],
        curves.rows[k, 2],
    )
    lane, here, there = KNOTS + piece, piece + end, piece + 1 - end
    grade, inward = table[value, GRADE, lane], sign * (1.0 - 2.0 * end)
    best = _least(table, slope, lane, inward, grade >= LIPSCHITZ)
    length = sub_up(table[k, HI, lane], table[k, LO, lane])
    if not (grade >= CONTINUOUS and length < inf):
        return best
    least_bend = _least(table, bend, lane, sign, grade >= SMOOTH)
    most_bend = -_least(table, bend, lane, -sign, grade >= SMOOTH)
    if curves.curvatures[k] * sign > 0.0:
        least_bend = 0.0
    elif curves.curvatures[k] * sign < 0.0:
        most_bend = 0.0
    # Taylor: f(t) >= f(0) + (f'(0) + min(f'', 0) * length / 2) * t.
    tangent = _least(table, slope, here, inward, table[value, GRADE, here] >= LIPSCHITZ)
    best = max(best, add_down(tangent, mul_down(mul_down(min(least_bend, 0.0), length), 0.5)))
    # Interpolation: f(t) >= chord(t) - max(f'', 0) * t * (length - t) / 2. The chord between the
    # lower ends of the two values lies under the true chord, so it can stand in for that.
    start = _least(table, value, here, sign, True)
    rise = sub_down(_least(table, value, there, sign, True), start)
    if isfinite(rise):
        run = length if rise > 0.0 else sub_down(table[k, HI, lane], table[k, LO, lane])
        sag = mul_up(mul_up(max(most_bend, 0.0), length), 0.5)
        best = max(best, sub_down(div_down(rise, run), sag))
    return best


@inner
def _outline(curves: Curves, k: int, sign: float) -> int:
    """Fills `corners` with a polygon under `sign * curve`. Returns their count, 0 on failure."""
    table, value, corners, count = curves.table, curves.rows[k, 0], curves.corners, 0
    curves.slopes[0], curves.slopes[1] = -inf, inf
    for piece in range(KNOTS - 1):
        lane = KNOTS + piece
        p, q = table[k, LO, lane], table[k, HI, lane]
        if p == q or table[value, LO, lane] > table[value, HI, lane]:
            continue
        floor = table[value, LO, lane] if sign > 0.0 else -table[value, HI, lane]
        at_p = _least(table, value, piece, sign, True)
        at_q = _least(table, value, piece + 1, sign, True)
        from_p = _inward_slope(curves, k, piece, 0, sign) if at_p > -inf else -inf
        from_q = _inward_slope(curves, k, piece, 1, sign) if at_q > -inf else -inf
        if p == -inf:
            p, at_p, curves.slopes[0], from_p, from_q = q, at_q, -from_q, 0.0, 0.0
        elif q == inf:
            q, at_q, curves.slopes[1], from_p, from_q = p, at_p, from_p, 0.0, 0.0
        at_p, at_q = at_p if at_p > -inf else floor, at_q if at_q > -inf else floor
        # The polygon follows the line from p up to m, `floor` from m to n, then the line from q.
        # Any m <= n is sound, and the points where these lines cross are tightest.
        m = p + (at_q - at_p + from_q * (q - p)) / (from_p + from_q)
        m = n = q if from_q == -inf else min(m, q) if m > p else p
        if not min(at_p + from_p * (m - p), at_q + from_q * (q - m)) >= floor:
            if from_p < 0.0:
                m = min(m, p + max((floor - at_p) / from_p, 0.0)) if from_p > -inf else p
            if from_q < 0.0:
                n = max(n, q - max((floor - at_q) / from_q, 0.0)) if from_q > -inf else q
        at_m = add_down(at_p, product_down(from_p, from_p, sub_down(m, p), sub_up(m, p)))
        at_n = add_down(at_q, product_down(from_q, from_q, sub_down(q, n), sub_up(q, n)))
        if m < n:
            at_m, at_n = min(at_m, floor), min(at_n, floor)
        if not (isfinite(at_m) and isfinite(at_n) and p <= m <= n <= q):
            return 0
        for u, v in ((p, at_p), (m, at_m), (n, at_n), (q, at_q)):
            if count and corners[0, count - 1] == u:
                corners[1, count - 1] = min(corners[1, count - 1], v)
            else:
                corners[0, count], corners[1, count], count = u, v, count + 1
    return count


@inner
def _lower_hull(corners: Floats, count: int, hull: Indices) -> int:
    """Fills `hull` with the lower hull, without nearly collinear corners. Returns its size."""
    size = 0
    for c in range(count):
        while size >= 2:
            a, b = hull[size - 2], hull[size - 1]
            share = (corners[0, b] - corners[0, a]) / (corners[0, c] - corners[0, a])
            chord = corners[1, a] + share * (corners[1, c] - corners[1, a])
            if corners[1, b] < chord - 1e-14 * (abs(corners[1, b]) + abs(chord - corners[1, a])):
                break
            size -= 1
        hull[size], size = c, size + 1
    return size


@inner
def _raise_floor(polytope: Polytope, column: int, heights: Floats, sign: float) -> None:
    """Bounds a curve's column by the lowest corner, often far tighter than the natural range."""
    floor = inf
    for height in heights:
        floor = min(floor, height)
    if sign > 0.0:
        polytope.lo[column] = min(max(polytope.lo[column], floor), polytope.hi[column])
    else:
        polytope.hi[column] = max(min(polytope.hi[column], -floor), polytope.lo[column])


@inner
def cut_curve(
    polytope: Polytope, curves: Curves, k: int, sign: float, at: float, reached: float
) -> None:
    """Adds the cuts under `sign` times curve k.

    Unless `at` is NaN, they are kept only if one cuts off (argument, value) = (`at`, `reached`).
    """
    corners, hull, count = curves.corners, curves.hull, _outline(curves, k, sign)
    edges, first = _lower_hull(corners, count, hull) - 1, polytope.used[0]
    is_violated = at != at
    if count and curves.slopes[0] <= 0.0 <= curves.slopes[1]:
        _raise_floor(polytope, curves.results[k], corners[1, :count], sign)
    for edge in range(max(edges, min(count, 1))):
        a, b = hull[edge], hull[min(edge + 1, edges)]
        slope = (corners[1, b] - corners[1, a]) / (corners[0, b] - corners[0, a]) if edges else 0.0
        slope = min(max(slope, curves.slopes[0]), curves.slopes[1])
        if not (isfinite(slope) and slope >= curves.slopes[0]):
            continue
        floor = inf
        for c in range(count):
            floor = min(floor, sub_down(corners[1, c], mul_up(slope, corners[0, c])))
        is_violated |= floor + slope * at > sign * reached + 1e-13 * abs(reached)
        lo, hi = (floor, inf) if sign > 0.0 else (-inf, -floor)
        argument = curves.arguments[k]
        add_cut(polytope, curves.results[k], argument, sign * slope, argument, 0.0, lo, hi)
    if not is_violated:
        polytope.used[0] = first
