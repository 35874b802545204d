"""The default recipe: which parts the search is made of, and in what order they run."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cache
from math import inf
from typing import Any

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from contractors.lagrangian import Lagrangian
from contractors.linear.identities import implied_relations
from contractors.linear.relaxation import Relaxation
from contractors.polynomial_bounds import PolynomialBounds
from contractors.propagation import Propagator
from contractors.shaving import Shaving
from contractors.stationarity import Stationarity
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.feasibility.selectors import Selectors
from intervalbb.heuristics.diving import Diver
from intervalbb.heuristics.finder import Finder
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.model.symmetry import ordered
from intervalbb.search.disjunctions import Settling, Unions
from intervalbb.search.first_order import FirstOrder
from intervalbb.search.lattice import Lattice
from intervalbb.search.limits import Limits
from intervalbb.search.loop import Search, Worker
from intervalbb.search.margins import MarginWatch
from intervalbb.search.pruner import Pipeline
from intervalbb.search.queue import Queue
from intervalbb.search.step import Step
from intervalbb.search.with_sets import WithSets
from intervalbb.strategy import branching
from intervalbb.strategy.selection import SELECTIONS

Recipe = Callable[[SearchSpace, Incumbent, Options, Limits], Worker]

_RULES = {"auto": branching.blame, "smear": branching.smear, "widest": branching.widest}
# Second-order steps keep dense matrices for each box.
_MAX_DENSE = 200
# Delays, in work: past the root's first look for a point, and past the easy problems.
_SOON, _LATER = 6e5, 3e7
# These hold nothing that threads have to share, so a thread can take a copy.
_SELF_CONTAINED = FirstOrder, PolynomialBounds, Stationarity, Lagrangian, Shaving, Relaxation


def default_search(
    space: SearchSpace,
    incumbent: Incumbent,
    options: Options,
    limits: Limits,
    recipe: Recipe | None = None,
    carried: Mapping[str, tuple[int, ...]] | None = None,
) -> Search:
    def new_worker(number: int) -> Worker:
        build = recipe or default_worker
        if not number:
            return build(space, incumbent, options, limits)
        copies: dict[int, Any] = {id(limits): limits}
        seeded = replace(options, seed=options.seed + number)
        worker = build(deepcopy(space, copies), incumbent, seeded, limits)
        return _following(worker, search.worker, copies)

    selection, random = SELECTIONS[options.node_selection], np.random.default_rng(options.seed)
    search = Search(new_worker, Queue(space.system, selection, random, carried), incumbent, limits)
    search.model, search.give = None if recipe else space.model, space.system.give
    return search


def _following(worker: Worker, lead: Worker, copies: dict[int, Any]) -> Worker:
    """A further thread builds and learns nothing twice, and leaves the heuristics to the first."""

    def copy(contractor: Contractor) -> Contractor | None:
        return deepcopy(contractor, copies) if isinstance(contractor, _SELF_CONTAINED) else None

    if isinstance(worker.pruner, Pipeline) and isinstance(lead.pruner, Pipeline):
        worker.pruner.follow(lead.pruner, copy)
    if isinstance(worker.brancher, branching.Brancher):
        worker.brancher = lead.brancher  # a race only loses an update of the pseudocosts
    if isinstance(worker.finder, Finder):
        worker.finder.only_probes = True
    return worker


def default_worker(
    space: SearchSpace, incumbent: Incumbent, options: Options, limits: Limits
) -> Worker:
    gate, random = Gate(space, incumbent, options.feas_tol), np.random.default_rng(options.seed)
    # The heuristics ignore the order of interchangeable groups, which would only hinder them.
    pruned = (
        SearchSpace(ordered(space.model), space.system.give) if space.model.symmetric else space
    )
    pruner, stop = default_pruner(pruned, incumbent, limits, gate.selectors), limits.is_out_of_time
    diver = Diver(lambda: pruner.steps[-1].contractor, pruned.system, random, stop)
    finder = Finder(space, incumbent, gate, diver, random, stop, options.penalty)
    return Worker(pruner, default_brancher(space, options), finder)


def default_brancher(space: SearchSpace, options: Options) -> branching.Brancher:
    rule: branching.Rule = _RULES[options.branching]
    if options.branching == "auto" and space.system.is_integer.any():
        rule = branching.integers_first(rule, space.system.is_integer)
    if space.region:
        lo, hi = (end[:, None] for end in space.sampling_box())
        rule = branching.with_widths(rule, np.where(space.domain.is_held & (lo < hi), hi - lo, inf))
    return branching.Brancher(rule, space.system.is_integer)


def default_pruner(
    space: SearchSpace,
    incumbent: Incumbent,
    limits: Limits,
    selectors: Selectors | None,
    keeps_ties: bool = False,
) -> Pipeline:
    """With `keeps_ties` it keeps every minimizer, and not only the least value."""
    system = space.system
    propagator = Propagator(system)

    @cache
    def root() -> Boxes:
        box = space.root()
        box.hi[-1] = incumbent.cutoff
        propagator.contract(box)
        return space.root() if box.is_empty()[0] else box

    def relaxation() -> Relaxation:
        return Relaxation(system, implied_relations(system, root()), limits.seconds_left)

    steps = [
        Step("first order", lambda: FirstOrder(space, keeps_ties), 3e5, _SOON, 0.0),
        Step("polynomial", lambda: PolynomialBounds(system, root()), 5e4, _SOON, 0.0),
    ]
    if selectors:
        steps += [
            Step("settling", lambda: Settling(selectors), 1e5, 0.0, 0.0),
            Step("unions", lambda: Unions(selectors, Propagator(system, 3)), 2e5, _SOON),
        ]
    if space.size <= _MAX_DENSE:
        steps += [
            Step("stationarity", lambda: Stationarity(system, space.domain), 2e5, _LATER),
            Step("lagrangian", lambda: Lagrangian(system), 8e5, _SOON),
        ]
    steps += [
        Step("shaving", lambda: Shaving(Propagator(system, 3), space.size), 2e5, _LATER),
        Step("relaxation", relaxation, 2e5, _SOON, 0.25, steers=True),
    ]
    basic: Contractor = MarginWatch(system, incumbent) if system.give else propagator
    basic = WithSets(basic, space.region) if space.region else basic
    lattice = Lattice(system) if system.is_integer.any() else None
    return Pipeline(basic, steps, incumbent, limits, lattice)
