"""Restates the solver's best point as a witness that the checker accepts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.expressions.conditions import All, Condition
from contractors.expressions.conditions import Any as AnyOf
from contractors.expressions.relations import Relation
from contractors.system import System
from intervalbb.certificates.ledger import Ledger
from intervalbb.feasibility.exact import exact_attempts
from intervalbb.feasibility.existence import pivots
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.model import Model
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.presolve.chain import presolve
from intervalbb.presolve.disjunctions import violation_of
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.rewriting import rewrite

_INFLATIONS = (1e-13, 1e-11, 1e-15, 1e-9)


def reduced_points(model: Model, point: Floats) -> Iterator[tuple[Reduction, Candidate]]:
    """Proved points near this one, each in some of the variables, which define the others."""
    model = replace(model, constraints=model.constraints + _chosen(model, point), disjunctions=())
    places = {variable.node: k for k, variable in enumerate(model.variables)}
    for reduction in (Reduction(model, model), replace(presolve(rewrite(model)), original=model)):
        space = SearchSpace(reduction.model)
        start = point[[places[variable.node] for variable in reduction.model.variables]]
        gate = Gate(space, Incumbent(lambda _: 0.0), feas_tol=0.0)
        start = gate.tidy(start[:, None])[:, 0]
        yield from ((reduction, found) for found in gate.candidates(start, np.inf))
        yield from exact_attempts(space, start, reduction)


def _chosen(model: Model, point: Floats) -> tuple[Relation, ...]:
    """The relations of the alternatives that are nearest to holding."""
    pending, found = list[Condition](model.disjunctions), []
    variables = [variable.node for variable in model.variables]
    while pending:
        condition = pending.pop()
        if isinstance(condition, Relation):
            found.append(condition)
        elif isinstance(condition, All):
            pending += condition.parts
        elif isinstance(condition, AnyOf) and condition.parts:
            excesses = [Relation(violation_of(model.graph, part), "<=") for part in condition.parts]
            values = System(model.graph, variables, excesses).values(point[:, None], point[:, None])
            pending.append(condition.parts[np.where(values.grade > 0, values.hi, np.inf).argmin()])
    return tuple(found)


def witness_hints(ledger: Ledger, reduction: Reduction, found: Candidate) -> Iterator[list[Any]]:
    """The same point, with radii of several sizes."""
    assert found.witness
    (lo, hi), graph, space = found.witness, ledger.graph, SearchSpace(reduction.model)
    fixed, columns = {}, []
    for k, variable in enumerate(reduction.model.variables):
        if lo[k] < hi[k] and not space.is_pinned[k]:
            columns.append(k)
        else:
            fixed[variable.node] = (variable.lower or 0) if lo[k] < hi[k] else graph.number(lo[k])
    variables = [variable.node for variable in reduction.original.variables]
    values = graph.substitute([reduction.definitions.get(v, v) for v in variables], fixed)
    unknowns, centre = [space.system.variables[k] for k in columns], found.point[columns]
    # Presolve may have made an equality of an inequality, so all that nearly vanish may serve.
    relations = [each for each in reduction.original.constraints if each.sense != "<"]
    nodes = graph.substitute(
        [node for node, _ in relations], dict(zip(variables, values, strict=True))
    )
    residuals, jacobian = System(graph, unknowns, [Relation(n, "==") for n in nodes]).estimate(
        centre
    )
    scaled = jacobian * (np.abs(centre) + 1e-3)
    is_equality = np.array([sense == "==" for _, sense in relations], dtype=bool)
    for is_usable in (
        is_equality,
        is_equality | (np.abs(residuals) <= 1e-14 * np.abs(scaled).sum(axis=1)),
    ):
        is_usable = is_usable & (np.abs(scaled).max(axis=1, initial=0.0) > 1e-13)
        rows = np.flatnonzero(is_usable)[pivots(scaled[is_usable])[0]]
        zeros = [ledger.id_of(relations[row].node) for row in rows]
        pairs = [
            [ledger.id_of(v), ledger.id_of(value)]
            for v, value in zip(variables, values, strict=True)
        ]
        for inflation in _INFLATIONS[: None if columns else 1] if len(rows) == len(columns) else ():
            radii = 4 * (hi - lo)[columns] + inflation * (np.abs(centre) + 1e-3)
            boxes = zip(map(ledger.id_of, unknowns), centre.tolist(), radii.tolist(), strict=True)
            yield [pairs, list(map(list, boxes)), zeros]
