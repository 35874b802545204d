"""The dual and the primal simplex method, with a dense inverse and sparse rows."""

from math import inf

from contractors.arithmetic.compiler import inner
from contractors.linear.polytope import Multipliers, Polytope, safe_bound
from contractors.linear.vertex import Vertex, export_duals, express, pivot, refine_point, row_times

_SMALLEST_PIVOT = 1e-9
_OPTIMAL, _ROUGHLY_OPTIMAL = 1e-11, 1e-4
# Costs are perturbed by this much, since most are zero and the dual method would stall.
_PERTURBATION = 1e-8
# A half-bounded column's cost is shifted by this: a reduced cost of wrong sign would give -inf.
_LEANING = 1e-10


@inner
def start_at_corner(polytope: Polytope, vertex: Vertex) -> None:
    """Starts the basis at the corner of the box that minimizes the objective."""
    size = polytope.size
    for j in range(size):
        vertex.duals[j] = 0.0
        for i in range(size):
            vertex.inverse[j, i] = 0.0
    for k in range(polytope.starts[size], polytope.starts[size + 1]):
        vertex.duals[polytope.columns[k]] = vertex.values[k]
    for j in range(size):
        lo, hi, cost = vertex.lo[j], vertex.hi[j], vertex.duals[j]
        side = 1.0 if cost > 0.0 or (cost == 0.0 and -lo <= hi) else -1.0
        vertex.duals[j] += side * _PERTURBATION * (1.0 + (j * 0.618034) % 1.0)
        vertex.inverse[j, j], vertex.active[j] = 1.0, j
        vertex.point[j], vertex.sides[j] = lo if side > 0.0 else hi, side if lo < hi else 0.0


@inner
def _most_violated(polytope: Polytope, vertex: Vertex, count: int) -> tuple[int, float, int]:
    """Keeps the violated rows among `listed[:count]`. Returns the worst, its score, how many."""
    best, worst, kept = -1, 0.0, 0
    for k in range(count):
        at = vertex.listed[k]
        activity = row_times(polytope, vertex, at, vertex.point)
        violation = max(vertex.lo[at] - activity, activity - vertex.hi[at])
        if violation > vertex.slack[at]:
            vertex.listed[kept], kept = at, kept + 1
            # An equality never leaves the basis once it has entered, so equalities are preferred.
            score = violation * (1e3 if vertex.lo[at] == vertex.hi[at] else 1.0)
            if score > worst:
                best, worst = at, score
    vertex.work[0] += 5 * count
    return best, worst, kept


@inner
def _dual_ratio_test(vertex: Vertex, side: float) -> int:
    """Harris's ratio test. Returns the basis position that is to leave, or -1 if none can."""
    sides, alpha, duals, limit, least = vertex.sides, vertex.alpha, vertex.duals, inf, 1.0
    for i in range(len(alpha)):
        least = max(least, abs(alpha[i]))
    least *= _SMALLEST_PIVOT
    for i in range(len(alpha)):
        rate = sides[i] * side * alpha[i]
        if rate > least:
            limit = min(limit, (max(sides[i] * duals[i], 0.0) + _OPTIMAL) / rate)
    best, largest = -1, least
    for i in range(len(alpha)):
        rate = sides[i] * side * alpha[i]
        if rate > largest and sides[i] * duals[i] <= limit * rate:
            best, largest = i, rate
    if best >= 0 and sides[best] * duals[best] < 0.0:
        duals[best] = 0.0
    return best


@inner
def dual_simplex(polytope: Polytope, vertex: Vertex, duals: Multipliers) -> bool:
    """Seeks a vertex that satisfies all rows. False only if the polytope is proved empty."""
    size, rows = polytope.size, polytope.used[0]
    listed, threshold, is_refined = 0, inf, False
    for _ in range(100 + 12 * size):
        at, worst, listed = _most_violated(polytope, vertex, listed)
        if worst < threshold:
            for k in range(rows):
                vertex.listed[k] = k
            at, worst, listed = _most_violated(polytope, vertex, rows)
            threshold = 0.3 * worst
        if at < 0:
            if is_refined:
                break
            refine_point(polytope, vertex)
            is_refined, threshold = True, inf
            continue
        side = 1.0 if row_times(polytope, vertex, at, vertex.point) < vertex.lo[at] else -1.0
        express(polytope, vertex, at)
        place = _dual_ratio_test(vertex, side)
        if place >= 0:
            pivot(polytope, vertex, place, at, side)
            continue
        export_duals(vertex, vertex.alpha, -side, duals)
        duals.rows[size], duals.weights[size] = at, side / vertex.norms[at]
        if safe_bound(polytope, duals, size, 0.0) > 0.0:
            return False
        vertex.slack[at] = inf
    return True


