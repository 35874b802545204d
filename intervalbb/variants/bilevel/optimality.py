"""Conditions on derivatives that every optimal reply meets.

Let y be optimal at x. Hold x, and each variable of y that is an integer, is in a disjunction, or
is under an operator that is not smooth at this point. Then y is also optimal in the variables
that are left, and near y all functions are smooth in those. So Fritz John's theorem holds, with
the bounds as a convex set: there are multipliers, not all zero, for which the Lagrangian's slope
in each such variable is zero, or points into the box at a bound. The multiplier of an inequality
is not negative, and is zero unless the inequality is tight. That of a strict one is zero.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np
from flint import fmpq, fmpq_mat
from gmpy2 import mpq

from contractors.arithmetic.rows import DEFINED, SMOOTH
from contractors.expressions.conditions import All, Any, Condition, relations_in
from contractors.expressions.derivatives import gradient
from contractors.expressions.graph import Graph, Rational
from contractors.expressions.operators import OPERATORS
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model, Variable
from intervalbb.variants.bilevel.players import Players

# These have an open domain, and are smooth on all of it.
_SMOOTH_WHERE_DEFINED = {"divide", "integer_power", "log", "log1p", "tan", "atanh"}
# These are smooth wherever they are defined and their first argument is not zero.
_KINKED_AT_ZERO = {"abs", "sqrt", "real_power", "pow"}
# The most square submatrices that are inverted to bound the multipliers.
_MOST_BASES = 4000


def with_optimality(players: Players) -> Model:
    """The joint model with these conditions. The multipliers follow the players' variables."""
    graph, (kinks, held) = players.graph, kinks_and_held(players)
    free = [y for y in players.ys if y.node not in held]
    nodes = [y.node for y in free]
    rows = [
        relation
        for relation in dict.fromkeys(players.follower.constraints)
        if relation.sense != "<" and not set(nodes).isdisjoint(graph.variables_in([relation.node]))
    ]
    slopes = gradient(graph, players.follower_objective, nodes)
    multipliers, conditions, balances = _lagrangian(players, rows, nodes, slopes)
    constrained = graph.variables_in(row.node for row in rows)
    for y, own_slope, balance in zip(free, slopes, balances, strict=True):
        # If no constraint hinders a move in y alone, f itself is at a minimum along it.
        slope = balance if y.node in constrained else own_slope
        curving = [] if y.node in constrained else _curving_up(players, y, slope)
        at_kinks = [Relation(kink, "==") for kink in kinks if y.node in kinks[kink]]
        conditions += _stationary(players, y, slope, curving, at_kinks)
    model = replace(players.joint, variables=(*players.variables, *multipliers))
    return model.constrained(conditions)


def _lagrangian(
    players: Players, rows: list[Relation], variables: list[int], slopes: list[int]
) -> tuple[list[Variable], list[Condition], list[int]]:
    """The multipliers, the conditions on them, and the Lagrangian's slopes."""
    graph, conditions = players.graph, list[Condition]()
    jacobian = [gradient(graph, row.node, variables) for row in rows]
    limits = _multiplier_limits(players, rows, slopes, jacobian)
    multipliers = [
        _multiplier(graph, k, row, limits[k] if limits else 1.0) for k, row in enumerate(rows)
    ]
    if rows and not limits:
        # The multipliers are scaled so that their sizes and the objective's weight add up to one.
        weight = Variable("#weight", graph.variable("#weight"), graph.number(0), graph.number(1))
        sizes = [
            graph.power(m.node, 2) if row.sense == "==" else m.node
            for m, row in zip(multipliers, rows, strict=True)
        ]
        conditions.append(Relation(graph.scale(1, graph.add(weight.node, *sizes), -1), "=="))
        slopes = [graph.multiply(weight.node, slope) for slope in slopes]
        multipliers.append(weight)
    for multiplier, row, partials in zip(multipliers, rows, jacobian, strict=False):
        terms = (graph.multiply(multiplier.node, partial) for partial in partials)
        slopes = list(map(graph.add, slopes, terms))
        if row.sense == "<=":
            conditions.append(Any((Relation(multiplier.node, "=="), Relation(row.node, "=="))))
    return multipliers, conditions, slopes


def _curving_up(players: Players, y: Variable, slope: int) -> list[Relation]:
    """The second derivative is not negative. This is left out where it would say nothing."""
    (curvature,) = gradient(players.graph, slope, [y.node])
    least, _, grade = players.enclose([curvature], *players.reach)
    is_useful = least[0] < 0 and grade[0] >= DEFINED
    return [Relation(players.graph.scale(-1, curvature), "<=")] if is_useful else []


def _multiplier(graph: Graph, number: int, row: Relation, limit: float) -> Variable:
    name, least = f"#multiplier{number}", -limit if row.sense == "==" else 0
    return Variable(name, graph.variable(name), graph.number(least), graph.number(limit))


