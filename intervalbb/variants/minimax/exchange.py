"""The local min-max solve, and the proof of a point's worst value."""

from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import Floats
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.heuristics.local import LocalSolver
from intervalbb.model.options import Options
from intervalbb.model.result import Result
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.variants.minimax.adversary import Adversary, sample_of, single_points
from intervalbb.variants.minimax.game import Contest, Game, Sample
from intervalbb.variants.minimax.pool import Pool
from intervalbb.variants.minimum import solve_model

_EXCHANGES, _LAST_CHANCES = 30, 2
_INNER_NODES = 200_000


class Exchange:
    """Finds points: minimizes against some samples of y, adds the new worst cases, and repeats."""

    def __init__(
        self, game: Game, pool: Pool, incumbent: Incumbent, options: Options, limits: Limits
    ) -> None:
        self._game, self._pool, self._incumbent = game, pool, incumbent
        self._options, self._limits = options, limits
        self._random = np.random.default_rng(options.seed)
        self._outer = Gate(SearchSpace(game.outer), Incumbent(options.tolerance), 0.0)
        self._adversary = Adversary(game, options, limits, solve_model)
        self._payoffs = self._adversary.payoffs
        self._local_work, self._probing_work, self._failures = 0.0, 0.0, 0

    @property
    def _work(self) -> float:
        return self._local_work + self._adversary.work

    def begin(self) -> None:
        """There is nothing to do before the first box."""

    def search(self, boxes: Boxes, work: float) -> None:
        incumbent = self._incumbent
        for rank, lane in enumerate(single_points(boxes)):
            if rank < _LAST_CHANCES or self._probing_work < work:
                self._settle(boxes, lane)
        if incumbent.best and self._probing_work < work / 2:
            self._settle(boxes, self._random.choice(np.argsort(boxes.lo[-1])[:4]))
        budget = work / (1 + self._failures) ** 0.5
        if self._work - self._probing_work > budget or boxes.lo[-1].min() >= incumbent.cutoff:
            return
        promise = boxes.notes.get("promise", boxes.hi[-1])
        first = promise.argmin() if promise.min() < incumbent.cutoff else boxes.lo[-1].argmin()
        start = boxes.notes.get("point", boxes.centres()[:-1])[:, first]
        start = np.where(np.isfinite(start), start, boxes.centres()[:-1, first])
        cutoff = incumbent.cutoff
        self.descend(start)
        self._failures = 0 if incumbent.cutoff < cutoff else self._failures + 1

    def _settle(self, boxes: Boxes, lane: np.integer) -> None:
        """Finds the worst case at a box's centre, which bounds every box and may give a point."""
        if boxes.lo[-1, lane] >= self._incumbent.cutoff or self._limits.is_out_of_time():
            return
        before, lo, hi = self._work, boxes.lo[:-1, lane], boxes.hi[:-1, lane]
        point = self._outer.tidy(centre_of(lo, hi)[:, None])[:, 0]
        samples = self._adversary.scouted(point, self._pool.samples)
        if (found := self._prove(point, samples)) is not None:
            samples = self._adversary.worst_first(point, [found, *samples])
        ends = (
            np.vstack((end[:-1], np.tile(side[:, None], len(boxes))))
            for end, side in zip((boxes.lo, boxes.hi), samples[0], strict=True)
        )
        np.maximum(boxes.lo[-1], self._game.system.values(*ends).lo[0], out=boxes.lo[-1])
        pooled = self._payoffs(point, list(self._pool.samples)).max()
        if pooled < self._incumbent.cutoff <= self._payoffs(point, samples[:1])[0]:
            self._remember([samples[0], *self._pool.samples])
        self._local_work += 1e6
        self._probing_work += self._work - before

    def _remember(self, samples: list[Sample]) -> None:
        self._pool.remember(samples, 2 * self._adversary.capacity)

    def descend(self, start: Floats) -> None:
        point = self._outer.tidy(start[:, None])[:, 0]
        samples, level, best, setbacks = list(self._pool.samples), -inf, (inf, point), 0
        for _ in range(_EXCHANGES):
            samples = self._adversary.scouted(point, samples)
            worst = float(self._payoffs(point, samples).max())
            if worst == inf > best[0]:  # it has left the domain, so it takes half the step
                point, level = (point + best[1]) / 2, -inf
                continue
            best, setbacks = ((worst, point), 0) if worst < best[0] else (best, setbacks + 1)
            accuracy = 0.02 * self._incumbent.tolerance(worst if worst < inf else 0.0)
            if setbacks > 2 + self._game.size or self._limits.is_out_of_time():
                break
            if worst <= level + accuracy:
                found, best = self._prove(point, samples), (inf, point)
                if found is None or self._payoffs(point, [found])[0] <= worst + 10 * accuracy:
                    break
                samples.insert(0, found)
            point = self._reply_to(samples, np.append(point, min(worst, 1e30)), 0.05 * accuracy)
            level = float(self._payoffs(point, samples).max())
            if inf > level > self._incumbent.upper:
                break
        if best[0] < inf:
            found = self._prove(best[1], self._adversary.scouted(best[1], samples))
            samples = samples if found is None else [found, *samples]
        self._remember(samples)

    def _reply_to(self, samples: list[Sample], start: Floats, accuracy: float) -> Floats:
        relaxed = Contest.of(self._game).sampled([samples])
        local = LocalSolver(relaxed.system, self._limits.is_out_of_time)
        found = local.minimize(start, relaxed.inner_lo, relaxed.inner_hi, accuracy)
        self._local_work += local.work + 300 * relaxed.system.slopes_tape.size * len(samples)
        return found[:-1]

    def _prove(self, point: Floats, samples: list[Sample]) -> Sample | None:
        """Bounds the point's worst value by a global search, and returns the worst case."""
        incumbent, estimate = self._incumbent, float(self._payoffs(point, samples).max())
        if estimate == inf or estimate >= incumbent.upper - 0.2 * incumbent.tolerance(estimate):
            return None
        found = self._outer.candidates(self._outer.tidy(point[:, None])[:, 0], inf)
        witness = found[-1].witness if found else None
        if not witness or (result := self._bound(witness, estimate)) is None:
            return None
        sample = sample_of(result)
        if result.upper < incumbent.upper:
            incumbent.record(Candidate(found[-1].point, result.upper, witness))
            samples = self._adversary.worst_first(
                point, samples if sample is None else [*samples, sample]
            )
            self._pool.decisive = tuple(samples[: 2 * self._game.size + 2])
        return sample

    def _bound(self, witness: tuple[Floats, Floats], estimate: float) -> Result | None:
        """The worst value for the x in this box, unless the payoff may be undefined."""
        if self._adversary.domain.doubt(witness) is not None:
            return None
        tolerance = 0.2 * self._incumbent.tolerance(estimate)
        options = Options(abs_tol=tolerance, rel_tol=0, node_limit=_INNER_NODES, threads=1)
        return self._adversary.worst_case(witness, options)

    def worst_cases(self) -> list[Floats]:
        """The distinct samples that come close to the incumbent's worst value."""
        best, samples = self._incumbent.best, list(self._pool.decisive)
        if not best or not samples:
            return []
        lo, hi = (end[self._game.size :] for end in self._game.reply.sampling_box())
        cases: list[Floats] = []
        for sample, payoff in zip(samples, self._payoffs(best.point, samples), strict=True):
            is_close = not cases or payoff >= best.value - 10 * self._options.tolerance(best.value)
            if is_close and all((np.abs(sample[0] - y) > 0.01 * (hi - lo)).any() for y in cases):
                cases.append(centre_of(*sample))
        return cases
