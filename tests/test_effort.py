"""What the search learns as it goes: which steps pay, and which variables to split."""

import numpy as np
import pytest

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from intervalbb.search.branching import Brancher, widest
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


class Removing(Contractor):
    """Removes one box in every `period`."""

    period = 2

    def contract(self, boxes):
        boxes.lo[:, :: self.period], boxes.hi[:, :: self.period] = np.inf, -np.inf
        self.work += 1e4 * len(boxes)


def is_due_after(step, periods, best_rate=0.0):
    lo = np.arange(100.0)[None]
    for step.contractor.period in periods:
        with np.errstate(all="ignore"):
            step.run(0.0, best_rate, None, Boxes(lo.copy(), lo + 1))
    return step.is_due(0.0)


def test_a_step_in_steady_use_outlasts_a_dip_but_not_a_failure():
    def step():
        return Step("removing", Removing, 0.0, full_payoff=0.25)

    assert not is_due_after(step(), [5])
    assert is_due_after(step(), [2] * 6 + [5] * 20)
    assert not is_due_after(step(), [2] * 6 + [100] * 20)


@pytest.mark.parametrize(("cheapness", "is_due"), [(2, True), (100, False)])
def test_a_step_that_pays_backs_off_only_for_a_much_cheaper_rival(cheapness, is_due):
    assert is_due_after(Step("removing", Removing, 0.0), [2], cheapness * 0.5 / 1e4) == is_due


def test_a_variable_whose_first_splits_gained_nothing_is_tried_again():
    brancher = Brancher(widest, np.zeros(2, dtype=bool))

    def split_on(side, gain):
        parents = Boxes(np.zeros((3, 20)), np.ones((3, 20)))
        parents.notes |= {"side": np.full(20, side), "share": np.full(20, 0.5)}
        children = brancher.split(parents)
        children.lo[-1] = gain
        brancher.learn(parents, children, 1.0)

    def chosen():
        box = Boxes(np.zeros((3, 1)), np.array([[2.0], [1.0], [1.0]]))
        brancher.choose(box)
        return box.notes["side"][0]

    split_on(0, 0.0)
    split_on(1, 0.5)
    assert chosen() == 1
    for _ in range(10):
        split_on(1, 0.5)
    assert chosen() == 0
