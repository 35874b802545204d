"""Removes constraints that always hold, and turns those on one variable into bounds."""

from dataclasses import replace

from gmpy2 import mpq

from contractors.arithmetic.rows import DEFINED
from contractors.expressions.graph import Graph
from contractors.expressions.ranges import direction_of
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model, Variable
from intervalbb.presolve.ranges import Ranges


def tidy_constraints(model: Model) -> Model:
    graph, variables = model.graph, {variable.node: variable for variable in model.variables}
    kept = []
    for relation in _join_opposites(graph, [_plainly(graph, r) for r in model.constraints]):
        direction, scale, shift = direction_of(graph, relation.node)
        tighter = None
        if isinstance(direction, int) and direction in variables and relation.sense != "<":
            sides = (1, -1) if relation.sense == "==" else (1 if scale > 0 else -1,)
            tighter = _bounded(graph, variables[direction], -shift / scale, sides)
        if tighter:
            variables[tighter.node] = tighter
        else:
            kept.append(relation)
    model = replace(model, variables=tuple(variables.values()), constraints=tuple(kept))
    if not kept:
        return model
    _, hi, grade = Ranges(model).within_bounds([node for node, _ in kept])
    needed = (
        relation
        for relation, most, proved in zip(kept, hi, grade, strict=True)
        if proved < DEFINED
        or relation.sense == "=="
        or (most >= 0 if relation.sense == "<" else most > 0)
    )
    return replace(model, constraints=tuple(needed))


def _plainly(graph: Graph, relation: Relation) -> Relation:
    """Rewrites `0*g <= 0` or `0*g == 0`, which only ask that g be defined, as `0*g - 1 <= 0`."""
    node = graph[relation.node]
    is_zero = node.op == "linear" and not node.number and not any(node.weights)
    if is_zero and relation.sense != "<":
        return Relation(graph.scale(1, relation.node, -1), "<=")
    return relation


def _join_opposites(graph: Graph, relations: list[Relation]) -> list[Relation]:
    """Drops repeats, and makes one equality of `g <= 0` and `-g <= 0`."""
    seen: dict[object, tuple[Relation, bool]] = {}
    for relation in relations:
        direction, scale, shift = direction_of(graph, relation.node)
        key = relation if relation.sense == "<" else (direction, shift / scale)
        first, is_rising = seen.setdefault(key, (relation, scale > 0))
        if relation.sense == "==" or is_rising != (scale > 0):
            seen[key] = Relation(first.node, "=="), is_rising
    return [relation for relation, _ in seen.values()]


def _bounded(
    graph: Graph, variable: Variable, limit: mpq, sides: tuple[int, ...]
) -> Variable | None:
    """Tightens the upper (1) or lower (-1) bounds. None if one is irrational, or they cross."""
    ends = {-1: variable.lower, 1: variable.upper}
    for side in sides:
        end = ends[side]
        old = None if end is None else graph.value_of(end)
        if end is not None and old is None:
            return None
        if old is None or side * limit < side * old:
            ends[side] = graph.number(limit)
    lower, upper = (None if end is None else graph.value_of(end) for end in ends.values())
    if lower is not None and upper is not None and lower > upper:
        return None
    return variable._replace(lower=ends[-1], upper=ends[1])
