"""What the search learns as it goes: which steps pay, and which variables to split."""

import numpy as np
import pytest

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from intervalbb.search.scheduled import ScheduledStep
from intervalbb.search.splitting import BoxSplitter
from intervalbb.strategy.branching import widest
from intervalbb.strategy.schedule import Schedule
from intervalbb.strategy.tuning import Cost


class Costly(Contractor):
    """Takes a sliver off each box, and notes which box it was."""

    def contract(self, boxes):
        boxes.notes["origin"] = boxes.lo[0].copy()
        boxes.hi -= 2.0**-20
        self.work += len(boxes)


def test_a_trial_changes_each_tried_box_in_its_own_place_and_no_other():
    step, lo = ScheduledStep("costly", Costly, Cost(overhead=0.0)), np.arange(100.0)[None]
    step.run(0.0, 0.0, None, 8, boxes := Boxes(lo.copy(), lo + 1))
    is_tried = np.isfinite(boxes.notes["origin"])
    assert is_tried.sum() == 8
    assert (boxes.notes["origin"][is_tried] == lo[0, is_tried]).all()
    assert (boxes.lo == lo).all() and (boxes.hi == lo + 1 - is_tried * 2.0**-20).all()


def schedule_after(payoffs, rival_rate=0.0, steers=False):
    """Each run takes 100 boxes and 1e6 of work."""
    schedule = Schedule(Cost(overhead=0.0, price=0.25, steers=steers))
    for payoff in payoffs:
        schedule.admit(0.0, 100)
        schedule.learn(payoff, 100, 1e6)
        schedule.plan(0.0, 1e6, rival_rate)
    return schedule


@pytest.mark.parametrize(
    ("payoffs", "admitted"),
    [([0.5], 100), ([0.2], 0), ([0.5] * 6 + [0.2] * 20, 100), ([0.5] * 6 + [0.01] * 20, 0)],
)
def test_a_step_in_steady_use_outlasts_a_dip_but_not_a_failure(payoffs, admitted):
    assert schedule_after(payoffs).admit(0.0, 100) == admitted


@pytest.mark.parametrize(("cheapness", "admitted"), [(2, 100), (100, 0)])
def test_a_step_that_pays_rests_only_for_a_much_cheaper_rival(cheapness, admitted):
    assert schedule_after([0.5], cheapness * 0.5 / 1e4).admit(0.0, 100) == admitted


@pytest.mark.parametrize(("steers", "admitted"), [(True, [0, 0, 8]), (False, [0, 0, 0])])
def test_a_step_that_steers_is_tried_again_once_the_tree_has_grown(steers, admitted):
    schedule = schedule_after([0.0], steers=steers)
    assert [schedule.admit(0.0, 70) for _ in range(3)] == admitted


def test_a_step_that_has_steered_for_long_is_tried_again_long_before_the_tree_doubles():
    schedule = schedule_after([0.5] * 20 + [0.0] * 6, steers=True)
    assert [schedule.admit(0.0, 100) for _ in range(2)] == [0, 8]


@pytest.mark.parametrize(("steers", "admitted"), [(True, 100), (False, 0)])
def test_a_steering_step_that_came_back_from_a_rest_outlasts_a_deeper_dip(steers, admitted):
    schedule = schedule_after([0.2, 0.9] + [0.1] * 20, steers=steers)
    assert schedule.admit(0.0, 100) == admitted


def test_a_variable_whose_first_splits_gained_nothing_is_tried_again():
    splitter = BoxSplitter(widest, np.zeros(2, dtype=bool))

    def split_on(side, gain):
        parents = Boxes(np.zeros((3, 20)), np.ones((3, 20)))
        parents.notes |= {"side": np.full(20, side), "share": np.full(20, 0.5)}
        children = splitter.split(parents)
        children.lo[-1] = gain
        splitter.learn(parents, children, 1.0)

    def chosen():
        box = Boxes(np.zeros((3, 1)), np.array([[2.0], [1.0], [1.0]]))
        splitter.choose(box)
        return box.notes["side"][0]

    split_on(0, 0.0)
    split_on(1, 0.5)
    assert chosen() == 1
    for _ in range(10):
        split_on(1, 0.5)
    assert chosen() == 0
