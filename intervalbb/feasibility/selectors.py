"""Evaluates the alternatives of a model's disjunctions, and sets the variables that select them."""

from functools import cached_property

import numpy as np

from contractors.arithmetic.rows import DEFINED, Flags, Floats
from contractors.expressions.conditions import Any, relations_in
from contractors.expressions.evaluation import evaluate
from contractors.expressions.tape import Tape
from contractors.system import System
from intervalbb.model.space import SearchSpace
from intervalbb.presolve.disjunctions import violation_of


class Selectors:
    """Alternative k is selected by `x[columns[k]] == values[k]`; `groups[k]` is its disjunction."""

    def __init__(self, space: SearchSpace) -> None:
        self._space, choices = space, space.model.choices
        self._conditions = [each.condition for choice in choices for each in choice]
        self.columns = np.array([each.column for choice in choices for each in choice])
        self.values = np.array([each.value for choice in choices for each in choice], dtype=float)
        self.groups = np.repeat(np.arange(len(choices)), [len(choice) for choice in choices])
        self.starts = np.flatnonzero(np.diff(self.groups, prepend=-1))

    @cached_property
    def weights(self) -> dict[int, float]:
        """For each relation, a power of two that scales its variation over the box to about 1."""
        space = self._space
        relations = [each for condition in self._conditions for each in relations_in(condition)]
        nodes = [node for node, _ in relations]
        system = System(space.model.graph, space.system.variables, relations)
        lo, hi = space.sampling_box()
        random, squares = np.random.default_rng(0), np.zeros(len(nodes))
        points = random.uniform(lo[:, None], hi[:, None], (len(lo), 8))
        slopes = system.values_and_slopes(points, points)[1].lo
        slopes = np.where(np.isfinite(slopes), slopes, 0.0)
        impact = slopes * (hi - lo)[system.jacobian.columns, None]
        np.add.at(squares, system.jacobian.rows, (impact**2).mean(axis=1))
        exponents = np.clip(np.where(squares > 0, np.rint(-0.5 * np.log2(squares)), 0), -200, 200)
        return dict(zip(nodes, (2.0**exponents).tolist(), strict=True))

    @cached_property
    def violations(self) -> list[int]:
        graph = self._space.model.graph
        return [violation_of(graph, condition, self.weights) for condition in self._conditions]

    @cached_property
    def tape(self) -> Tape:
        return Tape(self._space.model.graph, self._space.system.variables, self.violations)

    @cached_property
    def _is_flat(self) -> Flags:
        """Tells which alternatives hold no nested disjunction, which has selectors of its own."""
        parts = (getattr(each, "parts", ()) for each in self._conditions)
        return np.array([not any(isinstance(part, Any) for part in each) for each in parts])

    def holds(self, lo: Floats, hi: Floats) -> Flags:
        """Tells, by alternative and box, whether it is proved to hold on the whole box."""
        values = evaluate(self.tape, lo, hi)
        return (values.hi < 0) & (values.grade >= DEFINED) & self._is_flat[:, None]

    def first_of_each(self, flags: Flags) -> Flags:
        """Keeps the first flag that is set in each group."""
        counts = flags.cumsum(axis=0)
        return flags & (counts - (counts - flags)[self.starts][self.groups] == 1)

    def assign(self, points: Floats, is_chosen: Flags) -> None:
        """Sets the selectors of the groups that have a chosen alternative."""
        is_set = np.logical_or.reduceat(is_chosen, self.starts)[self.groups]
        rows, lanes = np.nonzero(is_set & (self.values == 1)[:, None])
        points[self.columns[rows], lanes] = is_chosen[rows, lanes]

    def choose(self, points: Floats) -> None:
        """Selects, at each point, the alternatives that are nearest to holding."""
        values = evaluate(self.tape, points, points)
        excess = np.where(values.grade >= DEFINED, values.hi, np.inf)
        least = np.minimum.reduceat(excess, self.starts)[self.groups]
        self.assign(points, self.first_of_each(excess == least))
