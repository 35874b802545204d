"""The search for the least sum of squares. The model has only the parameters and their bounds."""

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.contractor import Contractor
from contractors.data.bounds import FormBounds, RowBounds
from contractors.data.forms import Form, column_form, quotient_form, taylor_form
from contractors.data.residuals import Residuals
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.heuristics.fitting import FitFinder, polished
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.presolve.parts import Part
from intervalbb.search.limits import Limits
from intervalbb.search.recipe import Recipe
from intervalbb.search.splitting import BoxSplitter
from intervalbb.search.steps import Context, Step
from intervalbb.solving.parts import PartSearch
from intervalbb.solving.pipeline import Pipeline
from intervalbb.strategy.fitting import Variation


def _proved(residuals: Residuals, space: SearchSpace, point: Floats) -> Candidate | None:
    """The gate of a fit: a point within the bounds at which every residual is defined."""
    if not (space.has_points and np.isfinite(point).all()):
        return None
    lo = np.clip(point, space.inner_lo, space.inner_hi)
    hi = np.where(space.is_pinned, space.hi, lo)
    return (
        Candidate(lo, value, (lo, hi)) if (value := residuals.upper_bound(lo, hi)) < inf else None
    )


def _finder(
    residuals: Residuals, space: SearchSpace, incumbent: Incumbent, seed: int, limits: Limits
) -> FitFinder:
    def offer(point: Floats) -> None:
        incumbent.adopt([_proved(residuals, space, point)])

    bounds, random = (space.inner_lo, space.inner_hi), np.random.default_rng(seed)
    best = partial(getattr, incumbent, "upper")
    return FitFinder(residuals.copy(), bounds, offer, best, random, limits.is_out_of_time)


def _recipe(residuals: Residuals) -> Recipe:
    """Each step has its own copy of the residuals, since graphs grow and threads share this one."""

    def step(name: str, form_of: Callable[[Residuals], Form | None]) -> list[Step]:
        def build(context: Context) -> Contractor:
            form = form_of(own := residuals.copy())
            assert form
            return FormBounds(own, form, context.space.root())

        form = form_of(residuals.copy())
        return [Step(name, build, is_copied=False)] if form and form.places else []

    return Recipe(
        steps=(
            *step("quotient form", quotient_form),
            *step("column form", lambda each: column_form(each, each.node)),
            *step("taylor form", taylor_form),
        ),
        propagation=lambda c: RowBounds(residuals.copy(), c.space.root()),
        splitter=lambda c: BoxSplitter(
            Variation(residuals.copy(), c.space.root()), c.system.is_integer
        ),
        finder=lambda c, *_: _finder(
            residuals.copy(), c.space, c.incumbent, c.options.seed, c.limits
        ),
    )


class _FitSearch(PartSearch):
    def __init__(self, part: Part, residuals: Residuals, options: Options, limits: Limits) -> None:
        super().__init__(part, options, limits, _recipe(residuals))
        self._finder = _finder(residuals.copy(), self.space, self.incumbent, options.seed, limits)

    def offer(self, point: Floats) -> None:
        self._finder.descend_from(np.clip(point, self.space.inner_lo, self.space.inner_hi)[None])


class Fitting(Pipeline):
    presolves = splits = False

    def __init__(
        self, given: Model, residuals: Residuals, options: Options, limits: Limits
    ) -> None:
        super().__init__(given, options, limits)
        self.residuals = residuals

    def searches_of(self, part: Part) -> list[PartSearch]:
        return [_FitSearch(part, self.residuals, self.options, self.limits)]

    def search(self, start: Floats | None) -> None:
        self.job.floor = 0.0
        super().search(start)

    def verified(self, found: Candidate) -> Candidate | None:
        """The sum is no formula of the model, and the point was proved on the user's own data."""
        residuals, space = self.residuals.copy(), self.job.parts[0].space
        if self.limits.is_out_of_time():
            return found
        moved = polished(residuals, found.point, space.inner_lo, space.inner_hi)
        return better_of(found, _proved(residuals, space, moved), self.options)


def better_of(found: Candidate, moved: Candidate | None, options: Options) -> Candidate:
    """The polished point, unless rounding makes it worse by more than a sliver of the tolerance."""
    slack = 1e-3 * options.tolerance(found.value)
    return moved if moved and moved.value <= found.value + slack else found
