"""Looks for good fits: by solving for the linear parameters, and by Levenberg and Marquardt."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.data.forms import linear_parameters
from contractors.data.multipliers import bounded_step
from contractors.data.residuals import Residuals

_SAMPLED_ROWS = 300  # starts are tried on this many rows, and only the best on all
_TRIALS, _STARTS, _FIRST_ROUNDS = 128, 12, 3
_LEADERS = 4  # of the starts, this many are followed further
_SHARE = 0.15  # of the search's work
_DESCENT_STEPS, _POLISHING_STEPS = 60, 200


class Estimator(Protocol):
    def estimate(self, points: Floats) -> tuple[Floats, Floats]:
        """As `Residuals.estimate`."""


def _squares(residuals: Floats) -> Floats:
    return np.nan_to_num(np.einsum("br,br->b", residuals, residuals), nan=np.inf, posinf=np.inf)


def descend(
    residuals: Estimator, points: Floats, lo: Floats, hi: Floats, steps: int = _DESCENT_STEPS
) -> tuple[Floats, Floats]:
    """Levenberg and Marquardt's method from all `points` at once. They are [point, parameter]."""
    points, (values, jacobians) = points.copy(), residuals.estimate(points.T)
    sums, damping = _squares(values), np.full(len(points), 1e-4)
    lanes = np.flatnonzero(sums < np.inf)
    for _ in range(steps):
        if not len(lanes):
            break
        columns, here = jacobians[lanes].transpose(0, 2, 1), points[lanes]
        ridge = np.sqrt(damping[lanes, None] * np.einsum("bcr,bcr->bc", columns, columns))
        columns = np.concatenate((columns, ridge[..., None] * np.eye(len(lo))), axis=2)
        padded = np.hstack((values[lanes], np.zeros(here.shape)))
        tried = np.clip(here + bounded_step(columns, padded, lo - here, hi - here), lo, hi)
        new_values, new_jacobians = residuals.estimate(tried.T)
        gains = sums[lanes] - (new_sums := _squares(new_values))
        better = lanes[is_better := gains > 0]
        points[better], sums[better] = tried[is_better], new_sums[is_better]
        values[better], jacobians[better] = new_values[is_better], new_jacobians[is_better]
        damping[lanes] *= np.where(is_better, 0.25, 4.0)
        is_done = (np.abs(gains) <= 1e-11 * sums[lanes]) | (damping[lanes] > 1e6)
        lanes = lanes[~is_done]
    return points, sums


def polished(residuals: Estimator, point: Floats, lo: Floats, hi: Floats) -> Floats:
    start = descend(residuals, point[None], lo, hi, 5 * _POLISHING_STEPS)[0][0]
    return _by_gauss_newton(residuals, start, lo, hi, _POLISHING_STEPS)


def _by_gauss_newton(
    residuals: Estimator, point: Floats, lo: Floats, hi: Floats, steps: int
) -> Floats:
    """It takes steps while they shrink, since the sum is too flat to judge the last ones.

    It needs no normal equations, and so copes with columns that are nearly dependent.
    """
    is_free, before, last = (lo < point) & (point < hi), point, np.inf
    for _ in range(steps * is_free.any()):
        (values,), (jacobian,) = residuals.estimate(point[:, None])
        if not np.isfinite(values).all():
            return before
        norms = np.linalg.norm(jacobian[:, is_free], axis=0) + 1e-150
        step = np.linalg.lstsq(jacobian[:, is_free] / norms, -values, rcond=1e-12)[0]
        if not 0 < (size := float(np.linalg.norm(step))) < last:
            return before if size > 2 * last else point
        before, point, last = point, point.copy(), size
        point[is_free] = np.clip(point[is_free] + step / norms, lo[is_free], hi[is_free])
    return point


