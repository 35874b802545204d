"""Checks that groups of variables are interchangeable, and adds constraints that order them."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from contractors.errors import InputError
from contractors.expressions.conditions import All, Condition
from contractors.expressions.conditions import Any as AnyOf
from contractors.expressions.graph import Graph
from contractors.expressions.names import name_of, spelling
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model

_UNORDERED = ("multiply", "min", "max")
_EVEN = ("square", "abs", "cos", "cosh", "sinc")


def with_symmetry(model: Model, given: Any) -> Model:
    """Records the `given` groups in the model, after checking that they are interchangeable."""
    places = {spelling(variable.name): k for k, variable in enumerate(model.variables)}
    if isinstance(given, str) or not np.iterable(given):
        raise InputError("symmetric must be a list of groups of variables")
    names = [
        [name_of(v) for v in (g if np.iterable(g) and not isinstance(g, str) else [g])]
        for g in given
    ]
    for name in (name for group in names for name in group if spelling(name) not in places):
        raise InputError(f"symmetric names {name}, which has no bounds")
    groups = tuple(tuple(places[spelling(name)] for name in group) for group in names)
    flat = [place for group in groups for place in group]
    if len(groups) < 2 or len(set(map(len, groups))) > 1 or not 0 < len(flat) == len(set(flat)):
        raise InputError("symmetric needs two or more groups of one size, with no variable twice")
    if model.sets:
        raise InputError("the symmetry of a problem with sets cannot be checked")
    forms = _Forms(model)
    original = forms.of_model({})
    # One swap and one rotation generate all permutations, so only those two are checked.
    for moved in ((groups[1], groups[0], *groups[2:]), (*groups[1:], groups[0])):
        image = dict(zip(flat, (place for group in moved for place in group), strict=True))
        for part, form in forms.of_model(image).items():
            if form != original[part]:
                message = f"the symmetric groups are not interchangeable, as written, in {part}"
                raise InputError(message)
    return replace(model, symmetric=groups)


def ordered(model: Model) -> Model:
    """Requires the groups' first variables to be in falling order, which keeps the optimum."""
    keys = [model.variables[group[0]].node for group in model.symmetric]
    order = [Relation(model.graph.subtract(b, a), "<=") for a, b in pairwise(keys)]
    return replace(model, constraints=(*model.constraints, *order))


class _Forms:
    """Gives one number to expressions that differ only in operand order or an even power's sign."""

    def __init__(self, model: Model) -> None:
        self._model, self._numbers = model, dict[Hashable, int]()

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def of_model(self, image: dict[int, int]) -> dict[str, object]:
        model, graph = self._model, self._model.graph
        forms = {v.node: self._number(image.get(k, k)) for k, v in enumerate(model.variables)}
        for index in graph.reachable(model.roots(), forms):
            forms[index] = self._of_node(graph, index, forms)

        def of_condition(condition: Condition) -> Hashable:
            if isinstance(condition, Relation):
                node, sense = condition
                return sense, self._unsigned(graph, node, forms) if sense == "==" else forms[node]
            assert isinstance(condition, All | AnyOf)
            return isinstance(condition, All), frozenset(map(of_condition, condition.parts))

        return {
            "the bounds": {(forms[variable.node], *variable[2:]) for variable in model.variables},
            "the objective": forms.get(-1 if model.objective is None else model.objective),
            "the constraints": of_condition(All((*model.constraints, *model.disjunctions))),
        }

    def _of_sum(self, graph: Graph, index: int, forms: dict[int, int], sign: int) -> int:
        weights, constant = graph.terms_of(index)
        terms = sorted((forms[term], sign * weight) for term, weight in weights.items())
        return self._number(("sum", sign * constant, *terms))

    def _unsigned(self, graph: Graph, index: int, forms: dict[int, int]) -> Hashable:
        return frozenset(self._of_sum(graph, index, forms, sign) for sign in (1, -1))

    def _of_node(self, graph: Graph, index: int, forms: dict[int, int]) -> int:
        op, args, _, number, name = graph[index]
        parts: Sequence[Hashable] = [forms[arg] for arg in args]
        if op == "linear":
            return self._of_sum(graph, index, forms, 1)
        if op in _EVEN or (op == "integer_power" and number % 2 == 0):
            parts = [self._unsigned(graph, args[0], forms)]
        elif op in _UNORDERED:
            pending, leaves = list(args), list[int]()
            while pending:
                arg = pending.pop()
                if graph[arg].op == op and len(pending) + len(leaves) < 1000:
                    pending += graph[arg].args
                else:
                    leaves.append(forms[arg])
            parts = sorted(leaves)
        return self._number((op, number, name, *parts))
