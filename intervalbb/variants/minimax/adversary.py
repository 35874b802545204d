"""The inner player: finds bad cases for one x by local search, and bounds the worst globally."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes, relative_widths
from contractors.arithmetic.rows import Floats, Indices
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.result import Result
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import Limits
from intervalbb.variants.minimax.climbing import NARROW, WIDE, Climber, Peaks
from intervalbb.variants.minimax.domain import PayoffDomain
from intervalbb.variants.minimax.game import Game, Sample

Solver = Callable[[Model, Options, Limits], Result]

_SCOUTS, _BLIND_STARTS, _ROUNDS = 256, 12, 16
_SAME_PEAK = 1e-5  # as a share of each side


def sample_of(result: Result) -> Sample | None:
    if result.witness is None:
        return None
    return np.array([(side.lo, side.hi) for side in result.witness.values()]).T


def single_points(boxes: Boxes) -> Indices:
    """The boxes that will never be split, the lowest bound first."""
    is_point = (relative_widths(boxes.lo[:-1], boxes.hi[:-1]) < 1e-13).all(axis=0)
    lanes = np.flatnonzero(is_point)
    return lanes[np.argsort(boxes.lo[-1, lanes])]


def joint(point: Floats, ys: Floats) -> Floats:
    return np.vstack((np.tile(point[:, None], ys.shape[1]), ys))


def stacked(samples: Sequence[Sample]) -> Floats:
    """A column for each sample."""
    return np.array([sample[0] for sample in samples]).T


class Adversary:
    def __init__(self, game: Game, options: Options, limits: Limits, solve: Solver) -> None:
        self.game, self._limits, self._solve = game, limits, solve
        self.climber, self.domain = Climber(game), PayoffDomain(game)
        self._random, self._spent = np.random.default_rng(options.seed), 0.0
        self.capacity = 3 * game.size + 6

    @property
    def work(self) -> float:
        return self._spent + self.climber.work + self.domain.work

    def payoffs(self, point: Floats, samples: Sequence[Sample]) -> Floats:
        """Estimates, which are infinite where the payoff is surely undefined."""
        points = joint(point, stacked(samples))
        lo, hi, _ = self.game.system.values(points, points)
        return np.where(lo[0] <= hi[0], hi[0], inf)

    def is_refuted(self, box: tuple[Floats, Floats], samples: Sequence[Sample], top: float) -> bool:
        """Whether some sample's payoff is surely over `top`, or undefined, at the box's corner."""
        points = joint(box[0], stacked(samples))
        return bool((self.game.system.values(points, points).lo > top).any())

    def worst_first(self, point: Floats, samples: Sequence[Sample]) -> list[Sample]:
        """The samples in falling order of payoff. Those that nearly coincide are kept once."""
        ys = stacked(samples)
        order = distinct(ys, self.payoffs(point, samples), 1e-9 * (1 + np.abs(ys).max(axis=1)))
        return [samples[k] for k in order[: self.capacity]]

    def peaks(self, point: Floats, known: Floats) -> Peaks:
        """Distinct local maxima, the worst first: from the `known` y, and from random ones."""
        climber = self.climber
        ys = climber.random_starts(self._random, _SCOUTS)
        points = joint(point, ys)
        lo, hi, _ = self.game.restricted.values(points, points)
        scores = np.where(lo[-1] <= hi[-1], hi[-1], inf)
        order = np.lexsort((-scores, np.maximum(lo[:-1], 0).sum(axis=0)))
        blind = np.hstack((ys[:, order[:2]], ys[:, order[2::8][:4]], ys[:, :_BLIND_STARTS]))
        starts = np.hstack((known, known, blind))
        radii = np.where(np.arange(starts.shape[1]) < known.shape[1], NARROW, WIDE)
        found = climber.climb(np.tile(point[:, None], len(radii)), starts, radii, _ROUNDS)
        kept = distinct(found.ys, found.scores(), _SAME_PEAK * climber.units[:, 0])
        kept = [k for k in kept if found.is_feasible[k]][: self.game.size + 2]
        return Peaks._make(part[..., kept] for part in found)

    def follower(self, starts: Floats) -> Callable[[Floats], tuple[Floats, Floats]]:
        """A function from x to the heights of the peaks that began at `starts`, and their slopes.

        A peak's slope in x is that of its Lagrangian, by the envelope theorem.
        """
        climber, ys, count = self.climber, starts.copy(), starts.shape[1]

        def follow(point: Floats) -> tuple[Floats, Floats]:
            xs = np.tile(point[:, None], count)
            peaks = climber.climb(xs, ys, np.full(count, WIDE / 2), _ROUNDS)
            values, slopes = climber.linearized(xs, peaks.ys)
            ys[:, peaks.is_feasible] = peaks.ys[:, peaks.is_feasible]
            weights = -np.vstack((peaks.multipliers, np.ones(count)))
            return (weights * values).sum(0), np.einsum("kl,kil->li", weights, slopes[:, : len(xs)])

        return follow

    @cached_property
    def _gate(self) -> Gate:
        game = self.game
        space = SearchSpace(Model(game.graph, game.ys, game.graph.number(0), game.on_y))
        return Gate(space, Incumbent(Options().tolerance), 0.0)

    def samples_near(self, y: Floats) -> list[Sample]:
        """At most one sample, which is proved to be feasible. The game must not be coupled."""
        y = self.climber.tidy(y[:, None])[:, 0]
        if not (self.game.on_y or self.game.reply.is_pinned[self.game.size :].any()):
            return [np.array([y, y])] if np.isfinite(y).all() else []
        self._spent += 5e5
        return [np.array(c.witness) for c in self._gate.candidates(y, inf) if c.witness]

    def scouted(self, point: Floats, samples: Sequence[Sample]) -> list[Sample]:
        """The samples and some new ones, the worst first."""
        known = stacked(self.worst_first(point, samples)[: self.game.size + 1])
        found = [new for y in self.peaks(point, known).ys.T for new in self.samples_near(y)]
        return self.worst_first(point, [*samples, *found])

    def worst_case(self, witness: tuple[Floats, Floats], options: Options) -> Result:
        """Its `upper` bounds the payoff, where that is defined, for each x in the box."""
        result = self._solve(self.game.against(witness), options, self._limits)
        self._spent += (
            2e7 + 3e5 * min(result.nodes, 300) + 1e4 * result.nodes
        )  # early rounds are small
        return result


def distinct(ys: Floats, scores: Floats, nearness: Floats) -> list[int]:
    """The columns in falling order of score, without those that are near an earlier one."""
    is_near = np.abs(ys[:, :, None] - ys[:, None]) <= nearness[:, None, None]
    kept, is_taken = list[int](), np.zeros(len(scores), dtype=bool)
    for k in np.argsort(-scores, kind="stable").tolist():
        if not is_taken[k]:
            kept.append(k)
            is_taken |= is_near[:, k].all(axis=0)
    return kept
