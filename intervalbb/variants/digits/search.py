"""The search that covers all nearly optimal points by basins.

A refined local minimum says nothing of the global one until this search has ruled out the rest.
"""

import threading
from collections.abc import Callable
from functools import cached_property
from math import inf, nextafter

import numpy as np

from contractors.arithmetic.boxes import LARGEST, Boxes, centre_of
from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.rows import Flags, Floats
from contractors.contractor import Contractor
from contractors.expressions.graph import Rational
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.search.recipe import Recipe
from intervalbb.search.steps import STEPS, Keeps, Step
from intervalbb.solving.pipeline import Pipeline
from intervalbb.strategy.tuning import COSTS_FOR_MINIMIZERS
from intervalbb.variants.digits.basins import Basin
from intervalbb.variants.digits.goal import Unproved

# Relative widths. A box is a seed if it is small and nearly optimal, or if it is very small. A tiny
# one is not split any further.
_SMALL, _VERY_SMALL, _TINY = 1e-3, 1e-7, 1e-13
_NEARLY = 1e-6  # relative to one plus the value
_RETRY_FACTOR = 30  # a seed near one that was tried has to be this many times smaller
_MOST_FAILURES, _MOST_BASINS = 30, 300
# Minimizers may fill a curve or a region, so only this many nearly optimal boxes are searched.
_CROWD, _CROWD_PER_BASIN = 30_000, 3000


class Covering(Contractor):
    """Takes from the search the boxes that lie in basins, and those that it has to give up.

    All threads share it. `reason` tells why a box was given up, and `place` where.
    """

    def __init__(self, model: Model, incumbent: Incumbent, should_stop: Callable[[], bool]) -> None:
        self._space = SearchSpace(model.as_minimization())  # a copy, which no thread's steps use
        self._incumbent, self._should_stop = incumbent, should_stop
        self.basins, self.reason = list[Basin](), ""
        self.place: Floats | None = None
        self.best: Basin | None = None  # it has the best feasible point, but perhaps no proof
        self._lock, self._aside = threading.Lock(), list[Boxes]()
        self._seeds = Boxes(*np.empty((2, self._space.size, 0)))
        self._failures = self._good_boxes = 0

    @property
    def rest_lower(self) -> float:
        """The least bound of the boxes that were given up, and that no later basin covers."""
        bounds = (boxes.lo[-1, ~self._are_covered(boxes)] for boxes in self._aside)
        return min((float(each.min(initial=inf)) for each in bounds), default=inf)

    def contract(self, boxes: Boxes) -> None:
        with self._lock:
            cutoff, widths = self._incumbent.cutoff, self._widths(boxes.lo[:-1], boxes.hi[:-1])
            is_open = ~self._are_covered(boxes)
            is_good = boxes.lo[-1] >= cutoff - _NEARLY * (1 + abs(cutoff))
            self._good_boxes += int((is_open & is_good).sum())
            is_seed = (widths < np.where(is_good, _SMALL, _VERY_SMALL)) & is_open
            is_seed &= self._have_fixed_integers(boxes.lo[:-1], boxes.hi[:-1])
            for k in sorted(np.flatnonzero(is_seed), key=lambda k: boxes.lo[-1, k]):
                if self._has_given_up() or self._should_stop():
                    break
                is_due = is_open[k] and boxes.lo[-1, k] < self._incumbent.cutoff
                if is_due and self._is_new(lo := boxes.lo[:-1, k], hi := boxes.hi[:-1, k]):
                    self._try_seed(lo, hi)
                    is_open = ~self._are_covered(boxes)
            is_aside = is_open & ((widths < _TINY) | self._has_given_up())
            if is_aside.any():
                self._aside.append(Boxes(boxes.lo[:, is_aside], boxes.hi[:, is_aside]))
            boxes.discard(is_aside | ~is_open)

    def _have_fixed_integers(self, lo: Floats, hi: Floats) -> Flags:
        """Tells which boxes leave each integer one value, as a seed has to."""
        return np.asarray(((lo == hi) & (lo % 1 == 0))[self._space.system.is_integer].all(axis=0))

    def try_point(self, point: Floats) -> None:
        point, is_real = point[:, None], ~self._space.system.is_integer[:, None]
        if self._have_fixed_integers(point, point)[0]:
            radii = _NEARLY * self._scales_at(point, point) * is_real
            self._try_seed((point - radii)[:, 0], (point + radii)[:, 0])

    def _try_seed(self, lo: Floats, hi: Floats) -> None:
        self._seeds = Boxes.joined([self._seeds, Boxes.single(lo, hi)])
        try:
            basin = Basin(self._space, lo, hi, self._should_stop)
            if basin.upper < (self.best.upper if self.best else inf):
                self.best = basin
                self._incumbent.adopt((), nextafter(enclose_rational(basin.upper)[1], inf))
            basin.prove(self._incumbent.cutoff)
        except Unproved as failure:
            self._failures += 1
            self.reason, self.place = str(failure), centre_of(lo, hi)
            return
        if not any(_holds(old, basin.lo[:, None], basin.hi[:, None])[0] for old in self.basins):
            self.basins.append(basin)
        self._failures += not _holds(basin, lo[:, None], hi[:, None])[0]

    def _has_given_up(self) -> bool:
        is_crowded = self._good_boxes > _CROWD + _CROWD_PER_BASIN * len(self.basins)
        if len(self.basins) >= _MOST_BASINS or (is_crowded and not self.reason):
            self.reason, self.place = "too many points are nearly optimal", None
        allowed = _MOST_FAILURES + 3 * len(self.basins)
        return is_crowded or self._failures > allowed or len(self.basins) >= _MOST_BASINS

    def _are_covered(self, boxes: Boxes) -> Flags:
        is_covered = np.zeros(len(boxes), dtype=bool)
        for basin in self.basins:
            is_covered |= _holds(basin, boxes.lo[:-1], boxes.hi[:-1])
        return is_covered

    def _is_new(self, lo: Floats, hi: Floats) -> bool:
        seeds, lo, hi = self._seeds, lo[:, None], hi[:, None]
        widths = self._widths(seeds.lo, seeds.hi)
        spans = self._widths(np.minimum(seeds.lo, lo), np.maximum(seeds.hi, hi))
        is_like = _RETRY_FACTOR * self._widths(lo, hi) >= widths
        same_integers = (seeds.lo == lo)[self._space.system.is_integer].all(axis=0)
        return not (is_like & same_integers & (spans <= 3 * widths)).any()

    @cached_property
    def _extent(self) -> Floats:
        return np.maximum(self._space.hi - self._space.lo, 1e-300)[:, None]

    def _scales_at(self, lo: Floats, hi: Floats) -> Floats:
        return np.minimum(1 + np.abs(np.clip(0.0, lo, hi)), self._extent)

    def _widths(self, lo: Floats, hi: Floats) -> Floats:
        """The widest side of each box, relative to its variable's scale."""
        widths = np.minimum(hi, LARGEST) - np.maximum(lo, -LARGEST)
        is_unsplittable = hi <= np.nextafter(np.nextafter(lo, inf), inf)
        is_unsplittable &= ~self._space.system.is_integer[:, None]
        shares = np.where(is_unsplittable | self._is_fixed, 0.0, widths / self._scales_at(lo, hi))
        return np.asarray(shares.max(axis=0, initial=0.0))

    @cached_property
    def _is_fixed(self) -> Flags:
        variables = self._space.model.variables
        flags = [v.lower is not None and v.lower == v.upper for v in variables]
        return np.array(flags, dtype=bool)[:, None]


