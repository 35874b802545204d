"""The search for roots: a minimization of zero that has no cutoff, and so keeps every solution."""

from dataclasses import replace

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.errors import InputError
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Roots, named_box
from intervalbb.search import steps
from intervalbb.search.limits import solving
from intervalbb.search.recipe import Recipe
from intervalbb.search.steps import Context, Keeps, Step
from intervalbb.solving.pipeline import Pipeline
from intervalbb.strategy.tuning import COSTS_FOR_ROOTS
from intervalbb.variants.roots.equations import Equations
from intervalbb.variants.roots.steps import Continua, Findings, Newton, SmallBoxes
from intervalbb.variants.roots.verdicts import judge


class _AllRoots(Pipeline):
    presolves = splits = False


def _recipe(findings: Findings) -> Recipe:
    """Its steps move the boxes that they have decided, or given up, to `findings`."""

    def continua(context: Context) -> Continua:
        extent = np.nan_to_num((context.root.hi - context.root.lo)[:-1, 0])
        return Continua(Equations(context.system), findings, extent)

    own = (
        Step("small boxes", lambda c: SmallBoxes(Equations(c.system), findings), is_copied=False),
        Step("continua", continua, is_copied=False),
    )
    newton = Step("newton", lambda c: Newton(Equations(c.system)), is_copied=False)
    order = steps.FIRST_ORDER, steps.POLYNOMIAL, steps.SHAVING, newton, steps.RELAXATION
    return Recipe((*order, *steps.SINGULAR, *own), COSTS_FOR_ROOTS, Keeps.EVERY_POINT, finder=None)


def find_roots(model: Model, options: Options) -> Roots:
    if not model.is_plain or any(variable.is_integer for variable in model.variables):
        raise InputError("roots takes no integers, disjunctions or sets: minimize does")
    if not model.variables or all(sense != "==" for _, sense in model.constraints):
        raise InputError("roots needs a variable and an equation, such as 'x**2 == 2'")
    if options.branching == "auto":
        options = replace(options, branching="smear")
    with solving(options) as limits:
        run = _AllRoots(replace(model, objective=None, maximize=False), options, limits)
        run.recipe = _recipe(findings := Findings())
        run.run()
        (part,) = run.job.parts
        rest, is_complete = part.open_boxes(), part.is_finished
        findings.undecided.append(Boxes(rest.lo[:-1], rest.hi[:-1]))
        message = "the whole region was searched" if is_complete else str(limits.reached())
        verdicts = judge(part.space, findings, limits.is_out_of_time)
    unique, undecided = ([named_box(run.names, *box) for box in boxes] for boxes in verdicts)
    return Roots(unique, undecided, is_complete, limits.nodes, limits.seconds, message)
