"""Worst cases that move with x: one step of Newton's method from each of the incumbent's peaks.

A fixed sample at a peak loses the square of the distance from the incumbent, which leaves a cluster
of boxes. The moving one loses the fourth power, and nothing if the payoff is quadratic in y.
"""

from collections.abc import Sequence
from operator import is_

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import SMOOTH, Flags, Floats
from contractors.contractor import Contractor
from contractors.expressions.evaluation import evaluate
from contractors.expressions.tape import Tape
from intervalbb.search.steps import Context
from intervalbb.variants.minimax.adversary import distinct, stacked
from intervalbb.variants.minimax.climbing import NARROW, Climber
from intervalbb.variants.minimax.game import Contest, Game, Sample
from intervalbb.variants.minimax.pool import Pool, Relaxed

_ROUNDS, _SAME_PEAK = 12, 1e-4
_ACTIVE = 1e-4  # a peak counts if it is this near to zero, relative to its slopes in x
_DIGITS = 5  # of the inverse Hessian, so that a round one is exact and terms cancel


def newton_replies(game: Game, point: Floats, starts: Floats) -> list[list[int]]:
    """For each active peak that can move, a formula in x for each side of y. They are guesses."""
    if game.on_y or game.reply.is_pinned[game.size :].any():
        return []
    climber, graph, count = Climber(game), game.graph, starts.shape[1]
    xs = np.tile(point[:, None], count)
    peaks = climber.climb(xs, starts, np.full(count, NARROW), _ROUNDS)
    steepness = (1 + np.abs(point)) @ np.abs(climber.linearized(xs, peaks.ys)[1][-1, : game.size])
    hessians, units = climber.expanded(xs, peaks.ys)[2][:, -1], climber.units[:, 0]
    gradient, replies = game.system.differentiator.gradient(game.payoff), []
    slopes = [gradient.get(y.node, graph.number(0)) for y in game.ys]
    for k in distinct(peaks.ys, peaks.values, _SAME_PEAK * units)[: game.size + 1]:
        ys = peaks.ys[:, k]
        free = np.flatnonzero((climber.lo[:, 0] < ys) & (ys < climber.hi[:, 0]) & (units > 0))
        if not (len(free) and abs(peaks.values[k]) <= _ACTIVE * steepness[k]):
            continue
        hessian = hessians[k][np.ix_(free, free)]
        curvatures = np.linalg.eigvalsh(np.nan_to_num(hessian))
        if not curvatures[0] > 1e-6 * curvatures[-1] > 1e-100:
            continue
        inverse = np.linalg.pinv(hessian) * np.outer(units[free], units[free])
        reply = [graph.number(y) for y in ys.tolist()]
        at_peak = graph.substitute(slopes, {y.node: n for y, n in zip(game.ys, reply, strict=True)})
        for side, row in zip(free, inverse, strict=True):
            terms = zip(_rounded(row), (at_peak[other] for other in free), strict=True)
            reply[side] = graph.linear([(1, reply[side]), *terms])
        if not all(graph.is_constant[node] for node in reply):
            replies.append(reply)
    return replies


def _rounded(row: Floats) -> list[mpq]:
    least = 10.0**-_DIGITS * np.abs(row).max()
    return [mpq(f"{entry:.{_DIGITS}g}") if abs(entry) > least else mpq(0) for entry in row]


class MovingBounds(Contractor):
    """Takes the boxes on which each formula is proved to stay within its parameter's bounds."""

    def __init__(self, contest: Contest, pools: Sequence[Pool], context: Context) -> None:
        self._contest, self._pools, self._context = contest, pools, context
        self._decisive: list[tuple[Sample, ...]] = [() for _ in pools]
        self._relaxed: Relaxed | None = None

    def _rebuild(self, point: Floats) -> None:
        graph, payoffs = self._contest.outer.graph, list[list[int]]()
        formulas, ranges = list[int](), list[Floats]()
        for game, samples in zip(self._contest.games, self._decisive, strict=True):
            payoffs.append(game.payoffs_at(samples[: 2 * game.size]))
            for reply in newton_replies(game, point, stacked(samples)) if samples else ():
                values = {y.node: node for y, node in zip(game.ys, reply, strict=True)}
                payoffs[-1] += graph.substitute([game.payoff], values)
                formulas += reply
                ranges.append(np.array([game.reply.inner_lo, game.reply.inner_hi])[:, game.size :])
        self._relaxed, self.work = None, self.work + 1e7
        if formulas:
            self._formulas = Tape(graph, [x.node for x in self._contest.outer.variables], formulas)
            self._ranges = np.hstack(ranges)[:, :, None]
            self._relaxed = Relaxed(self._contest, self._contest.relaxed(payoffs), self._context)

    def _is_valid(self, boxes: Boxes) -> Flags:
        """A derivative at a kink is a set and no function, so only smooth formulas count."""
        lo, hi, grade = evaluate(self._formulas, boxes.lo, boxes.hi)
        is_inside = (self._ranges[0] <= lo) & (hi <= self._ranges[1]) & (grade >= SMOOTH)
        return np.asarray(is_inside.all(axis=0))

    def contract(self, boxes: Boxes) -> None:
        best, decisive = self._context.incumbent.best, [pool.decisive for pool in self._pools]
        if best and not all(map(is_, decisive, self._decisive)):
            self._decisive = decisive
            self._rebuild(best.point)
        if self._relaxed and len(lanes := np.flatnonzero(self._is_valid(boxes))):
            self.work += self._relaxed.contract(part := boxes.take(lanes))
            boxes.lo[:, lanes], boxes.hi[:, lanes] = part.lo, part.hi
