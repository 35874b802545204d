"""Tries a proposed pair: solves the follower's problem at its x, and records what that gives."""

from math import inf, nextafter
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import centre_of, relative_widths
from contractors.arithmetic.rows import Floats
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.heuristics.local import LocalSolver
from intervalbb.model.options import Options
from intervalbb.model.result import Result, Status
from intervalbb.model.space import Candidate
from intervalbb.presolve.widening import widened
from intervalbb.search.limits import Limits
from intervalbb.variants.bilevel.players import Players, is_feasible_on
from intervalbb.variants.bilevel.proofs import Place, Prover

# Two values of the follower count as equal within this share of the size of their terms.
_ROUNDING = 2e-13
_NEAR = 1e-11  # how close a move has to be to a simple fraction, to be taken for it
_TINY = 1e-5  # the widest relative side of a witness
_ROOM = 0.45  # the share of the gap by which a proved pair may be worse than a relaxed one
_FARTHEST = 1e304  # a box around a point beyond this might overflow
_NUDGES = 8


class Answer(NamedTuple):
    """The follower's problem at one move. `move` is None unless that is proved to be feasible."""

    move: Place | None
    x: Floats
    result: Result


class Trials:
    def __init__(
        self, players: Players, incumbent: Incumbent, options: Options, limits: Limits
    ) -> None:
        self._players, self._incumbent, self._limits = players, incumbent, limits
        self._allows_relaxed, self._feas_tol = bool(options.feas_tol), options.feas_tol or 1e-8
        self._prover = Prover(players, 0.01 * self._feas_tol, limits)
        self._local = LocalSolver(players.follower_space.system, limits.is_out_of_time)
        self._random = np.random.default_rng(options.seed)
        self.floor = -inf  # a pair with a value under this is proved not to be bilevel feasible
        self.upper = inf  # a bound on the optimum, which may come without a witness
        # The best pair whose reply is optimal within the tolerance, and how far it may be off.
        self.relaxed: Candidate | None = None
        self.follower_gap = inf

    def tidy(self, pair: Floats) -> Floats:
        space = self._players.joint_space
        pair = np.where(space.system.is_integer, np.rint(pair), pair)
        pair = np.clip(np.nan_to_num(pair), -_FARTHEST, _FARTHEST)
        return np.clip(pair, space.inner_lo, space.inner_hi)

    def follower_value(self, pair: Floats) -> float:
        return float(self._players.follower_space.system.estimate(pair)[0][-1])

    def examine(self, pair: Floats, rounds: bool = True, is_last: bool = False) -> Floats | None:
        """Returns the move with the follower's best reply, if one is found.

        With `rounds`, a move that is all but a simple fraction is taken to be one.
        The pair's own y counts as optimal if it ties with that reply. If this `is_last` resort,
        it only has to be within the tolerance, which may gain the leader far more than that.
        """
        size = self._players.size
        if is_last:
            self._prover.insist()
        answer = self._answer(pair, _NEAR * rounds)
        if answer.result.x is None:
            return None
        pair = np.append(answer.x, pair[size:])
        best = np.append(answer.x, list(answer.result.x.values()))
        polished = [self._polished(best), self._polished(pair)]
        pairs = [each for each in (best, *polished, pair) if self._is_allowed(each)] or [best]
        best = min(pairs, key=self.follower_value)
        is_promising = any(map(self._is_promising, pairs))
        if is_promising and (enclosed := self._prove_by_enclosure(answer)) is not None:
            best, pairs = enclosed, [enclosed, pair, polished[1]]
        values, jacobian = self._players.follower_space.system.estimate(best)
        rounding = _ROUNDING * (abs(values[-1]) + np.abs(jacobian[-1]) @ (np.abs(best) + 1))
        for each in pairs:
            if is_last or self.follower_value(each) <= values[-1] + rounding:
                self._record_relaxed(each, answer)
        return self._moderated(best, pair) if answer.result.status == Status.UNBOUNDED else best

    def _answer(self, pair: Floats, reach: float) -> Answer:
        prover, size = self._prover, self._players.size
        if (move := prover.move_near(pair[:size], reach)) is not None:
            result = prover.solve_follower(prover.follower_at(move), pair[size:])
            if result.x is not None or not self._is_allowed(pair):
                return Answer(move, self._centre_of(move, pair), result)
        return Answer(None, pair[:size], self._solve_at(pair))

    def _solve_at(self, pair: Floats) -> Result:
        """The follower's problem at exactly this x, which may be slightly infeasible."""
        players, prover, system = self._players, self._prover, self._players.follower_space.system
        model = prover.follower_at(players.numbers(players.xs, pair))
        if (result := prover.solve_follower(model, pair[players.size :])).x is not None:
            return result
        # Rounding may have left the follower no point. With slightly wider constraints it has
        # the pair's own, and their bound also holds for the exact ones.
        values = system.estimate(pair)[0][:-1]
        excess = np.nan_to_num(np.where(system.is_equality, np.abs(values), values)).max(initial=0)
        eased = widened(model, min(2 * excess + 1e-13, self._feas_tol))
        return prover.solve_follower(eased, pair[players.size :])

    def _centre_of(self, move: Place, pair: Floats) -> Floats:
        if not move:
            return pair[:0]
        lo, hi, _ = self._players.enclose(list(move.values()), pair, pair)
        return self.tidy(np.append(centre_of(lo, hi), pair[len(move) :]))[: len(move)]

    def _polished(self, pair: Floats) -> Floats:
        space, size = self._players.follower_space, self._players.size
        lo, hi = (np.append(pair[:size], end[size:]) for end in (space.inner_lo, space.inner_hi))
        return self.tidy(self._local.minimize(pair, lo, hi, accuracy=0.0))

    def _moderated(self, vast: Floats, pair: Floats) -> Floats:
        """A reply on the way to a vast one that beats the pair's, and whose cut cannot overflow."""
        value = self.follower_value(pair)
        for share in 16.0 ** np.arange(-255, 0):
            nearer = self.tidy(pair + (share * vast - share * pair))
            if self.follower_value(nearer) < value - abs(value) - 1 and self._is_allowed(nearer):
                return nearer
        return vast

    def _is_allowed(self, pair: Floats) -> bool:
        """Whether the pair is feasible for the follower, up to rounding."""
        follower = self._players.follower
        values = self._players.enclose(follower.functions(), pair, pair)
        return is_feasible_on(follower, values, 0.01 * self._feas_tol)

    def _leader_value(self, pair: Floats) -> float:
        """Infinite unless the pair meets both players' constraints within the tolerance."""
        joint = self._players.joint
        values = self._players.enclose(joint.functions(), pair, pair)
        return float(values.hi[0]) if is_feasible_on(joint, values, self._feas_tol) else inf

    def _is_promising(self, pair: Floats) -> bool:
        value = self._leader_value(pair)
        return self._incumbent.upper - value > 0.01 * self._incumbent.tolerance(value)

    def _record_relaxed(self, pair: Floats, answer: Answer) -> None:
        players, value = self._players, self._leader_value(pair)
        to_beat = min(self._incumbent.upper, self.relaxed.value if self.relaxed else inf)
        is_refuted = value < self.floor - self._incumbent.tolerance(value)
        if not value < to_beat or is_refuted or self._is_settled(value):
            return
        # The gap is reported for the pair's doubles, and the answer may be for a fraction.
        is_exact = answer.move in (None, players.numbers(players.xs, pair))
        is_same = is_exact and (answer.x == pair[: players.size]).all()
        lower = (answer.result if is_same else self._solve_at(pair)).lower
        reached = float(players.enclose([players.follower_objective], pair, pair).hi[0])
        gap = max(nextafter(reached - lower, inf), 0.0)
        if gap <= self._feas_tol * max(1.0, abs(reached)) < inf:
            self.relaxed, self.follower_gap = Candidate(pair, value, None), gap
            if self._allows_relaxed:
                self._incumbent.record(self.relaxed)

    def _prove_by_enclosure(self, answer: Answer) -> Floats | None:
        """Also returns a pair in the box of all optimal replies, if that is tiny."""
        if answer.move is None or answer.result.x is None:
            return None
        replies = self._prover.all_replies(answer.move, answer.result.upper)
        found = [self._prover.with_replies(answer.move, box) for box in replies]
        # One of the boxes holds an optimal reply, but it is not known which.
        worst = max((each.value if each else inf for each in found), default=inf)
        self.upper = min(self.upper, worst)
        if len(replies) != 1 or (relative_widths(*replies[0]) > _TINY).any():
            return None
        # Beside a kink or a jump, the box's centre can be a much worse reply than the one found.
        ys = centre_of(*replies[0]), np.clip(list(answer.result.x.values()), *replies[0])
        best = min((self.tidy(np.append(answer.x, y)) for y in ys), key=self.follower_value)
        if found[0]:
            self._incumbent.record(found[0]._replace(point=best))
        return best

    def _is_settled(self, value: float) -> bool:
        """Whether a proved pair is so close to this value that nothing better need be sought."""
        room = _ROOM * self._incumbent.tolerance(value)
        return self._incumbent.upper <= value + room or self._limits.is_out_of_time()

    def prove_relaxed(self) -> None:
        """Looks for an exactly bilevel feasible pair near the relaxed one."""
        if not (relaxed := self.relaxed):
            return
        size, prover, tried = self._players.size, self._prover, []
        for reach in (1e-8, 1e-3):
            if self._is_settled(relaxed.value):
                return
            move = prover.move_near(relaxed.point[:size], reach)
            if move is None or move in tried:
                continue
            tried.append(move)
            if found := prover.with_exact_reply(move, relaxed.point[size:], self._incumbent.upper):
                self._incumbent.record(found)
            elif len(tried) == 1:
                self._prove_by_enclosure(self._answer(relaxed.point, reach))
        for pair in self._nudged(relaxed):
            if not self._is_settled(relaxed.value):
                self._prove_by_enclosure(self._answer(pair, 0.0))

    def nudge(self, pair: Floats, distance: float) -> Floats:
        """The pair with its x moved in a random direction."""
        direction = np.zeros(len(pair))
        direction[: self._players.size] = self._random.normal(size=self._players.size)
        return self.tidy(pair + distance * direction / (np.linalg.norm(direction) or 1.0))

    def _nudged(self, relaxed: Candidate) -> list[Floats]:
        """Moves close by, at which a tie may be broken or a constraint of the leader be slack."""
        slopes = self._players.joint_space.system.estimate(relaxed.point)[1][-1]
        distance = 0.2 * self._incumbent.tolerance(relaxed.value) / (np.abs(slopes).sum() + 1)
        pairs = (self.nudge(relaxed.point, distance) for _ in range(_NUDGES))
        distinct = {pair.tobytes(): pair for pair in pairs}
        distinct.pop(relaxed.point.tobytes(), None)
        return list(distinct.values())
