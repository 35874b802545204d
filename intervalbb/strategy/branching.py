"""Where to split a box. These are only choices: search/splitting.py makes the children."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.boxes import LARGEST, Boxes
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.expressions.evaluation import Values
from contractors.system import System
from intervalbb.model.space import SearchSpace

# Cuts are off centre, since a minimizer in the middle of a symmetric box would lie in every child.
_SHARE = 0.47
_PULL = 0.45  # how far a cut moves toward the relaxation's minimizer
# A side longer than this, relative to its distance from zero, is cut by order of magnitude.
_VAST = 1e5
_MINUTE = 1e-12  # and so is one that lies this near to zero
_WHOLE = 1e-5  # a value this near to a whole number counts as whole
_MEMORY = 10  # pseudocosts fade over this many splits for each variable

# A score for each variable and box; the highest is split.
Rule = Callable[[Boxes], Floats]


def widest(boxes: Boxes) -> Floats:
    return np.minimum(boxes.hi[:-1] - boxes.lo[:-1], LARGEST)


def smear(boxes: Boxes) -> Floats:
    return boxes.notes["smear"] if "smear" in boxes.notes else widest(boxes)


def blame(boxes: Boxes) -> Floats:
    """Each variable's share in the relaxation's error, if that is known. The smear breaks ties."""
    scores = smear(boxes)
    if "blame" not in boxes.notes:
        return scores
    blamed = np.nan_to_num(boxes.notes["blame"])
    most_blame, best_score = (each.max(axis=0, initial=1e-300) for each in (blamed, scores))
    return blamed / most_blame + 0.1 * scores / best_score


def integers_first(rule: Rule, is_integer: Flags) -> Rule:
    """Prefers an integer that the relaxation left fractional, or any where none was solved.

    A continuous side loses nothing by waiting, but its splits are repeated for each assignment.
    """
    is_whole = is_integer[:, None]

    def preferring(boxes: Boxes) -> Floats:
        scores = np.nan_to_num(rule(boxes))
        scores = scores / scores.max(axis=0, initial=1e-300)
        point = boxes.notes.get("point", np.full(scores.shape, np.nan))
        is_relaxed = np.isfinite(point).all(axis=0)
        offsets = np.where(is_whole & is_relaxed, np.abs(point - np.rint(point)), 0.0)
        is_fractional = offsets > _WHOLE
        others = np.where(is_fractional.any(axis=0), 1e-3 * scores, scores)
        others = np.where(is_whole & ~is_relaxed, 10 * scores + 0.3, others)
        is_chosen = np.arange(len(scores))[:, None] == boxes.notes.get("choice", np.nan)
        return np.where(is_fractional, scores + offsets + 1e6 * is_chosen, others)

    return preferring


def with_widths(rule: Rule, units: Floats) -> Rule:
    """Adds each side's width, in these units, for constraints that the rule cannot see."""

    def blended(boxes: Boxes) -> Floats:
        parts = np.nan_to_num(rule(boxes)), np.minimum(widest(boxes) / units, LARGEST)
        ruled, wide = (part / part.max(axis=0, initial=1e-300) for part in parts)
        return 0.5 * ruled + wide

    return blended


def rule_for(space: SearchSpace, name: str) -> Rule:
    """The rule for a value of the option `branching`."""
    rule: Rule = {"auto": blame, "smear": smear, "widest": widest}[name]
    if name == "auto" and space.system.is_integer.any():
        rule = integers_first(rule, space.system.is_integer)
    if space.region:
        lo, hi = (end[:, None] for end in space.sampling_box())
        rule = with_widths(rule, np.where(space.domain.is_held & (lo < hi), hi - lo, np.inf))
    return rule


def smear_scores(system: System, boxes: Boxes, values: Values, slopes: Values) -> Floats:
    """Each variable's share in the variation of each function that may be active, summed."""
    rows, columns, _ = system.jacobian
    size, count = len(system.variables), len(boxes)
    widths = np.minimum(boxes.hi[:size] - boxes.lo[:size], 1e100)[columns]
    impact = np.minimum(np.maximum(-slopes.lo, slopes.hi), 1e100) * widths
    lanes = np.arange(count)

    def summed(by: np.ndarray, parts: Floats, length: int) -> np.ndarray:
        places = (by[:, None] * count + lanes).ravel()
        return np.bincount(places, parts.ravel(), length * count).reshape(length, count)

    is_active = (values.hi >= 0) | (values.grade == 0)
    is_active[len(system.constraints) :] = True
    weights = is_active / (summed(rows, impact, len(system.functions)) + 1e-300)
    return summed(columns, impact * weights[rows], size)


