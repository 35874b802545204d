"""One solve, from a model to a result."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from math import inf, isfinite
from typing import Any

import numpy as np

from contractors.arithmetic.boxes import centre_of
from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.interruption import interruptible
from intervalbb.driver import drive
from intervalbb.incumbent import Candidate
from intervalbb.incumbents.existence import is_nearly_feasible
from intervalbb.instance import Instance
from intervalbb.model import Model
from intervalbb.options import Options
from intervalbb.parts import Part, Parts
from intervalbb.presolve.chain import presolve
from intervalbb.presolve.components import Component, split_components
from intervalbb.presolve.disjunctions import with_selectors
from intervalbb.presolve.reduction import Reduction
from intervalbb.result import Result, Status, named_box
from intervalbb.resuming import Keeper
from intervalbb.search.limits import Limits, solving
from intervalbb.variants.minimizers import find_minimizers
from intervalbb.verdict import negated, result_of


def solve_model(given: Model, options: Options, outer: Limits | None = None) -> Result:
    names = [variable.name for variable in given.variables]
    write = certify(given, options)
    with solving(options, outer) as limits:
        model, keeper = with_selectors(given.as_minimization()), Keeper(given, options, limits)
        reduction, pieces = Reduction(model, model), None
        start = start_of(reduction, options)
        with interruptible(limits.is_out_of_time):
            reduced = presolve(model)
            reduction, pieces = (
                reduced,
                [Part(c, options, limits) for c in split_components(reduced.model)],
            )
        whole = Component(model, [list(range(len(model.variables)))])
        parts = Parts(pieces or [Part(whole, options, limits)], options, limits)
        keeper.restore(reduction, parts)
        if start is not None:
            parts.offer(reduction.project(start))
        drive(parts, limits, options, given.maximize, lambda: keeper.save(reduction, parts))
        result = report(reduction, parts, len(names), options, limits)
        keeper.save(reduction, parts, is_last=True)
        if outer is None and not given.sets:
            result = replace(result, _state=keeper.state(reduction, parts))
        if options.all_minimizers and result.status == Status.INFEASIBLE:
            result = replace(result, minimizers=[])
        elif options.all_minimizers:
            quiet = replace(options, client=None, callback=None, progress=False)
            found = find_minimizers(Instance(model), len(names), result.upper, quiet, limits)
            boxes = [named_box(names, *box) for box in zip(found.lo.T, found.hi.T, strict=True)]
            result = replace(result, minimizers=boxes, nodes=limits.nodes, seconds=limits.seconds)
    if options.certificate is not None and not limits.is_interrupted:
        point = None if result.x is None else np.array(list(result.x.values()))
        result = replace(result, certificate=write(result.lower, result.upper, point))
    return negated(result) if given.maximize else result


def certify(given: Model, options: Options) -> Callable[..., str | None]:
    """Refuses at once what cannot be certified, and returns a function that writes a claim."""
    if options.certificate is None:
        return lambda *_: None
    from intervalbb.certificates import writer  # only these runs pay for loading Arb

    writer.require_certifiable(given, path := os.fspath(options.certificate))

    def write(*claim: Any) -> str | None:
        try:
            with solving(Options(time_limit=options.time_limit)) as limits:
                writer.write_certificate(given, writer.Claim(*claim), path, limits)
        except writer.Unproved as reason:
            warnings.warn(f"no certificate was written: {reason}", RuntimeWarning, stacklevel=2)
            return None
        return path

    return write


def report(
    reduction: Reduction, parts: Parts, size: int, options: Options, limits: Limits
) -> Result:
    """The result in the first `size` of the original variables."""
    parts.prove_relaxed()
    proved, best = _in_original(reduction, parts.proved(), options.feas_tol), parts.best()
    relaxed = None if best and best.witness else _in_original(reduction, best, options.feas_tol)
    names = [variable.name for variable in reduction.original.variables[:size]]
    return result_of(parts, names, proved, relaxed, options, limits)


def start_of(reduction: Reduction, options: Options) -> Floats | None:
    """The user's start, or else the file's. Other variables start at their centres."""
    model = reduction.original
    if not (options.x0 or model.start):
        return None
    instance = Instance(model)
    start = centre_of(instance.lo, instance.hi)
    places = {variable.name: k for k, variable in enumerate(model.variables)}
    for key, value in (options.x0 or model.start).items():
        if str(key) not in places:
            raise InputError(f"x0 names {key}, which is not a variable of the problem")
        try:
            start[places[str(key)]] = number = float(value)
        except (TypeError, ValueError):
            number = inf
        if options.x0 and not isfinite(number):
            raise InputError(f"x0 gives {key} the value {value!r}, which is not a finite number")
    return reduction.project(start)


def _in_original(
    reduction: Reduction, found: Candidate | None, feas_tol: float
) -> Candidate | None:
    """Presolve keeps exact feasibility, but a violation may grow, so that is checked again."""
    if found is None:
        return None
    (point, value, witness), original = reduction.restore(found), Instance(reduction.original)
    point = np.clip(point, original.inner_lo, original.inner_hi)
    if witness:
        return Candidate(np.clip(point, *witness), value, witness)
    is_near = is_nearly_feasible(original.system, point, feas_tol) is not None
    return Candidate(point, value, None) if is_near else None
