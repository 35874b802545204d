"""The search for roots: the shared loop, with an objective of zero and nothing cut off."""

from dataclasses import replace

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from contractors.errors import InputError
from contractors.linear.identities import implied_relations
from contractors.linear.relaxation import Relaxation
from contractors.polynomial_bounds import PolynomialBounds
from contractors.propagation import Propagator
from contractors.shaving import Shaving
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Roots, named_box
from intervalbb.model.space import SearchSpace
from intervalbb.search.first_order import FirstOrder
from intervalbb.search.limits import Limits, solving
from intervalbb.search.loop import Worker
from intervalbb.search.pruner import Pipeline
from intervalbb.search.recipe import default_search
from intervalbb.search.step import Step
from intervalbb.solving.driver import Lone, drive
from intervalbb.strategy import branching
from intervalbb.variants.roots.equations import Equations
from intervalbb.variants.roots.steps import Continua, Findings, Newton, SmallBoxes
from intervalbb.variants.roots.verdicts import judge


def find_roots(model: Model, options: Options) -> Roots:
    if not model.is_plain or any(variable.is_integer for variable in model.variables):
        raise InputError("roots takes no integers, disjunctions or sets: minimize does")
    if not model.variables or all(sense != "==" for _, sense in model.constraints):
        raise InputError("roots needs a variable and an equation, such as 'x**2 == 2'")
    with solving(options) as limits:
        space, findings = SearchSpace(replace(model, objective=None).as_minimization()), Findings()

        def recipe(own: SearchSpace, level: Incumbent, options: Options, limits: Limits) -> Worker:
            rule = branching.widest if options.branching == "widest" else branching.smear
            brancher = branching.Brancher(rule, own.system.is_integer)
            return Worker(_pruner(own, level, findings, limits), brancher, None)

        search = default_search(space, Incumbent(options.tolerance), options, limits, recipe)
        drive(job := Lone(search, space.root()), limits, options)
        rest, is_complete = job.open_boxes(), job.is_finished
        findings.undecided.append(Boxes(rest.lo[:-1], rest.hi[:-1]))
        message = "the whole region was searched" if is_complete else str(limits.reached())
        unique, undecided = judge(space, findings, limits.is_out_of_time)
    names = [variable.name for variable in model.variables]
    return Roots(
        [named_box(names, *box) for box in unique],
        [named_box(names, *box) for box in undecided],
        is_complete,
        limits.nodes,
        limits.seconds,
        message,
    )


def _pruner(space: SearchSpace, level: Incumbent, findings: Findings, limits: Limits) -> Pipeline:
    system, root = space.system, space.root()
    equations, propagator = Equations(system), Propagator(system)
    propagator.contract(root)
    root = space.root() if root.is_empty()[0] else root

    def relaxation() -> Contractor:
        return Relaxation(system, implied_relations(system, root), limits.seconds_left)

    extent = np.nan_to_num((root.hi - root.lo)[:-1, 0])
    steps = [
        Step("first order", lambda: FirstOrder(space, keeps_ties=True), 3e5, 0.0, 0.0),
        Step("polynomial", lambda: PolynomialBounds(system, root), 5e4, 0.0, 0.0),
        Step("shaving", lambda: Shaving(Propagator(system, 3), space.size), 2e5),
        Step("newton", lambda: Newton(equations), 2e5),
        Step("relaxation", relaxation, 2e5, 3e7, 1.2),
        Step("small boxes", lambda: SmallBoxes(equations, findings), 5e4, 0.0, 0.0),
        Step("continua", lambda: Continua(equations, findings, extent), 5e4, 1e6),
    ]
    return Pipeline(propagator, steps, level, limits)
