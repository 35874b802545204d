"""All that one evaluation of the Jacobian gives: two contractions, and scores for branching."""

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from contractors.mean_value import MeanValue
from contractors.monotonicity import Monotonicity
from intervalbb.model.space import SearchSpace
from intervalbb.strategy.branching import smear_scores


class FirstOrder(Contractor):
    def __init__(self, space: SearchSpace, keeps_ties: bool) -> None:
        self._system = space.system
        self._mean_value = MeanValue(space.system)
        self._monotonicity = Monotonicity(space.system, space.domain, keeps_ties)

    def contract(self, boxes: Boxes) -> None:
        system, before = self._system, self._mean_value.work
        values, slopes = system.values_and_slopes(boxes.lo, boxes.hi)
        self._monotonicity.contract_with(boxes, values, slopes)
        self._mean_value.contract_with(boxes, slopes)
        boxes.notes["smear"] = smear_scores(system, boxes, values, slopes)
        per_box = system.slopes_tape.size + 20 * len(system.jacobian.rows)
        self.work += len(boxes) * per_box + self._mean_value.work - before
