"""Sobol' points, clustered by multi-level single linkage (MLSL) so that a basin is entered once."""

from math import exp, lgamma, log, pi, sqrt

import numpy as np

from contractors.arithmetic.rows import DEFINED, Flags, Floats
from contractors.system import System

_ROUND, _KEPT_SHARE, _MAX_KEPT = 64, 0.2, 400
# Rinnooy Kan and Timmer's factor: if it exceeds 4, the number of local searches stays finite.
_SIGMA = 4.5


def judge(system: System, points: Floats, rows: Flags | bool = True) -> tuple[Floats, Floats]:
    """Each point's summed violation of the constraints `rows`, and its objective value."""
    lo, hi, grade = system.values(points, points)
    excess = np.where(system.is_equality[:, None], np.maximum(hi[:-1], -lo[:-1]), hi[:-1])
    excess = np.where(grade[:-1] >= DEFINED, np.maximum(excess, 0.0), np.inf)
    violation = excess.sum(axis=0, where=np.reshape(rows, (-1, 1)))
    return violation, np.where(grade[-1] >= DEFINED, hi[-1], np.inf)


class Multistart:
    def __init__(self, system: System, lo: Floats, hi: Floats, random: np.random.Generator) -> None:
        from scipy.stats import qmc  # slow to import

        self._system, self._lo, self._hi, self._count = system, lo[:, None], hi[:, None], 0
        self._sobol = qmc.Sobol(max(len(lo), 1), seed=int(random.integers(2**31)))
        self._shares, self._merits = np.empty((len(lo), 0)), np.empty((2, 0))
        self._is_used = np.empty(0, dtype=bool)

    def next_start(self) -> Floats:
        """The best unused point that has no better one nearby, or else the best unused one."""
        size, self._count = len(self._lo), self._count + _ROUND
        shares = self._sobol.random(_ROUND).T[:size]
        merits = np.array(judge(self._system, self._lo + shares * (self._hi - self._lo)))
        shares, merits = np.hstack((self._shares, shares)), np.hstack((self._merits, merits))
        is_used = np.append(self._is_used, np.zeros(_ROUND, dtype=bool))
        order = np.lexsort(merits[::-1])
        kept = order[: min(int(_KEPT_SHARE * self._count), _MAX_KEPT)]
        if is_used[kept].all():
            kept[-1] = order[~is_used[order]][0]
        self._shares, self._merits, self._is_used = shares[:, kept], merits[:, kept], is_used[kept]
        volume = lgamma(1 + size / 2) + log(_SIGMA * log(self._count) / self._count)
        radius, squares = exp(volume / max(size, 1)) / sqrt(pi), (self._shares**2).sum(axis=0)
        distances = squares + squares[:, None] - 2 * self._shares.T @ self._shares
        is_shadowed = np.tril(distances < radius**2, -1).any(axis=1)
        chosen = int((2 * self._is_used + is_shadowed).argmin())
        self._is_used[chosen] = True
        return (self._lo + self._shares[:, chosen, None] * (self._hi - self._lo))[:, 0]
