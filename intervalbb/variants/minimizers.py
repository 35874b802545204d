"""A second search, which keeps every global minimizer and not just the least value."""

from dataclasses import replace
from math import inf, nextafter

import numpy as np

from contractors.arithmetic.boxes import Boxes, relative_widths
from contractors.arithmetic.rows import Floats
from contractors.clusters import group_boxes, hulls
from contractors.contractor import Contractor
from contractors.propagation import Propagator
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Box, named_box
from intervalbb.search.limits import Limits
from intervalbb.search.loop import UNBOUNDED
from intervalbb.search.recipe import Recipe
from intervalbb.search.steps import STEPS, Keeps, Step
from intervalbb.solving.pipeline import Pipeline
from intervalbb.strategy.tuning import COSTS_FOR_MINIMIZERS

_SMALL, _TINY = 1e-5, 1e-12  # relative widths
# Minimizers may fill a curve or a region, so past this many good boxes, any size is small enough.
_CROWD = 20_000


class _Collector(Contractor):
    """Moves tiny boxes to `found`, and also small ones whose lower bound is at least `good`."""

    def __init__(self, good: float, found: list[Boxes]) -> None:
        self._good, self._found, self._good_boxes = good, found, 0

    def contract(self, boxes: Boxes) -> None:
        widths = relative_widths(boxes.lo[:-1], boxes.hi[:-1]).max(axis=0, initial=0.0)
        is_good = boxes.lo[-1] >= self._good
        self._good_boxes += int(is_good.sum())
        is_done = (widths < _TINY) | (is_good & ((widths < _SMALL) | (self._good_boxes > _CROWD)))
        self._found.append(Boxes(boxes.lo[:, is_done], boxes.hi[:, is_done]))
        boxes.discard(is_done)


class _AllMinimizers(Pipeline):
    presolves = splits = False

    def __init__(self, model: Model, upper: float, options: Options, limits: Limits) -> None:
        super().__init__(model, options, limits)
        self._upper, self.found = upper, list[Boxes]()
        good = upper - 2 * options.tolerance(upper)
        collect = Step("collecting", lambda _: _Collector(good, self.found), is_copied=False)
        self.recipe = Recipe(
            (*STEPS, collect), COSTS_FOR_MINIMIZERS, Keeps.EVERY_MINIMIZER, finder=None
        )

    def search(self, start: Floats | None) -> None:
        (part,) = self.job.parts
        if UNBOUNDED < self._upper < inf:
            part.incumbent.cutoff = nextafter(self._upper, inf)
            super().search(start)
            rest = part.open_boxes()
        else:  # without a finite cutoff, a search would rule out no more than propagation does
            Propagator(part.space.system).contract(rest := part.open_boxes())
        self.found.append(Boxes(rest.lo, rest.hi).without_empty())


def find_minimizers(model: Model, upper: float, options: Options, limits: Limits) -> list[Box]:
    """`upper` must be a proved bound on the minimum of `model`, which is already widened."""
    quiet = replace(options, widen=0.0, client=None, callback=None, progress=False)
    (run := _AllMinimizers(model, upper, quiet, limits)).run()
    boxes, size = Boxes.joined(run.found), len(run.names)
    lo, hi = boxes.lo[:size], boxes.hi[:size]
    lo, hi = hulls(lo, hi, group_boxes(lo, hi, _SMALL * (1 + np.abs(np.clip(0.0, lo, hi)))))
    return [named_box(run.names, *box) for box in zip(lo.T, hi.T, strict=True)]
