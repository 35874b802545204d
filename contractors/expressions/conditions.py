"""Conditions: trees of relations, used for constraints and for the cases of a Piecewise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from contractors.expressions.graph import Graph, Rational
from contractors.expressions.relations import Relation


@dataclass(frozen=True)
class All:
    parts: tuple["Condition", ...]


@dataclass(frozen=True)
class Any:
    parts: tuple["Condition", ...]


@dataclass(frozen=True)
class Not:
    """A negation. It exists only while a condition is being read: `normalize` removes it."""

    part: "Condition"


Condition: TypeAlias = Relation | All | Any | Not
_Value = TypeVar("_Value")
TRUE, FALSE = All(()), Any(())


def compare(graph: Graph, left: int, sign: str, right: int) -> Condition:
    """Builds the condition `left sign right`, where `sign` is one of `<= < >= > == !=`."""
    if sign == "!=":
        return Not(compare(graph, left, "==", right))
    if sign[0] == ">":
        left, right = right, left
    difference = graph.subtract(left, right)
    return Relation(difference, "==" if sign == "==" else "<=" if len(sign) == 2 else "<")


def _opposite(graph: Graph, relation: Relation) -> Condition:
    negated = graph.scale(-1, relation.node)
    if relation.sense == "==":
        return Any((Relation(relation.node, "<"), Relation(negated, "<")))
    return Relation(negated, "<" if relation.sense == "<=" else "<=")


def normalize(graph: Graph, condition: Condition) -> Condition:
    """Pushes negation into the relations, and merges All into All and Any into Any."""
    # A stack of unfinished groups: the kind, the finished parts, and (part, is negated) to do.
    groups: list[tuple[type[All | Any], list[Condition], list[tuple[Condition, bool]]]]
    groups = [(All, [], [(condition, False)])]
    while True:
        kind, finished, pending = groups[-1]
        if not pending:
            groups.pop()
            whole = finished[0] if len(finished) == 1 else kind(tuple(finished))
            if not groups:
                return whole
            groups[-1][1].append(whole)
            continue
        part, negated = pending.pop()
        if isinstance(part, Not):
            pending.append((part.part, not negated))
        elif isinstance(part, Relation):
            if negated:
                pending.append((_opposite(graph, part), False))
            else:
                finished.append(part)
        else:
            inner = [(each, negated) for each in reversed(part.parts)]
            inner_kind = All if isinstance(part, All) != negated else Any
            if inner_kind is kind or len(inner) == 1:
                pending += inner
            else:
                groups.append((inner_kind, [], inner))


def _select_by_relation(graph: Graph, relation: Relation, then: int, otherwise: int) -> int:
    test, sense = relation
    if sense == "==":
        test = graph.apply("abs", test)
    elif sense == "<":
        test, then, otherwise = graph.scale(-1, test), otherwise, then
    value = graph.value_of(test)
    if value is not None:
        return then if value <= 0 else otherwise
    return graph.apply("select", test, then, otherwise)


def select(graph: Graph, condition: Condition, then: int, otherwise: int) -> int:
    """The node that is `then` where the condition holds and `otherwise` where it fails.

    The node is undefined wherever a tested relation is. A group's parts are tested in order until
    one decides it. Those that are defined everywhere go first: they may be guards, as in
    `x > 0 and log(x) < 1`, and SymPy does not keep the order in which they were written.
    """

    def may_be_undefined(part: Condition) -> bool:
        return not (isinstance(part, Relation) and graph.is_total[part.node])

    # Parts are built last to first, and None stands for the node that was built last.
    pending: list[tuple[Condition, int | None, int | None]]
    pending = [(normalize(graph, condition), then, otherwise)]
    built = then
    while pending:
        part, yes, no = pending.pop()
        yes, no = built if yes is None else yes, built if no is None else no
        if isinstance(part, Relation):
            built = _select_by_relation(graph, part, yes, no)
        elif isinstance(part, All):
            built = yes
            pending += [(each, None, no) for each in sorted(part.parts, key=may_be_undefined)]
        elif isinstance(part, Any):
            built = no
            pending += [(each, yes, None) for each in sorted(part.parts, key=may_be_undefined)]
    return built


def truth_of(graph: Graph, condition: Condition) -> bool | None:
    """Returns the condition's truth value if rational constants decide it, and otherwise None."""
    value = graph.value_of(select(graph, condition, graph.number(1), graph.number(0)))
    return None if value is None else bool(value)


def piecewise(graph: Graph, cases: Sequence[tuple[int, Condition]]) -> int:
    """The value of the first case whose condition holds; undefined where none does."""
    result = graph.undefined()
    for value, condition in reversed(cases):
        result = select(graph, condition, value, result)
    return result


def fold(
    condition: Condition,
    of_relation: Callable[[Relation], _Value],
    of_group: Callable[[All | Any, list[_Value]], _Value],
) -> _Value:
    """Reduces a condition bottom-up. It avoids recursion, since groups may nest to any depth."""
    order, values = [condition], dict[int, _Value]()
    for part in order:
        order += part.parts if isinstance(part, All | Any) else ()
    for part in reversed(order):
        if isinstance(part, All | Any):
            values[id(part)] = of_group(part, [values[id(inner)] for inner in part.parts])
        else:
            assert isinstance(part, Relation)
            values[id(part)] = of_relation(part)
    return values[id(condition)]


def eased(graph: Graph, condition: Condition, margin: Rational) -> Condition:
    """Loosens each relation by `margin`, or tightens it if `margin` is negative."""

    def of_relation(relation: Relation) -> Condition:
        if relation.sense != "==":
            return Relation(graph.scale(1, relation.node, -margin), relation.sense)
        return All(tuple(Relation(graph.scale(s, relation.node, -margin), "<=") for s in (1, -1)))

    return fold(condition, of_relation, lambda group, parts: type(group)(tuple(parts)))


def relations_in(condition: Condition) -> list[Relation]:
    found, pending = [], [condition]
    while pending:
        part = pending.pop()
        if isinstance(part, Relation):
            found.append(part)
        else:
            pending += [part.part] if isinstance(part, Not) else part.parts[::-1]
    return found
