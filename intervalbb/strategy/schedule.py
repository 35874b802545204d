"""When a step runs.

The rule: a step runs on every batch while its recent payoff is at least its price. Otherwise it is
paused, and gets trials on a few boxes, which take the share (payoff / price)**2 of the work.

The price is the step's own, with two corrections. It is discounted for a step that has proved
itself, since boxes that are split without such a step come back multiplied. And it is raised while
a rival step removes boxes far more cheaply. A step that steers the splits is also tried whenever
the tree has grown much without it.
"""

from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from intervalbb.strategy import tuning
from intervalbb.strategy.tuning import DISCOUNT, LEAST_TRIAL, Cost


def payoff_of(old_widths: Floats, boxes: Boxes) -> float:
    """What a step gained on the average box, from 0 to 1."""
    widths = boxes.hi - boxes.lo
    kept = np.where(widths < old_widths, widths / old_widths, 1.0)
    for_volume = tuning.PAYOFF_FOR_VOLUME * (1 - kept.prod(axis=0))
    gains = np.maximum(for_volume, tuning.PAYOFF_FOR_GAP * (1 - kept[-1]))
    return float(np.where(boxes.is_empty(), 1.0, gains).mean())


class Schedule:
    """Its clock is the search's work. Threads share a schedule, and a race only loses an update."""

    def __init__(self, cost: Cost) -> None:
        self._cost, self._price = cost, cost.price
        self._payoff, self._work_per_box = 1.0, inf
        self._boxes_offered = self._boxes_taken = 0
        self._trial_size = LEAST_TRIAL if cost.starts_paused else None  # None while it runs
        self._due_at_work, self._due_at_boxes = cost.delay, inf

    @property
    def rate(self) -> float:
        """The payoff for a unit of work, if the step is a rival: it has a price, and pays well."""
        is_rival = self._cost.price and self._payoff > tuning.RIVAL_PAYOFF
        return self._payoff / self._work_per_box if is_rival else 0.0

    def admit(self, now: float, count: int) -> int:
        """How many of a batch of `count` boxes the step is to take."""
        self._boxes_offered += count
        if now >= self._due_at_work:
            if self._cost.price and not self._cost.steers and self._work_per_box < inf:
                count = min(count, int(tuning.MOST_CALL_WORK / self._work_per_box) + 1)
            return min(count, self._trial_size or count)
        return min(count, LEAST_TRIAL) if self._boxes_offered >= self._due_at_boxes else 0

    def learn(self, payoff: float, count: int, work: float) -> None:
        memory = min(
            self._boxes_taken + 0.2, max(tuning.MEMORY_BOXES, tuning.MEMORY_BATCHES * count)
        )
        self._payoff += (payoff - self._payoff) * count / (count + memory)
        self._boxes_taken += count
        self._work_per_box = work / count

    def keep_running(self) -> None:
        self._due_at_work, self._due_at_boxes, self._trial_size = 0.0, inf, None

    def plan(self, now: float, spent: float, rival_rate: float) -> None:
        """Applies the rule after a run that began at `now` and took the work `spent`."""
        rival_price = rival_rate * self._work_per_box / tuning.RIVAL_FACTOR
        price = self._price and max(self._price, rival_price)
        is_steady = self._trial_size is None and self._boxes_taken > tuning.STEADY_BOXES
        if self._payoff < price * (DISCOUNT if is_steady else 1.0):
            self._pause(now, spent / max((self._payoff / price) ** 2, tuning.LEAST_SHARE))
            return
        if self._cost.steers and self._trial_size and self._boxes_taken > tuning.CHEAP_TRIALS:
            # The pause was a mistake. The discount for that lasts, and is given at most twice.
            self._price = max(self._price * DISCOUNT, self._cost.price * DISCOUNT**2)
        self.keep_running()

    def _pause(self, now: float, work: float) -> None:
        if now < self._due_at_work and self._boxes_offered >= self._due_at_boxes:
            self._due_at_work = min(self._due_at_work, now + work)  # this was an early trial
        else:  # two threads may have made a trial at once, and then both are paid for
            self._due_at_work = max(self._due_at_work, now) + work
        self._trial_size = max(int(tuning.TRIAL_WORK / self._work_per_box), LEAST_TRIAL)
        if self._cost.steers:
            patience = min(1, tuning.CHEAP_TRIALS / self._boxes_taken)
            growth = 1 + (tuning.BLIND_GROWTH - 1) * patience
            self._due_at_boxes = growth * max(self._boxes_offered, LEAST_TRIAL)
