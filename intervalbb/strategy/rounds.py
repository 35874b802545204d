"""How many boxes a round of the search takes, and when the first box is pruned once more."""

import numpy as np

from contractors.arithmetic.boxes import Boxes

# Python's share of a round is fixed, so rounds grow with the search: to a 30th of its work so far.
_LEAST_ROUND_WORK, _MOST_ROUND_WORK, _ROUNDS = 2e7, 8e7, 30
# A depth-first search leaves one batch behind at each level of the tree, so its batches are small.
_LEAST_BATCH, _MOST_BATCH, _MOST_DEEP_BATCH = 4, 1024, 64


def batch_size(work: float, work_per_box: float, open_boxes: int, is_deep: bool) -> int:
    """A wide batch wastes nodes while few boxes are open, and a narrow one wastes Python calls."""
    round_work = min(max(work / _ROUNDS, _LEAST_ROUND_WORK), _MOST_ROUND_WORK)
    affordable = round_work / (2 * work_per_box + 1)
    wanted = max(_LEAST_BATCH, open_boxes // 2, affordable / 16)
    most = _MOST_DEEP_BATCH if is_deep else _MOST_BATCH
    return int(min(wanted, max(affordable, _LEAST_BATCH), most))


def has_shrunk(old: Boxes, new: Boxes) -> bool:
    """Whether the objective's interval lost a third, or the sides a tenth on average."""
    before, after = (old.hi - old.lo)[:, 0], (new.hi - new.lo)[:, 0]
    kept = np.where(after < before, after / before, 1.0)
    return bool(kept[-1] < 0.67 or kept.mean() < 0.9)
