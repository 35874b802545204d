"""The worst cases found so far serve every box: they make an ordinary problem that relaxes ours."""

from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.space import Candidate
from intervalbb.search.pruner import Pruner
from intervalbb.search.recipe import Recipe
from intervalbb.search.steps import Context, Keeps
from intervalbb.variants.minimax.game import Game, Sample

_BY_VARIABLE = ("smear", "blame", "point")


@dataclass
class Pool:
    """Threads share it, so each tuple is replaced whole. `decisive` are the incumbent's worst y."""

    samples: tuple[Sample, ...]
    decisive: tuple[Sample, ...] = ()


class PoolBounds(Contractor):
    def __init__(self, game: Game, pool: Pool, context: Context) -> None:
        self._game, self._pool, self._context = game, pool, context
        self._built: tuple[tuple[Sample, ...], Pruner] | None = None

    def _pruner(self) -> Pruner:
        if not self._built or self._built[0] is not self._pool.samples:
            samples, outer = self._pool.samples, self._context
            focus = Incumbent(outer.incumbent.tolerance)
            if best := outer.incumbent.best:
                focus.relaxed = Candidate(np.append(best.point, best.value), best.value, None)
            # The relaxed problem's least value need not be where the game's is.
            space, keeps = self._game.sampled(samples), Keeps.EVERY_POINT
            pruner = Recipe().pruner(Context(space, focus, outer.options, outer.limits, keeps))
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
