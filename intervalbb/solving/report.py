"""Turns the bounds and the best points of a run into a status and a `Result`."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, isfinite

from gmpy2 import mpq

from intervalbb.model.options import Options
from intervalbb.model.result import ByVariable, Effort, Result, Status, named_box
from intervalbb.model.space import Candidate
from intervalbb.parallel.driver import Job
from intervalbb.search.limits import Limits
from intervalbb.search.loop import UNBOUNDED

_MESSAGES = {
    Status.OPTIMAL: "the gap is closed, and a feasible point is proved",
    Status.OPTIMAL_RELAXED: (
        "the gap is closed, at a point that is feasible only within feas_tol; if rounded data "
        "leave no exact point, the value may be arbitrary: widen=1e-09 solves the eased problem"
    ),
    Status.INFEASIBLE: "no feasible point exists",
    Status.UNBOUNDED: "a feasible point has a value beyond 1e300",
    Status.STALLED: "boxes that are too small to split keep the gap open",
}


def _status(job: Job, upper: float, relaxed: float, options: Options) -> Status:
    lower = job.lower

    def is_closed(value: float) -> bool:
        is_finite = isfinite(value) and isfinite(lower)
        return is_finite and mpq(value) - mpq(lower) <= options.tolerance(value)

    if is_closed(upper):
        return Status.OPTIMAL
    if lower == inf:
        return Status.INFEASIBLE
    if is_closed(relaxed):
        return Status.OPTIMAL_RELAXED
    if lower == -inf and upper < UNBOUNDED:
        return Status.UNBOUNDED
    return Status.STALLED if job.is_finished else Status.LIMIT


def result_of(
    job: Job,
    names: Sequence[str],
    proved: Candidate | None,
    relaxed: Candidate | None,
    options: Options,
    limits: Limits,
) -> Result:
    """The candidates' coordinates past the names are left out."""
    upper = proved.value if proved else inf
    status = _status(job, upper, relaxed.value if relaxed else inf, options)
    best = relaxed if status == Status.OPTIMAL_RELAXED else proved or relaxed
    limits.log.note_bounds(limits.seconds, job.lower, upper)
    steps = sorted(limits.log.steps.items(), key=lambda step: -step[1][0])
    return Result(
        status=status,
        lower=float(job.lower) + 0.0,
        upper=float(upper) + 0.0,
        value=float(best.value) + 0.0 if best else None,
        x=best and ByVariable(dict(zip(names, (best.point + 0.0).tolist(), strict=False))),
        witness=named_box(names, *best.witness) if best and best.witness else None,
        nodes=limits.all_nodes,
        steps={name: Effort(*effort) for name, effort in steps},
        history=list(limits.log.history),
        seconds=limits.seconds,
        message=_MESSAGES.get(status) or str(limits.reached()),
    )


def negated(result: Result) -> Result:
    """The result of maximizing f, from that of minimizing -f."""
    value = None if result.value is None else 0.0 - result.value
    history = [(seconds, 0.0 - upper, 0.0 - lower) for seconds, lower, upper in result.history]
    lower, upper = 0.0 - result.upper, 0.0 - result.lower
    precise = result.precise and (-result.precise[1], -result.precise[0])
    return replace(result, lower=lower, upper=upper, value=value, history=history, precise=precise)
