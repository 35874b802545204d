"""The public functions for Pareto fronts."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from contractors.errors import InputError
from contractors.expressions.names import describe
from intervalbb.model.front import Front
from intervalbb.model.options import Options
from intervalbb.model.problem import listed
from intervalbb.model.result import ByVariable, Result, Status
from intervalbb.search.limits import Limits, solving
from intervalbb.search.loop import UNBOUNDED
from intervalbb.solving.entry import entry_point
from intervalbb.solving.report import negated
from intervalbb.variants.pareto.efficient import minimize_undominated
from intervalbb.variants.pareto.reading import Source, tolerances
from intervalbb.variants.pareto.search import Enclosure, FrontPipeline
from intervalbb.variants.pareto.statement import Statement

_REFUSED = "abs_tol", "rel_tol", "feas_tol", "node_selection", "penalty"


@entry_point()
def pareto(
    objectives: Any,
    bounds: Any,
    constraints: Any = (),
    *,
    tol: Any = None,
    integers: Iterable[Any] = (),
    args: Any = (),
    integrality: Any = None,
    **options: Any,
) -> Front:
    """Encloses the Pareto front of two or more objectives, which are all minimized.

    They are a list of text, SymPy or NumPy code, or one function that returns them all. `bounds`
    may be a `Problem`, whose own objective is then left out. `tol` is the gap to reach, as one
    number or one for each objective. By default it is 1% of the points' spread in each objective.
    It takes the limits of `solve`, and `widen`, `threads`, `seed`, `x0`, `branching`, `progress`
    and `callback`.
    """
    objectives = listed(objectives)
    source = Source.of(objectives, bounds, constraints, integers, integrality)
    model = source.model()
    nodes = source.read(model, {f"objectives[{k}]": f for k, f in enumerate(objectives)}, args)
    if len(nodes) < 2:
        raise InputError(f"pareto needs two or more objectives, not {len(nodes)}: see minimize()")
    settings = Options.for_variant(source.problem._options(options), "pareto", *_REFUSED)
    wanted = None if tol is None else tolerances(tol, len(nodes))
    with solving(settings) as limits:
        run = FrontPipeline(Statement.of(model, nodes), settings, limits)
        found = run.enclose(wanted)
        status, message = _verdict(found, limits)
        values, x, lo, hi = found.points
        named = (ByVariable(dict(zip(run.names, row, strict=True))) for row in x.tolist())
        return Front(
            status=status,
            points=values + 0.0,
            lower=found.lower + 0.0,
            x=x if source.problem._is_positional else list(named),
            witness=np.stack((lo, hi), axis=-1),
            gap=found.gap(np.ones(len(nodes))),
            tol=found.tol,
            nodes=limits.all_nodes,
            seconds=limits.seconds,
            message=message,
            _source=(source, run.statement, values, x.copy()),
        )


@entry_point()
def minimize_on_front(
    objective: Any, front: Front, *, maximize: bool = False, args: Any = (), **options: Any
) -> Result:
    """Encloses a further function's optimum over the feasible points that `front` leaves unbeaten.

    Those are the ones that none of `front.points` dominates. They include every efficient point,
    so `lower` (`upper` with `maximize`) is a bound on the whole efficient set. No feasible point
    beats `x` by more than `front.gap` in all objectives at once. It takes `abs_tol`, `rel_tol`, the
    limits of `solve`, and `threads`, `seed`, `node_selection`, `branching`, `progress`, `callback`.
    """
    if not isinstance(front, Front) or front._source is None:
        raise InputError(f"minimize_on_front needs a result of pareto, not {describe(front)}")
    if not isinstance(maximize, bool | np.bool_):
        raise InputError(f"maximize must be True or False, not {describe(maximize)}")
    source, (model, objectives), points, x = front._source
    model = replace(model, graph=model.graph.copy())
    sign = -1 if maximize else 1
    nodes = source.read(model, {"the objective": objective}, args, worst=sign)
    if len(nodes) != 1:
        raise InputError(f"the objective must be one number, not {len(nodes)}")
    refused = "x0", "widen", "feas_tol", "penalty"
    settings = Options.for_variant(options, "minimize_on_front", *refused)
    goal = model.graph.scale(sign, nodes[0])
    with solving(settings) as limits:
        statement = Statement.of(model, [*objectives, goal])
        result = minimize_undominated(statement, points, x, maximize, settings, limits)
    outcome: Result = source.problem._presented(negated(result) if maximize else result)
    return outcome


def _verdict(found: Enclosure, limits: Limits) -> tuple[Status, str]:
    if not len(found.lower):
        return Status.INFEASIBLE, "no feasible point exists"
    if found.is_closed:
        return Status.OPTIMAL, "the gap is closed, and the points are proved"
    if np.isinf(found.lower).any() and (found.points.values < UNBOUNDED).any():
        return Status.UNBOUNDED, "a feasible point has a value beyond 1e300"
    if reason := limits.reached():
        return Status.LIMIT, reason
    if np.isinf(found.lower).any() and len(found.points.values):
        return Status.STALLED, "an objective may have no lower bound"
    return Status.STALLED, "boxes that are too small to split keep the gap open"
