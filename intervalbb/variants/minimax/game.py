"""A min-max problem, and the ordinary problems that its steps work on."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from contractors.arithmetic.rows import DEFINED, Flags, Floats
from contractors.expressions.relations import Relation
from contractors.system import System
from intervalbb.model.model import Model, Variable
from intervalbb.model.space import SearchSpace

# A tiny box that holds a feasible y, laid out end by variable.
Sample = Floats


class Game:
    """The model's first `size` variables are x, and the others y. No constraint has both.

    An x is feasible only if the objective is defined there for every feasible y.
    """

    def __init__(self, model: Model, size: int) -> None:
        assert model.objective is not None
        self.model, self.graph, self.size, self.payoff = model, model.graph, size, model.objective
        self.xs, self.ys = model.variables[:size], model.variables[size:]
        inner = {variable.node for variable in self.ys}
        self.on_x = tuple(
            r for r in model.constraints if inner.isdisjoint(self.graph.variables_in([r.node]))
        )
        self.on_y = tuple(r for r in model.constraints if r not in self.on_x)
        self.outer = Model(self.graph, self.xs, self.graph.number(0), self.on_x)

    def copy(self) -> "Game":
        return Game(replace(self.model, graph=self.graph.copy()), self.size)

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

    def _payoff_at(self, variables: Sequence[Variable], box: Sequence[Floats], tag: str) -> int:
        values = {
            variable.node: self.graph.within(lo, hi, f"{tag}{variable.name}")
            for variable, lo, hi in zip(variables, box[0].tolist(), box[1].tolist(), strict=True)
        }
        return self.graph.substitute([self.payoff], values)[0]

    def against(self, witness: tuple[Floats, Floats]) -> Model:
        """The greatest payoff for an x in this box."""
        objective = self._payoff_at(self.xs, witness, "#x")
        return Model(self.graph, self.ys, objective, self.on_y, maximize=True)

    def sampled(self, samples: Sequence[Sample]) -> SearchSpace:
        """The relaxation in which y takes only these values. Its last variable is the level."""
        level = self.graph.variable("#level")
        payoffs = (self._payoff_at(self.ys, list(y), f"#y{k}") for k, y in enumerate(samples))
        cuts = [Relation(self.graph.subtract(payoff, level), "<=") for payoff in payoffs]
        variables = (*self.xs, Variable("#level", level, None, None))
        return SearchSpace(Model(self.graph, variables, level, (*self.on_x, *cuts)))

    def allows(self, points: Floats) -> Flags:
        """Tells which joint points have a y that is proved to be feasible."""
        reply, inner = self.reply, slice(self.size, None)
        lo, hi, grade = (part[:-1] for part in reply.system.values(points, points))
        is_met = np.where(reply.system.is_strict[:, None], hi < 0, hi <= 0) & (grade >= DEFINED)
        is_met &= ~reply.system.is_equality[:, None] | (lo >= 0)
        is_inside = (reply.inner_lo[:, None] <= points) & (points <= reply.inner_hi[:, None])
        is_inside &= ~reply.is_pinned[:, None] & np.isfinite(points)
        return np.asarray(is_met.all(axis=0) & is_inside[inner].all(axis=0))
