"""The one way from a model to a result: simplify, presolve, search, restore, verify, report."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf, isfinite

import numpy as np

from contractors.arithmetic.boxes import centre_of
from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.interruption import interruptible
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Result, Status
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.parallel.driver import drive
from intervalbb.presolve.chain import presolve
from intervalbb.presolve.disjunctions import with_selectors
from intervalbb.presolve.division import off_the_jumps
from intervalbb.presolve.parts import Part, split_into_parts
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.rewriting import rewrite
from intervalbb.presolve.widening import widened
from intervalbb.search.limits import Limits
from intervalbb.search.recipe import DEFAULT_RECIPE
from intervalbb.solving.diagnosis import where_stuck
from intervalbb.solving.parts import PartSearch, SumOfParts
from intervalbb.solving.report import result_of
from intervalbb.solving.verification import verified


class Pipeline:
    """One run. A variant is a subclass that overrides the settings and the stages that differ."""

    recipe = DEFAULT_RECIPE
    presolves = True  # variables may be removed, and the least value is all that has to stay
    splits = True  # independent parts may be searched apart

    reduction: Reduction  # these two belong to the latest search
    job: SumOfParts

    def __init__(self, given: Model, options: Options, limits: Limits) -> None:
        self.given, self.options, self.limits = widened(given, options.widen), options, limits
        self.stated = self.given.as_minimization()
        self.names = [variable.name for variable in given.variables]

    def run(self) -> Result:
        """The result for `stated`, which is a minimization."""
        model = with_selectors(self._simplified())
        start, floor = self.start(model) if self.recipe.finder else None, -inf
        for reduction in self.reductions(model):
            self.reduction, self.job = reduction, self.new_job(self._parts(reduction.model))
            self.job.floor = floor
            self.search(None if start is None else reduction.project(start))
            result = self._report()
            best, is_lost = self.job.best(), result.x is None or result.upper > self.job.upper
            if not (best and is_lost and reduction.definitions):
                break
            # The point did not survive the way back to the user's variables, so we search again.
            start, floor = np.nan_to_num(reduction.restore(best).point), self.job.lower
        return result

    def _simplified(self) -> Model:
        with interruptible(self.limits.is_out_of_time):
            return off_the_jumps(rewrite(self.stated))
        return self.stated

    def start(self, model: Model) -> Floats | None:
        """The user's start, or else the file's. Other variables start at their centres."""
        if not (given := self.options.x0 or model.start):
            return None
        space = SearchSpace(model)
        start = centre_of(space.lo, space.hi)
        places = {variable.name: k for k, variable in enumerate(model.variables)}
        for key, value in given.items():
            if str(key) not in places:
                raise InputError(f"x0 names {key}, which is not a variable of the problem")
            try:
                start[places[str(key)]] = number = float(value)
            except (TypeError, ValueError):
                number = inf
            if self.options.x0 and not isfinite(number):
                fault = f"x0 gives {key} the value {value!r}, which is not a finite number"
                raise InputError(fault)
        return start

    def reductions(self, model: Model) -> Iterator[Reduction]:
        """The forms in which the model is searched. A later one is a fallback for the earlier."""
        presolved = None
        with interruptible(self.limits.is_out_of_time):
            presolved = presolve(model) if self.presolves else None
        yield from filter(None, (presolved, Reduction(model, model)))

    def _parts(self, model: Model) -> list[Part]:
        with interruptible(self.limits.is_out_of_time):
            if self.splits:
                return split_into_parts(model)
        return [Part.whole(model)]

    def new_job(self, parts: list[Part]) -> SumOfParts:
        searches = [search for part in parts for search in self.searches_of(part)]
        return SumOfParts(searches, self.options, self.limits)

    def searches_of(self, part: Part) -> Iterable[PartSearch]:
        yield PartSearch(part, self.options, self.limits, self.recipe)

    def search(self, start: Floats | None) -> None:
        if start is not None:
            self.job.offer(start)
        drive(self.job, self.limits, self.options, self.given.maximize, self.meanwhile)

    def meanwhile(self) -> None:
        """Is called many times a second while the search runs."""

    def verified(self, found: Candidate) -> Candidate | None:
        """A point of the search in the user's variables, if it stands up to the user's model."""
        return verified(self.stated, self.reduction.restore(found), self.options.feas_tol)

    def _report(self) -> Result:
        self.job.prove_relaxed()
        proved, best = self.job.proved(), self.job.best()
        relaxed = self.verified(best) if best and not best.witness else None
        points = proved and self.verified(proved), relaxed
        result = result_of(self.job, self.names, *points, self.options, self.limits)
        if result.status == Status.STALLED and (place := where_stuck(self.job.parts)):
            return replace(result, message=f"{result.message} {place}")
        return result