def _stationary(
    players: Players, y: Variable, slope: int, inside: list[Relation], at_kinks: list[Relation]
) -> list[Condition]:
    """The slope is zero and `inside` holds, or the slope holds y at a bound, or y is at a kink."""
    graph, domain, k = players.graph, players.joint_space.domain, players.variables.index(y)
    # A bound that no feasible pair reaches counts as none. The domain has each bound rounded
    # inward, even where that takes it past the other.
    lower = y.lower if players.reach[0][k] <= domain.lo[k, 0] else None
    upper = y.upper if players.reach[1][k] >= domain.hi[k, 0] else None
    # The slope may be positive only at the lower bound, and negative only at the upper one.
    sides = (lower, 1), (upper, -1)
    if not (at_kinks or graph.is_total[slope] or lower is upper is None):
        # Within an alternative, a slope with poles would prune nothing until that is chosen.
        factors = (
            graph.number(sign) if bound is None else graph.subtract(y.node, bound)
            for bound, sign in sides
        )
        return [Relation(graph.multiply(slope, factor), "<=") for factor in factors]
    alternatives = [All((Relation(slope, "=="), *inside))]
    for bound, sign in sides:
        if bound is not None:
            at_bound = Relation(graph.subtract(y.node, bound), "==")
            alternatives.append(All((at_bound, Relation(graph.scale(-sign, slope), "<="))))
    return [Any((*alternatives, *at_kinks))]


def kinks_and_held(players: Players) -> tuple[dict[int, set[int]], set[int]]:
    """Where the follower's functions may not be smooth in y.

    Returns the nodes at whose zeros that happens, each with the variables that it concerns, and
    the variables for which it may happen anywhere.
    """
    graph, follower = players.graph, players.follower
    logical = [relation.node for relation in relations_in(All(follower.disjunctions))]
    held = {y.node for y in players.ys if y.is_integer}.union(graph.variables_in(logical))
    suspects = [
        index
        for index in graph.reachable(follower.functions())
        if (op := graph[index].op) in OPERATORS
        and OPERATORS[op].grade is not None
        and op not in _SMOOTH_WHERE_DEFINED
        and players.uses_y([index])
    ]
    kinks: dict[int, set[int]] = {}
    grades = players.enclose(suspects, *players.reach).grade if suspects else ()
    for index, grade in zip(suspects, grades, strict=True):
        node, variables = graph[index], graph.variables_in([index])
        if grade >= SMOOTH:
            continue
        if node.op in _KINKED_AT_ZERO:
            kinks.setdefault(node.args[0], set()).update(variables)
        elif node.op in ("max", "min"):
            kinks.setdefault(graph.subtract(*node.args), set()).update(variables)
        else:
            held.update(variables)
    return kinks, held


def _multiplier_limits(
    players: Players, rows: Sequence[Relation], slopes: Sequence[int], jacobian: list[list[int]]
) -> list[float] | None:
    """Bounds on the sizes of KKT multipliers, if the constraints have constant slopes in y.

    Linear constraints need no qualification, so the objective's multiplier can be one. By
    Caratheodory's theorem, the constraints and bounds whose multipliers are not zero can be taken
    to be independent. Those constraints then have a regular square submatrix B, in columns whose
    bounds have no multiplier, and their multipliers solve B^T m = -slopes in those columns.
    """
    graph = players.graph
    matrix = [[graph.value_of(entry) for entry in row] for row in jacobian]
    exact = [[entry for entry in row if entry is not None] for row in matrix]
    if not rows or exact != matrix or comb(len(rows) + len(slopes), len(rows)) > _MOST_BASES:
        return None
    lo, hi, grade = players.enclose(slopes, *players.reach)
    if not ((grade >= DEFINED) & np.isfinite(lo) & np.isfinite(hi)).all():
        return None
    ends = [(mpq(a), mpq(b)) for a, b in zip(lo.tolist(), hi.tolist(), strict=True)]
    limits = [mpq(0)] * len(rows)
    for size in range(1, min(len(rows), len(slopes)) + 1):
        for chosen in combinations(range(len(rows)), size):
            for columns in combinations(range(len(slopes)), size):
                inverse = exact_inverse([[exact[i][j] for i in chosen] for j in columns])
                for i, weights in zip(chosen, inverse or (), strict=False):
                    terms = [
                        [-w * e for e in ends[j]] for w, j in zip(weights, columns, strict=True)
                    ]
                    most, least = sum(map(max, terms)), sum(map(min, terms))
                    limits[i] = max(limits[i], most, -least if rows[i].sense == "==" else most)
    # The factor covers rounding, and keeps the multipliers off their limits.
    return None if max(limits) > 1e100 else [float(2 * (limit // 1 + 1)) for limit in limits]


def exact_inverse(matrix: Sequence[Sequence[Rational]]) -> list[list[Rational]] | None:
    """None if the matrix is singular."""
    entries = [[fmpq(int(a.numerator), int(a.denominator)) for a in row] for row in matrix]
    try:
        inverse = fmpq_mat(entries).inv()
    except ZeroDivisionError:
        return None
    return [[mpq(int(a.p), int(a.q)) for a in row] for row in inverse.tolist()]
