"""The steps of a search for roots. They remove isolated zeros and undecidable boxes from it."""

from dataclasses import dataclass, field

import numpy as np

from contractors.arithmetic.boxes import Boxes, relative_widths
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.contractor import Contractor
from intervalbb.variants.roots.equations import Equations

# Relative widths: under _SMALL a proof by inflation is tried; under _TINY a box is left undecided.
_SMALL, _TINY = 1e-5, 1e-10
# A continuum is covered by about this many boxes, whatever its dimension.
_COVER = 300
_GAUSS_NEWTON_STEPS, _SAMPLE = 8, 32
# Close to rounding error, since a badly scaled root looks almost as singular as a continuum.
_LEAST_SINGULAR_VALUE = 1e-11


@dataclass
class Findings:
    """Each pair in `isolated` has boxes with at most one zero, and enclosures of those zeros."""

    isolated: list[tuple[Boxes, Boxes]] = field(default_factory=list)
    undecided: list[Boxes] = field(default_factory=list)


def _sides(boxes: Boxes, which: Indices) -> Boxes:
    return Boxes(boxes.lo[:-1, which], boxes.hi[:-1, which])


def _flags(boxes: Boxes, which: Indices) -> Flags:
    return np.isin(np.arange(len(boxes)), which)


class Newton(Contractor):
    def __init__(self, equations: Equations) -> None:
        self._equations = equations

    def contract(self, boxes: Boxes) -> None:
        """Takes a Newton step, and shrinks each box that is proved to hold one zero around it."""
        is_proved = self._equations.narrow(boxes.lo[:-1], boxes.hi[:-1])
        part = _sides(boxes, proved := np.flatnonzero(is_proved))
        if len(part):
            self._equations.refine(part.lo, part.hi)
            boxes.lo[:-1, proved], boxes.hi[:-1, proved] = part.lo, part.hi
        self.work += self._equations.box_work * (len(boxes) + 8 * len(part))


class SmallBoxes(Contractor):
    """Isolates the zeros of small boxes by inflation, which also works for a zero on a face."""

    def __init__(self, equations: Equations, findings: Findings) -> None:
        self._equations, self._findings = equations, findings

    def contract(self, boxes: Boxes) -> None:
        widths = relative_widths(boxes.lo[:-1], boxes.hi[:-1]).max(axis=0)
        part = _sides(boxes, small := np.flatnonzero(widths < _SMALL))
        if not len(part):
            return
        is_proved, outer, inner = self._equations.inflate(part.lo, part.hi)
        outer, inner = (each.take(np.flatnonzero(is_proved)) for each in (outer, inner))
        if len(inner):
            self._equations.refine(inner.lo, inner.hi)
            self._findings.isolated.append((outer, inner))
        hopeless = small[~is_proved & (widths[small] < _TINY)]
        self._findings.undecided.append(_sides(boxes, hopeless))
        boxes.discard(_flags(boxes, np.concatenate((small[is_proved], hopeless))))
        self.work += 5 * self._equations.box_work * len(part)


class Continua(Contractor):
    """Leaves undecided a box that seems to hold a continuum of zeros, which no split isolates."""

    def __init__(self, equations: Equations, findings: Findings, extent: Floats) -> None:
        """`extent` has the widths of the whole region."""
        self._equations, self._findings, self._extent = equations, findings, extent[:, None]
        self._random, self._fineness = np.random.default_rng(0), 0.6

    def contract(self, boxes: Boxes) -> None:
        lo, hi = boxes.lo[:-1], boxes.hi[:-1]
        shares = np.fmax((hi - lo) / self._extent * (hi > lo), 0.0)
        shares = np.maximum(np.nan_to_num(shares), relative_widths(lo, hi) / 20).max(axis=0)
        chosen = np.flatnonzero(shares <= self._fineness)
        if not self.is_needed:
            chosen = chosen[np.argsort(shares[chosen])[:_SAMPLE]]
        part = _sides(boxes, chosen)
        if not len(part):
            return
        widths = part.hi - part.lo
        (a, a_lacks), (b, b_lacks) = (self._descend(part, start) for start in (0.0, 0.6))
        dimensions = np.minimum(a_lacks, b_lacks)
        is_apart = (np.abs(a - b) > 0.02 * widths).any(axis=0)
        is_found, fineness = is_apart & (dimensions > 0), _COVER ** (-1 / np.maximum(dimensions, 1))
        given_up = chosen[is_found & (shares[chosen] <= fineness)]
        if is_found.any():
            known = self._fineness if self.is_needed else 0.0
            self.is_needed, self._fineness = True, fineness[is_found].max(initial=known)
        self._findings.undecided.append(_sides(boxes, given_up))
        boxes.discard(_flags(boxes, given_up))
        self.work += 2e6 + len(part) * 2 * _GAUSS_NEWTON_STEPS * (self._equations.box_work + 3000)

    def _descend(self, boxes: Boxes, start: float) -> tuple[Floats, Indices]:
        """Runs Gauss-Newton. Returns the end points and rank deficiencies (0 if not at a zero)."""
        widths = np.maximum(boxes.hi - boxes.lo, 1e-3 * (boxes.hi - boxes.lo).max(axis=0))
        shares = start + 0.4 * self._random.random(widths.shape)
        points = boxes.lo + shares * (boxes.hi - boxes.lo)
        for _ in range(_GAUSS_NEWTON_STEPS):
            residuals, jacobians = self._equations.linearize(points)
            jacobians = np.clip(jacobians * widths.T[:, None], -1e100, 1e100)
            norms = np.abs(jacobians).max(axis=2) + 1e-150
            jacobians, residuals = jacobians / norms[..., None], residuals / norms
            gram = jacobians @ jacobians.transpose(0, 2, 1) + 1e-11 * np.eye(residuals.shape[1])
            steps = jacobians.transpose(0, 2, 1) @ np.linalg.solve(gram, residuals[..., None])
            points = points - np.nan_to_num(steps[..., 0].T) * widths
            points = np.clip(points, boxes.lo - widths, boxes.hi + widths)
        ranks = (np.linalg.svd(jacobians, compute_uv=False) > _LEAST_SINGULAR_VALUE).sum(axis=1)
        # If all residuals round to zero, full rank may hide a multiple zero, so test nearby.
        is_hidden = ~residuals.any(axis=1) & (ranks == len(points))
        lacks = np.where(is_hidden, self._is_flat(points, widths), len(points) - ranks)
        return points, np.where(np.abs(residuals).max(axis=1) < 1e-6, lacks, 0)

    def _is_flat(self, points: Floats, widths: Floats) -> Flags:
        """Tells where the residuals also round to zero nearby, as they do at a multiple zero."""
        return np.asarray(~self._equations.linearize(points + 0.01 * widths)[0].any(axis=1))