class Chooser:
    """Weighs a rule's scores by what splitting each variable has gained so far."""

    def __init__(self, rule: Rule, size: int) -> None:
        self._rule = rule
        self._gains, self._splits = np.zeros((2, size))

    def learn(self, parents: Boxes, children: Boxes, cutoff: float) -> None:
        """Pseudocosts: the share of its box's gap that splitting a variable has closed."""
        lower, origins = parents.lo[-1], children.notes["parent"]
        gaps = np.minimum(cutoff - lower, np.abs(lower) + 1)
        left = np.clip(
            np.nan_to_num(1 - (children.lo[-1] - lower[origins]) / gaps[origins], nan=1), 0, 1
        )
        gains = 1 - np.bincount(origins, left, len(parents)) / 2
        sides, size = parents.notes["side"], len(self._gains)
        splits = np.bincount(sides, minlength=size)
        fading = 0.98**splits
        # Unless all evidence fades, a variable that began badly is never tried again.
        kept, weight = fading * np.exp(-len(parents) / (_MEMORY * size)), (1 + fading) / 2
        self._gains = kept * self._gains + weight * np.bincount(sides, gains, size)
        self._splits = kept * self._splits + weight * splits

    def _pseudocosts(self) -> Floats:
        """Relative to the mean, which also stands in for variables that were never split."""
        mean = (self._gains.sum() + 1e-3) / (self._splits.sum() + 1e-2)
        return (self._gains / mean + 1) / (self._splits + 1)

    def choose(self, boxes: Boxes) -> tuple[Indices, Floats, Flags]:
        """For each box: the side to split, the share at which to cut it, and whether to split."""
        lo, hi = boxes.lo[:-1], boxes.hi[:-1]
        if not len(lo):
            return np.zeros(len(boxes), int), np.zeros(len(boxes)), np.zeros(len(boxes), bool)
        sizes = np.minimum(np.maximum(-lo, hi), LARGEST)
        widths = np.minimum(hi, LARGEST) - np.maximum(lo, -LARGEST)
        can_split = widths > 1e-15 * sizes + 2e-323
        scores = np.nan_to_num(self._rule(boxes) * self._pseudocosts()[:, None])
        # Where a rule has no preference, as on a step function, the widest side wins.
        sides = np.where(can_split, scores + 1e-12 * np.arctan(widths) + 1e-300, -1).argmax(axis=0)
        return sides, self._shares(boxes, sides), np.asarray(can_split.any(axis=0))

    @staticmethod
    def _shares(boxes: Boxes, sides: np.ndarray) -> Floats:
        """A cut near the relaxation's minimizer makes both children's relaxations exact there."""
        if "point" not in boxes.notes:
            return np.full(len(boxes), _SHARE)
        places = sides, np.arange(len(boxes))
        lo, hi, point = boxes.lo[places], boxes.hi[places], boxes.notes["point"][places]
        shares = (point - lo) / (hi - lo)
        is_inside = (shares > 0.001) & (shares < 0.999)
        pulled = np.where(is_inside, (1 - _PULL) * _SHARE + _PULL * shares, _SHARE)
        between = (np.floor(point) + 0.5 - lo) / (hi - lo)
        is_chosen = (sides == boxes.notes.get("choice", np.nan)) & np.isfinite(between)
        return np.where(is_chosen, between, pulled)


def cut_of(lo: Floats, hi: Floats, shares: Floats) -> Floats:
    """Where to cut each side: at its share, unless the side is vast."""
    nearest = np.minimum(np.maximum(lo, 0.0), hi)
    cut = np.minimum(np.maximum((1 - shares) * lo + shares * hi, lo), hi)
    is_vast = (hi - lo) / _VAST > np.maximum(np.abs(nearest), 1.0)
    if is_vast.any():
        direction = np.where(hi > -lo, 1.0, -1.0)
        near, far = np.abs(nearest) + 1, np.maximum(hi, -lo)
        beyond = np.where(far < np.inf, np.sqrt(near) * np.sqrt(far), 10 * near**1.25)
        cut = np.where(is_vast, direction * np.minimum(beyond, LARGEST), cut)
    # Next to zero, halving would take a thousand splits to reach the smallest double.
    far = np.maximum(hi, -lo)
    if (is_minute := (far < _MINUTE) & (np.abs(nearest) * _VAST < far)).any():
        toward = np.where(nearest == 0, far**1.25, np.sqrt(np.abs(nearest)) * np.sqrt(far))
        toward = np.where((lo < 0) & (hi > 0), 0.0, np.where(hi > 0, toward, -toward))
        cut = np.where(is_minute & (lo < toward) & (toward < hi), toward, cut)
    return cut
