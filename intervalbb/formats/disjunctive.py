"""Special ordered sets and complementarity, as disjunctions."""

from collections.abc import Sequence
from math import isfinite

from contractors.errors import InputError
from contractors.expressions.conditions import All, Any, Condition
from contractors.expressions.names import shorten
from contractors.expressions.relations import Relation
from intervalbb.formats.numeric import Collector


def special_ordered_set(collector: Collector, members: Sequence[int], width: int) -> Condition:
    """All the variables `members` are zero, but for a window of `width` neighbours: 1 or 2.

    The windows are numbered in a Gray code. Each bit gives one disjunction: the members that lie
    only in windows where it is 0 vanish, or those that lie only in windows where it is 1. So n
    members take about log2(n) choices, and not n.

    The members outside a window vanish, so its code picks a true alternative for each bit.
    Conversely, take any true alternatives, and spell a code with the bits that they spare. A
    nonzero member agrees with that code wherever its own windows agree with each other. They
    differ in at most one bit, so the code is that of one of its windows.
    """
    codes = [k ^ (k >> 1) for k in range(len(members) - width + 1)]
    disjunctions = []
    for bit in reversed(range(max(codes, default=0).bit_length())):
        sides: tuple[list[int], list[int]] = [], []
        for place, member in enumerate(members):
            bits = {code >> bit & 1 for code in codes[max(place - width + 1, 0) : place + 1]}
            if len(bits) == 1:
                sides[bits.pop()].append(member)
        disjunctions.append(Any(tuple(_all_zero(collector, side) for side in sides)))
    return All(tuple(disjunctions))


def _all_zero(collector: Collector, members: Sequence[int]) -> Condition:
    """Members of one sign vanish where the sum of their sizes does, which takes one relation."""
    sizes, parts = [], []
    for k in members:
        (lo, hi), node = collector.bounds[k], collector.nodes[k]
        if lo < 0 < hi:
            parts.append(Relation(node, "=="))
        else:
            sizes.append((1 if lo >= 0 else -1, node))
    if sizes:
        parts.append(Relation(collector.graph.linear(sizes), "<="))
    return All(tuple(parts))


def complementarity(
    collector: Collector, body: int, k: int, at_lower: bool, at_upper: bool
) -> Condition:
    """`body` is zero, or positive with variable k at its lower bound, or negative at its upper.

    `at_lower` and `at_upper` tell which of the two bounds take part.
    """
    graph, node, (lo, hi) = collector.graph, collector.nodes[k], collector.bounds[k]
    alternatives: list[Condition] = [Relation(body, "==")]
    signs = []
    for takes_part, bound, sign in ((at_lower, lo, 1), (at_upper, hi, -1)):
        if not takes_part:
            continue
        if not isfinite(bound):
            name = shorten(collector.names[k])
            raise InputError(f"it complements a bound of {name} that is infinite")
        distance = graph.scale(sign, graph.subtract(node, collector.number(bound)))
        signs.append(Relation(graph.scale(-sign, body), "<="))
        alternatives.append(All((Relation(distance, "<="), signs[-1])))
    # With one bound, the body has one sign in both alternatives, which the relaxation should see.
    # For a curved body that would cost the witness, on which both relations have to be proved.
    is_linear = all(graph[term].op == "variable" for term in graph.terms_of(body)[0])
    implied = signs if is_linear and len(signs) == 1 else []
    return All((*implied, Any(tuple(alternatives))))
