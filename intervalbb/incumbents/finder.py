"""The default point finder: probes every box, and polishes the most promising probes."""

from collections.abc import Callable

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED, Floats
from intervalbb.incumbent import Incumbent
from intervalbb.incumbents.gate import Gate
from intervalbb.incumbents.local import LocalSolver
from intervalbb.instance import Instance

# A dense local solve is out of reach past this many variables.
_MAX_DENSE = 1000


class Finder:
    def __init__(
        self,
        instance: Instance,
        incumbent: Incumbent,
        gate: Gate,
        random: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> None:
        self._instance, self._incumbent, self._gate = instance, incumbent, gate
        self._random, self._should_stop = random, should_stop
        self._local = LocalSolver(instance.system, should_stop)
        self._failures = 0
        self._repair_work = self._polish_work = 0.0

    def search(self, boxes: Boxes, work: float) -> None:
        system, incumbent = self._instance.system, self._incumbent
        points = self._probes(boxes)
        lo, hi, grade = system.values(points, points)
        excess = np.where(system.is_equality[:, None], np.maximum(hi[:-1], -lo[:-1]), hi[:-1])
        violation = np.where((grade >= DEFINED).all(axis=0), excess.max(axis=0, initial=0), np.inf)
        values = np.where(violation <= 0, hi[-1], np.inf)
        best = int(values.argmin())
        has_gained = values[best] < incumbent.upper and self._offer(points[:, best])
        if self._instance.size > _MAX_DENSE or self._should_stop():
            return
        share = 0.5 / (1 + self._failures) ** 0.5 if incumbent.best else 0.5
        if has_gained:
            if boxes.lo[-1].min() < incumbent.cutoff and self._polish_work <= work + 3e6:
                self._polish(points[:, best])
            return
        if system.constraints and self._repair_work <= 0.3 * share * work:
            before = self._gate.work
            is_promising = hi[-1] < incumbent.upper
            self._offer(points[:, np.where(is_promising, violation, np.inf).argmin()])
            self._repair_work += self._gate.work - before
        if self._polish_work <= share * work and boxes.lo[-1].min() < incumbent.cutoff:
            self._polish(points[:, self._random.integers(points.shape[1])])

    def _probes(self, boxes: Boxes) -> Floats:
        centres = boxes.centres()[:-1]
        if "point" not in boxes.notes:
            return self._gate.tidy(centres)
        hinted = boxes.notes["point"]
        return self._gate.tidy(np.where(np.isfinite(hinted), hinted, centres))

    def _offer(self, point: Floats) -> bool:
        """Tells whether the point was a real gain, and not a matter of rounding."""
        incumbent, cutoff = self._incumbent, self._incumbent.cutoff
        self._gate.offer(point)
        return incumbent.cutoff < cutoff - incumbent.tolerance(incumbent.cutoff) / 10 or (
            incumbent.cutoff < cutoff == np.inf
        )

    def _polish(self, start: Floats) -> None:
        instance, before = self._instance, self._local.work + self._gate.work
        best = self._incumbent.best
        accuracy = 1e-3 * self._incumbent.tolerance(best.value if best else 0.0)
        found = self._local.minimize(start, instance.inner_lo, instance.inner_hi, accuracy)
        self._failures = 0 if self._offer(found) else self._failures + 1
        self._polish_work += self._local.work + self._gate.work - before
