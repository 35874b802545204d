"""Presolve: the reductions that make a model smaller or easier to bound, in their order."""

from dataclasses import replace

from intervalbb.model.model import Model
from intervalbb.presolve.constraints import tidy_constraints
from intervalbb.presolve.elimination import defined_variables, fixed_variables, tighten_epigraphs
from intervalbb.presolve.periods import within_one_period
from intervalbb.presolve.quotients import divide_out
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.squares import complete_squares

_ELIMINATION_ROUNDS = 3


def presolve(model: Model) -> Reduction:
    if model.region().is_empty:
        return Reduction(model, model)
    reduction = _eliminated(model) if model.is_plain else Reduction(model, model)
    reduction = within_one_period(reduction)
    return replace(reduction, model=complete_squares(divide_out(reduction.model)))


def _eliminated(model: Model) -> Reduction:
    return without_defined_variables(Reduction(model, tighten_epigraphs(tidy_constraints(model))))


def without_defined_variables(reduction: Reduction) -> Reduction:
    for _ in range(_ELIMINATION_ROUNDS):
        fixed = fixed_variables(reduction.model)
        definitions, solved = (fixed, set()) if fixed else defined_variables(reduction.model)
        if not definitions:
            break
        reduction = reduction.substitute(definitions, solved)
        reduction = replace(reduction, model=tidy_constraints(reduction.model))
    return reduction
