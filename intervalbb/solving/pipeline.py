"""One solve, from a model to a result."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf, isfinite
from typing import Any

import numpy as np

from contractors.arithmetic.boxes import centre_of
from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.interruption import interruptible
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Result, Status, named_box
from intervalbb.model.space import SearchSpace
from intervalbb.presolve.chain import presolve
from intervalbb.presolve.disjunctions import with_selectors
from intervalbb.presolve.parts import Component, split_components
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.widening import widened
from intervalbb.search.limits import Limits, solving
from intervalbb.solving.driver import drive
from intervalbb.solving.parts import Part, Parts
from intervalbb.solving.report import negated, result_of
from intervalbb.solving.resuming import Keeper
from intervalbb.solving.rounded_data import give_for, has_thin_bound, with_warning
from intervalbb.solving.verification import verified
from intervalbb.variants.minimizers import find_minimizers


def solve_model(given: Model, options: Options, outer: Limits | None = None) -> Result:
    given, names = widened(given, options.widen), [variable.name for variable in given.variables]
    write = certify(given, options)
    with solving(options, outer) as limits:
        stated, keeper = given.as_minimization(), Keeper(given, options, limits)
        model, give = with_selectors(stated), 0.0 if outer or options.widen else give_for(stated)
        start = start_of(Reduction(model, model), options)
        reduction, parts = _presolved(model, options, limits, give)
        keeper.restore(reduction, parts)
        while True:
            if start is not None:
                parts.offer(reduction.project(start))
            drive(parts, limits, options, given.maximize, partial(keeper.save, reduction, parts))
            result = report(stated, reduction, parts, options, limits)
            if not (reduction.definitions and (best := parts.best()) and is_lost(result, parts)):
                break
            # The point did not survive the way back, so the model is searched as it was stated.
            start, floor = np.nan_to_num(reduction.restore(best).point), parts.lower
            reduction, parts = _unreduced(model, options, limits, give)
            parts.floor = floor
        keeper.save(reduction, parts, is_last=True)
        if outer is None and not given.sets:
            result = replace(result, _state=keeper.state(reduction, parts))
        if options.all_minimizers and result.status == Status.INFEASIBLE:
            result = replace(result, minimizers=[])
        elif options.all_minimizers:
            quiet = replace(options, client=None, callback=None, progress=False)
            found = find_minimizers(SearchSpace(model), len(names), result.upper, quiet, limits)
            boxes = [named_box(names, *box) for box in zip(found.lo.T, found.hi.T, strict=True)]
            result = replace(result, minimizers=boxes, nodes=limits.all_nodes)
        if give:
            solve = partial(solve_model, outer=limits)
            thin_lower = -inf if has_thin_bound(reduction.model) else parts.thin_lower
            result = with_warning(result, stated, thin_lower, options, solve)
        result = replace(result, seconds=limits.seconds)
    if options.certificate is not None and not limits.is_interrupted:
        point = None if result.x is None else np.array(list(result.x.values()))
        result = replace(result, certificate=write(result.lower, result.upper, point))
    return negated(result) if given.maximize else result


def is_lost(result: Result, parts: Parts) -> bool:
    """The search had a point that would have served, and the result lacks it."""
    return result.x is None or result.upper > parts.upper


def _presolved(
    model: Model, options: Options, limits: Limits, give: float
) -> tuple[Reduction, Parts]:
    with interruptible(limits.is_out_of_time):
        reduction = presolve(model)
        pieces = [Part(each, options, limits, give) for each in split_components(reduction.model)]
        return reduction, Parts(pieces, options, limits)
    return _unreduced(model, options, limits, give)


def _unreduced(
    model: Model, options: Options, limits: Limits, give: float
) -> tuple[Reduction, Parts]:
    whole = Component(model, [list(range(len(model.variables)))])
    return Reduction(model, model), Parts([Part(whole, options, limits, give)], options, limits)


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
    stated: Model, reduction: Reduction, parts: Parts, options: Options, limits: Limits
) -> Result:
    """The result in the variables of `stated`, which is the user's model as a minimization."""
    parts.prove_relaxed()
    proved, best = parts.proved(), parts.best()
    proved, relaxed = (
        found and verified(stated, reduction.restore(found), options.feas_tol)
        for found in (proved, None if best and best.witness else best)
    )
    names = [variable.name for variable in stated.variables]
    return result_of(parts, names, proved, relaxed, options, limits)


def start_of(reduction: Reduction, options: Options) -> Floats | None:
    """The user's start, or else the file's. Other variables start at their centres."""
    model = reduction.original
    if not (options.x0 or model.start):
        return None
    space = SearchSpace(model)
    start = centre_of(space.lo, space.hi)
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
