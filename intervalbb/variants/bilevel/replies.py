"""Turns a reply to one move into one that moves with x and stays feasible. It proves nothing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.rows import Floats
from contractors.expressions.conditions import All, relations_in
from contractors.expressions.evaluation import Values
from contractors.expressions.relations import Relation
from contractors.system import System
from intervalbb.variants.bilevel.cuts import Cut, Reply, cut_of, enclose_reply, wrong_faces
from intervalbb.variants.bilevel.optimality import kinks_and_held
from intervalbb.variants.bilevel.players import (
    Players,
    conditions_of,
    fixed,
    is_feasible_on,
    within_bounds,
)

_TIGHT = 1e-7, 1e-13  # the shares of its terms' size within which a row counts as tight
# How far a reply steps inside the constraints that are curved, relative to the size of y.
_STEPS = (*(4.0 ** -np.arange(1, 21)).tolist(), 0.0)
# The share of its advantage at the move that a reply has to keep.
_KEPT = 0.7


class Replies:
    """A reply follows the constraints, bounds and kinks that are tight at it.

    One that is linear in some variable is solved for that variable, so that it stays exactly
    tight. The others are followed along their tangents, a step inside.
    """

    def __init__(self, players: Players) -> None:
        self._players, self._numbers = players, count()
        graph, follower = players.graph, players.follower
        reals = [y for y in players.ys if not y.is_integer]
        self._kinks = [Relation(node, "==") for node in kinks_and_held(players)[0]]
        relations = relations_in(All(tuple(conditions_of(follower))))
        self._rows = [*dict.fromkeys([*relations, *within_bounds(graph, reals), *self._kinks])]
        nodes = [variable.node for variable in players.variables]
        self._system = System(graph, nodes, self._rows, follower.objective)
        self._reals = np.array([nodes.index(y.node) for y in reals], dtype=np.int64)

    def cut(self, pair: Floats, beaten: float) -> Cut | None:
        """A cut by which the follower's value at this pair's x is clearly under `beaten`."""
        move, value = pair[: self._players.size], self._system.estimate(pair)[0][-1]
        beaten = beaten if np.isfinite(beaten) else value + 1 + abs(value)
        if not value < beaten:
            return None
        for reply in self._candidates(pair):
            if self._value_at(reply, move) <= beaten - _KEPT * (beaten - value):
                # A cut that is violated only slightly would be met within the tolerance.
                weight = 2.0 ** np.clip(np.round(-np.log2(beaten - value)) - 6, 0, 20)
                return cut_of(self._players, reply, move, float(weight))
        return None

    def _candidates(self, pair: Floats) -> Iterator[Reply]:
        players = self._players
        for tight in dict.fromkeys(tuple(self._tight(pair, within)) for within in _TIGHT):
            for step in _STEPS if tight else ():
                reply, is_curved = self._moving(pair, list(tight), step)
                yield reply
                if not is_curved:
                    break
        for reach in (1e-7, 0.0):
            yield Reply(players.rounded(players.ys, pair[players.size :], reach))

    def _tight(self, pair: Floats, within: float) -> list[int]:
        """Independent rows that are tight. Those with greater multipliers are preferred."""
        from scipy.optimize import nnls  # slow to import

        values, jacobian = self._system.estimate(pair)
        by_y, sizes = jacobian[:, self._reals], np.abs(jacobian) @ (np.abs(pair) + 1)
        norms = np.linalg.norm(by_y, axis=1)
        rows = np.flatnonzero(((np.abs(values) <= within * sizes) & (norms > 1e-12))[:-1])
        if not len(rows) or not np.isfinite(norms).all():
            return []
        normals = by_y[rows] / norms[rows, None]
        multipliers, is_equality = np.zeros(len(rows)), self._system.is_equality[rows]
        with suppress(RuntimeError):
            both_signs = np.vstack((normals, -normals[is_equality]))
            multipliers = nnls(both_signs.T, -by_y[-1])[0][: len(rows)]
        ranks = np.where(is_equality, np.inf, multipliers)
        ranks[[self._rows[row] in self._kinks for row in rows]] = 0.0
        kept: list[int] = []
        for k in np.argsort(-ranks, kind="stable").tolist():
            if np.linalg.matrix_rank(normals[[*kept, k]], tol=1e-7) > len(kept):
                kept.append(k)
        return [int(rows[k]) for k in kept]

    def _solved(self, tight: list[int]) -> tuple[dict[int, int], list[int]]:
        """Some variables as functions of x and the other variables, and the rows that are left."""
        graph, reals = self._players.graph, [self._system.variables[k] for k in self._reals]
        solved, left = dict[int, int](), []
        for row in tight:
            (node,) = graph.substitute([self._rows[row].node], solved)
            weights = graph.terms_of(node)[0]
            inner = graph.variables_in(term for term in weights if graph[term].op != "variable")
            choices = [y for y in reals if weights.get(y) and y not in inner]
            if choices and self._rows[row].sense != "<":
                y = max(choices, key=lambda each: abs(weights[each]))
                value = graph.linear(((1, y), (-1 / weights[y], node)))
                earlier = graph.substitute(solved.values(), {y: value})
                solved = {**dict(zip(solved, earlier, strict=True)), y: value}
            else:
                left.append(row)
        return solved, left

    def _moving(self, pair: Floats, tight: list[int], step: float) -> tuple[Reply, bool]:
        """Also tells whether the reply depends on the step."""
        players, graph, system = self._players, self._players.graph, self._system
        (solved, curved), (values, jacobian) = self._solved(tight), system.estimate(pair)
        normals = jacobian[tight][:, self._reals]
        inverse, norms = np.linalg.pinv(normals), np.linalg.norm(normals, axis=1)
        margins = step * (np.abs(pair[self._reals]).max() + 1) * norms
        is_inset = np.isin(tight, curved) & ~system.is_equality[tight]
        centre = pair[self._reals] - inverse @ (values[tight] + margins * is_inset)
        slopes = -inverse @ jacobian[tight, : players.size]
        # A slack moves y so that, to first order, only its own equality changes.
        plain = players.follower.constraints
        loose = [
            k
            for k, row in enumerate(tight)
            if row in curved and system.is_equality[row] and self._rows[row] in plain
        ]
        slacks = [graph.variable(f"#slack{next(self._numbers)}") for _ in loose]
        weights = np.hstack((slopes, inverse[:, loose] * margins[loose]))
        inputs = [*(x.node for x in players.xs), *slacks]
        nodes = players.numbers(players.ys, pair[players.size :])
        for k, row, offset in zip(
            self._reals, weights, centre - slopes @ pair[: players.size], strict=True
        ):
            terms = zip(map(mpq, row.tolist()), inputs, strict=True)
            nodes[system.variables[k]] = graph.linear(terms, mpq(float(offset)))
        nodes |= dict(zip(solved, graph.substitute(solved.values(), nodes), strict=True))
        equalities = [self._rows[tight[k]].node for k in loose]
        return Reply(nodes, slacks, equalities), bool(curved)

    def _value_at(self, reply: Reply, move: Floats) -> float:
        """The follower's greatest value with this reply, or infinity if it is infeasible."""
        players, column = self._players, move[:, None]
        bounded = players.follower.constrained(within_bounds(players.graph, players.ys))
        rest = tuple(r for r in bounded.constraints if r.node not in reply.equalities)
        replied = fixed(replace(bounded, constraints=rest), reply.nodes)
        faces = wrong_faces(players, reply)
        nodes = [*replied.functions(), *(face.node for face in faces)]
        values = enclose_reply(players, reply, nodes, column, column)
        at_move = Values(*(part[:, 0] for part in values))
        has_solution = (at_move.lo[len(nodes) - len(faces) :] > 0).all()
        is_feasible = has_solution and is_feasible_on(replied, at_move)
        return float(at_move.hi[0]) if is_feasible else np.inf
