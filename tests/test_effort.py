"""A step that has backed off is tried on part of a batch."""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from intervalbb.search.effort import Step


class Costly(Contractor):
    """Takes a sliver off each box, and notes which box it was."""

    def contract(self, boxes):
        boxes.notes["origin"] = boxes.lo[0].copy()
        boxes.hi -= 2.0**-20
        self.work += 1e7 * len(boxes)


def test_a_trial_changes_each_tried_box_in_its_own_place_and_no_other():
    step, lo = Step("costly", Costly, 0.0), np.arange(100.0)[None]
    step.run(0.0, 0.0, None, Boxes(lo.copy(), lo + 1))
    step.run(0.0, 0.0, None, boxes := Boxes(lo.copy(), lo + 1))
    is_tried = np.isfinite(boxes.notes["origin"])
    assert 0 < is_tried.sum() < len(boxes)
    assert (boxes.notes["origin"][is_tried] == lo[0, is_tried]).all()
    assert (boxes.lo == lo).all() and (boxes.hi == lo + 1 - is_tried * 2.0**-20).all()
