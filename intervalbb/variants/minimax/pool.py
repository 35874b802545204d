"""The worst cases found so far serve every box: they make an ordinary problem that relaxes ours."""

from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from intervalbb.feasibility.incumbent import Candidate, Incumbent
from intervalbb.search.limits import Limits
from intervalbb.search.pruner import Pipeline
from intervalbb.search.recipe import default_pruner
from intervalbb.variants.minimax.game import Game, Sample

_BY_VARIABLE = ("smear", "blame", "point")


@dataclass
class Pool:
    """Each is replaced as a whole. `decisive` are the worst cases of the incumbent."""

    samples: tuple[Sample, ...]
    decisive: tuple[Sample, ...] = ()


class PoolBounds(Contractor):
    def __init__(self, game: Game, pool: Pool, incumbent: Incumbent, limits: Limits) -> None:
        self._game, self._pool, self._incumbent, self._limits = game, pool, incumbent, limits
        self._built: tuple[tuple[Sample, ...], Pipeline] | None = None

    def _pruner(self) -> Pipeline:
        if not self._built or self._built[0] is not self._pool.samples:
            samples, focus = self._pool.samples, Incumbent(self._incumbent.tolerance)
            if best := self._incumbent.best:
                focus.relaxed = Candidate(np.append(best.point, best.value), best.value, None)
            pruner = default_pruner(self._game.sampled(samples), focus, self._limits, None)
            pruner.work = 1e6  # past the delays that spare the easiest problems
            self._built = samples, pruner
        return self._built[1]

    def contract(self, boxes: Boxes) -> None:
        """The level is one more variable, with the objective's interval."""
        pruner, size = self._pruner(), self._game.size
        lo, hi = (np.vstack((end, end[-1])) for end in (boxes.lo, boxes.hi))
        before = pruner.work
        left = pruner.prune(Boxes(lo, hi, {"lane": np.arange(len(boxes))}))
        self.work += pruner.work - before
        lanes = left.notes["lane"]
        boxes.discard(~np.isin(np.arange(len(boxes)), lanes))
        boxes.lo[:, lanes], boxes.hi[:-1, lanes] = left.lo[:-1], left.hi[:size]
        boxes.lo[-1, lanes] = left.lo[size:].max(axis=0)
        for name in _BY_VARIABLE:
            if name in left.notes:
                boxes.notes[name] = np.zeros((size, len(boxes)))
                boxes.notes[name][:, lanes] = left.notes[name][:size]
