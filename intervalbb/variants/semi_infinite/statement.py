"""Turns the for-all sets among a model's constraints into games against its variables."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from math import inf

from contractors.expressions.conditions import All, Any, Condition, Not, normalize
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.names import spelling
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from contractors.sets.base import Set
from contractors.sets.quantifiers import ForAll
from intervalbb.model.model import Model, Variable
from intervalbb.variants.minimax.domain import CLOSED_DOMAINS
from intervalbb.variants.minimax.game import Contest, Game

_OPEN_DOMAINS = {"log": (0, inf), "log1p": (-1, inf), "atanh": (-1, 1)}


def contest_of(model: Model) -> Contest | None:
    """None if no set is a for-all of relations. The outer model keeps the sets that are not."""
    if not model.sets:
        return None
    outer = replace(model, graph=model.graph.copy(), sets=())
    games, others = list[Game](), list[Set]()
    for number, part in enumerate(each for whole in model.sets for each in whole._conjuncts()):
        if (found := _games_of(outer, part, f"#{number}")) is None:
            others.append(part)
        for game in found or ():
            if game.ys:
                games.append(game)
            else:
                outer = outer.constrained(game.on_x)
    return Contest(replace(outer, sets=tuple(others)), tuple(games)) if games else None


def _games_of(outer: Model, part: Set, prefix: str) -> list[Game] | None:
    """A game without parameters stands for its constraint, which is an ordinary one."""
    graph, parameters = outer.graph, list[Variable]()
    nodes = {spelling(variable.name): variable.node for variable in outer.variables}
    if not isinstance(part, ForAll):
        return None
    while isinstance(part, ForAll):
        if not part.declared.region.has_points:  # for-all over nothing is true
            return None
        placed = part.declared.placed_in(graph, prefix := f"{prefix}.")
        names = map(spelling, part.declared.region.names)
        nodes |= {name: each.node for name, each in zip(names, placed, strict=True)}
        parameters, part = parameters + [Variable(*each) for each in placed], part.body
    if (condition := part._condition(graph, nodes)) is None:
        return None
    guards, claim = _guards_and_claim(graph, normalize(graph, condition), parameters)
    relations = claim.parts if isinstance(claim, All) else (claim,)
    if not all(isinstance(each, Relation) for each in relations):
        return None
    games, size = [], len(outer.variables)
    for relation in relations:
        assert isinstance(relation, Relation)
        used = graph.variables_in(node for node, _ in (relation, *guards))
        ys = tuple(parameter for parameter in parameters if parameter.node in used)
        if not ys:
            games.append(Game(Model(graph, outer.variables, relation.node, (relation,)), size))
            continue
        joint = Model(graph, (*outer.variables, *ys), None, guards)
        for node, sense in _inequalities(joint, size, relation):
            games.append(Game(replace(joint, objective=node), size, is_strict=sense == "<"))
    return games


def _guards_and_claim(
    graph: Graph, condition: Condition, parameters: list[Variable]
) -> tuple[tuple[Relation, ...], Condition]:
    """Reads `a(t) or b(x, t)` as: b holds for each t that meets the guard `not a(t)`."""
    if not isinstance(condition, Any):
        return (), condition
    inner, guards, rest = {each.node for each in parameters}, list[Relation](), list[Condition]()
    for part in condition.parts:
        opposite = normalize(graph, Not(part))
        # Where a relation is undefined, it and its opposite are both false.
        if isinstance(opposite, Relation) and graph.is_total[opposite.node]:
            used = graph.variables_in([opposite.node])
            if used and inner.issuperset(used):
                guards.append(opposite)
                continue
        rest.append(part)
    return tuple(guards), _as_one(graph, rest)


def _as_one(graph: Graph, alternatives: list[Condition]) -> Condition:
    """Inequalities of one sense that are defined everywhere hold or fail with their least."""
    if len(alternatives) == 1:
        return alternatives[0]
    relations = [a for a in alternatives if isinstance(a, Relation) and graph.is_total[a.node]]
    senses = {sense for _, sense in relations}
    if len(relations) < len(alternatives) or senses not in ({"<"}, {"<="}):
        return Any(tuple(alternatives))
    least = reduce(lambda a, b: graph.apply("min", a, b), (node for node, _ in relations))
    return Relation(least, senses.pop())


def _inequalities(joint: Model, size: int, relation: Relation) -> Iterator[Relation]:
    """The relation, and the limits that its domain sets for x, which a local solver must see."""
    graph, (node, sense) = joint.graph, relation
    yield Relation(node, "<" if sense == "<" else "<=")
    if sense == "==":
        yield Relation(graph.scale(-1, node), "<=")
    if graph.is_total[node]:
        return
    inputs, region = [variable.node for variable in joint.variables], joint.region()
    tape = Tape(graph, inputs, [node])
    for index, is_required in zip(tape.nodes, tape.is_required, strict=True):
        op, args = graph[index][:2]
        ends = (CLOSED_DOMAINS | _OPEN_DOMAINS).get(op)
        if not (ends and is_required) or set(inputs[:size]).isdisjoint(graph.variables_in(args)):
            continue
        for sign, end in zip((-1, 1), ends, strict=True):
            if abs(end) < inf:
                limit = graph.scale(sign, args[0], -sign * int(end))
                values = evaluate(
                    Tape(graph, inputs, [limit]), region.lo[:, None], region.hi[:, None]
                )
                if values.hi.item() > 0:
                    yield Relation(limit, "<" if op in _OPEN_DOMAINS else "<=")
