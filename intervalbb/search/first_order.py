"""Uses one Jacobian for the monotonicity test, the mean-value form, and the branching scores."""

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Flags
from contractors.contractor import Contractor
from contractors.mean_value import MeanValue
from contractors.monotonicity import Monotonicity
from intervalbb.model.space import SearchSpace
from intervalbb.search.views import read_only
from intervalbb.strategy.branching import smear_scores


class FirstOrder(Contractor):
    def __init__(
        self, space: SearchSpace, uses_monotonicity: bool, keeps_ties: bool | Flags
    ) -> None:
        self._system, self._mean_value = space.system, MeanValue(space.system)
        self._uses_monotonicity = uses_monotonicity
        self.monotonicity = Monotonicity(space.system, space.domain, keeps_ties)

    def contract(self, boxes: Boxes) -> None:
        system, before = self._system, self._mean_value.work
        values, slopes = system.values_and_slopes(boxes.lo, boxes.hi)
        if self._uses_monotonicity:
            self.monotonicity.contract_with(boxes, values, slopes)
        self._mean_value.contract_with(boxes, slopes)
        boxes.notes["smear"] = smear_scores(system, read_only(boxes), values, slopes)
        per_box = system.slopes_tape.size + 20 * len(system.jacobian.rows)
        self.work += len(boxes) * per_box + self._mean_value.work - before
