"""The final check of a point, against the model as the user stated it."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.boxes import relative_widths
from contractors.arithmetic.rows import DEFINED
from contractors.expressions.conditions import All, Condition, fold, relations_in
from contractors.expressions.precise import enclose_tightly
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model
from intervalbb.model.space import Candidate

# The widest side that a witness may have, relative to one plus its distance from zero.
TINY = 1e-4


def verified(model: Model, found: Candidate, feas_tol: float) -> Candidate | None:
    """The candidate in the model's own variables, or None if it does not stand up.

    A witness has its proof already, so it only has to be tiny and not be contradicted. A point
    without one has to meet the constraints within `feas_tol`. `model` is a minimization.
    """
    size, region = len(model.variables), model.region()
    is_integer = np.array([variable.is_integer for variable in model.variables], dtype=bool)
    point = found.point[:size]
    lo, hi = (end[:size] for end in found.witness or (point, point))
    lo, hi = np.maximum(lo, region.lo), np.minimum(hi, region.hi)
    # Where no double lies within a variable's bounds, the one below has to do.
    point = np.minimum(np.maximum(point, region.inner_lo), np.maximum(region.inner_hi, region.lo))
    point, lo, hi = (np.clip(point, lo, hi), lo, hi) if found.witness else (point, point, point)
    is_placed = np.isfinite(hi - lo) & (lo <= hi) & (relative_widths(lo, hi) <= TINY)
    is_placed &= ~is_integer | ((point % 1 == 0) & (lo == hi))
    if not (region.has_points and is_placed.all()):
        return None

    assert model.objective is not None
    conditions = All((*model.constraints, *model.disjunctions))
    nodes = [model.objective, *(node for node, _ in relations_in(conditions))]
    values = enclose_tightly(model.graph, [v.node for v in model.variables], nodes, lo, hi)
    ranges = dict(zip(nodes, zip(*values, strict=True), strict=True))

    def may_hold(relation: Relation) -> bool:
        least, most, _ = ranges[relation.node]
        is_low_enough = least < 0 if relation.sense == "<" else least <= 0
        return bool(is_low_enough and (most >= 0 or relation.sense != "=="))

    def nearly_holds(relation: Relation) -> bool:
        least, most, grade = ranges[relation.node]
        is_low_enough = most < 0 if relation.sense == "<" else most <= feas_tol
        is_high_enough = least >= -feas_tol or relation.sense != "=="
        return bool(grade >= DEFINED and is_low_enough and is_high_enough)

    least, most, grade = ranges[model.objective]
    if not found.witness:
        is_sound = grade >= DEFINED and _holds(conditions, nearly_holds)
        return Candidate(point, found.value, None) if is_sound else None
    is_sound = least <= found.value and _holds(conditions, may_hold)
    return Candidate(point, min(found.value, float(most)), (lo, hi)) if is_sound else None


def _holds(condition: Condition, test: Callable[[Relation], bool]) -> bool:
    return fold(
        condition, test, lambda group, parts: (all if isinstance(group, All) else any)(parts)
    )
