"""Evaluates conditions as AMPL's solver library does: from the left, until one part decides.

So `x <= 0 or log(x) <= 1` holds at x = -1, but `log(x) <= 1 or x <= 0` has no value there.
"""

from collections.abc import Set

from contractors.expressions.conditions import (
    All,
    Any,
    Condition,
    Not,
    fold,
    normalize,
    relations_in,
    select,
)
from contractors.expressions.graph import Graph, Revision
from contractors.expressions.relations import Relation


def _order_matters(graph: Graph, condition: Condition) -> bool:
    """Tells whether a relation that may be undefined comes before another relation."""
    return not all(graph.is_total[node] for node, _ in relations_in(condition)[:-1])


def choose(graph: Graph, condition: Condition, then: int, otherwise: int) -> int:
    """The node that is `then` where the condition holds and `otherwise` where it fails."""
    in_any_order = select(graph, condition, then, otherwise)
    if not _order_matters(graph, condition):
        return in_any_order
    in_order = _choose_in_order(graph, condition, then, otherwise)
    if in_order != in_any_order:
        graph.revisions.add(Revision.ORDERED_LOGIC)
    return in_order


def _choose_in_order(graph: Graph, condition: Condition, then: int, otherwise: int) -> int:
    # Parts are built last to first, and None stands for the node that was built last.
    pending: list[tuple[Condition, int | None, int | None]]
    pending, built = [(normalize(graph, condition), then, otherwise)], then
    while pending:
        part, yes, no = pending.pop()
        yes, no = built if yes is None else yes, built if no is None else no
        if isinstance(part, Relation):
            built = select(graph, part, yes, no)
        elif isinstance(part, All):
            built = yes
            pending += [(each, None, no) for each in part.parts]
        elif isinstance(part, Any):
            built = no
            pending += [(each, yes, None) for each in part.parts]
    return built


def guards_of(graph: Graph, condition: Condition, doubtful: Set[int]) -> list[Condition]:
    """Conditions that hold exactly where AMPL can evaluate the condition's disjunctions.

    They are needed because a model's disjunction holds even if an earlier alternative has no value.
    Only the `doubtful` nodes can be undefined. The guards are made of relations and not of
    `select` nodes, so that `widen` eases them together with the condition.
    """

    def of_relation(relation: Relation) -> list[Condition]:
        is_defined = Relation(graph.scale(0, relation.node, -1), "<=")
        return [is_defined] if relation.node in doubtful else []

    def of_group(group: All | Any, guards: list[list[Condition]]) -> list[Condition]:
        """A part needs a value unless an earlier one has decided."""
        decides = [part if isinstance(group, Any) else Not(part) for part in group.parts]
        return [Any((*decides[:k], guard)) for k, each in enumerate(guards) for guard in each]

    whole, found = normalize(graph, condition), []
    for part in whole.parts if isinstance(whole, All) else (whole,):
        guards = fold(part, of_relation, of_group)
        # The last relation needs none: where it is reached and has no value, nothing holds.
        found += guards[:-1] if guards and relations_in(part)[-1].node in doubtful else guards
    return found
