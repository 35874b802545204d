"""Coordinates for a singularity in several variables: a distance and a direction.

Near a point p, each of these variables is `p + t*u`, and at infinity it is `p + u/t`. The direction
u lies on the surface of the cube from -1 to 1. So `t` is the distance from p in the maximum norm,
or at infinity its inverse. Powers of `t` then cancel, as in `x/y = u/v`.
"""

from collections.abc import Iterator, Mapping
from functools import reduce
from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.expressions.evaluation import enclose_constant
from contractors.expressions.relations import Relation
from contractors.inclusion.algebra import Algebra, constant
from contractors.inclusion.scales import SMALL, UNIT, Neighbourhood, Series, divided, term, total
from contractors.inclusion.series import Expansion, Products
from contractors.system import System

EFFORT = 40_000
_LENGTHS = 5, 9  # the longer is for where all exact terms of the shorter cancel


class Face(NamedTuple):
    """The points whose direction lies on one face of the cube, and whose `t` is at most `reach`.

    The systems' variables are the original ones, with u in place of those that were blown up, and
    then t. Each original point that is feasible gives a feasible one here, with the same value.
    """

    forms: System  # all that is known
    smooth: System  # one series for each function, which has derivatives
    coordinates: list[int]  # the original variables, in the new ones
    box: Boxes
    reach: float


def faces_of(
    system: System, refined: System, box: Boxes, centre: Mapping[int, int], is_infinite: bool
) -> Iterator[Face]:
    """The faces that meet `box`. `centre` has a constant node for each column that is blown up.

    `refined` has further forms of the system's functions, in a graph with all the system's nodes.
    Raises `TooLong` if the series take too much effort.
    """
    algebra = Algebra(refined.graph.copy(), effort=EFFORT)
    graph, directions = algebra.graph, Boxes(box.lo.copy(), box.hi.copy())
    for column, node in centre.items():
        least, most = enclose_constant(refined.graph, node) or (-inf, inf)
        directions.lo[column] = -1.0 if box.lo[column, 0] < most else 0.0
        directions.hi[column] = 1.0 if box.hi[column, 0] > least else 0.0
    inputs = list(system.variables)
    for column in centre:
        inputs[column] = graph.variable(f"#u{column} of {len(inputs)}")
    step = UNIT.times(SMALL, -1) if is_infinite else SMALL
    for leading in centre:
        for sign in {directions.lo[leading, 0], directions.hi[leading, 0]} - {0.0}:
            face = directions.copy()
            face.lo[leading] = face.hi[leading] = sign
            given = {}
            for column, node in centre.items():
                u = constant(int(sign)) if column == leading else algebra.atom(inputs[column])
                parts = (1, term(algebra.of(node))), (1, term(u, step))
                given[system.variables[column]] = total(parts)
            near = Neighbourhood(algebra, inputs, face)
            yield _face(system, refined, box, near, given, inputs, face)


def _face(
    system: System,
    refined: System,
    box: Boxes,
    near: Neighbourhood,
    given: dict[int, Series],
    inputs: list[int],
    directions: Boxes,
) -> Face:
    graph, moved = near.graph, {variable: near.node(series) for variable, series in given.items()}
    forms = [_forms(system, near, given, products) for products in Products]
    plain = graph.substitute(refined.functions, moved)
    relations = [*map(Relation, plain, (sense for _, sense in refined.constraints))]
    relations += [relation for each, _ in forms for relation in each]
    for variable, node in moved.items():
        for sign, end in ((-1, box.lo), (1, box.hi)):
            if np.isfinite(limit := end[system.column_of[variable], 0]):
                excess = graph.scale(sign, graph.subtract(node, graph.number(limit)))
                relations.append(Relation(excess, "<="))
    values = dict.fromkeys([*(value for _, value in forms), plain[-1]])
    objective = reduce(lambda a, b: graph.apply("meet", a, b), values)
    # Each form has to be defined, and `meet` would not ask that of its second argument.
    relations += [Relation(graph.scale(0, value, -1), "<=") for value in values]
    lo, hi = (end[: len(inputs), 0] for end in (directions.lo, directions.hi))
    inputs = [*inputs, near.t]
    smooth_relations, smooth_objective = forms[0]
    return Face(
        System(graph, inputs, list(dict.fromkeys(relations)), objective, give=system.give),
        System(graph, inputs, smooth_relations[::2], smooth_objective, give=system.give),
        [moved.get(variable, variable) for variable in system.variables],
        Boxes.single([*lo, 0, -inf], [*hi, near.reach, inf]),
        near.reach,
    )


def _forms(
    system: System, near: Neighbourhood, given: dict[int, Series], products: Products
) -> tuple[list[Relation], int]:
    """For each constraint its series over its largest scale, and its series. Then the objective."""
    for length in _LENGTHS:
        expansion = Expansion(near, given, length, products)
        found = list(map(expansion.of, system.functions))
        for each in filter(None, found):
            expansion.leading(each)
        if not expansion.is_too_short:
            break
    graph, relations = near.graph, []
    nodes = [graph.undefined() if series is None else near.node(series) for series in found]
    for (_, sense), series, node in zip(system.constraints, found, nodes, strict=False):
        scaled = near.node(divided(series, near.ordered(series)[0])) if series else node
        relations += [Relation(scaled, sense), Relation(node, sense)]
    return relations, nodes[-1]
