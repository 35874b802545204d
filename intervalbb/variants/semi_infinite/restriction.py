"""Finds points by the exchange method on restricted constraints, and proves them."""

from collections.abc import Iterator, Sequence
from math import inf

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
from intervalbb.variants.minimax.adversary import (
    Adversary,
    Solver,
    sample_of,
    single_points,
    stacked,
)
from intervalbb.variants.minimax.game import Contest, Game, Sample
from intervalbb.variants.minimax.local import WithRows
from intervalbb.variants.minimax.pool import Pool

_EXCHANGES, _LAST_CHANCES, _PATIENCE = 60, 4, 3
_WINDOW = 5  # if this many exchanges have not brought the point much nearer, the peaks are followed
_INNER_NODES, _TIGHT_NODES = 200_000, 300
# Margins are distances in x, relative to one plus its size. Under the first, rounding decides.
_LEAST_MARGIN, _MOST_MARGIN = 1e-13, 1e-5
_SMALL_EXCESS = 1e-3
_POOL_NODES = 150  # the nonlinear nodes that a pool's samples may have in all, to keep its LP small
_LOSS = 0.25  # the share of the tolerance that the margin is meant to cost
_ROUNDINGS = (9, 6, 3)  # the decimals to which a point is rounded, where no margin is left

Samples = list[list[Sample]]  # some for each game