@inner
def _set_costs(polytope: Polytope, vertex: Vertex, goal: int, sign: float) -> None:
    size = polytope.size
    express(polytope, vertex, goal)
    for i in range(size):
        vertex.duals[i] = sign * vertex.alpha[i]
    for j in range(size):
        leaning = _LEANING * ((polytope.lo[j] == -inf) * 1.0 - (polytope.hi[j] == inf) * 1.0)
        # A column that sits at one of its own bounds needs no shift of its cost.
        if leaning != 0.0 and vertex.lo[j] < vertex.point[j] < vertex.hi[j]:
            for i in range(size):
                vertex.duals[i] += leaning * vertex.inverse[j, i]


@inner
def _primal_ratio_test(polytope: Polytope, vertex: Vertex) -> tuple[int, float]:
    """Returns the row that blocks the move along `edge`, and at which end: 1 lower, -1 upper."""
    rows, limit, count, least = polytope.used[0], inf, 0, 1.0
    for j in range(polytope.size):
        least = max(least, abs(vertex.edge[j]))
    least *= 100 * _SMALLEST_PIVOT
    for at in range(rows):
        rate = row_times(polytope, vertex, at, vertex.edge)
        end = vertex.hi[at] if rate > 0.0 else vertex.lo[at]
        if abs(rate) > least and abs(end) < inf and vertex.slack[at] < inf:
            room = max((end - row_times(polytope, vertex, at, vertex.point)) / rate, 0.0)
            if room <= limit:
                limit = min(limit, room + vertex.slack[at] / abs(rate))
                vertex.listed[count], vertex.rates[count], vertex.activity[count] = at, rate, room
                count += 1
    best, largest = -1, 0.0
    for k in range(count):
        if vertex.activity[k] <= limit and abs(vertex.rates[k]) > abs(largest):
            best, largest = vertex.listed[k], vertex.rates[k]
    vertex.work[0] += 7 * rows
    return best, -1.0 if largest > 0.0 else 1.0


@inner
def _steepest_edge(vertex: Vertex, tolerance: float) -> int:
    """Returns the basis position along whose edge the cost falls fastest, or -1 if optimal."""
    size, lengths = len(vertex.edge), vertex.edge
    for i in range(size):
        lengths[i] = 0.0
    for j in range(size):
        line = vertex.inverse[j]
        for i in range(size):
            lengths[i] += line[i] * line[i]
    place, steepest = -1, 0.0
    for i in range(size):
        gain = -vertex.sides[i] * vertex.duals[i]
        if gain > tolerance and gain * gain > steepest * lengths[i]:
            place, steepest = i, gain * gain / lengths[i]
    vertex.work[0] += size * size / 8
    return place


@inner
def primal_simplex(
    polytope: Polytope, vertex: Vertex, duals: Multipliers, goal: int, sign: float
) -> float:
    """From a feasible vertex, minimizes `sign` times row `goal`. Returns a safe bound."""
    size = polytope.size
    for _ in range(2):
        _set_costs(polytope, vertex, goal, sign)
        for _ in range(20 + 2 * size):
            place = _steepest_edge(vertex, _OPTIMAL if goal == size else _ROUGHLY_OPTIMAL)
            if place < 0:
                break
            for j in range(size):
                vertex.edge[j] = vertex.sides[place] * vertex.inverse[j, place]
            at, side = _primal_ratio_test(polytope, vertex)
            if at < 0:
                break
            express(polytope, vertex, at)
            pivot(polytope, vertex, place, at, side)
        export_duals(vertex, vertex.duals, vertex.norms[goal], duals)
        bound = safe_bound(polytope, duals, goal, sign)
        vertex.work[0] += 40 * size
        if bound > -inf:
            return bound
    return -inf
