"""Newton's method moves many points onto the constraints at once. Nothing here is trusted."""

from collections.abc import Sequence

import numpy as np

from contractors.arithmetic.rows import DEFINED, Flags, Floats
from contractors.expressions.evaluation import evaluate
from contractors.expressions.tape import Tape
from intervalbb.model.space import SearchSpace

_STEPS = 8
_MARGIN = 1e-10  # points end this far inside the inequalities, relative to their terms' size
_MOST_ENTRIES = 1e6  # of all the points' dense matrices together


class Projector:
    """Points are given one in each column."""

    def __init__(self, space: SearchSpace, objectives: Sequence[int]) -> None:
        self._space, self._system = space, space.system
        self._tape = Tape(space.model.graph, space.system.variables, objectives)

    def values(self, points: Floats) -> Floats:
        """The objectives, which are infinite where they are not defined."""
        _, hi, grade = evaluate(self._tape, points, points)
        return np.where(grade >= DEFINED, hi, np.inf)

    def project(self, points: Floats) -> tuple[Floats, Flags]:
        """The moved points, and which of them seem feasible."""
        system, points = self._system, points.copy()
        count, is_equality = len(system.constraints), system.is_equality[:, None]
        lo, hi, _ = system.values(points, points)
        is_near = ((hi[:-1] <= 0) & (~is_equality | (lo[:-1] >= 0))).all(axis=0)
        most = int(_MOST_ENTRIES / ((count + 1) * (count + len(points) + 1)))
        lanes = np.flatnonzero(~is_near)[:most]
        is_active = np.repeat(is_equality, len(lanes), axis=1)
        for _ in range(_STEPS if len(lanes) else 0):
            here = points[:, lanes]
            values, slopes = system.values_and_slopes(here, here)
            entries = np.nan_to_num(slopes.hi, nan=0.0, posinf=0.0, neginf=0.0)
            jacobians, residuals = system.dense_jacobian(entries)[:-1], values.hi[:-1]
            margins = _MARGIN * ((np.abs(jacobians) * np.abs(here)).sum(axis=1) + 1e-6)
            is_broken = np.where(is_equality, np.abs(residuals) > 1e-3 * margins, residuals > 0)
            is_usable = np.isfinite(residuals).all(axis=0)
            is_near[lanes] = is_usable & ~is_broken.any(axis=0)
            going = np.flatnonzero(is_usable & is_broken.any(axis=0))
            if not len(going):
                break
            excess = np.where(is_equality, residuals, np.maximum(residuals + margins, 0.0))
            lanes, is_active = lanes[going], (is_active | is_broken)[:, going]
            rows = (jacobians[..., going] * is_active[:, None]).transpose(2, 0, 1)
            points[:, lanes] = self._moved(here.T[going], rows, (excess[:, going] * is_active).T).T
        return points, is_near

    def _moved(self, points: Floats, jacobians: Floats, excess: Floats) -> Floats:
        """The shortest steps that remove the excess. Here each point has a row."""
        lo, hi = self._space.inner_lo, self._space.inner_hi
        scales = np.where(self._system.is_integer, 0.0, np.minimum(np.abs(points) + 0.1, hi - lo))
        # A variable on its bound is probably there for a reason, so it moves last.
        scales *= np.where((points == lo) | (points == hi), 1e-3, 1.0)
        for _ in range(2):
            scaled = jacobians * scales[:, None]
            norms = np.sqrt((scaled * scaled).sum(axis=2)) + 1e-150
            scaled = np.nan_to_num(scaled / norms[..., None])
            gram = scaled @ scaled.transpose(0, 2, 1) + 1e-12 * np.eye(excess.shape[1])
            targets = np.where(norms > 1e-149, excess / norms, 0.0)[..., None]
            steps = -scales * (np.linalg.solve(gram, targets) * scaled).sum(axis=1)
            is_blocked = ((points <= lo) & (steps < 0)) | ((points >= hi) & (steps > 0))
            if not is_blocked.any():
                break
            scales[is_blocked] = 0.0
        return np.clip(points + np.where(np.isfinite(steps), steps, 0.0), lo, hi)
