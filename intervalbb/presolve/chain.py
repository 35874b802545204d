"""The order of the reductions."""

from dataclasses import replace

from intervalbb.model.model import Model
from intervalbb.presolve.constraints import tidy_constraints
from intervalbb.presolve.elimination import defined_variables, fixed_variables, tighten_epigraphs
from intervalbb.presolve.quotients import divide_out
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.rewriting import rewrite
from intervalbb.presolve.squares import complete_squares

_ELIMINATION_ROUNDS = 3


def presolve(model: Model) -> Reduction:
    if not model.is_plain or model.region().is_empty:
        return Reduction(model, model)
    reduction = Reduction(model, tighten_epigraphs(tidy_constraints(rewrite(model))))
    for _ in range(_ELIMINATION_ROUNDS):
        fixed = fixed_variables(reduction.model)
        definitions, solved = (fixed, set()) if fixed else defined_variables(reduction.model)
        if not definitions:
            break
        reduction = reduction.substitute(definitions, solved)
        reduction = replace(reduction, model=tidy_constraints(reduction.model))
    return replace(reduction, model=complete_squares(divide_out(reduction.model)))
