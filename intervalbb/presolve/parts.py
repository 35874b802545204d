"""Splits a model into parts that share no variable, and solves equal parts once."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from contractors.expressions.graph import Graph, Rational
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model, Variable


@dataclass
class Part:
    """`places` has, for each copy of `model` in the whole, the positions of its variables."""

    model: Model
    places: list[list[int]] = field(default_factory=list)

    @classmethod
    def whole(cls, model: Model) -> "Part":
        return cls(model, [list(range(len(model.variables)))])


@dataclass
class _Group:
    places: list[int] = field(default_factory=list)
    terms: list[tuple[Rational, int]] = field(default_factory=list)
    constraints: list[Relation] = field(default_factory=list)


class _Connections:
    """Union-find over nodes."""

    def __init__(self) -> None:
        self._parents: dict[int, int] = {}

    def find(self, node: int) -> int:
        parents = self._parents
        while (parent := parents.get(node, node)) != node:
            parents[node] = parents.get(parent, parent)
            node = parents[node]
        return node

    def join(self, a: int, b: int) -> None:
        self._parents[self.find(a)] = self.find(b)


def split_into_parts(model: Model) -> list[Part]:
    """The model's objective is the sum of those of all copies of all parts."""
    graph, connections = model.graph, _Connections()
    assert model.objective is not None
    whole = [Part.whole(model)]
    if not model.is_plain:
        return whole
    weights, constant = graph.enclosed_terms_of(model.objective)
    for index in graph.reachable([*weights, *(node for node, _ in model.constraints)]):
        for arg in graph[index].args:
            if not graph.is_constant[arg]:
                connections.join(index, arg)
    parts: dict[int, _Group] = {}

    def part_of(node: int) -> _Group:
        return parts.setdefault(-1 if graph.is_constant[node] else connections.find(node), _Group())

    for place, variable in enumerate(model.variables):
        part_of(variable.node).places.append(place)
    if len(parts) <= 1:
        return whole
    for term, weight in weights.items():
        part_of(term).terms.append((weight, term))
    for relation in model.constraints:
        part_of(relation.node).constraints.append(relation)
    if constant:
        part_of(graph.number(1)).terms.append((constant, graph.number(1)))
    distinct: dict[Hashable, Part] = {}
    for part in parts.values():
        copy = _extract(model, part)
        key = (tuple(copy.graph.nodes), copy.variables, copy.objective, copy.constraints)
        distinct.setdefault(key, Part(copy)).places.append(part.places)
    return list(distinct.values())


def _extract(model: Model, part: _Group) -> Model:
    """The part on a graph of its own, with its variables named by position."""
    source, graph = model.graph, Graph()
    originals = [model.variables[place] for place in part.places]
    image = {v.node: graph.variable(str(k)) for k, v in enumerate(originals)}

    def copied(*roots: int) -> list[int]:
        for index in source.reachable(roots):
            if index not in image:
                node = source[index]
                image[index] = graph.rebuild(node, [image[arg] for arg in node.args])
        return [image[root] for root in roots]

    variables = []
    for k, variable in enumerate(originals):
        lower, upper = (None if end is None else copied(end)[0] for end in variable[2:4])
        variables.append(Variable(str(k), image[variable.node], lower, upper, variable.is_integer))
    copied(*(term for _, term in part.terms), *(node for node, _ in part.constraints))
    objective = graph.linear((weight, image[term]) for weight, term in part.terms)
    constraints = tuple(Relation(image[node], sense) for node, sense in part.constraints)
    return Model(graph, tuple(variables), objective, constraints)
