"""Joins the two sides of a branch into one node, in a form that intervals bound well."""

from contractors.expressions.conditions import Condition, normalize, select
from contractors.expressions.graph import HALF, ZERO, Graph
from contractors.expressions.ranges import direction_of
from contractors.expressions.relations import Relation


def choose(graph: Graph, condition: Condition, then: int, otherwise: int) -> int:
    """A node with the value and the domain of `select(graph, condition, then, otherwise)`.

    Terms that both sides have are taken out of the choice. So n independent branches that each add
    to a total give a sum of n choices, and not a tree of 2**n.
    """
    condition = normalize(graph, condition)
    (first, first_shift), (second, shift) = graph.terms_of(then), graph.terms_of(otherwise)
    shared = [(weight, term) for term, weight in first.items() if second.get(term) == weight]
    for _, term in shared:
        del first[term], second[term]
    own = graph.linear(((weight, term) for term, weight in first.items()), first_shift - shift)
    other = graph.linear((weight, term) for term, weight in second.items())
    if own == other:  # the test only restricts the domain
        rest = graph.scale(ZERO, select(graph, condition, graph.number(1), graph.number(0)))
    elif kink := _kink(graph, condition, own, other):
        rest = kink
    elif kink := _kink(graph, condition, then, otherwise):
        return kink
    else:
        rest = select(graph, condition, own, other)
    return graph.linear([*shared, (1, rest)], shift)


def _kink(graph: Graph, test: Condition, then: int, otherwise: int) -> int | None:
    """`min`, `max` or `abs`, if the test compares the two sides with each other."""
    if not isinstance(test, Relation) or test.sense == "==" or graph.is_constant[test.node]:
        return None
    difference = graph.subtract(then, otherwise)
    (ours, scale, shift), (theirs, unit, offset) = (
        direction_of(graph, node) for node in (difference, test.node)
    )
    if ours != theirs or shift * unit != offset * scale:
        return None
    # The difference is a multiple of the test, with the same terms, those of weight zero included.
    # So the test is defined exactly where both sides are, and they are equal where it is zero.
    middle = graph.linear(((HALF, then), (HALF, otherwise)))
    if not any(graph.terms_of(middle)[0].values()):
        weight, rest = graph.split_factor(graph.scale(HALF, difference))
        size = -abs(weight) if scale * unit > 0 else abs(weight)
        return graph.linear(((1, middle), (size, graph.apply("abs", rest))))
    return graph.apply("min" if scale * unit > 0 else "max", *sorted((then, otherwise)))