class FitFinder:
    """`offer` takes a point to the gate, and `best` tells the least proved sum of squares."""

    def __init__(
        self,
        residuals: Residuals,
        bounds: tuple[Floats, Floats],
        offer: Callable[[Floats], None],
        best: Callable[[], float],
        random: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> None:
        self._all, self._some = residuals, residuals.sample(_SAMPLED_ROWS)
        (self._lo, self._hi), self._offer, self._best = bounds, offer, best
        self._random, self._should_stop = random, should_stop
        linear = linear_parameters(residuals.graph, residuals.node, residuals.parameters)
        self._is_linear = np.isin(residuals.parameters, linear)
        self._best_on_some, self._has_begun = np.inf, False

    def begin(self) -> None:
        pass

    def search(self, boxes: Boxes, work: float) -> None:
        spent = self._some.work + self._all.work * (self._all is not self._some)
        rounds = _FIRST_ROUNDS if not self._has_begun else int(spent <= _SHARE * work)
        self._has_begun = True
        for _ in range(rounds * (not self._should_stop())):
            lanes = self._random.integers(len(boxes), size=_TRIALS)
            lo, hi = boxes.lo[:-1, lanes].T, boxes.hi[:-1, lanes].T
            lo[::4], hi[::4] = self._lo, self._hi  # the search may dwell on a poor region
            points, sums = self._with_best_linear(self._drawn(lo, hi))
            self.descend_from(points[np.argsort(sums)[:_STARTS]])

    def descend_from(self, starts: Floats) -> None:
        points, sums = descend(self._some, starts, self._lo, self._hi)
        if sums.min() < 1e3 * min(self._best(), self._best_on_some):  # a long valley needs patience
            leaders = points[np.argsort(sums)[:_LEADERS]]
            points, sums = descend(self._some, leaders, self._lo, self._hi, _POLISHING_STEPS)
        is_sampled = self._some is not self._all
        # On a sample, a point that is a little worse may yet be the better one on all rows.
        if sums.min() < (1.1 * self._best_on_some if is_sampled else self._best()):
            is_known = is_sampled and abs(sums.min() - self._best_on_some) < 1e-7 * sums.min()
            self._best_on_some = min(self._best_on_some, sums.min())
            if not is_known:
                best = points[[sums.argmin()]]
                self._offer(point := descend(self._all, best, self._lo, self._hi)[0][0])
                self._offer(_by_gauss_newton(self._all, point, self._lo, self._hi, 3))

    def _drawn(self, lo: Floats, hi: Floats) -> Floats:
        """Half uniform, and half by order of magnitude, since a parameter's scale is not known."""
        random, nearest = self._random, np.clip(0.0, lo, hi)
        is_up = np.where((lo < 0) & (hi > 0), random.random(lo.shape) < 0.5, hi > 0)
        reach = np.where(is_up, hi - nearest, nearest - lo)
        is_vast = ~(reach < 1e9 * (1 + np.abs(nearest)))
        reach = np.where(is_vast, 1e4 * (1 + np.abs(nearest)), reach)
        shares = random.random(lo.shape)
        is_uniform = (random.random((len(lo), 1)) < 0.5) & ~is_vast
        shares = np.where(is_uniform, shares, np.where(is_vast, 1e-8, 1e-3) ** shares)
        return np.clip(nearest + np.where(is_up, reach, -reach) * shares, self._lo, self._hi)

    def _with_best_linear(self, points: Floats) -> tuple[Floats, Floats]:
        is_linear = self._is_linear
        points[:, is_linear] = np.clip(0.0, self._lo, self._hi)[is_linear]
        values, jacobians = self._some.estimate(points.T)
        columns, here = jacobians[..., is_linear].transpose(0, 2, 1), points[:, is_linear]
        ends = self._lo[is_linear] - here, self._hi[is_linear] - here
        step = bounded_step(columns, np.nan_to_num(values), *ends)
        points[:, is_linear] += step
        sums = _squares(values + (step[:, None] @ columns)[:, 0])
        return np.clip(points, self._lo, self._hi), sums
