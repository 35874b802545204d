"""What the simplex tableau gives at the first box: Gomory's cuts, and the polytope's hull."""

from math import inf

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.rows import HI, LO, Floats
from contractors.linear.sparse.basis import (
    LIMIT,
    PERTURBATION,
    WORK,
    export_duals,
    express_costs,
    price,
    read_point,
    scale_bound,
)
from contractors.linear.sparse.dual import EMPTY
from contractors.linear.sparse.rounding import add_rounding_cut, depth_of
from contractors.linear.sparse.solving import Parts, bound_of, fraction_of, run_simplex

_LEAST_DEPTH = 1e-4


@inner
def add_gomory_cuts(parts: Parts, most_terms: int) -> None:
    polytope, basis, point = parts.polytope, parts.basis, parts.point
    for j in parts.integers:
        if 0.02 < fraction_of(point[j]) < 0.98:
            express_costs(polytope, basis, j, 1.0, 0.0)
            export_duals(basis, basis.scale[j], parts.duals)
            basis.numbers[WORK] += 100 * polytope.size
            if add_rounding_cut(polytope, parts.duals, parts.rounding, point, most_terms):
                depth = depth_of(polytope, polytope.used[0] - 1, basis.scale, point)
                polytope.used[0] -= not depth > _LEAST_DEPTH


@inner
def tighten_to_hull(parts: Parts, wanted: Floats, work: float) -> bool:
    """Minimizes and maximizes columns, the most wanted end first. False if the polytope is empty.

    It skips each end that a vertex has reached, and gives up after many misses in a row.
    """
    polytope, basis, point = parts.polytope, parts.basis, parts.switches.focus
    last_work, misses = basis.numbers[WORK] + work, 0
    basis.hi[polytope.size], basis.numbers[PERTURBATION] = basis.numbers[LIMIT], 1e-8
    while basis.numbers[WORK] < last_work and misses < 40:
        read_point(polytope, basis, point)
        best, end, most = -1, LO, 0.0
        for j in range(len(wanted)):
            near = 0.03 * min(polytope.hi[j] - polytope.lo[j], basis.scale[j])
            for side in (LO, HI):
                if abs(point[j] - (polytope.hi[j] if side == HI else polytope.lo[j])) <= near:
                    wanted[j, side] = 0.0
                if wanted[j, side] > most:
                    best, end, most = j, side, wanted[j, side]
        if best < 0:
            break
        width, sign, wanted[best, end] = polytope.hi[best] - polytope.lo[best], 1.0 - 2 * end, 0.0
        price(polytope, basis, best, sign, 1.0)
        if run_simplex(parts, inf) == EMPTY:
            return False
        bound = bound_of(parts, best, sign, 1.0)
        if end == LO:
            polytope.lo[best] = max(polytope.lo[best], bound)
        else:
            polytope.hi[best] = min(polytope.hi[best], -bound)
        if polytope.lo[best] > polytope.hi[best]:
            return False
        scale_bound(polytope, basis, best)
        misses = 0 if polytope.hi[best] - polytope.lo[best] < 0.9 * width else misses + 1
    return True
