"""Prunes and splits boxes of the lifted model against the staircase of the archive.

Each box has weights of its own, which make its objective a plane along the nearby corners. The
plane through the highest of them is its cutoff, and the ordinary steps prove a floor under it. So
a box closes with an error of second order, and against many corners at once.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Flags, Floats
from intervalbb.search.loop import Splitter
from intervalbb.search.pruner import Pruner
from intervalbb.strategy.fronts import split_of_values, weights_along
from intervalbb.variants.pareto.corners import Staircase, Survey

# These stay with a box. Its open values have `weights @ z >= floor`, and the margin tells how
# many tolerances the floor lacks.
ROOT_NOTES = {"floor": np.array([-inf]), "margin": np.array([inf])}
_SURVEY_WORK = 2000  # for one box


def value_rows(objectives: int) -> slice:
    return slice(-1 - 2 * objectives, -1 - objectives)


def _weight_rows(objectives: int) -> slice:
    return slice(-1 - objectives, -1)


def surveyed(stairs: Staircase, boxes: Boxes) -> Survey:
    values, weights = value_rows(len(stairs.units)), _weight_rows(len(stairs.units))
    return stairs.survey(
        boxes.lo[values], boxes.hi[values], boxes.lo[weights], boxes.notes["floor"]
    )


def probes_in(boxes: Boxes, size: int) -> Floats:
    """A point in each box's first `size` sides: the relaxation's minimizer, or else the centre."""
    hinted = boxes.notes.get("point", np.full(boxes.lo.shape, np.nan))[:size]
    return np.where(np.isfinite(hinted), hinted, boxes.centres()[:size])


class FrontPruner(Pruner):
    """Keeps every feasible point whose value is strictly under a corner.

    Between calls, a box's last side starts at minus its depth, so that the deepest is next.
    """

    def __init__(self, inner: Pruner, staircase: Callable[[], Staircase], tilts: bool) -> None:
        """Unless it `tilts`, all boxes have the same weights and no cutoff."""
        self._inner, self._staircase, self._tilts = inner, staircase, tilts
        self.steps, self.work = inner.steps, 0.0

    def prune(self, boxes: Boxes, others_work: float = 0.0, is_last: bool = False) -> Boxes:
        stairs, before, count = self._staircase(), self._inner.work, len(boxes)
        boxes, survey = self._narrowed(stairs, boxes)
        if len(boxes):
            self._aim(stairs, boxes, survey)
            own_work = self.work - before
            boxes = self._inner.prune(boxes, others_work + own_work, is_last)
            boxes.notes["floor"] = boxes.lo[-1].copy()
            boxes, survey = self._narrowed(stairs, boxes)
            self._describe(stairs, boxes, survey)
        self.work += self._inner.work - before + (_SURVEY_WORK + len(stairs.tops)) * count
        return boxes

    def _narrowed(self, stairs: Staircase, boxes: Boxes) -> tuple[Boxes, Survey]:
        survey, rows = surveyed(stairs, boxes), value_rows(len(stairs.units))
        boxes.lo[rows], boxes.hi[rows] = survey.lo.T, survey.hi.T
        kept = np.flatnonzero((survey.lo <= survey.hi).all(axis=1))
        return boxes.take(kept), Survey._make(part[kept] for part in survey)

    def _aim(self, stairs: Staircase, boxes: Boxes, survey: Survey) -> None:
        """Gives the boxes new weights, of which no floor is known yet, and their cutoffs."""
        rows, units = _weight_rows(len(stairs.units)), stairs.units
        weights = (units.min() / units)[:, None]
        if self._tilts:
            weights = weights_along(survey.moments, survey.hi, boxes.lo[rows].T, units).T
        boxes.lo[rows] = boxes.hi[rows] = np.clip(np.nan_to_num(weights), 0.0, 1.0)
        boxes.lo[-1] = boxes.notes["floor"] = np.full(len(boxes), -inf)
        boxes.hi[-1] = surveyed(stairs, boxes).ceiling if self._tilts else inf

    def _describe(self, stairs: Staircase, boxes: Boxes, survey: Survey) -> None:
        """Notes the advice for the queue, the splitter and the point finder."""
        units, floors = stairs.units, boxes.notes["floor"]
        scale = units @ boxes.lo[_weight_rows(len(units))]
        margin = np.nan_to_num((survey.ceiling - floors) / scale, nan=inf, posinf=inf)
        spread = (survey.ceiling - survey.least_ceiling) / scale
        ends = survey.lo, survey.least_ends, survey.hi
        objective, share = split_of_values(*ends, units, spread, margin)
        boxes.notes |= {"margin": margin, "objective": objective, "objective share": share}
        boxes.lo[-1], boxes.hi[-1] = -np.minimum(survey.depth, 1e200), 0.0
        boxes.lo[-1, survey.depth == inf] = -inf


class FrontSplitter:
    """Splits an objective's value where the pruner advises that, and else as `inner` does."""

    def __init__(self, inner: Splitter, variables: int, objectives: int) -> None:
        """`variables` is the number of those that all other sides are computed from."""
        self._inner, self._variables, self._rows = inner, variables, value_rows(objectives)

    def choose(self, boxes: Boxes) -> Flags:
        can_split, notes = self._inner.choose(boxes), boxes.notes
        is_advised, first = notes["objective"] >= 0, len(boxes.lo) + self._rows.start
        notes["side"] = np.where(is_advised, first + notes["objective"], notes["side"])
        notes["share"] = np.where(is_advised, notes["objective share"], notes["share"])
        return can_split & (boxes.lo < boxes.hi)[: self._variables].any(axis=0)

    def split(self, boxes: Boxes) -> Boxes:
        return self._inner.split(boxes)

    def learn(self, parents: Boxes, children: Boxes, cutoff: float) -> None:
        """A split is judged by the share of the margin that it closed."""

        def by_margin(boxes: Boxes) -> Boxes:
            lower: Floats = -np.minimum(boxes.notes["margin"], -boxes.lo[-1])[None]
            return Boxes(lower, np.zeros(lower.shape), boxes.notes)

        self._inner.learn(by_margin(parents), by_margin(children), 0.0)
