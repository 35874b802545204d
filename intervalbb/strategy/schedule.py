"""When a costly step runs: while it pays, and otherwise in trials between rests."""

from math import inf

# A step that removes nothing still gets this share of all work, since boxes change as they shrink.
_LEAST_SHARE = 0.04
# The boxes of one batch are alike, so the payoff is averaged over several.
_MEMORY_BOXES, _MEMORY_BATCHES = 40, 3
# A step in steady use stays so through a dip: boxes split without it come back to it multiplied.
_STEADY_BOXES, _LENIENCE = 500, 0.5
# A step that rests is tried again on part of a batch only, which costs about this much.
_TRIAL_WORK, _LEAST_TRIAL = 2e7, 8
# A step also rests where another removes this share of the boxes, this many times as cheaply.
_MANY, _OUTDONE = 0.2, 7
# Without the step that steers the splits, the tree may grow by this factor before a small trial.
_BLIND_GROWTH = 3
# Once it has taken more boxes than this, trials add little to its cost, and come sooner.
_CHEAP_TRIALS = 80
# From then on a rest that it comes back from was a mistake, and halves the payoff asked of it.
_LEAST_DEMAND = 0.25


class Schedule:
    """Time is the search's work. Threads share a schedule, and a race only loses an update.

    The step is first due after `delay`. It runs on every batch while its payoff is `full_payoff`
    and no rival outdoes it, and always if that is zero. `steers` says that its notes choose the
    splits, so that a long rest would fill the queue with needless boxes.
    """

    def __init__(self, delay: float, full_payoff: float, steers: bool) -> None:
        self._resume_at, self._full_payoff, self._steers = delay, full_payoff, steers
        self._payoff, self._work_per_box = 1.0, inf
        self._offered = self._seen = 0  # boxes
        self._retry_at_offered, self._demand = inf, 1.0
        self._trial_size: int | None = None

    @property
    def rate(self) -> float:
        """The boxes that a costly step removes for a unit of work, if it removes many."""
        is_rival = self._full_payoff and self._payoff > _MANY
        return self._payoff / self._work_per_box if is_rival else 0.0

    def admit(self, now: float, count: int) -> int:
        """How many of a batch of `count` boxes the step is to take."""
        self._offered += count
        if now >= self._resume_at:
            return min(count, self._trial_size or count)
        return min(count, _LEAST_TRIAL) if self._offered >= self._retry_at_offered else 0

    def learn(self, payoff: float, count: int, work: float) -> None:
        memory = min(self._seen + 0.2, max(_MEMORY_BOXES, _MEMORY_BATCHES * count))
        self._payoff += (payoff - self._payoff) * count / (count + memory)
        self._seen, self._work_per_box = self._seen + count, work / count

    def keep_on(self) -> None:
        self._resume_at, self._trial_size, self._retry_at_offered = 0.0, None, inf

    def plan(self, now: float, spent: float, rival_rate: float) -> None:
        """After a run that began at `now`."""
        outdone_under = rival_rate * self._work_per_box / _OUTDONE
        wanted = self._full_payoff and max(self._full_payoff * self._demand, outdone_under)
        is_steady = self._trial_size is None and self._seen > _STEADY_BOXES
        if self._payoff >= wanted * (_LENIENCE if is_steady else 1.0):
            if self._steers and self._trial_size and self._seen > _CHEAP_TRIALS:
                self._demand = max(self._demand / 2, _LEAST_DEMAND)
            self.keep_on()
            return
        rest = spent / max((self._payoff / wanted) ** 2, _LEAST_SHARE)
        if now < self._resume_at and self._offered >= self._retry_at_offered:
            self._resume_at = min(self._resume_at, now + rest)
        else:  # two threads may have tried it at once, and then both trials are paid for
            self._resume_at = max(self._resume_at, now) + rest
        self._trial_size = max(int(_TRIAL_WORK / self._work_per_box), _LEAST_TRIAL)
        if self._steers:
            growth = 1 + (_BLIND_GROWTH - 1) * min(1, _CHEAP_TRIALS / self._seen)
            self._retry_at_offered = growth * max(self._offered, _LEAST_TRIAL)