class Restriction:
    """Minimizes with a margin inside each sampled constraint, adds the worst cases, and repeats.

    Once the samples are close enough, the margin covers all the parameters between them.
    """

    def __init__(
        self,
        contest: Contest,
        pools: Sequence[Pool],
        incumbent: Incumbent,
        options: Options,
        limits: Limits,
        solve: Solver,
    ) -> None:
        self._pools, self._incumbent, self._options = pools, incumbent, options
        self._adversaries = [Adversary(game, options, limits, solve) for game in contest.games]
        self._space, self._should_stop = SearchSpace(contest.outer), limits.is_out_of_time
        self._gate = Gate(self._space, Incumbent(options.tolerance), 0.0)
        self._random = np.random.default_rng(options.seed)
        self._local_work, self._failures = 0.0, 0

    @property
    def _work(self) -> float:
        return self._local_work + sum(adversary.work for adversary in self._adversaries)

    def begin(self) -> None:
        """There is nothing to do before the first box."""

    def search(self, boxes: Boxes, work: float) -> None:
        incumbent, centres, order = self._incumbent, boxes.centres()[:-1], np.argsort(boxes.lo[-1])
        for rank, lane in enumerate(single_points(boxes)):
            is_due = rank < _LAST_CHANCES or self._work < work
            if is_due and boxes.lo[-1, lane] < incumbent.cutoff:
                self._settle(self._gate.tidy(centres[:, lane, None])[:, 0])
        share = 1 / (1 + self._failures) ** 0.5 if incumbent.best else 2
        if self._work <= share * work and boxes.lo[-1].min() < incumbent.cutoff:
            lane = self._random.choice(order) if self._failures % 2 else order[0]
            start, cutoff = boxes.notes.get("point", centres)[:, lane], incumbent.cutoff
            is_hinted = np.isfinite(start) & (self._failures % 3 < 2)
            self.descend(np.where(is_hinted, start, centres[:, lane]))
            self._failures = 0 if incumbent.cutoff < cutoff else self._failures + 1

    def _settle(self, point: Floats) -> None:
        """Proves a point that cannot move, or else pools the worst cases that rule it out."""
        samples = self._scouted(point, [list(pool.samples) for pool in self._pools])
        upper = self._incumbent.upper
        self._prove(point, samples, is_tight=True, is_last=True)
        self._remember(point, samples, self._incumbent.upper < upper)

    def descend(self, start: Floats) -> None:
        point = self._gate.tidy(start[:, None])[:, 0]
        samples, upper = [list(pool.samples) for pool in self._pools], self._incumbent.upper
        inside: tuple[float, Floats] | None = None  # the best point that seemed feasible
        margin, scale, has_room, is_solved = 0.0, 1.0, True, False
        excesses, follows = list[float](), False
        for done in range(_EXCHANGES):
            samples = self._scouted(point, samples)
            excess, value = self._excess(point, samples), self._value(point)
            is_inside = excess <= (-0.2 * margin if margin else _LEAST_MARGIN)
            if is_inside and is_solved:
                if margin and (loss := self._loss(point, samples, follows)) > 2 * _LOSS:
                    scale *= _LOSS / loss
                    inside = min(inside or (inf, point), (value, point), key=lambda p: p[0])
                    if margin <= _LEAST_MARGIN or scale < 1e-6:
                        break
                elif not self._prove(point, samples, is_tight=not margin):
                    break
            elif is_inside and self._meets_others(point):
                inside = min(inside or (inf, point), (value, point), key=lambda p: p[0])
            if self._should_stop():
                break
            excesses.append(excess if excess > 0 and is_solved else inf)
            follows = follows or min(excesses[-_WINDOW:]) > 0.3 * min(
                excesses[:-_WINDOW], default=inf
            )
            margin = has_room * self._margin(point, scale)
            last, (point, is_solved) = point, self._solved(point, samples, margin, follows)
            if not is_solved and margin:
                margin, (point, is_solved) = 0.0, self._solved(last, samples, 0.0, follows)
                has_room = not is_solved or excess > _MOST_MARGIN
            if (point == last).all() and not (is_solved and is_inside):
                if is_solved and not margin:
                    self._prove(point, samples, is_tight=True)
                break
            if not (is_solved or done < _PATIENCE) or (is_solved and not self._is_gain(point)):
                break
        if inside:
            self._prove(inside[1], samples, is_tight=False)
        self._remember(point, samples, self._incumbent.upper < upper)

    def _value(self, point: Floats) -> float:
        return float(np.nan_to_num(self._space.system.middles(point)[0][-1], nan=inf))

    def _is_gain(self, point: Floats) -> bool:
        value = self._value(point)
        return value < self._incumbent.upper - 0.1 * self._incumbent.tolerance(value)

    def _scouted(self, point: Floats, samples: Samples) -> Samples:
        return [a.scouted(point, ys) for a, ys in zip(self._adversaries, samples, strict=True)]

    def _rows(self, point: Floats, ys: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The payoffs at these y of each game, and their gradients in x."""
        found = [
            adversary.climber.linearized(np.tile(point[:, None], each.shape[1]), each)
            for adversary, each in zip(self._adversaries, ys, strict=True)
        ]
        slopes = np.hstack([slopes[-1, : len(point)] for _, slopes in found])
        return -np.concatenate([values[-1] for values, _ in found]), -slopes.T

    def _steepness(self, point: Floats, slopes: Floats) -> Floats:
        """How much each function changes over a relative distance of one, as x can move."""
        space = self._space
        units = np.minimum(1 + np.abs(point), space.hi - space.lo) * ~space.system.is_integer
        return np.asarray(np.abs(slopes) @ units)

    def _excess(self, point: Floats, samples: Samples) -> float:
        """About how far the point lies outside the sampled constraints; negative inside."""
        values, slopes = self._rows(point, list(map(stacked, samples)))
        steepness = self._steepness(point, slopes)
        # A constraint that is tight whatever x is can have no margin, and needs none.
        distances = np.where(values <= 0, -inf, inf)
        is_moved = steepness > 1e-14 * steepness.max()
        return float(
            np.nan_to_num(np.where(is_moved, values / steepness, distances), nan=inf).max()
        )

    def _meets_others(self, point: Floats) -> bool:
        system = self._space.system
        values = system.middles(point)[0][:-1]
        return bool((np.where(system.is_equality, np.abs(values), values) <= 1e-7).all())

    def _margin(self, point: Floats, scale: float) -> float:
        values, slopes = self._space.system.estimate(point)
        allowed = _LOSS * self._incumbent.tolerance(float(np.nan_to_num(values[-1])))
        margin = min(allowed / float(self._steepness(point, slopes[-1]) + 1e-300), _MOST_MARGIN)
        return max(float(scale * margin), _LEAST_MARGIN)

    def _solved(
        self, start: Floats, samples: Samples, margin: float, follows: bool
    ) -> tuple[Floats, bool]:
        """A local minimizer against the samples, and whether it keeps most of the margin.

        With `follows`, the peaks at the start move with x. That costs more, but converges where
        each sample rules out only the neighbourhood of its own x.
        """
        space, ys = self._space, list(map(stacked, samples))
        pairs = zip(self._adversaries, ys, strict=True)
        peaks = [(each, each.peaks(start, known[:, :1]).ys) for each, known in pairs if follows]
        followers = [adversary.follower(starts) for adversary, starts in peaks if starts.size]

        def rows(point: Floats) -> tuple[Floats, Floats]:
            parts = [self._rows(point, ys), *(follow(point) for follow in followers)]
            values, slopes = map(np.concatenate, zip(*parts, strict=True))
            return values + margin * self._steepness(point, slopes), slopes

        count = sum(map(len, samples)) + sum(starts.shape[1] for _, starts in peaks)
        system = WithRows(space.system, count, rows)
        local = LocalSolver(system, self._should_stop, 40 if follows else 150)
        accuracy = 1e-4 * self._incumbent.tolerance(min(abs(self._value(start)), 1e30))
        point = local.minimize(start, space.inner_lo, space.inner_hi, accuracy)
        allowed = -0.5 * margin if margin else 1e-9
        if allowed < (excess := self._excess(point, samples)) < _SMALL_EXCESS:
            # The solver's last step got lost in rounding. A small box gives it a finer scale.
            reach = 100 * (excess + margin) * (1 + np.abs(point))
            lo, hi = (
                np.maximum(space.inner_lo, point - reach),
                np.minimum(space.inner_hi, point + reach),
            )
            excess = self._excess(point := local.minimize(point, lo, hi, accuracy), samples)
        self._local_work += local.work
        return point, excess <= allowed and self._meets_others(point)

    def _loss(self, point: Floats, samples: Samples, follows: bool) -> float:
        """What the margin costs, as a share of the tolerance."""
        (free, is_solved), value = self._solved(point, samples, 0.0, follows), self._value(point)
        tolerance = self._incumbent.tolerance(value) + 1e-300
        return (value - self._value(free)) / tolerance if is_solved else 0.0

    def _prove(
        self, point: Floats, samples: Samples, is_tight: bool, is_last: bool = False
    ) -> bool:
        """Records the point if it is proved. Tells whether a new worst case joined the samples."""
        if not self._is_gain(point):
            return False
        count = sum(map(len, samples))
        for found in self._candidates(point, is_tight):
            if found.witness and self._holds(found.witness, samples, 0.0):
                self._incumbent.record(found)
                return False
        has_grown, slack = sum(map(len, samples)) > count, self._options.feas_tol
        # A point that is only nearly feasible lowers the cutoff for good, so it is a last resort.
        is_last = is_last or self._failures >= _PATIENCE
        if slack and is_last and (near := self._gated(point).best):
            is_closed = not any(adversary.game.is_strict for adversary in self._adversaries)
            has_no_room = is_tight or not near.witness
            if is_closed and has_no_room and self._holds((near.point, near.point), samples, slack):
                self._incumbent.record(near._replace(witness=None))
                return False
        return has_grown and not is_tight

    def _gated(self, point: Floats) -> Incumbent:
        """What the gate makes of the point under the other constraints."""
        found = Incumbent(self._options.tolerance)
        (gate := Gate(self._space, found, self._options.feas_tol)).offer(point)
        self._local_work += gate.work
        if not found.proved:
            prove_exactly(self._space, found, self._should_stop)
        return found

    def _candidates(self, point: Floats, is_tight: bool) -> Iterator[Candidate]:
        """A set without an interior often has a point with few digits."""
        rounded = [np.round(point, decimals) for decimals in _ROUNDINGS * is_tight]
        for each in {each.tobytes(): each for each in (point, *rounded)}.values():
            if self._is_gain(each) and (found := self._gated(each).proved):
                yield found

    def _holds(self, box: tuple[Floats, Floats], samples: Samples, slack: float) -> bool:
        """Whether each payoff is defined, and at most `slack`, for all y and all x in the box.

        A y that stands in the way joins the samples.
        """
        pairs = list(zip(self._adversaries, samples, strict=True))
        estimates = [float(adversary.payoffs(box[0], ys).max()) for adversary, ys in pairs]
        if any(adversary.is_refuted(box, ys, slack) for adversary, ys in pairs):
            return False
        for (adversary, ys), estimate in zip(pairs, estimates, strict=True):
            if (doubt := adversary.domain.doubt(box)) is not None:
                ys += [
                    y for y in adversary.samples_near(doubt) if adversary.is_refuted(box, [y], 0)
                ]
                return False
            if not _stays_under(adversary, box, ys, estimate, slack):
                return False
        return True

    def _remember(self, point: Floats, samples: Samples, is_decisive: bool) -> None:
        for pool, adversary, ys in zip(self._pools, self._adversaries, samples, strict=True):
            size, nodes = adversary.game.size, _nonlinear_nodes(adversary.game)
            room = min(max(_POOL_NODES // (2 * nodes + 1), size + 1), adversary.capacity)
            if is_decisive and (best := self._incumbent.best):
                pool.decisive = tuple(adversary.worst_first(best.point, ys)[:room])
            pool.remember(adversary.worst_first(point, ys), 2 * room)
            # The steps are built anew for each pool.
            self._local_work += 2e5 * len(pool.samples) * (1 + nodes)


def _stays_under(
    adversary: Adversary, box: tuple[Floats, Floats], ys: list[Sample], estimate: float, top: float
) -> bool:
    """The global search, whose gap may be nearly as wide as the room under `top`."""
    for _ in range(2):  # the first search may find that there is less room
        room = max(top - estimate, 0.0)
        nodes = _INNER_NODES if room > 1e-15 else _TIGHT_NODES
        options = Options(abs_tol=0.7 * room, rel_tol=0.5, node_limit=nodes, threads=1)
        result = adversary.worst_case(box, options)
        if result.upper < 0 if adversary.game.is_strict else result.upper <= top:
            return True
        if result.lower > top and (sample := sample_of(result)) is not None:
            ys.append(sample)
        if not estimate + 0.1 * room < result.lower <= top:
            break
        estimate = result.lower
    return False


def _nonlinear_nodes(game: Game) -> int:
    """How many nodes that are nonlinear in x each sample adds to the relaxed problem."""
    graph, count = game.graph, 0
    with_x, with_y = ({variable.node for variable in side} for side in (game.xs, game.ys))
    for index in graph.reachable([game.payoff]):
        op, args = graph[index][:2]
        for known in (with_x, with_y):
            known.update([index] * (not known.isdisjoint(args)))
        is_linear = op == "linear" or (op == "multiply" and not with_x.issuperset(args))
        count += index in with_x and index in with_y and not is_linear
    return count
