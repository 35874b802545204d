"""The worst cases found so far serve every box: they make an ordinary problem that relaxes ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import is_

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.contractor import Contractor
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.search.recipe import DEFAULT_RECIPE, Recipe
from intervalbb.search.steps import Context, Keeps
from intervalbb.variants.minimax.game import Contest, Sample

_BY_VARIABLE = ("smear", "blame", "point")


@dataclass
class Pool:
    """Threads share it, so each tuple is replaced whole. `decisive` are the incumbent's worst y.

    In a coupled game, the samples are only starts for a local search.
    """

    samples: tuple[Sample, ...]
    decisive: tuple[Sample, ...] = ()

    def remember(self, samples: Sequence[Sample], capacity: int) -> None:
        kept = [*self.decisive, *samples]
        self.samples = tuple({id(each): each for each in kept}.values())[:capacity]


class Relaxed:
    """Prunes boxes of x by the ordinary steps, on one of a contest's relaxations."""

    def __init__(
        self,
        contest: Contest,
        space: SearchSpace,
        outer: Context,
        recipe: Recipe = DEFAULT_RECIPE,
        keeps: Keeps = Keeps.EVERY_POINT,
    ) -> None:
        self._has_level, self._outer, self._size = contest.has_level, outer.incumbent, space.size
        self._focus = Incumbent(outer.incumbent.tolerance)
        self.pruner = recipe.pruner(Context(space, self._focus, outer.options, outer.limits, keeps))
        self.pruner.work = 1e6  # past the delays that spare the easiest problems
        self._best: Candidate | None = None

    def _follow_incumbent(self) -> None:
        best, self._focus.cutoff = self._outer.best, self._outer.cutoff
        if best and best is not self._best:
            self._best, point = best, np.append(best.point, [best.value] * self._has_level)
            if len(point) == self._size:
                self._focus.relaxed = Candidate(point, best.value, None)

    def contract(self, boxes: Boxes, further: Floats | None = None) -> float:
        """Returns the work. `further` has the ends of the further variables, for each box."""
        size, before = len(boxes.lo) - 1, self.pruner.work
        further = np.empty((2, 0, len(boxes))) if further is None else further
        # The level is one more variable, with the objective's interval.
        lo, hi = (
            np.vstack((end[: size + self._has_level], more, end[-1]))
            for end, more in zip((boxes.lo, boxes.hi), further, strict=True)
        )
        self._follow_incumbent()
        whole = Boxes(np.ascontiguousarray(lo), np.ascontiguousarray(hi))
        whole.notes["lane"] = np.arange(len(boxes))
        left = self.pruner.prune(whole.without_empty())
        self._outer.thin_lower = min(self._outer.thin_lower, self._focus.thin_lower)
        lanes = left.notes["lane"]
        boxes.discard(~np.isin(np.arange(len(boxes)), lanes))
        boxes.lo[:-1, lanes], boxes.hi[:-1, lanes] = left.lo[:size], left.hi[:size]
        boxes.lo[-1, lanes] = left.lo[[size, -1] if self._has_level else [-1]].max(axis=0)
        for name in _BY_VARIABLE:
            if name in left.notes:
                boxes.notes[name] = np.zeros((size, len(boxes)))
                boxes.notes[name][:, lanes] = left.notes[name][:size]
        return self.pruner.work - before


class PoolBounds(Contractor):
    """Each sample is a feasible y whatever x is, so no game may be coupled."""

    def __init__(self, contest: Contest, pools: Sequence[Pool], context: Context) -> None:
        self._contest, self._pools, self._context = contest, pools, context
        self._samples: list[tuple[Sample, ...]] = []
        self._relaxed: Relaxed | None = None

    def _rebuilt(self) -> Relaxed:
        contest, outer = self._contest, self._context
        space = contest.sampled(self._samples)
        if contest.has_level:  # the relaxed problem's least value need not be where the game's is
            return Relaxed(contest, space, outer)
        # A step may move the variables that no set mentions, since their constraints are all here.
        space.domain.is_held[:] = outer.space.domain.is_held
        relaxed = Relaxed(contest, space, outer, keeps=outer.keeps)
        if self._relaxed:  # the steps pay about as they did with the last samples
            relaxed.pruner.work = self._relaxed.pruner.work
        return relaxed

    def contract(self, boxes: Boxes) -> None:
        samples = [pool.samples for pool in self._pools]
        if not self._relaxed or not all(map(is_, samples, self._samples)):
            self._samples = samples
            self._relaxed = self._rebuilt()
        self.work += self._relaxed.contract(boxes)
