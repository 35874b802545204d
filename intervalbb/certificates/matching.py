"""Tells whether the problem that a certificate states is the same as a given model."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from math import prod
from typing import Any

from gmpy2 import mpq

from contractors.expressions import conditions
from contractors.expressions.definitions import clamped_sinc
from contractors.expressions.graph import (
    MAX_FACTORED_EXPONENT,
    ONE,
    Graph,
    Node,
    Rational,
    Revision,
)
from contractors.expressions.operators import OPERATORS
from contractors.expressions.relations import Relation
from intervalbb.checker.case import Condition
from intervalbb.checker.statement import Statement
from intervalbb.model.model import Model, Variable


def difference(statement: Statement, model: Model) -> str | None:
    """Names what differs between the statement and the model, or returns None.

    Both are built in one graph, which gives equal expressions the same node number.
    """
    graph, ours = model.graph.copy(), list[int]()
    unknown = [
        k for k, node in enumerate(graph.nodes) if node.op == "between" and node.name != "pi"
    ]
    used = set(graph.reachable(model.roots()))
    for node in statement.graph.nodes[: statement.size]:
        args, number = [ours[arg] for arg in node.args], mpq(str(node.number))
        if node.op == "between":
            alike = [
                k for k in unknown if k in used and list(graph[k].args) == args and k not in ours
            ]
            ours.append(alike[0] if alike else graph.between(args[0], args[1], f"#{len(ours)}"))
        elif node.op == "pi":
            ours.append(graph.pi())
        else:
            weights = tuple(mpq(str(w)) for w in node.weights)
            op = {"sum": "linear"}.get(node.op, node.op)
            ours.append(graph.rebuild(Node(op, (), weights, number, node.name), args))

    stated = _stated_model(statement, graph, ours)
    model = replace(model, graph=graph)
    if model.objective is None:
        model = replace(model, objective=graph.number(0))
    image = _common_forms(graph)
    part = _differing_part(stated, model, image.__getitem__)
    if part and graph.revisions & {Revision.NESTED_SUM, Revision.DEFINED_OPERATOR}:
        # The two may differ only in where a scaled sum was multiplied out.
        flat = _FlatForms(graph, [image[root] for root in stated.roots() + model.roots()])
        part = _differing_part(stated, model, lambda node: flat.of(image[node]))
    return part


def _common_forms(graph: Graph) -> Sequence[int]:
    """For each node, one of equal value and domain that the forms of one operator all share.

    A statement has the definition in place of an operator, or for `sinc` perhaps the clamped form.
    """
    if Revision.DEFINED_OPERATOR not in graph.revisions:
        return range(len(graph.nodes))
    image, same = list[int](), dict[int, int]()
    for index, node in enumerate(graph.nodes.copy()):
        args = tuple(image[arg] for arg in node.args)
        if node.op in OPERATORS and (definition := OPERATORS[node.op].definition):
            form = definition(graph, *args)
        else:
            form = index if args == node.args else graph.rebuild(node, args)
        if node.op == "sinc":
            # The operator stands for both forms, since only it is dropped from `0*sinc(x)`.
            shared = form if graph.value_of(*args) is not None else graph.apply("sinc", *args)
            same[form] = same[clamped_sinc(graph, *args)] = shared
        image.append(same.get(form, form))
    return image


def _stated_model(statement: Statement, graph: Graph, ours: list[int]) -> Model:
    """The statement as a model. `ours` has the node of `graph` for each node of the statement."""

    def restated(condition: Condition) -> Any:
        kind, *parts = condition
        if kind in ("and", "or"):
            group = conditions.All if kind == "and" else conditions.Any
            return group(tuple(map(restated, parts)))
        return Relation(ours[parts[0]], kind)

    variables = []
    for k, ends in statement.bounds.items():
        lower, upper = (None if end is None else ours[end] for end in ends)
        variables.append(Variable("", ours[k], lower, upper, k in statement.integers))
    required = tuple(map(restated, statement.conditions))
    return Model(graph, tuple(variables), ours[statement.objective], required, statement.sign < 0)


def _differing_part(first: Model, second: Model, form: Callable[[int], int]) -> str | None:
    """Names what differs between two models. Nodes with the same `form` count as equal."""

    def of_node(node: int | None) -> int | None:
        return None if node is None else form(node)

    def of_condition(condition: conditions.Condition) -> Hashable:
        if isinstance(condition, Relation):
            return condition.sense, form(condition.node)
        assert isinstance(condition, conditions.All | conditions.Any)
        return isinstance(condition, conditions.All), tuple(map(of_condition, condition.parts))

    def parts_of(model: Model) -> dict[str, object]:
        variables = {(*map(of_node, v[1:4]), v.is_integer) for v in model.variables}
        required = conditions.All((*model.constraints, *model.disjunctions))
        return {
            "the variables or their bounds": variables,
            "the objective": (of_node(model.objective), model.maximize),
            "the constraints": set(map(of_condition, required.parts)),
        }

    theirs = parts_of(second)
    return next((name for name, part in parts_of(first).items() if part != theirs[name]), None)


class _FlatForms:
    """Maps each node under `roots` to one of equal value and domain that has no nested sums."""

    def __init__(self, graph: Graph, roots: list[int]) -> None:
        self._graph, self._images = graph, dict[int, int]()
        for index in graph.reachable(roots):
            self._images[index] = self._rebuilt(graph[index])

    def of(self, index: int) -> int:
        """The node's flat form. Expanding only on demand skips the inner sums of a chain."""
        weights, constant = self._graph.terms_of(self._images[index], opens_sealed=True)
        return self._graph.linear(((weight, term) for term, weight in weights.items()), constant)

    def _rebuilt(self, node: Node) -> int:
        graph = self._graph
        if node.op == "linear":
            return graph.rebuild(node, [self._images[arg] for arg in node.args])
        args = list(map(self.of, node.args))
        if node.op in ("multiply", "divide"):
            powers = [1, 1 if node.op == "multiply" else -1]
        elif node.op in ("square", "integer_power") and abs(node.number) <= MAX_FACTORED_EXPONENT:
            powers = [int(node.number)]
        else:
            return graph.rebuild(node, args)
        # The graph pulls a constant factor out of these operators for a nested sum, but not for an
        # expanded one. To make the two agree, every sum's first weight is factored out.
        factors = [next(filter(None, graph[arg].weights), ONE) for arg in args]
        rests = [self._divided(arg, factor) for arg, factor in zip(args, factors, strict=True)]
        return graph.scale(prod(map(pow, factors, powers)), graph.rebuild(node, rests))

    def _divided(self, index: int, factor: Rational) -> int:
        weights, constant = self._graph.terms_of(index)
        terms = ((weight / factor, term) for term, weight in weights.items())
        return self._graph.linear(terms, constant / factor)
