"""Turns a claim into a model whose good points are the claim's counterexamples."""

from dataclasses import replace
from functools import reduce
from math import inf
from typing import NamedTuple

from contractors.expressions.conditions import TRUE, All, Any, Condition, Not, relations_in
from contractors.expressions.graph import Graph
from contractors.expressions.operators import OPERATORS
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model

_LEAST_DOUBLE = 5e-324


class Question(NamedTuple):
    """The claim holds if no feasible point of the model has a value under `level`."""

    model: Model
    level: float

    @property
    def bound(self) -> tuple[float, bool]:
        """What a certificate states of the objective, and whether strictly."""
        return (inf, False) if self.level == inf else (0.0, self.level > 0)


def question_of(given: Model, claim: Condition) -> Question:
    """Inequalities of one kind become the least margin. Other logic is negated, as constraints."""
    graph, parts = given.graph, claim.parts if isinstance(claim, All) else (claim,)
    senses = {part.sense if isinstance(part, Relation) else "or" for part in parts}
    if senses not in ({"<="}, {"<"}):
        return Question(replace(given.constrained([Not(claim)]), objective=graph.number(0)), inf)
    margins = [graph.scale(-1, part.node) for part in parts if isinstance(part, Relation)]
    least = reduce(lambda a, b: graph.apply("min", a, b), margins)
    return Question(replace(given, objective=least), _LEAST_DOUBLE * (senses == {"<"}))


def gaps_in(graph: Graph, claim: Condition) -> list[tuple[int, All]]:
    """Each node of the claim that may have no value, with the condition that it has none.

    A node in a branch, or in a later part of `or`, counts only where it is reached.
    """
    found: list[tuple[int, All]] = []
    pending = _reached(claim, ())
    seen = set(pending)
    while pending:
        index, guards = pending.pop()
        op, args = graph[index][:2]
        inner = [(arg, guards) for arg in args]
        if op == "select":
            test = Relation(args[0], "<=")
            inner[1:] = (args[1], (*guards, test)), (args[2], (*guards, Not(test)))
        elif (gap := _gap(graph, index)) is not None:
            found.append((index, All((*guards, gap))))
        pending += (
            new := [e for e in dict.fromkeys(inner) if not graph.is_total[e[0]] and e not in seen]
        )
        seen.update(new)
    return sorted(found, key=lambda each: each[0])


def _reached(
    claim: Condition, guards: tuple[Condition, ...]
) -> list[tuple[int, tuple[Condition, ...]]]:
    if not isinstance(claim, All | Any):
        return [(node, guards) for node, _ in relations_in(claim)]
    earlier = list(map(Not, claim.parts)) if isinstance(claim, Any) else []
    return [
        each
        for k, part in enumerate(claim.parts)
        for each in _reached(part, (*guards, *earlier[:k]))
    ]


def _gap(graph: Graph, index: int) -> Condition | None:
    """Where the operator has no value although its arguments have. None if that is nowhere.

    It is TRUE for an operator whose gaps are not listed here.
    """
    op, args, _, number, _ = graph[index]
    if op in ("linear", "variable") or OPERATORS[op].is_total:
        return None
    x = args[0]
    if op == "integer_power":
        return Relation(x, "==") if number < 0 else None
    if op in ("sqrt", "real_power"):
        return Relation(x, "<" if number > 0 else "<=")
    if op == "pow":
        return Any((Relation(x, "<"), All((Relation(x, "=="), Relation(args[1], "<=")))))
    if op == "atan2":
        return All(tuple(Relation(arg, "==") for arg in args))
    beyond_one = graph.scale(-1, graph.apply("abs", x), 1)
    gaps = {
        "divide": Relation(args[-1], "=="),
        "log": Relation(x, "<="),
        "xlogx": Relation(x, "<="),
        "log1p": Relation(graph.scale(1, x, 1), "<="),
        "tan": Relation(graph.apply("cos", x), "=="),
        "asin": Relation(beyond_one, "<"),
        "acos": Relation(beyond_one, "<"),
        "atanh": Relation(beyond_one, "<="),
        "acosh": Relation(graph.scale(1, x, -1), "<"),
    }
    return gaps.get(op, TRUE)
