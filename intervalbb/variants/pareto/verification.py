"""Restores and verifies all the points of a front at once, as solving/verification.py does one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import relative_widths
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.expressions.conditions import All, Any, fold, relations_in
from contractors.expressions.evaluation import evaluate
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from intervalbb.model.space import Candidate
from intervalbb.presolve.reduction import Reduction
from intervalbb.solving.verification import TINY
from intervalbb.variants.pareto.statement import Statement


class Points(NamedTuple):
    """A row for each point: the values that it reaches or betters, its place, and its witness."""

    values: Floats
    x: Floats
    lo: Floats
    hi: Floats

    def take(self, rows: Indices) -> "Points":
        return Points(*(part[rows] for part in self))


def restored(reduction: Reduction, values: Floats, found: Sequence[Candidate]) -> Points:
    """The points in the variables that the model had before presolve."""
    inputs = [variable.node for variable in reduction.model.variables]
    outputs = [reduction.definitions.get(v.node, v.node) for v in reduction.original.variables]
    ends = np.array([(each.point, *(each.witness or ())) for each in found])
    x, lo, hi = ends.reshape(len(found), 3, len(inputs)).transpose(1, 2, 0)
    tape = Tape(reduction.model.graph, inputs, outputs)
    at_point, around = evaluate(tape, x, x), evaluate(tape, lo, hi)
    x = np.where(at_point.lo == at_point.hi, at_point.lo, 0.5 * at_point.lo + 0.5 * at_point.hi)
    return Points(values, x.T, around.lo.T, around.hi.T)


def verified(stated: Statement, points: Points) -> Points:
    """Those that stand up to the user's model, in its variables.

    A witness has its proof already, so it only has to be tiny and not be contradicted.
    """
    model, objectives = stated
    size, region = len(model.variables), model.region()
    is_integer = np.array([variable.is_integer for variable in model.variables], dtype=bool)
    lo, hi = np.maximum(points.lo[:, :size], region.lo), np.minimum(points.hi[:, :size], region.hi)
    # Where no double lies within a variable's bounds, the one below has to do.
    x = np.maximum(points.x[:, :size], region.inner_lo)
    x = np.clip(np.minimum(x, np.maximum(region.inner_hi, region.lo)), lo, hi)
    is_placed = np.isfinite(hi - lo) & (lo <= hi) & (relative_widths(lo, hi) <= TINY)
    is_placed &= ~is_integer | ((x % 1 == 0) & (lo == hi))

    conditions = All((*model.constraints, *model.disjunctions))
    nodes = [*objectives, *(node for node, _ in relations_in(conditions))]
    tape = Tape(model.graph, [variable.node for variable in model.variables], nodes)
    least, most, _ = evaluate(tape, lo.T, hi.T)
    rows = {node: row for row, node in enumerate(nodes)}

    def may_hold(relation: Relation) -> Flags:
        low, high = least[rows[relation.node]], most[rows[relation.node]]
        is_low_enough = low < 0 if relation.sense == "<" else low <= 0
        return np.asarray(is_low_enough & ((high >= 0) | (relation.sense != "==")))

    def joined(group: All | Any, parts: list[Flags]) -> Flags:
        table = np.array(parts, dtype=bool).reshape(len(parts), len(x))
        return np.asarray(table.all(axis=0) if isinstance(group, All) else table.any(axis=0))

    is_sound = is_placed.all(axis=1) & fold(conditions, may_hold, joined) & region.has_points
    is_sound &= (points.values >= least[: len(objectives)].T).all(axis=1)
    return Points(points.values, x + 0.0, lo, hi).take(np.flatnonzero(is_sound))
