"""A min-max problem, and the ordinary problems that its steps work on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from contractors.arithmetic.rows import DEFINED, Flags, Floats
from contractors.expressions.relations import Relation
from contractors.sets.formulas import with_whole_weights
from contractors.system import System
from intervalbb.model.model import Model, Variable
from intervalbb.model.space import SearchSpace

# A tiny box that holds a feasible y, laid out end by variable.
Sample = Floats

_LEVEL = "#worst value"  # a step on the relaxed problem adds a "#level" of its own


class Game:
    """The model's first `size` variables are x, and the others y.

    A constraint that mentions y restricts y, and the game `is_coupled` if one also mentions x. An x
    is feasible only if some y is feasible for it, and the objective is defined for every such y.
    """

    def __init__(self, model: Model, size: int, is_strict: bool = False) -> None:
        """Where the payoff is a constraint, `is_strict` says that it must stay under zero."""
        assert model.objective is not None
        self.model, self.graph, self.size, self.payoff = model, model.graph, size, model.objective
        self.xs, self.ys, self.is_strict = model.variables[:size], model.variables[size:], is_strict
        inner = {variable.node for variable in self.ys}
        self.on_x = tuple(
            r for r in model.constraints if inner.isdisjoint(self.graph.variables_in([r.node]))
        )
        self.on_y = tuple(r for r in model.constraints if r not in self.on_x)
        self.is_coupled = not inner.issuperset(self.graph.variables_in(r.node for r in self.on_y))
        self.outer = Model(self.graph, self.xs, self.graph.number(0), self.on_x)

    def copy(self) -> "Game":
        return Game(replace(self.model, graph=self.graph.copy()), self.size, self.is_strict)

    @cached_property
    def reply(self) -> SearchSpace:
        """The inner player's problem as a minimization, in which no step may move x."""
        negated = self.graph.scale(-1, self.payoff)
        space = SearchSpace(replace(self.model, objective=negated, constraints=self.on_y))
        space.domain.is_held[: self.size] = True
        return space

    @cached_property
    def system(self) -> System:
        """The payoff, in x and y."""
        return System(self.graph, self.reply.system.variables, (), self.payoff)

    @cached_property
    def restricted(self) -> System:
        """The payoff under the inner player's constraints."""
        is_integer = self.reply.system.is_integer.tolist()
        return System(self.graph, self.system.variables, self.on_y, self.payoff, is_integer)

    def _within(self, variables: Sequence[Variable], box: Sequence[Floats], tag: str) -> Model:
        """The inner player's problem, with these variables as constants somewhere in the box.

        Constants with equal names and ends are one number, so each point needs its own `tag`.
        """
        values = {
            variable.node: self.graph.within(lo, hi, f"#{variable.name} in {tag}")
            for variable, lo, hi in zip(variables, box[0].tolist(), box[1].tolist(), strict=True)
        }
        model = Model(self.graph, self.ys, self.payoff, self.on_y, maximize=True)
        nodes = model.functions()
        return model.mapped(dict(zip(nodes, self.graph.substitute(nodes, values), strict=True)))

    def against(self, witness: tuple[Floats, Floats]) -> Model:
        """The greatest payoff for an x in this box."""
        return self._within(self.xs, witness, "the witness")

    def payoffs_at(self, samples: Sequence[Sample]) -> list[int]:
        """The payoff as a function of x, for each sample."""
        return [
            self._within(self.ys, list(y), f"sample {k} for {self.payoff}").functions()[0]
            for k, y in enumerate(samples)
        ]

    @cached_property
    def _constraints(self) -> System:
        """A whole y often meets a constraint exactly, which rounded weights would hide."""
        scaled = [
            Relation(with_whole_weights(self.graph, node), sense) for node, sense in self.on_y
        ]
        return System(self.graph, self.system.variables, scaled)

    def meets_constraints(self, lo: Floats, hi: Floats) -> Flags:
        """Tells, for each of y's constraints and each joint box, whether it holds throughout."""
        system = self._constraints
        least, most, grade = system.values(lo, hi)
        is_met = np.where(system.is_strict[:, None], most < 0, most <= 0) & (grade >= DEFINED)
        return np.asarray(is_met & (~system.is_equality[:, None] | (least >= 0)))

    def allows(self, points: Floats) -> Flags:
        """Tells which joint points have a y that is proved to be feasible."""
        reply, inner = self.reply, slice(self.size, None)
        is_inside = (reply.inner_lo[:, None] <= points) & (points <= reply.inner_hi[:, None])
        is_inside &= ~reply.is_pinned[:, None] & np.isfinite(points)
        is_inside &= ~reply.system.is_integer[:, None] | (points % 1 == 0)
        is_met = self.meets_constraints(points, points).all(axis=0)
        return np.asarray(is_met & is_inside[inner].all(axis=0))


@dataclass(frozen=True)
class Contest:
    """The outer player's ordinary problem, and the games that are played against its variables.

    With `has_level`, the objective is the worst payoff of the one game. Otherwise it is that of
    `outer`, and each game is a constraint that its payoff be at most zero. All share a graph.
    """

    outer: Model
    games: tuple[Game, ...]
    has_level: bool = False
    give: float = 0.0

    @classmethod
    def of(cls, game: Game) -> "Contest":
        return cls(game.outer, (game,), has_level=True)

    def copy(self) -> "Contest":
        graph = self.outer.graph.copy()
        games = tuple(Game(replace(g.model, graph=graph), g.size, g.is_strict) for g in self.games)
        return replace(self, outer=replace(self.outer, graph=graph), games=games)

    def relaxed(
        self,
        payoffs: Sequence[Sequence[int]],
        variables: Sequence[Variable] = (),
        constraints: Sequence[Relation] = (),
    ) -> SearchSpace:
        """The problem in which each game has only these payoffs, and which leaves out all sets.

        Its variables are x, then the level if there is one, and then the further `variables`.
        """
        model, graph = replace(self.outer, sets=()), self.outer.graph
        level = graph.variable(_LEVEL) if self.has_level else graph.number(0)
        if self.has_level:
            unknowns = (*model.variables, Variable(_LEVEL, level, None, None))
            model = replace(model, variables=unknowns, objective=level)
        cuts = [
            Relation(graph.subtract(payoff, level), "<" if game.is_strict else "<=")
            for game, nodes in zip(self.games, payoffs, strict=True)
            for payoff in nodes
        ]
        variables, constraints = (*model.variables, *variables), (*cuts, *constraints)
        model = replace(model, variables=variables, constraints=model.constraints + constraints)
        return SearchSpace(model, self.give)

    def sampled(self, samples: Sequence[Sequence[Sample]]) -> SearchSpace:
        """The relaxation in which the y of each game takes only these values."""
        return self.relaxed([g.payoffs_at(ys) for g, ys in zip(self.games, samples, strict=True)])
