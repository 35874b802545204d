"""Choices in the search for a Pareto front: a box's weights, and when to split an objective.

Arrays have a row for each box and a column for each objective. `units` are the tolerances.
"""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats, Indices
from intervalbb.model.space import SearchSpace
from intervalbb.strategy.branching import Rule, rule_for
from intervalbb.strategy.tuning import COSTS, COSTS_FOR_LARGE, MOST_SMALL_VARIABLES, Cost

_ROUGHNESS = 0.05  # the squared scatter of corners about a smooth front, in tolerances
# An objective is split if the corners' scatter about the plane makes up this share of the margin,
# and they span this many tolerances in it.
_SCATTERED, _LEAST_SPAN = 0.5, 0.3


def costs_for_front(variables: int) -> dict[str, Cost]:
    costs = COSTS_FOR_LARGE if variables > MOST_SMALL_VARIABLES else COSTS
    return costs | {"weighted sum": costs["lagrangian"], "level sets": costs["directions"]}


def rule_for_front(space: SearchSpace, name: str, objectives: int) -> Rule:
    """The usual rule, but each side counts by its share of the greatest smear.

    A product blames both its factors, however narrow one is. Pseudocosts usually correct that, but
    here a change of weights can pass for the gain of a split.
    """
    rule, is_integer = rule_for(space, name), space.system.is_integer[:, None]

    def damped(boxes: Boxes) -> Floats:
        if "smear" not in boxes.notes:
            return rule(boxes)
        smear = np.nan_to_num(boxes.notes["smear"])
        shares = smear / (smear[: -2 * objectives].max(axis=0, initial=0.0) + 1e-300)
        return rule(boxes) * np.where(is_integer, 1.0, np.clip(shares, 1e-3, 1.0))

    return damped if name == "auto" and not space.region else rule


def weights_along(moments: Floats, tops: Floats, previous: Floats, units: Floats) -> Floats:
    """The normal of the plane that fits a box's corners, with no weight under 0 or over 1.

    It is one step of inverse iteration on their covariance. So where there are too few corners to
    fix a plane, it stays near the previous weights.
    """
    counts = np.maximum(moments[:, -1:, -1:], 1.0)
    means = moments[:, :-1, -1:] / counts
    covariance = moments[:, :-1, :-1] / counts - means * means.transpose(0, 2, 1)
    damping = _ROUGHNESS + 1e-12 * np.trace(moments, axis1=1, axis2=2)
    start = previous * units
    start = start / (start.max(axis=1, keepdims=True) + 1e-300) + 0.2
    matrices = covariance + damping[:, None, None] * np.eye(len(units))
    normals = np.linalg.solve(matrices, start[..., None])[..., 0]
    # An objective that nothing limits would make the cutoff infinite.
    weights = np.where(tops < np.inf, np.maximum(normals, 0.0), 0.0)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0) / units
    return np.asarray(weights / weights.max(axis=1, keepdims=True))


def split_of_values(
    lo: Floats, least: Floats, hi: Floats, units: Floats, scatter: Floats, margin: Floats
) -> tuple[Indices, Floats]:
    """The objective to split, or -1, and the share at which to cut it.

    The box's values lie from `lo` to `hi`, and its corners from `least` to `hi`.
    """
    spans = np.nan_to_num((hi - least) / units, nan=0.0)
    places = np.arange(len(lo)), spans.argmax(axis=1)
    lo, least, hi = lo[places], least[places], hi[places]
    is_wide = spans[places] > _LEAST_SPAN + 1e-14 * np.abs(least) / units[places[1]]
    shares = np.nan_to_num((0.5 * least + 0.5 * hi - lo) / (hi - lo), nan=0.5)
    is_scattered = (scatter >= _SCATTERED * margin) & (scatter > 0)
    return np.where(is_wide & is_scattered, places[1], -1), np.clip(shares, 0.01, 0.99)
