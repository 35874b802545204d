"""Narrows a box that is proved to hold exactly one root."""

from collections.abc import Callable

from gmpy2 import mpq

from contractors.arithmetic.rows import Floats
from intervalbb.model.model import Model
from intervalbb.model.result import PreciseBox
from intervalbb.variants.digits.equations import ExactBox, PreciseFunctions
from intervalbb.variants.digits.goal import Goal

_LEAST_GAIN = mpq(9, 10)  # a step that leaves more of the width than this has stalled


class RootRefiner:
    def __init__(self, model: Model, goal: Goal, should_stop: Callable[[], bool]) -> None:
        equalities = [node for node, sense in model.constraints if sense == "=="]
        variables = [variable.node for variable in model.variables]
        self._equations = PreciseFunctions(model.graph, variables, equalities)
        self._names = [variable.name for variable in model.variables]
        self._goal, self._should_stop = goal, should_stop

    def refined(self, lo: Floats, hi: Floats) -> PreciseBox | None:
        """The root is a zero of the equalities, so it stays in the box through each step."""
        box = [(mpq(a), mpq(b)) for a, b in zip(lo.tolist(), hi.tolist(), strict=True)]
        for bits in self._goal.precisions():
            while not self._goal.is_met(*box) and (narrower := self._step(box, bits)):
                box = narrower
            if self._goal.is_met(*box):
                return self._goal.rounded_box(self._names, box)
        return None

    def _step(self, box: ExactBox, bits: int) -> ExactBox | None:
        if self._should_stop() or not (image := self._equations.krawczyk(box, bits)):
            return None
        new = [(max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(box, image, strict=True)]
        before, after = (max(hi - lo for lo, hi in each) for each in (box, new))
        return new if after < _LEAST_GAIN * before else None
