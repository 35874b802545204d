"""The default recipe: which parts the search is made of, and in what order they run."""

from functools import cache

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.lagrangian import Lagrangian
from contractors.linear.identities import implied_relations
from contractors.linear.relaxation import Relaxation
from contractors.polynomial_bounds import PolynomialBounds
from contractors.propagation import Propagator
from contractors.shaving import Shaving
from contractors.stationarity import Stationarity
from intervalbb.incumbent import Incumbent
from intervalbb.incumbents.finder import Finder
from intervalbb.incumbents.gate import Gate
from intervalbb.instance import Instance
from intervalbb.options import Options
from intervalbb.search import branching
from intervalbb.search.effort import Step
from intervalbb.search.first_order import FirstOrder
from intervalbb.search.limits import Limits
from intervalbb.search.loop import Search
from intervalbb.search.pipeline import Pipeline
from intervalbb.search.queue import Queue
from intervalbb.search.selection import SELECTIONS

_RULES = {"auto": branching.blame, "smear": branching.smear, "widest": branching.widest}
# Second-order steps keep dense matrices for each box.
_MAX_DENSE = 200
# Delays, in work: past the root's first look for a point, and past the easy problems.
_SOON, _LATER = 6e5, 3e7


def default_search(
    instance: Instance, incumbent: Incumbent, gate: Gate, options: Options, limits: Limits
) -> Search:
    system, random = instance.system, np.random.default_rng(options.seed)
    brancher = branching.Brancher(_RULES[options.branching], system.is_integer)
    propagator = Propagator(system)

    @cache
    def root() -> Boxes:
        box = instance.root()
        box.hi[-1] = incumbent.cutoff
        propagator.contract(box)
        return instance.root() if box.is_empty()[0] else box

    def relaxation() -> Relaxation:
        return Relaxation(system, implied_relations(system, root()), limits.seconds_left)

    second_order = [
        Step("stationarity", lambda: Stationarity(system, instance.domain), 2e5, _LATER),
        Step("lagrangian", lambda: Lagrangian(system), 8e5, _SOON),
    ]
    steps = [
        Step("first order", lambda: FirstOrder(instance), 3e5, _SOON, 0.0),
        Step("polynomial", lambda: PolynomialBounds(system, root()), 5e4, _SOON, 0.0),
        *(second_order if instance.size <= _MAX_DENSE else []),
        Step("shaving", lambda: Shaving(Propagator(system, 3), instance.size), 2e5, _LATER),
        Step("relaxation", relaxation, 2e5, _SOON, 0.25),
    ]
    return Search(
        Pipeline(propagator, steps, incumbent, limits.is_out_of_time),
        brancher,
        Queue(system, SELECTIONS[options.node_selection], random),
        Finder(instance, incumbent, gate, random, limits.is_out_of_time),
        incumbent,
        limits,
    )
