"""Finds points in a game whose constraints couple the players."""

from dataclasses import replace
from math import inf
from operator import itemgetter

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from intervalbb.feasibility.exact import prove_exactly
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.heuristics.local import LocalSolver
from intervalbb.model.options import Options
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.variants.minimax.adversary import sample_of, single_points, stacked
from intervalbb.variants.minimax.climbing import Peaks
from intervalbb.variants.minimax.exchange import Exchange
from intervalbb.variants.minimax.game import Contest, Game
from intervalbb.variants.minimax.local import WithRows
from intervalbb.variants.minimax.pool import Pool

_EXCHANGES, _EVALUATIONS, _LAST_CHANCES, _HOPES = 6, 30, 4, 8


class CoupledExchange(Exchange):
    """No y serves every x here, so the local solve follows each peak as x moves."""

    def __init__(
        self, game: Game, pool: Pool, incumbent: Incumbent, options: Options, limits: Limits
    ) -> None:
        super().__init__(game, pool, incumbent, options, limits)
        # These have a y beside x, which shows that x leaves the inner player a move.
        self._joint = SearchSpace(replace(game.model, objective=game.graph.number(0)))
        self._cooperative = SearchSpace(game.model)
        self._levelled = Contest.of(game).relaxed([[]], game.ys, game.on_y)
        # The values, centres and replies of boxes that promised a gain, and wait for the budget.
        self._hopes: list[tuple[float, Floats, Floats]] = []

    def search(self, boxes: Boxes, work: float) -> None:
        incumbent, before, order = self._incumbent, self._work, np.argsort(boxes.lo[-1])
        promise, centres = boxes.notes.get("promise", boxes.hi[-1]), boxes.centres()[:-1]
        replies = np.nan_to_num(boxes.notes["replies 0"][:, -1])
        for rank, lane in enumerate(single_points(boxes)):
            is_due = rank < _LAST_CHANCES or self._probing_work + self._work - before < work
            if is_due and boxes.lo[-1, lane] < incumbent.cutoff:
                self._attempt(centres[:, lane], replies[:, lane, None])
        best = promise.argmin()
        hopes = [*self._hopes, (float(promise[best]), centres[:, best], replies[:, best, None])]
        self._hopes = sorted((h for h in hopes if self._is_gain(h[0])), key=itemgetter(0))[:_HOPES]
        start = boxes.notes.get("point", centres)[:, order[0]]
        start = np.where(np.isfinite(start), start, centres[:, order[0]])
        start = self._hopes[0][1] if self._hopes else start
        is_open = boxes.lo[-1].min() < incumbent.cutoff
        if is_open and self._probing_work < work / 3:
            if self._hopes:
                self._attempt(*self._hopes.pop(0)[1:])
            self._cooperate(boxes.take(order[:1]), replies[:, order[0]])
        self._probing_work += self._work - before
        if is_open and self._work - self._probing_work <= 0.5 * work / (1 + self._failures):
            cutoff = incumbent.cutoff
            self.descend(start)
            self._failures = 0 if incumbent.cutoff < cutoff else self._failures + 1

    def _cooperate(self, box: Boxes, y: Floats) -> None:
        """Minimizes over both players, which is right where x leaves only a single reply."""
        space, size = self._cooperative, self._game.size
        lo, hi = space.inner_lo.copy(), space.inner_hi.copy()
        lo[:size], hi[:size] = np.clip((box.lo[:-1, 0], box.hi[:-1, 0]), lo[:size], hi[:size])
        start = np.clip(np.append(box.centres()[:-1, 0], y), lo, hi)
        local = LocalSolver(space.system, self._limits.is_out_of_time, _EVALUATIONS)
        found = local.minimize(
            np.where(space.system.is_integer, np.rint(start), start), lo, hi, 0.0
        )
        self._local_work += local.work
        if self._is_gain(space.system.middles(found)[0][-1]):
            self._attempt(found[:size], found[size:, None])

    def _is_gain(self, value: float) -> bool:
        return bool(value < self._incumbent.upper - 0.2 * self._incumbent.tolerance(value))

    def _peaks(self, point: Floats, known: Floats) -> Peaks:
        pooled = [stacked(self._pool.samples)] if self._pool.samples else []
        return self._adversary.peaks(point, np.nan_to_num(np.hstack((known, *pooled))))

    def descend(self, start: Floats) -> None:
        point = self._outer.tidy(start[:, None])[:, 0]
        known, level, best = np.empty((len(self._game.ys), 0)), -inf, (inf, point)
        for _ in range(_EXCHANGES):
            peaks = self._peaks(point, known)
            worst = float(peaks.values.max(initial=-inf)) if len(peaks.values) else inf
            accuracy = 0.02 * self._incumbent.tolerance(worst if worst < inf else 0.0)
            best = min(best, (worst, point), key=lambda each: each[0])
            if worst <= level + accuracy or self._limits.is_out_of_time():
                break
            # A peak of an earlier point may come back, though it has none here.
            known = np.hstack((peaks.ys, known))[:, : self._game.size + 3]
            if not known.size:
                known = self._adversary.climber.random_starts(self._random, 1)
            point, level = self._follow(point, known, worst if abs(worst) < inf else 0.0, accuracy)
            if not self._is_gain(level):
                break
        else:
            self._attempt(point, known)
        if not self._attempt(best[1], known) and best[1] is not point and self._is_gain(level):
            self._attempt(point, known)

    def _follow(
        self, point: Floats, ys: Floats, worst: float, accuracy: float
    ) -> tuple[Floats, float]:
        """Minimizes the highest of the peaks that start at `ys`. Returns the point and level."""
        climber, size, space = self._adversary.climber, self._game.size, self._levelled
        follow, count = self._adversary.follower(ys), ys.shape[1]

        def rows(at: Floats) -> tuple[Floats, Floats]:
            (heights, slopes), jacobian = follow(at[:size]), np.zeros((count, len(at)))
            jacobian[:, :size], jacobian[:, size] = slopes, -1
            return heights - at[size], jacobian

        system = WithRows(space.system, count, rows)
        local = LocalSolver(system, self._limits.is_out_of_time, _EVALUATIONS)
        start = np.concatenate((point, [worst], climber.tidy(ys)[:, 0]))
        found = local.minimize(start, space.inner_lo, space.inner_hi, accuracy)
        self._local_work += local.work
        return found[:size], float(found[size])

    def _attempt(self, point: Floats, known: Floats) -> bool:
        """Tries to prove the point, if its peaks promise a gain. Tells whether it was one."""
        point = self._outer.tidy(point[:, None])[:, 0]
        incumbent, size, peaks = self._incumbent, self._game.size, self._peaks(point, known)
        ys = peaks.ys if len(peaks.values) else np.nan_to_num(known)
        if not ys.size or (len(peaks.values) and not self._is_gain(peaks.values[0])):
            return False
        if not (found := self._with_reply(point, ys[:, 0])) or not found.witness:
            return False
        # The witness has a feasible pair, so its x leaves a move. The bound holds for each x in it.
        witness = found.witness[0][:size], found.witness[1][:size]
        if (result := self._bound(witness, float(peaks.values.max(initial=0.0)))) is None:
            return False
        samples = [np.array([y, y]) for y in peaks.ys.T]
        samples = samples if (sample := sample_of(result)) is None else [sample, *samples]
        if is_better := -inf < result.upper < incumbent.upper:
            incumbent.record(Candidate(found.point[:size], result.upper, witness))
            self._pool.decisive = tuple(samples)
        self._pool.remember([*samples, *self._pool.samples], size + 6)
        return is_better

    def _with_reply(self, point: Floats, y: Floats) -> Candidate | None:
        """A feasible pair near this one."""
        found = Incumbent(self._options.tolerance)
        (gate := Gate(self._joint, found, self._options.feas_tol)).offer(np.append(point, y))
        self._local_work += gate.work
        if not found.proved:
            prove_exactly(self._joint, found, self._limits.is_out_of_time)
        return found.proved
