"""What a search is made of. A variant's recipe states only what differs from the default."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.contractor import Contractor
from contractors.expressions.conditions import relations_in
from contractors.linear.sparse.solver import SparseRelaxation
from contractors.propagation import Propagator
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.heuristics.diving import Diver
from intervalbb.heuristics.finder import Finder
from intervalbb.heuristics.portfolio import Portfolio
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.search.loop import PointFinder, Search, Splitter, Worker
from intervalbb.search.margins import MarginWatch
from intervalbb.search.pruner import Pruner
from intervalbb.search.queue import Queue
from intervalbb.search.scheduled import ScheduledStep
from intervalbb.search.splitting import BoxSplitter
from intervalbb.search.steps import RELAXATION, STEPS, Context, Keeps, Step
from intervalbb.search.views import read_only
from intervalbb.search.with_sets import WithSets
from intervalbb.strategy.branching import rule_for
from intervalbb.strategy.selection import SELECTIONS
from intervalbb.strategy.tuning import (
    COSTS,
    COSTS_FOR_LARGE,
    MOST_PORTFOLIO_VARIABLES,
    MOST_SMALL_VARIABLES,
    Cost,
)


def _propagation(context: Context) -> Contractor:
    system, sets = context.propagated, context.space.region
    basic = MarginWatch(system, context.incumbent) if system.give else Propagator(system)
    return WithSets(basic, sets) if sets else basic


def _splitter(context: Context) -> Splitter:
    rule = rule_for(context.space, context.options.branching)
    return BoxSplitter(rule, context.system.is_integer)


def _suits_portfolio(space: SearchSpace) -> bool:
    """The penalty does better on curved alternatives, or on few variables besides selectors."""
    model, graph = space.model, space.model.graph
    conditions = (each.condition for choice in model.choices for each in choice)
    nodes = (node for condition in conditions for node, _ in relations_in(condition))
    is_linear = all(graph[t].op == "variable" for node in nodes for t in graph.terms_of(node)[0])
    has_many = not model.choices or model.choices[0][0].column > MOST_SMALL_VARIABLES
    is_plain_otherwise = replace(model, choices=()).is_plain
    return is_linear and has_many and is_plain_otherwise and space.size <= MOST_PORTFOLIO_VARIABLES


class _Heuristics:
    """The untrusted heuristics. They get read-only boxes, and can record points only by a gate."""

    def __init__(self, context: Context, pruner: Pruner, lead: PointFinder | None) -> None:
        space, options = context.unordered_space, context.options
        gate = Gate(space, context.incumbent, options.feas_tol)
        random, stop = np.random.default_rng(options.seed), context.limits.is_out_of_time
        relaxation = next(step for step in pruner.steps if step.name == RELAXATION.name)
        self._finder: PointFinder
        if context.is_large and _suits_portfolio(space):
            sparse = cast(Callable[[], SparseRelaxation], lambda: relaxation.contractor)
            budget = cast(Portfolio, lead._finder).budget if isinstance(lead, _Heuristics) else None
            self._finder = Portfolio(space, gate, sparse, random, stop, budget)
        else:
            # These spend their time in Python, so on several threads they would only take turns.
            is_aside = lead is not None
            diver = Diver(lambda: relaxation.contractor, context.system, random, stop)
            self._finder = Finder(space, gate, diver, random, stop, options.penalty, is_aside)

    def begin(self) -> None:
        self._finder.begin()

    def search(self, boxes: Boxes, work: float) -> None:
        self._finder.search(read_only(boxes), work)


@dataclass(frozen=True)
class Recipe:
    steps: Sequence[Step] = STEPS
    costs: Mapping[str, Cost] = field(default_factory=lambda: COSTS)
    keeps: Keeps = Keeps.LEAST_VALUE
    propagation: Callable[[Context], Contractor] = _propagation
    splitter: Callable[[Context], Splitter] = _splitter
    # On a further thread, it is given the first thread's. None is for a search without points.
    finder: Callable[[Context, Pruner, PointFinder | None], PointFinder] | None = _Heuristics
    root_notes: Mapping[str, Floats] = field(default_factory=dict)  # which every box inherits

    def pruner(self, context: Context) -> Pruner:
        costs = COSTS_FOR_LARGE if context.is_large and self.costs is COSTS else self.costs
        steps = [
            ScheduledStep(step.name, partial(step.build, context), costs[step.name])
            for step in self.steps
            if step.suits(context)
        ]
        return Pruner(context, self.propagation(context), steps)

    def search(
        self, space: SearchSpace, incumbent: Incumbent, options: Options, limits: Limits
    ) -> Search:
        context = Context(space, incumbent, options, limits, self.keeps)
        pruner = self.pruner(context)
        finder = self.finder(context, pruner, None) if self.finder else None
        first = Worker(pruner, self.splitter(context), finder)
        selection, random = SELECTIONS[options.node_selection], np.random.default_rng(options.seed)
        shapes = {name: note.shape[:-1] for name, note in self.root_notes.items()}
        queue = Queue(space.system, selection, random, shapes)
        search = Search(first, partial(self._follower, context, first), queue, incumbent, limits)
        search.portable_space = space if self is DEFAULT_RECIPE else None
        return search

    def _follower(self, lead: Context, first: Worker, number: int) -> Worker:
        """A further thread's worker. It shares what the first one learns about steps and splits."""
        copies: dict[int, Any] = {id(lead.limits): lead.limits}
        space = deepcopy(lead.unordered_space, copies)
        options = replace(lead.options, seed=lead.options.seed + number)
        context = Context(space, lead.incumbent, options, lead.limits, self.keeps)
        pruner, copied = self.pruner(context), {step.name for step in self.steps if step.is_copied}
        for step, leading in zip(pruner.steps, first.pruner.steps, strict=True):
            step.schedule = leading.schedule
            if step.name in copied:
                step.copy_contractor(leading, copies)
        finder = self.finder(context, pruner, first.finder) if self.finder else None
        return Worker(pruner, first.splitter, finder)


DEFAULT_RECIPE = Recipe()
