"""Where to split a box."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.boxes import LARGEST, Boxes
from contractors.arithmetic.rows import Flags, Floats
from contractors.expressions.evaluation import Values
from contractors.system import System

# Off centre, since a minimizer in the middle of a symmetric box would lie in every child.
_SHARE = 0.47
# A side longer than this, relative to its distance from zero, is split by magnitude.
_VAST = 1e5

# A score for each variable and box; the highest is split.
Rule = Callable[[Boxes], Floats]


def widest(boxes: Boxes) -> Floats:
    return np.minimum(boxes.hi[:-1] - boxes.lo[:-1], LARGEST)


def smear(boxes: Boxes) -> Floats:
    return boxes.notes["smear"] if "smear" in boxes.notes else widest(boxes)


def smear_scores(system: System, boxes: Boxes, values: Values, slopes: Values) -> Floats:
    """Each variable's share in the variation of each function that may be active, summed."""
    rows, columns, _ = system.jacobian
    size, count = len(system.variables), len(boxes)
    widths = np.minimum(boxes.hi[:size] - boxes.lo[:size], 1e100)[columns]
    impact = np.minimum(np.maximum(-slopes.lo, slopes.hi), 1e100) * widths
    lanes = np.arange(count)

    def summed(by: np.ndarray, parts: Floats, length: int) -> Floats:
        places = (by[:, None] * count + lanes).ravel()
        return np.bincount(places, parts.ravel(), length * count).reshape(length, count)

    is_active = (values.hi >= 0) | (values.grade == 0)
    is_active[len(system.constraints) :] = True
    weights = is_active / (summed(rows, impact, len(system.functions)) + 1e-300)
    return summed(columns, impact * weights[rows], size)


class Brancher:
    def __init__(self, rule: Rule, is_integer: Flags) -> None:
        self._rule, self._is_integer = rule, is_integer

    def choose(self, boxes: Boxes) -> Flags:
        """Notes the side to split each box on, and tells which boxes have one."""
        lo, hi = boxes.lo[:-1], boxes.hi[:-1]
        sizes = np.minimum(np.maximum(-lo, hi), LARGEST)
        widths = np.minimum(hi, LARGEST) - np.maximum(lo, -LARGEST)
        can_split = widths > 1e-15 * sizes + 2e-323
        # Where a rule is blind, as on a step function, the widest side wins.
        scores = np.nan_to_num(self._rule(boxes)) + 1e-12 * np.arctan(widths) + 1e-300
        scores = np.where(can_split, scores, -1.0)
        boxes.notes["side"] = sides = scores.argmax(axis=0) if len(lo) else np.zeros(len(boxes))
        boxes.notes["share"] = self._shares(boxes, sides)
        return np.asarray(can_split.any(axis=0))

    @staticmethod
    def _shares(boxes: Boxes, sides: np.ndarray) -> Floats:
        return np.full(len(boxes), _SHARE)

    def split(self, boxes: Boxes) -> Boxes:
        count, sides = len(boxes), boxes.notes["side"]
        parents = np.arange(count)
        lo, hi = boxes.lo[sides, parents], boxes.hi[sides, parents]
        cut = _cut(lo, hi, boxes.notes["share"].astype(float))
        # Past 2**53 the next integer is no double, so such children share their end.
        is_integer = self._is_integer[sides] & (np.abs(cut) < 2.0**52)
        below = np.where(is_integer, np.minimum(np.floor(cut), hi - 1), cut)
        boxes.notes["parent"] = parents
        children = boxes.take(np.tile(parents, 2))
        children.hi[sides, parents] = below
        children.lo[sides, parents + count] = below + is_integer
        return children


def _cut(lo: Floats, hi: Floats, shares: Floats) -> Floats:
    nearest = np.minimum(np.maximum(lo, 0.0), hi)
    cut = np.minimum(np.maximum((1 - shares) * lo + shares * hi, lo), hi)
    is_vast = (hi - lo) / _VAST > np.maximum(np.abs(nearest), 1.0)
    if is_vast.any():
        direction = np.where(hi > -lo, 1.0, -1.0)
        near, far = np.abs(nearest) + 1, np.maximum(hi, -lo)
        beyond = np.where(far < np.inf, np.sqrt(near) * np.sqrt(far), 10 * near**1.25)
        cut = np.where(is_vast, direction * np.minimum(beyond, LARGEST), cut)
    return cut
