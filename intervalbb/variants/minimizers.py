"""A second search, which keeps every global minimizer and not just the least value."""

from math import inf, nextafter

import numpy as np

from contractors.arithmetic.boxes import Boxes, relative_widths
from contractors.clusters import group_boxes, hulls
from contractors.propagation import Propagator
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.feasibility.selectors import Selectors
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.search.loop import UNBOUNDED, Pruner, Worker
from intervalbb.search.recipe import default_brancher, default_pruner, default_search
from intervalbb.solving.driver import Lone, drive

_SMALL, _TINY = 1e-5, 1e-12
# Minimizers may fill a curve or a region, so past this many boxes the good ones retire at any size.
_CROWD = 20_000


class _Collector:
    """Retires small boxes whose bound is past `good`: they are within the tolerance."""

    def __init__(self, pruner: Pruner, good: float, retired: list[Boxes]) -> None:
        self._pruner, self._good, self._retired = pruner, good, retired
        self._good_boxes = 0

    @property
    def work(self) -> float:
        return self._pruner.work

    def prune(self, boxes: Boxes, others: float) -> Boxes:
        boxes = self._pruner.prune(boxes, others)
        widths = relative_widths(boxes.lo[:-1], boxes.hi[:-1]).max(axis=0, initial=0.0)
        is_good = boxes.lo[-1] >= self._good
        self._good_boxes += int(is_good.sum())
        is_done = (widths < _TINY) | (is_good & ((widths < _SMALL) | (self._good_boxes > _CROWD)))
        self._retired.append(Boxes(boxes.lo[:, is_done], boxes.hi[:, is_done]))
        return boxes.take(np.flatnonzero(~is_done))


def find_minimizers(
    space: SearchSpace, size: int, upper: float, options: Options, limits: Limits
) -> Boxes:
    """Boxes in the first `size` variables. `upper` must be a proved bound on the optimum."""
    root, retired = space.root(), list[Boxes]()
    if not UNBOUNDED < upper < inf:
        Propagator(space.system).contract(root)
        return _merged(root.without_empty(), size)
    level = Incumbent(options.tolerance)
    level.cutoff = nextafter(upper, inf)

    def recipe(space: SearchSpace, level: Incumbent, options: Options, limits: Limits) -> Worker:
        selectors = Selectors(space) if space.model.choices else None
        pruner = default_pruner(space, level, limits, selectors, keeps_ties=True)
        collector = _Collector(pruner, upper - 2 * options.tolerance(upper), retired)
        return Worker(collector, default_brancher(space, options), None)

    job = Lone(default_search(space, level, options, limits, recipe), root)
    drive(job, limits, options)
    rest = job.open_boxes()
    return _merged(Boxes.joined([Boxes(rest.lo, rest.hi), *retired]), size)


def _merged(boxes: Boxes, size: int) -> Boxes:
    lo, hi = boxes.lo[:size], boxes.hi[:size]
    reach = _SMALL * (1 + np.abs(np.clip(0.0, lo, hi)))
    return Boxes(*hulls(lo, hi, group_boxes(lo, hi, reach)))
