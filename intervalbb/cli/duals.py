"""Estimates of the dual values at a point. No bound rests on them.

They are the duals of an LP: the model linearized at the point, within a small box around it. So
they are exact for a linear model, and zero for a constraint that does not bind.
"""

from dataclasses import replace
from math import inf

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.expressions.conditions import All, relations_in
from contractors.expressions.evaluation import evaluate
from contractors.expressions.relations import Relation
from contractors.system import System
from intervalbb.formats.ampl.nl import NlFile, Row
from intervalbb.formats.c_functions import with_c_domains
from intervalbb.heuristics.sequential import quiet_highs

_REACH = 1e-3  # of the box, relative to one plus a coordinate's size
_TIGHT = 1e-4  # a relation binds if this share of the box takes it to its limit
_SECONDS = 10.0


def estimate_duals(file: NlFile, point: Floats) -> list[float]:
    """For each row, the objective's rate of change with the row's limit, as AMPL defines it.

    Integers stay fixed, and the relations of a disjunction that bind keep binding.
    The list is empty if there is no estimate.
    """
    if not file.rows or file.model.objective is None or not len(point):
        return []
    relations = relations_in(All(tuple(file.others)))
    rows = file.rows + [Row(node, 0 if sense == "==" else -inf, 0) for node, sense in relations]
    system = _system_of(file, rows)
    lo, hi, _ = evaluate(system.slopes_tape, point[:, None], point[:, None])
    middles, count = (0.5 * lo + 0.5 * hi)[:, 0], len(system.functions)
    values, slopes = middles[: count - 1], middles[count:]

    # A variable also stays fixed where the objective or a row has no derivative in it.
    reach = np.where(system.is_integer, 0.0, _REACH * (1 + np.abs(point)))
    is_optional = np.arange(count) >= len(file.rows)
    is_optional[-1] = False
    entries, is_smooth = system.jacobian, np.isfinite(slopes)
    reach[entries.columns[~is_smooth & ~is_optional[entries.rows]]] = 0.0
    slopes = np.where(is_smooth, slopes, 0.0) * reach[entries.columns]
    sizes = np.bincount(entries.rows, np.abs(slopes), count)
    sizes[sizes == 0] = 1.0

    below, above = (np.array([row[end] for row in rows]) - values for end in (1, 2))
    below, above = below / sizes[:-1], above / sizes[:-1]
    _bind_optional_rows(file, rows, below, above)
    region, steps = file.model.region(), np.where(reach > 0, reach, 1.0)
    box = np.clip((region.lo - point) / steps, -1, 0), np.clip((region.hi - point) / steps, 0, 1)
    sign = -1 if file.model.maximize else 1
    slopes, starts = slopes / sizes[entries.rows], np.searchsorted(entries.rows, np.arange(count))
    last, costs = starts[-1], np.zeros(len(point))  # the objective's entries come last
    costs[entries.columns[last:]] = sign * slopes[last:]
    matrix = starts[:-1], entries.columns[:last], slopes[:last]
    duals = _row_duals(costs, matrix, below, above, *box)
    if duals is None:
        return []
    return (sign * duals * sizes[-1] / sizes[:-1] + 0.0)[: len(file.rows)].tolist()


def _system_of(file: NlFile, rows: list[Row]) -> System:
    """Its functions are the rows' bodies and the objective."""
    bodies = tuple(Relation(row.body, "<=") for row in rows)
    model = with_c_domains(replace(file.model, constraints=bodies, disjunctions=()))
    nodes, is_integer = zip(*((v.node, v.is_integer) for v in model.variables), strict=True)
    return System(model.graph, nodes, model.constraints, model.objective, is_integer)


def _bind_optional_rows(file: NlFile, rows: list[Row], below: Floats, above: Floats) -> None:
    """Frees the disjunctions' relations that do not bind. `below` and `above` are the slacks.

    A relation on the body of a complementarity constraint hands its limits to that row, so that
    the row gets the dual value.
    """
    graph = file.model.graph
    free = {
        body: k
        for k, row in enumerate(file.rows)
        if (row.lo, row.hi) == (-inf, inf)
        for body in (row.body, graph.scale(-1, row.body))
    }
    for k in range(len(file.rows), len(rows)):
        binds = abs(above[k]) <= _TIGHT
        if binds and (owner := free.get(rows[k].body)) is not None:
            below[owner] = above[owner] = 0.0
            binds = False
        if not binds:
            below[k], above[k] = -inf, inf


def _row_duals(
    costs: Floats, matrix: tuple, below: Floats, above: Floats, lo: Floats, hi: Floats
) -> Floats | None:
    """Minimizes over `below <= matrix @ step <= above`, widened to hold the step zero.

    `matrix` has the rows' starts, and the entries' columns and values.
    """
    from highspy import Highs, HighsModelStatus  # slow to import

    highs = quiet_highs(Highs(), time_limit=_SECONDS, dual_feasibility_tolerance=1e-10)
    highs.addVars(len(costs), lo, hi)
    highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
    below = np.where(np.isnan(below), -inf, np.minimum(below, 0.0))
    above = np.where(np.isnan(above), inf, np.maximum(above, 0.0))
    highs.addRows(len(below), below, above, len(matrix[-1]), *matrix)
    highs.run()
    is_solved = highs.getModelStatus() == HighsModelStatus.kOptimal
    return np.array(highs.getSolution().row_dual) if is_solved else None
