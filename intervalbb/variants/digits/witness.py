"""The proof that an exactly feasible point lies next to a guess, with a bound on its value."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np
from gmpy2 import isqrt, mpq

from contractors.expressions.graph import ZERO, Graph, Rational
from contractors.expressions.precise import precise_ends
from contractors.expressions.relations import Relation
from intervalbb.feasibility.existence import pivots
from intervalbb.variants.digits.equations import (
    ExactBox,
    PreciseFunctions,
    box_at,
    middle,
)
from intervalbb.variants.digits.newton import Guess, linearized, moved, working_bits
from intervalbb.variants.digits.pieces import Piece
from intervalbb.variants.digits.quadratic import Vector, largest, solve_quadratic, unit_matrix

_PROJECTIONS, _LONGEST_DENOMINATOR = 8, 2**300
_RADIUS_PER_MARGIN = mpq(1, 2**24)  # so that all of Krawczyk's box is within the inequalities


def feasible_values(
    whole: Piece, piece: Piece, guess: Guess, bits: int, should_stop: Callable[[], bool]
) -> Iterator[tuple[Rational, ExactBox]]:
    """Yields boxes that hold a feasible point of `whole`, each with a bound on the value there.

    `piece` only tells on which side of kinks, jumps and edges to look.
    """
    graph, own, precision = whole.graph, set(whole.variables), working_bits(bits)
    point = dict(zip(whole.variables, guess.point, strict=False))
    sides = [c for c in piece.constraints if own.issuperset(graph.variables_in([c.node]))]
    sides += [Relation(graph.scale(-1, graph.split_power(root)[0]), "<=") for root in piece.lifted]
    guide = replace(whole, objective=graph.number(0), constraints=tuple(sides))
    margin = guess.size / 2**bits
    # Exact coordinates can meet constraints that leave no room, but may be wrongly recognized.
    recognized = _recognized(whole, point, max(100 * guess.last_step, margin), precision)
    for exact in (recognized, {})[: 1 + bool(recognized)]:
        if should_stop():
            return
        rest = [value for variable, value in point.items() if variable not in exact]
        inside = _inside(guide.replaced(exact), rest, margin, precision, should_stop)
        reduced = whole.replaced(exact)
        if found := _proved(reduced, inside, _RADIUS_PER_MARGIN * margin, precision):
            box = dict(zip(reduced.variables, found[1], strict=True))
            nodes = [exact.get(variable, variable) for variable in whole.variables]
            ends = [side for side in precise_ends(graph, nodes, box, precision) if side]
            if len(ends) == len(nodes):
                yield found[0], ends


def _recognized(
    whole: Piece, point: Mapping[int, Rational], tolerance: Rational, bits: int
) -> dict[int, int]:
    """The nodes of the bounds and the simple fractions at which some coordinates seem to lie."""
    graph, found = whole.graph, dict[int, int]()
    longest = min(int(isqrt(int(1 / tolerance))) // 100 + 1, _LONGEST_DENOMINATOR)
    grid = _LONGEST_DENOMINATOR**3  # finer digits cannot change the nearest simple fraction
    for variable, value in point.items():
        near = mpq(Fraction(int(value * grid), grid).limit_denominator(longest))
        if abs(near - value) <= tolerance:
            found[variable] = graph.number(near)
    for variable, bound in _bounds_in(whole):
        (ends,) = precise_ends(graph, [bound], {}, bits)
        if ends and abs(middle(ends) - point[variable]) <= tolerance:
            found[variable] = bound
    return found


def _bounds_in(whole: Piece) -> Iterator[tuple[int, int]]:
    """Each variable that is alone in a linear constraint, and the constant that limits it."""
    graph = whole.graph
    for node, _ in whole.constraints:
        weights = graph.terms_of(node)[0]
        terms = [term for term in weights if not graph.is_constant[term]]
        if len(terms) == 1 and terms[0] in whole.variables and weights[terms[0]]:
            (rest,) = graph.substitute([node], {terms[0]: graph.number(0)})
            yield terms[0], graph.scale(-1 / weights[terms[0]], rest)


def _inside(
    guide: Piece, point: Vector, margin: Rational, bits: int, should_stop: Callable[[], bool]
) -> Vector:
    """Proposes a point on the equalities that is `margin` within the inequalities."""
    for _ in range(_PROJECTIONS if point else 0):
        rows = [
            row if row.is_equality else row._replace(value=row.value + margin * largest(row.slopes))
            for row in linearized(guide, point, bits)
            if row and any(row.slopes)
        ]
        solution = solve_quadratic(
            unit_matrix(len(point)), [ZERO] * len(point), rows, bits, should_stop
        )
        if not solution or largest(solution[0]) > 1 + largest(point):
            break
        point = moved(point, solution[0], bits)
        if largest(solution[0]) < 1000 * margin:
            break
    return point


def _proved(
    whole: Piece, point: Vector, radius: Rational, bits: int
) -> tuple[Rational, ExactBox] | None:
    """This and what it calls are all of the proof. The functions above only choose the point."""
    graph, box, solved = whole.graph, box_at(point), list[int]()
    values = whole.functions.values(box, bits)
    pairs = zip(whole.constraints, values, strict=False)
    equalities = {node: ends for (node, sense), ends in pairs if sense == "=="}
    if any(ends != (0, 0) for ends in equalities.values()):
        if not (solved := [node for node in equalities if not graph.is_constant[node]]):
            return None
        if not (found := _box_with_zero(whole, _independent(graph, solved), point, radius, bits)):
            return None
        box, values = found, whole.functions.values(found, bits)
    for (node, sense), ends in zip(whole.constraints, values, strict=False):
        if ends is None:
            return None
        holds = {"<": ends[1] < 0, "<=": ends[1] <= 0, "==": node in solved or ends == (0, 0)}
        if not holds[sense]:
            return None
    return (values[-1][1], box) if values[-1] else None


def _independent(graph: Graph, nodes: list[int]) -> list[int]:
    """Leaves out the sums that are exact combinations of the others, and so vanish with them."""
    from flint import fmpq, fmpq_mat

    sums = [graph.terms_of(node) for node in nodes]
    terms = sorted({term for weights, _ in sums for term in weights})
    lines = [[weights.get(term, ZERO) for weights, _ in sums] for term in terms]
    lines.append([constant for _, constant in sums])
    matrix = fmpq_mat([[fmpq(int(x.numerator), int(x.denominator)) for x in row] for row in lines])
    echelon, rank = matrix.rref()
    return [nodes[next(k for k, x in enumerate(row) if x)] for row in echelon.tolist()[:rank]]


def _box_with_zero(
    whole: Piece, nodes: list[int], point: Vector, radius: Rational, bits: int
) -> ExactBox | None:
    """Solves for one variable for each node, and proves the solution by Krawczyk's test."""
    equations, box = PreciseFunctions(whole.graph, whole.variables, nodes), box_at(point)
    rows = [row for row in equations.jacobian(box, bits) if row]
    slopes = [list(map(middle, row)) for row in rows]
    scaled = np.array([[float(x / (largest(row) or 1)) for x in row] for row in slopes])
    if not nodes or not rows or len(wide := pivots(scaled)[1]) != len(nodes):
        return None
    for k in wide:
        box[k] = point[k] - radius, point[k] + radius
    image = equations.krawczyk(box, bits)
    is_within = image and all(box[k][0] < image[k][0] and image[k][1] < box[k][1] for k in wide)
    return image if is_within else None