def _holds(basin: Basin, lo: Floats, hi: Floats) -> Flags:
    return np.asarray(((basin.lo[:, None] <= lo) & (hi <= basin.hi[:, None])).all(axis=0))


class BasinSearch(Pipeline):
    """Afterwards, the model's infimum is at least the least of `rest_lower` and the basins' bounds.

    Each global minimizer lies in a basin, or has a value of at least `rest_lower`.
    """

    presolves = splits = False
    covering: Covering
    rest_lower: float

    def __init__(
        self, model: Model, near: Floats, cutoff: float, options: Options, limits: Limits
    ) -> None:
        """`near` is a point to try first. Any `cutoff` is sound, since it caps `rest_lower`."""
        super().__init__(model, options, limits)
        self._near, self._cutoff = near, cutoff
        cover = Step("collecting", lambda _: self.covering, is_copied=False)
        self.recipe = Recipe(
            (*STEPS, cover), COSTS_FOR_MINIMIZERS, Keeps.EVERY_MINIMIZER, finder=None
        )

    def search(self, start: Floats | None) -> None:
        (part,) = self.job.parts
        self.covering = Covering(part.space.model, part.incumbent, self.limits.is_out_of_time)
        part.incumbent.cutoff = self._cutoff
        if len(self._near) == part.space.size:  # it has no values for selectors
            self.covering.try_point(self._near)
        super().search(start)
        self.rest_lower = min(part.lower, self.covering.rest_lower)

    @property
    def upper(self) -> Rational:
        candidates = [self.covering.best, *self.covering.basins]
        return min((basin.upper for basin in candidates if basin), default=inf)

    @property
    def lower(self) -> Rational:
        return min([self.rest_lower, *(basin.lower for basin in self.covering.basins)])
