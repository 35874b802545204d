"""Proofs that a tiny box holds a bilevel feasible pair. Every upper bound comes from here."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import CONTINUOUS, Floats
from contractors.expressions.conditions import All, relations_in
from contractors.expressions.evaluation import evaluate
from contractors.expressions.precise import enclose_tightly
from contractors.expressions.tape import Tape
from contractors.polynomial_bounds import PolynomialBounds
from contractors.propagation import Propagator
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Result
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.variants.bilevel.linear import is_optimal_in_linear
from intervalbb.variants.bilevel.players import (
    Players,
    conditions_of,
    fixed,
    is_feasible_on,
    within_bounds,
)
from intervalbb.variants.minimizers import find_minimizers
from intervalbb.variants.minimum import solve_model

# Constant nodes for some variables. They may be unknown constants in tiny intervals.
Place = Mapping[int, int]
Ends = tuple[Floats, Floats]

_FOLLOWER_NODES, _MOST_FOLLOWER_NODES = 20_000, 1_000_000
_PROOF_NODES, _CONTINUITY_BOXES = 300, 1024


class Prover:
    def __init__(self, players: Players, accuracy: float, limits: Limits) -> None:
        """`accuracy` is the gap to which the follower's problems are solved."""
        self._players, self._graph, self._limits = players, players.graph, limits
        self._options = Options(
            abs_tol=accuracy, rel_tol=1e-13, feas_tol=1e-11, node_limit=_FOLLOWER_NODES, threads=1
        )
        on_x = tuple(r for r in players.joint.constraints if not players.uses_y([r.node]))
        self._moves = SearchSpace(Model(self._graph, players.xs, self._graph.number(0), on_x))
        # The constraints on x alone are proved with the move, so these models go without them.
        self._joint, self._leader, self._follower = (
            replace(model, constraints=tuple(r for r in model.constraints if r not in on_x))
            for model in (players.joint, players.leader, players.follower)
        )

    def insist(self) -> None:
        """Allows the follower's problems far more nodes from now on."""
        self._options = replace(self._options, node_limit=_MOST_FOLLOWER_NODES)

    def move_near(self, x: Floats, reach: float) -> Place | None:
        """A move that is proved to meet its bounds and the constraints on x alone."""
        xs, graph = self._players.xs, self._graph
        move = self._players.rounded(xs, x, reach)
        if self._is_exactly_feasible(self._moves.model, move):
            return move
        gate = Gate(self._moves, Incumbent(lambda _: 0.0), 0.0)
        found = gate.candidates(gate.tidy(x[:, None])[:, 0], inf) if xs else []
        if not (found and (witness := found[-1].witness)):
            return None
        sides = zip(xs, witness[0].tolist(), witness[1].tolist(), strict=True)
        return {v.node: graph.within(lo, hi, f"#{v.name}") for v, lo, hi in sides}

    def follower_at(self, move: Place) -> Model:
        return fixed(self._follower, move)

    def solve_follower(self, model: Model, start: Floats) -> Result:
        x0 = {y.name: value for y, value in zip(self._players.ys, start.tolist(), strict=True)}
        return solve_model(model, replace(self._options, x0=x0), self._limits)

    def all_replies(self, move: Place, upper: float) -> list[Ends]:
        """Boxes that hold all optimal replies. There are none unless one is proved to exist.

        `upper` is a value that the follower is proved to reach.
        """
        model = self.follower_at(move)
        if not (upper < inf and _attains_minimum(model, upper)):
            return []
        options = Options(abs_tol=0, rel_tol=0, node_limit=_PROOF_NODES, threads=1)
        boxes = find_minimizers(model, upper, options, Limits(options, self._limits))
        ends = (np.array([(side.lo, side.hi) for side in box.values()]).T for box in boxes)
        return [(lo, hi) for lo, hi in ends]

    def with_replies(self, move: Place, replies: Ends) -> Candidate | None:
        """The leader's bound on a box of y, if its own constraints hold on all of that."""
        return self._candidate(self._leader, move, replies)

    def with_exact_reply(self, move: Place, y: Floats, to_beat: float) -> Candidate | None:
        """A proof by exact numbers near y, which also works if other replies are as good."""
        model = self.follower_at(move)
        for reply in self._exact_replies(model, y):
            found = self._candidate(self._joint, {**move, **reply}, (np.zeros(0), np.zeros(0)))
            if found and found.value < to_beat and self._is_optimal(model, reply):
                return found
        return None

    def _exact_replies(self, model: Model, y: Floats) -> Iterator[Place]:
        tried: list[Place] = []
        for reach in (1e-8, 1e-3):
            reply = self._players.rounded(self._players.ys, y, reach)
            if reply not in tried and self._is_exactly_feasible(model, reply):
                yield reply
            tried.append(reply)

    def _is_optimal(self, model: Model, reply: Place) -> bool:
        """Whether no feasible y has a value under that of a feasible reply."""
        assert model.objective is not None
        if is_optimal_in_linear(model, reply):
            return True
        (value,) = self._graph.substitute([model.objective], reply)
        excess = replace(model, objective=self._graph.subtract(model.objective, value))
        x0 = {v.name: float(self._graph.value_of(reply[v.node]) or 0) for v in model.variables}
        options = Options(
            abs_tol=0, rel_tol=0, feas_tol=0, node_limit=_PROOF_NODES, threads=1, x0=x0
        )
        return solve_model(excess, options, self._limits).lower >= 0

    def _is_exactly_feasible(self, model: Model, place: Place) -> bool:
        for variable in model.variables:
            value = self._graph.value_of(place[variable.node])
            if variable.is_integer and (value is None or value.denominator != 1):
                return False
        at_place = fixed(model.constrained(within_bounds(self._graph, model.variables)), place)
        nowhere = np.zeros(0)
        values = enclose_tightly(self._graph, [], at_place.functions(), nowhere, nowhere)
        return is_feasible_on(at_place, values)

    def _candidate(self, model: Model, place: Place, box: Ends) -> Candidate | None:
        """The model's bound, if it is feasible at the place for all of a box of the others."""
        rest = fixed(model, place)
        functions, inputs = rest.functions(), [variable.node for variable in rest.variables]
        coordinates = [place.get(variable.node, variable.node) for variable in model.variables]
        values = enclose_tightly(self._graph, inputs, functions + coordinates, *box)
        if not is_feasible_on(rest, values):
            return None
        lo, hi = values.lo[len(functions) :], values.hi[len(functions) :]
        return Candidate(centre_of(lo, hi), float(values.hi[0]), (lo, hi))


