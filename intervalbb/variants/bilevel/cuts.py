"""Cuts that compare the follower's y with another reply.

Take any function r of x. If y is optimal at x, then r(x) is infeasible or f(x, y) <= f(x, r(x)).
That holds however r was chosen, so only this file has to be trusted, and not the choice.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.rows import CONTINUOUS, DEFINED, Floats
from contractors.expressions.conditions import All, Any, Condition, Not, fold, normalize
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from intervalbb.model.model import Model, Variable
from intervalbb.variants.bilevel.players import Players, conditions_of, fixed, within_bounds

# The half-widths of the windows that are tried around a move, relative to one plus its size.
_WINDOWS = np.array([np.inf, *(4.0 ** np.arange(4, -20, -1)), 0.0])


class Reply(NamedTuple):
    """`nodes` gives each variable of y as a function of x and of the `slacks`.

    The slacks are unknowns from -1 to 1, which are there to solve the `equalities`: nodes of the
    follower's constraints. The k-th of them should rise with the k-th slack, and hardly change
    with the others.
    """

    nodes: Mapping[int, int]
    slacks: Sequence[int] = ()
    equalities: Sequence[int] = ()


class Cut(NamedTuple):
    """Each bilevel feasible pair meets the condition, for some values of the further variables."""

    condition: Condition
    variables: tuple[Variable, ...]

    def added_to(self, model: Model) -> Model:
        wider = replace(model, variables=(*model.variables, *self.variables))
        return wider.constrained([self.condition])


def cut_of(players: Players, reply: Reply, move: Floats, weight: float = 1.0) -> Cut | None:
    """The cut has effect on a window of x around `move`. `weight` scales the two values of f."""
    graph = players.graph
    for y in players.ys:
        value = graph.value_of(reply.nodes[y.node])
        if y.is_integer and (value is None or value.denominator != 1):
            return None
    solved = {Relation(node, "==") for node in reply.equalities}
    rest = [each for each in conditions_of(players.follower) if each not in solved]
    follower = replace(players.follower, constraints=(), disjunctions=())
    replied = fixed(follower.constrained([*rest, *within_bounds(graph, players.ys)]), reply.nodes)
    equalities = graph.substitute(reply.equalities, reply.nodes)
    window = _window(
        players, reply, move, [*replied.functions(), *equalities, *reply.nodes.values()]
    )
    if window is None:
        return None
    # On the window all functions are defined, so a relation that fails has a negation that holds.
    is_infeasible = normalize(graph, Not(All(tuple(conditions_of(replied)))))
    escapes = _possible(players, reply, Any((is_infeasible, *wrong_faces(players, reply))), *window)
    assert replied.objective is not None and weight > 0
    excess = graph.subtract(players.follower_objective, replied.objective)
    is_no_better = Relation(graph.scale(mpq(weight), excess), "<=")
    ends = graph.number(-1), graph.number(1)
    slacks = tuple(Variable(graph[slack].name, slack, *ends) for slack in reply.slacks)
    return Cut(Any((is_no_better, escapes, *_outside(players, *window))), slacks)


def wrong_faces(players: Players, reply: Reply) -> list[Relation]:
    """Relations of which one holds, for some slacks, unless some slacks solve the equalities.

    By Miranda's theorem, continuous functions have a common zero in the cube if the k-th is at
    most zero on the face where the k-th slack is -1, and at least zero where it is 1.
    """
    graph, faces = players.graph, []
    equalities = graph.substitute(reply.equalities, reply.nodes)
    for slack, equality in zip(reply.slacks, equalities, strict=True):
        for side in (-1, 1):
            (on_face,) = graph.substitute([equality], {slack: graph.number(side)})
            faces.append(Relation(graph.scale(side, on_face), "<"))
    return faces


def enclose_reply(
    players: Players, reply: Reply, nodes: Sequence[int], lo: Floats, hi: Floats
) -> Values:
    """Encloses functions of x and the slacks on boxes of x, which are the columns."""
    inputs = [*(x.node for x in players.xs), *reply.slacks]
    ones = np.ones((len(reply.slacks), lo.shape[1]))
    tape = Tape(players.graph, inputs, nodes)
    return evaluate(tape, np.vstack((lo, -ones)), np.vstack((hi, ones)))


def _window(
    players: Players, reply: Reply, move: Floats, nodes: list[int]
) -> tuple[Floats, Floats] | None:
    """The widest box around the move on which the nodes are defined for each feasible x."""
    least, most = (end[: players.size, None] for end in players.reach)
    centre = np.clip(move[:, None], least, most)
    radii = (np.abs(centre) + 1) * _WINDOWS
    lo, hi = np.maximum(least, centre - radii), np.minimum(most, centre + radii)
    # The known terms are inputs, so that a window can reach the edge of their domain.
    inputs = [*(x.node for x in players.xs), *reply.slacks, *players.known_terms]
    coordinates = enclose_reply(players, reply, inputs, lo, hi)
    grades = evaluate(Tape(players.graph, inputs, nodes), coordinates.lo, coordinates.hi).grade
    is_fit = (grades >= (CONTINUOUS if reply.slacks else DEFINED)).all(axis=0)
    return (lo[:, is_fit.argmax()], hi[:, is_fit.argmax()]) if is_fit.any() else None


def _outside(players: Players, lo: Floats, hi: Floats) -> list[Relation]:
    """One of these holds for each x that is within reach and not in the window."""
    graph, (least, most), found = players.graph, players.reach, []
    for k, x in enumerate(players.xs):
        if lo[k] > least[k]:
            found.append(Relation(graph.scale(1, x.node, -mpq(float(lo[k]))), "<"))
        if hi[k] < most[k]:
            found.append(Relation(graph.scale(-1, x.node, mpq(float(hi[k]))), "<"))
    return found


def _possible(
    players: Players, reply: Reply, condition: Condition, lo: Floats, hi: Floats
) -> Condition:
    """The condition without the relations that hold nowhere on the window."""

    def kept(relation: Relation) -> Condition:
        values = enclose_reply(players, reply, [relation.node], lo[:, None], hi[:, None])
        least = values.lo[0, 0]
        return Any(()) if least > 0 or (least == 0 and relation.sense == "<") else relation

    return fold(condition, kept, lambda group, parts: type(group)(tuple(parts)))
