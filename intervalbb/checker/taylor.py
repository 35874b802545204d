"""The rules that use derivatives on a case's whole box."""

from typing import Any, NamedTuple

from flint import arb

from .calculus import Evaluation
from .case import Case, is_upper, number, relations_in
from .functions import DEFINED, LIPSCHITZ, SMOOTH
from .intervals import NOUGHT, ONE, Empty, Interval, add, ball, mul, neg, point, require, span
from .linear import tighten


def monotone(case: Case, *moves: Any) -> None:
    """Fixes variables at their lower (0) or upper (1) ends, if that can violate no relation.

    Any point of the set can then be moved to that face, so if the face is empty, so is the set.
    """
    ends = {case.variable(variable): is_upper(end) for variable, end in moves}
    waiting = [node for each in case.disjunctions for _, node in relations_in(each)]
    require(ends.keys().isdisjoint(case.graph.variables_in(waiting)), "a disjunction is in the way")
    found = case.evaluate((*(node for _, node in case.relations), *case.limits))
    for kind, node in case.relations:
        moved = ends.keys() & case.graph.variables_in([node])
        if moved and not (
            kind != "==" and found.grades[node] >= DEFINED and found.values[node][1] < NOUGHT
        ):
            require(kind != "==" and found.grades[node] >= LIPSCHITZ, f"node {node} is in the way")
            slopes = found.gradient({node: ONE})
            is_safe = (slopes[v][1] <= NOUGHT if ends[v] else slopes[v][0] >= NOUGHT for v in moved)
            require(all(is_safe), f"node {node} may rise")
    for node, limits in case.limits.items():
        if not ends.keys().isdisjoint(case.graph.variables_in([node])):
            _require_kept(found, node, limits, ends)
    for variable, end in ends.items():
        case.narrow(variable, case.ranges[variable])  # which makes an integer's ends whole
        require((face := case.ranges[variable][end]).is_finite(), "that end is infinite")
        case.ranges[variable] = face, face


def _require_kept(found: Evaluation, node: int, limits: Interval, ends: dict[int, bool]) -> None:
    """Each limit holds on the whole box, or the moves take the node no nearer to it."""
    lo, hi = found.values[node]
    for sign, may_pass in ((neg(ONE), lo < limits[0]), (ONE, hi > limits[1])):
        if may_pass:
            require(found.grades[node] >= LIPSCHITZ, f"node {node} is in the way")
            slopes = found.gradient({node: sign})
            rises = (slopes[v] if end else neg(slopes[v]) for v, end in ends.items())
            require(all(rise[1] <= NOUGHT for rise in rises), f"node {node} may leave its limits")


def _lagrangian(case: Case, terms: Any) -> dict[int, tuple[arb, arb]]:
    """Reads the Lagrangian L: each `[g, w, r]` adds `g * (w + r*g)`, checked to be <= 0."""
    found = {
        case.known(node): (number(weight), number(stiffness)) for node, weight, stiffness in terms
    }
    for node, (weight, stiffness) in found.items():
        values = case.ranges[node]
        factor = add((weight, weight), mul((stiffness, stiffness), values))
        require(mul(values, factor)[1] <= NOUGHT, f"the term of node {node} may be positive")
    return found


def _centre(case: Case, hints: Any) -> dict[int, Interval]:
    ends = (case.ranges[variable] for variable in case.variables)
    inside = (min(max(number(hint), lo), hi) for hint, (lo, hi) in zip(hints, ends, strict=True))
    return {variable: (c, c) for variable, c in zip(case.variables, inside, strict=True)}


def _expand(
    case: Case, terms: dict[int, tuple[arb, arb]], box: dict[int, Interval] | None, grade: int
) -> Any:
    """Returns the evaluation, the Lagrangian's range, and its derivative by each term's node."""
    found, total, seeds = case.evaluate(tuple(terms), box), point(0), {}
    for node, (weight, stiffness) in terms.items():
        require(found.grades[node] >= grade, f"node {node} is not shown to be regular on the box")
        extra = mul((stiffness, stiffness), found.values[node])
        total = add(total, mul(found.values[node], add((weight, weight), extra)))
        seeds[node] = add((weight, weight), add(extra, extra))
    return found, total, seeds


