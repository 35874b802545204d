"""Diving: rounds one integer after another, and solves the LP again. It only proposes a point."""

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import Floats
from contractors.linear.sparse.basis import WORK, price, scale_bound, watch
from contractors.linear.sparse.branching import DOWN, UP, Pseudocosts, expected_gain
from contractors.linear.sparse.solving import Parts, fraction_of, refine

# Which variable is rounded next, and in which direction.
UPWARD, NEAREST, GUIDED, CHEAPEST = STYLES = range(4)
_MOST_REVERSALS = 30


@inner
def _next_rounding(parts: Parts, costs: Pseudocosts, guide: Floats, seed: int) -> tuple[int, bool]:
    """The variable, or -1 if all are whole, and whether it goes up."""
    best, least, goes_up, style = -1, np.inf, False, seed % 4
    for j in parts.integers:
        fraction = fraction_of(parts.point[j])
        if fraction:
            is_up = style == UPWARD or fraction > 0.5
            if style == GUIDED and guide[j] == guide[j]:
                is_up = guide[j] > parts.point[j]
            distance = 1.0 - fraction if is_up else fraction
            if style == CHEAPEST:
                down = expected_gain(costs, j, DOWN, fraction)
                up = expected_gain(costs, j, UP, fraction)
                is_up = fraction > 0.7 or (fraction > 0.3 and up < down)
                distance = (up + 1e-3) / (down + 1e-3) if is_up else (down + 1e-3) / (up + 1e-3)
            distance *= 1.0 + (j * 0.618034 * (seed // 4)) % 1.0
            if distance < least:
                best, least, goes_up = j, distance, is_up
    return best, goes_up


@inner
def dive(parts: Parts, costs: Pseudocosts, guide: Floats, seed: int, work: float) -> bool:
    """Tells whether `point` has become whole. It narrows the columns without any proof."""
    polytope, basis, last_work = parts.polytope, parts.basis, parts.basis.numbers[WORK] + work
    reversals = 0
    while basis.numbers[WORK] < last_work and reversals < _MOST_REVERSALS:
        j, goes_up = _next_rounding(parts, costs, guide, seed)
        if j < 0:
            return True
        lo, hi, floor = polytope.lo[j], polytope.hi[j], np.floor(parts.point[j])
        for is_second in (False, True):
            is_up = goes_up != is_second
            polytope.lo[j], polytope.hi[j] = (floor + 1.0, hi) if is_up else (lo, floor)
            scale_bound(polytope, basis, j)
            if is_second:
                price(polytope, basis, polytope.size, 1.0, 0.0)
            watch(polytope, basis, j)
            if refine(parts, 1, 20, 0.05):
                break
            if is_second:
                return False
            reversals += 1
    return False
