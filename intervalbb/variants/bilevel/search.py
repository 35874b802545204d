"""The bilevel search: rounds of the shared loop, on a relaxation that gains a cut in each."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.interruption import interruptible
from intervalbb.model.bilevel_result import BilevelResult
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Status
from intervalbb.model.space import Candidate
from intervalbb.presolve.chain import presolve
from intervalbb.presolve.disjunctions import with_selectors
from intervalbb.presolve.parts import Part
from intervalbb.presolve.reduction import Reduction
from intervalbb.presolve.rewriting import rewrite
from intervalbb.search.limits import Limits, solving
from intervalbb.solving.parts import PartSearch
from intervalbb.solving.pipeline import Pipeline
from intervalbb.variants.bilevel.optimality import with_optimality
from intervalbb.variants.bilevel.players import Players
from intervalbb.variants.bilevel.replies import Replies
from intervalbb.variants.bilevel.trials import Trials

# The share of the gap to which a relaxation is solved. The rest is room for a proved pair.
_GAP_SHARE = 0.25
# A round looks at its best pair after this much work, and again whenever its work has doubled.
_FIRST_LOOK = 2e7
# A round without a new point proposes the centre of a box, if it has taken this much work and
# more than all earlier rounds, and its last doubling has closed less than this share of the gap.
_LONG_ROUND, _SLOW_RISE = 2e8, 0.05
# A round that has a new cut still takes this share of all earlier work, so that the bound rises.
_PATIENCE = 0.03
# Pairs count as the same within the first distance, and cuts as too shallow within the second.
_SAME, _CLOSE = 1e-11, 1e-8
# How far from a pair that could not be cut off further replies are sought, relative to its size.
_PROBES = (1e-9, 1e-6, 1e-3)

_RELAXED = (
    "the gap is closed, at a point whose reply is proved to be optimal only within follower_gap, "
    "and feasible only within feas_tol"
)
_NO_CUT = (
    "the best point of the relaxation is neither proved to be an optimal reply nor cut off; "
    "the optimum may not be attained"
)


class _Round(PartSearch):
    """The search of one relaxation. Its points only propose pairs."""

    def __init__(self, relaxation: Model, size: int, options: Options, limits: Limits) -> None:
        model = with_selectors(rewrite(relaxation.as_minimization()))
        self._reduction, self._size = presolve(model), size
        tighter = replace(
            options,
            abs_tol=_GAP_SHARE * options.abs_tol,
            rel_tol=_GAP_SHARE * options.rel_tol,
            feas_tol=0.01 * (options.feas_tol or Options.feas_tol),
        )
        super().__init__(Part.whole(self._reduction.model), tighter, limits)
        self._proposed: Candidate | None = None
        self._last_lower = -inf

    @property
    def work(self) -> float:
        return self.search.work if self.search else 0.0

    def prove_relaxed(self) -> None:
        """A proof that a point is feasible for the relaxation would be of no use."""

    def proposal(self, cutoff: float, earlier_work: float) -> Floats | None:
        """The best point if it is new, or else perhaps the centre of the lowest box."""
        best, gap = self.incumbent.best, cutoff - self.lower
        is_rising = self.lower - self._last_lower > _SLOW_RISE * gap
        is_futile = not is_rising and self.work > max(_LONG_ROUND, earlier_work)
        self._last_lower = self.lower
        if best and best.value < cutoff and (best is not self._proposed or self.is_finished):
            point, self._proposed = best.point, best
        elif (self.is_finished or is_futile) and len(boxes := self.open_boxes()):
            point = boxes.centres()[:-1, boxes.lo[-1].argmin()]
        else:
            return None
        pair = self._reduction.restore(Candidate(point, inf, None)).point[: self._size]
        return pair if np.isfinite(pair).all() else None

    def abandon(self) -> None:
        """Leaves other threads nothing to do."""
        self.incumbent.adopt((), -inf)
        if self.search:
            self._limits.count(0, -self.search.queue.bytes_used)


class _Rounds(PartSearch):
    """Each relaxation holds all bilevel feasible pairs, so the best of their bounds is valid."""

    def __init__(self, players: Players, options: Options, limits: Limits) -> None:
        super().__init__(Part.whole(players.joint), options, limits)
        self._players, self.trials = players, Trials(players, self.incumbent, options, limits)
        self._replies: Replies | None = None
        self._relaxation: Model | None = None
        self._round: _Round | None = None
        self._earlier_work, self._next_look, self._has_new_cut = 0.0, 0.0, False
        self._seen: list[Floats] = []
        self._probed: list[Floats] = []
        self.is_stuck = False

    @property
    def lower(self) -> float:
        return min(self.trials.floor, self.incumbent.cutoff)

    @property
    def is_finished(self) -> bool:
        return self.is_stuck or self.trials.floor >= self.incumbent.cutoff

    def open_boxes(self) -> Boxes:
        """The boxes belong to a relaxation, in other variables, so none are shown."""
        return self.space.root().take(np.arange(0))

    def offer(self, point: Floats) -> None:
        with interruptible(self._limits.is_out_of_time):
            self.trials.examine(self.trials.tidy(point))

    def advance(self) -> None:
        self._relaxation = self._relaxation or with_optimality(self._players)
        size = len(self._players.variables)
        current = self._round or _Round(self._relaxation, size, self._options, self._limits)
        current.incumbent.adopt((), self.incumbent.cutoff)
        current.advance()
        self._round, self.search = current, current.search
        is_over = current.is_finished  # first, since other threads may still raise the bound
        self.trials.floor = max(self.trials.floor, current.lower)
        if not self.is_finished and (is_over or current.work >= self._next_look):
            self._next_look = max(2 * current.work, _FIRST_LOOK)
            if (pair := current.proposal(self.incumbent.cutoff, self._earlier_work)) is not None:
                self._look_at(self.trials.tidy(pair), is_over)
        if self._has_new_cut and (is_over or current.work >= _PATIENCE * self._earlier_work):
            current.abandon()
            self._earlier_work += current.work
            self._round, self._next_look, self._has_new_cut = None, 0.0, False
        elif is_over and not self.is_finished and not self._limits.is_out_of_time():
            self.is_stuck = True
        if self.is_finished:
            self.trials.prove_relaxed()

    def _look_at(self, pair: Floats, is_last: bool) -> None:
        """Records or cuts off a pair. `is_last` says that the round has no other to propose."""
        best, distance = self.trials.examine(pair), _distance(pair, self._seen)
        self._seen.append(pair)
        if best is not None and not self.is_finished and distance > _SAME:
            self._cut(best, pair)
        is_held_up = distance < _CLOSE if self._has_new_cut else is_last
        if is_held_up and not self.is_finished and _distance(pair, self._probed) > 100 * _SAME:
            self._probed.append(pair)
            self._probe(pair)
        if is_last and not (self._has_new_cut or self.is_finished):
            self.trials.examine(pair, is_last=True)

    def _probe(self, pair: Floats) -> None:
        """Tries moves on all sides, since one may lie on the edge of where a reply is feasible."""
        for distance in _PROBES if self._players.size else ():
            ahead = self.trials.nudge(pair, distance * (np.abs(pair).max() + 1))
            for nearby in (ahead, self.trials.tidy(2 * pair - ahead)):
                best = None if self.is_finished else self.trials.examine(nearby, rounds=False)
                if best is not None:
                    self._cut(best, nearby)

    def _cut(self, best: Floats, pair: Floats) -> None:
        self._replies = self._replies or Replies(self._players)
        cut = self._replies.cut(best, self.trials.follower_value(pair))
        if cut and self._relaxation:
            self._relaxation, self._has_new_cut = cut.added_to(self._relaxation), True

    def prove_relaxed(self) -> None:
        if not self.is_finished:
            with interruptible(self._limits.is_out_of_time):
                self.trials.prove_relaxed()


def _distance(pair: Floats, others: list[Floats]) -> float:
    """The relative distance to the nearest of the others."""
    return min((float((abs(pair - each) / (1 + abs(pair))).max()) for each in others), default=inf)


class _Bilevel(Pipeline):
    """Presolve could move the follower's optimum, so it applies to each relaxation instead."""

    splits = False

    def __init__(self, players: Players, options: Options, limits: Limits) -> None:
        super().__init__(players.joint, options, limits)
        self.rounds = _Rounds(players, options, limits)

    def start(self, model: Model) -> Floats | None:
        return super().start(self.stated)

    def reductions(self, model: Model) -> Iterator[Reduction]:
        yield Reduction(self.stated, self.stated)

    def searches_of(self, part: Part) -> Iterator[PartSearch]:
        yield self.rounds


def solve_bilevel(players: Players, options: Options) -> BilevelResult:
    with solving(options) as limits:
        result = (run := _Bilevel(players, options, limits)).run()
        message = {Status.OPTIMAL_RELAXED: _RELAXED, Status.STALLED: _NO_CUT}.get(result.status)
        outcome = BilevelResult(**{**vars(result), "message": message or result.message})
        if result.x is None:
            return outcome
        trials = run.rounds.trials
        value = trials.follower_value(np.array(list(result.x.values()))) + 0.0
    gap = 0.0 if result.witness else trials.follower_gap
    upper = min(result.upper, trials.upper)
    return replace(outcome, upper=upper, follower_value=value, follower_gap=gap)
