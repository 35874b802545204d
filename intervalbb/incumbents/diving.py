"""Diving: rounds the relaxation's integers one at a time, and follows a few boxes down."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Flags
from contractors.contractor import Contractor

_BEAM = 2
_WHOLE = 1e-6


class Diver:
    """`relaxation` gives a contractor that notes a "point" for each box."""

    def __init__(
        self,
        relaxation: Callable[[], Contractor],
        is_integer: Flags,
        random: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> None:
        self._relaxation, self._rows = relaxation, np.flatnonzero(is_integer)
        self._random, self._should_stop = random, should_stop
        self.work = 0.0

    def dive(self, box: Boxes) -> Boxes | None:
        """A box within the given one whose relaxed point is whole, if the dive finds one."""
        boxes, relaxation, rows = (
            Boxes(box.lo.copy(), box.hi.copy()),
            self._relaxation(),
            self._rows,
        )
        for _ in range(3 * len(rows) + 1):
            before = relaxation.work
            relaxation.contract(boxes)
            self.work += 300_000 + relaxation.work - before
            boxes.lo[rows], boxes.hi[rows] = np.ceil(boxes.lo[rows]), np.floor(boxes.hi[rows])
            boxes = boxes.without_empty()
            if not len(boxes) or self._should_stop():
                return None
            boxes = boxes.take(np.argsort(boxes.lo[-1], kind="stable")[:_BEAM])
            lo, hi, hinted = boxes.lo[rows], boxes.hi[rows], boxes.notes["point"][rows]
            points = np.clip(np.where(np.isfinite(hinted), hinted, boxes.centres()[rows]), lo, hi)
            is_fractional = np.abs(points - np.rint(points)) > _WHOLE
            if not (is_open := is_fractional.any(axis=0)).all():
                return boxes.take(np.flatnonzero(~is_open)[:1])
            # Rounding up decides the most, as in an assignment.
            scores = np.where(is_fractional, points % 1 + self._random.random(points.shape) / 2, -1)
            sides, lanes = scores.argmax(axis=0), np.arange(len(boxes))
            boxes = boxes.take(np.tile(lanes, 2))
            boxes.lo[rows[sides], lanes] = np.ceil(points[sides, lanes])
            boxes.hi[rows[sides], lanes + len(lanes)] = np.floor(points[sides, lanes])
        return None