def centred(case: Case, hinted_terms: Any, hinted_centre: Any) -> None:
    """Narrows the box by the mean-value form: `L(x) <= 0` lies in `L(c) + slopes @ (x - c)`."""
    terms, centre = _lagrangian(case, hinted_terms), _centre(case, hinted_centre)
    found, _, seeds = _expand(case, terms, None, LIPSCHITZ)
    slopes, at_centre = found.gradient(seeds), _expand(case, terms, centre, DEFINED)[1]
    tighten(case, {v: neg(slopes[v]) for v in case.variables}, at_centre[0], centre)


class Quadratic(NamedTuple):
    """`L(c + units * t) >= value + linear @ t + t @ matrix @ t / 2`, for t from `lo` to `hi`."""

    value: arb
    linear: list[arb]
    matrix: list[list[arb]]
    lo: list[arb]
    hi: list[arb]


def quadratic_under(case: Case, hinted_terms: Any, hinted_centre: Any) -> Quadratic:
    """A quadratic below the Lagrangian on the box, with an exact matrix.

    The radii of the interval Hessian are taken off the diagonal, since `2|s*t| <= s**2 + t**2`.
    """
    terms, centre = _lagrangian(case, hinted_terms), _centre(case, hinted_centre)
    found, _, seeds = _expand(case, terms, None, SMOOTH)
    squared = {node: 2 * r for node, (_, r) in terms.items() if r != NOUGHT}
    hessian = found.hessian(case.variables, seeds, squared)
    found, total, seeds = _expand(case, terms, centre, DEFINED)
    slopes, sides = found.gradient(seeds), [(case.ranges[v], centre[v][0]) for v in case.variables]
    require(all(lo.is_finite() and hi.is_finite() for (lo, hi), _ in sides), "the box is infinite")
    units = [(hi - lo).upper() for (lo, hi), _ in sides]
    scaled = [
        [hessian[max(i, j)][min(i, j)] * (a * b) for j, b in enumerate(units)]
        for i, a in enumerate(units)
    ]
    require(all(entry.is_finite() for row in scaled for entry in row), "the Hessian is infinite")
    matrix = [[entry.mid() for entry in row] for row in scaled]
    for i, row in enumerate(scaled):
        matrix[i][i] = sum((-entry.rad() for entry in row), matrix[i][i]).lower()
    pairs = list(zip(sides, units, strict=True))
    lo = [(ends[0] - c) / u if u > NOUGHT else NOUGHT for (ends, c), u in pairs]
    hi = [(ends[1] - c) / u if u > NOUGHT else NOUGHT for (ends, c), u in pairs]
    linear = [ball(slopes[v]) * unit for v, unit in zip(case.variables, units, strict=True)]
    return Quadratic(ball(total), linear, matrix, [t.lower() for t in lo], [t.upper() for t in hi])


def convex(case: Case, terms: Any, centre: Any, hinted_shifts: Any, hinted_point: Any) -> None:
    """Proves the case empty if a convex quadratic below the Lagrangian is positive on the box.

    Each `shift * (t - lo) * (t - hi) / 2` is at most 0 there, so adding it keeps the quadratic
    below. Once the sum is proved convex, its tangent at the hinted point bounds it from below.
    """
    value, linear, matrix, lo, hi = quadratic_under(case, terms, centre)
    shifts, at = list(map(number, hinted_shifts)), list(map(number, hinted_point))
    require(len(shifts) == len(at) == len(lo) and all(s >= NOUGHT for s in shifts), "bad shifts")
    for i, shift in enumerate(shifts):
        matrix[i][i] += shift
        linear[i] -= shift * (lo[i] + hi[i]) / 2
        value += shift * lo[i] * hi[i] / 2
    for i, row in enumerate(matrix):
        rise = sum((entry * t for entry, t in zip(row, at, strict=True)), NOUGHT)
        steps = span(lo[i] - at[i])[0], span(hi[i] - at[i])[1]
        value += (linear[i] + rise / 2) * at[i] + mul(span(linear[i] + rise), steps)[0]
    for k, pivots in enumerate(matrix):  # positive pivots prove the matrix positive definite
        require(pivots[k] > NOUGHT, "the form is not shown to be convex")
        for row in matrix[k + 1 :]:
            factor = row[k] / pivots[k]
            row[k:] = [
                entry - factor * pivot for entry, pivot in zip(row[k:], pivots[k:], strict=True)
            ]
    if value > NOUGHT:
        raise Empty
