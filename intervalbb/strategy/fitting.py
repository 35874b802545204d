"""Which parameter of a fit to split."""

import numpy as np

from contractors.arithmetic.boxes import Boxes, relative_widths
from contractors.arithmetic.rows import Floats
from contractors.data.forms import linear_parameters
from contractors.data.residuals import Residuals

_ROWS = 24
_LINEAR = 1e-3  # the weight of a linear parameter, whose range the bounds solve for anyway


class Variation:
    """Scores a nonlinear parameter by how much of the residuals' ranges is due to it."""

    def __init__(self, residuals: Residuals, root: Boxes) -> None:
        self._residuals = residuals
        linear = linear_parameters(residuals.graph, residuals.node, residuals.parameters)
        self._is_linear = np.isin(residuals.parameters, linear)
        self._units = (root.hi - root.lo)[:-1]

    def __call__(self, boxes: Boxes) -> Floats:
        lo, hi, centres = boxes.lo[:-1], boxes.hi[:-1], boxes.centres()[:-1]
        others = np.flatnonzero(~self._is_linear)
        # Threads share this rule, and a tape serves one thread at a time.
        some, scores = self._residuals.sample(_ROWS).copy(), np.zeros(lo.shape)
        centres = np.where(self._is_linear[:, None] & (centres == 0), 1.0, centres)
        whole = [np.where(self._is_linear[:, None], centres, end) for end in (lo, hi)]

        def widths(least: Floats, most: Floats) -> Floats:
            found = some.values(least, most)
            return np.clip(np.nan_to_num(found.hi - found.lo), 0.0, 1e50)

        of_all = widths(*whole)
        for k in others if len(others) > 1 else ():
            is_own = (np.arange(len(lo)) == k)[:, None]
            without = widths(*(np.where(is_own, centres, end) for end in whole))
            # Each row has one vote, or a row near a pole would decide alone.
            votes = np.minimum(of_all, np.median(of_all, axis=1, keepdims=True) * 30 + 1e-300)
            scores[k] = (votes * (1 - without / (of_all + 1e-300))).clip(0).sum(axis=1)
        shares = np.where(
            self._units < 1e9, (hi - lo) / self._units, np.arctan(relative_widths(lo, hi))
        )
        shares = np.nan_to_num(shares) * np.where(self._is_linear, _LINEAR, 1.0)[:, None]
        return scores / (scores.max(axis=0) + 1e-300) + 0.3 * shares / (shares.max(axis=0) + 1e-300)
