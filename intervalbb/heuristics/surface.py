"""A response surface for a black box: a quadratic through the samples around the best one."""

from math import inf

import numpy as np

from contractors.arithmetic.rows import Floats

_MOST_WITH_PRODUCTS = 12  # variables; past this the quadratic is a sum of squares of them
_SWEEPS = 60  # of coordinate descent on the quadratic


class ResponseSurface:
    """Proposes the minimizer of the quadratic within a trust region, which follows its success."""

    def __init__(self, lo: Floats, hi: Floats) -> None:
        self._lo, self._hi, self._free = lo, hi, np.flatnonzero(lo < hi)
        size = len(self._free)
        pairs = np.triu_indices(size) if size <= _MOST_WITH_PRODUCTS else np.diag_indices(size)
        self._rows, self._columns = pairs
        self.trust = 1.0  # the region's size, as a share of the fitted samples' spread

    def propose(self, points: Floats, values: Floats, best: int) -> tuple[Floats, float] | None:
        """A point, and the gain on the best value that the quadratic predicts there."""
        free, widths = self._free, (self._hi - self._lo)[self._free]
        offsets = (points[:, free] - points[best, free]) / widths
        distances = np.where(np.isfinite(values), np.linalg.norm(offsets, axis=1), inf)
        distances[best] = inf
        count = min(len(free) + len(self._rows), int(np.isfinite(distances).sum()))
        if count <= len(free) or not len(free):
            return None
        near = np.argpartition(distances, count - 1)[:count]
        spread = distances[near].max()
        steps, rises = offsets[near] / spread, values[near] - values[best]
        slopes, curvature = self._fitted(steps, rises)
        units = widths * spread
        room = [(end - points[best])[free] / units for end in (self._lo, self._hi)]
        step = _least(slopes, curvature, *np.clip(room, -self.trust, self.trust))
        point = points[best].copy()
        point[free] += step * units
        gain = -float(slopes @ step + step @ curvature @ step / 2)
        return (np.clip(point, self._lo, self._hi), gain) if np.isfinite(gain) else None

    def learn(self, predicted: float, gained: float) -> None:
        factor = 2.0 if gained > 0.7 * predicted else 1.0 if gained > 0.1 * predicted else 0.5
        self.trust = min(max(self.trust * factor, 0.05), 2.0)

    def _fitted(self, steps: Floats, rises: Floats) -> tuple[Floats, Floats]:
        """Least squares, in which the nearest samples count most."""
        size = steps.shape[1]
        terms = np.hstack((steps, steps[:, self._rows] * steps[:, self._columns]))
        weights = 1 / (np.linalg.norm(steps, axis=1) + 1e-6)
        fit = np.linalg.lstsq(terms * weights[:, None], rises * weights, rcond=1e-10)[0]
        curvature = np.zeros((size, size))
        curvature[self._rows, self._columns] = fit[size:]
        return fit[:size], curvature + curvature.T


def _least(slopes: Floats, curvature: Floats, lo: Floats, hi: Floats) -> Floats:
    """A local minimizer of the quadratic on a box around zero."""
    step = np.zeros(len(slopes))
    if np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0:
        step = np.clip(np.linalg.lstsq(curvature, -slopes, rcond=None)[0], lo, hi)
    for _ in range(_SWEEPS):
        before = step.copy()
        for j, own in enumerate(curvature.diagonal()):
            slope = slopes[j] + curvature[j] @ step - own * step[j]
            inside = min(max(-slope / own, lo[j]), hi[j]) if own > 0 else lo[j]
            places = np.array([inside, lo[j], hi[j]])
            step[j] = places[(slope * places + own * places**2 / 2).argmin()]
        if np.abs(step - before).max() <= 1e-4 * np.abs(step).max():
            break
    return step