def _attains_minimum(model: Model, upper: float) -> bool:
    """Whether the feasible points with values up to `upper` are proved to form a compact set.

    They do if finite boxes cover them, on which all functions are continuous and each strict
    inequality holds. The objective is then continuous on them, and there is at least one.
    """
    space = SearchSpace(model)
    functions = model.functions()
    strict = [r.node for r in relations_in(All(tuple(conditions_of(model)))) if r.sense == "<"]
    tape = Tape(model.graph, space.system.variables, functions + strict)
    propagator, boxes = Propagator(space.system), space.root()
    boxes.hi[-1] = upper
    if not np.isfinite(space.hi - space.lo).all():
        PolynomialBounds(space.system, boxes.copy()).contract(boxes)
    for depth in range(12 * space.size):
        propagator.contract(boxes)
        boxes = boxes.without_empty()
        if not len(boxes):
            break
        _, hi, grade = evaluate(tape, boxes.lo, boxes.hi)
        is_fine = (grade >= CONTINUOUS).all(axis=0) & (hi[len(functions) :] < 0).all(axis=0)
        is_fine &= np.isfinite(boxes.hi[:-1] - boxes.lo[:-1]).all(axis=0)
        boxes = boxes.take(np.flatnonzero(~is_fine))
        if not 0 < len(boxes) < _CONTINUITY_BOXES:
            break
        side, count = depth % space.size, len(boxes)
        cuts, boxes = centre_of(boxes.lo[side], boxes.hi[side]), Boxes.joined([boxes, boxes])
        boxes.hi[side, :count] = boxes.lo[side, count:] = cuts
    return not len(boxes)
