"""Each box of x gets replies of its own: local maxima in y at its centre, which children refine.

The replies are further variables of one ordinary problem, with sides that differ from box to box.
Its steps then bound all boxes at once, with an error that is quadratic in their width.
"""

from collections.abc import Sequence

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.contractor import Contractor
from contractors.expressions.relations import Relation
from intervalbb.model.model import Variable
from intervalbb.search.recipe import Recipe
from intervalbb.search.steps import STEPS, Context
from intervalbb.variants.minimax.adversary import stacked
from intervalbb.variants.minimax.climbing import WIDE, Climber, Peaks
from intervalbb.variants.minimax.feasible_replies import Proved, ReplyProver
from intervalbb.variants.minimax.game import Contest, Game
from intervalbb.variants.minimax.pool import Pool, Relaxed

_MOST_SLOTS, _SCOUTS, _ROUNDS = 8, 16, 10
_SAME_PEAK = 1e-3  # as a share of each side
_USEFUL_STEPS = ("first order", "lagrangian", "relaxation")
_RECIPE = Recipe(steps=[step for step in STEPS if step.name in _USEFUL_STEPS])


def _slots(game: Game) -> int:
    return min(game.size + 1, _MOST_SLOTS)


def first_replies(contest: Contest) -> dict[str, Floats]:
    """The first box's notes: no replies yet, and for a coupled game a box around all feasible y."""
    notes = {}
    for k, game in enumerate(contest.games):
        notes[f"replies {k}"] = np.full((len(game.ys), _slots(game) + 1, 1), np.nan)
        if game.is_coupled:
            notes["hull"] = np.array([game.reply.lo, game.reply.hi])[:, game.size :, None]
    return notes


class _Replier:
    """Finds the replies in one game."""

    def __init__(self, game: Game, pool: Pool, note: str, seed: int) -> None:
        self._game, self._pool, self._note = game, pool, note
        self._climber, self._prover = Climber(game), ReplyProver(game)
        self._random, self.slots = np.random.default_rng(seed), 1
        lo, hi = (end[: game.size, None] for end in game.reply.sampling_box())
        self._x_units, self._is_whole = hi - lo + 1e-300, game.reply.system.is_integer[: game.size]

    @property
    def work(self) -> float:
        return self._climber.work + self._prover.work

    def replies(self, boxes: Boxes) -> Floats:
        """The ends of `slots` replies for each box, laid out end by slot by side by box."""
        climber, count = self._climber, len(boxes)
        starts = self._starts(boxes)
        ranks, owners = np.nonzero(np.isfinite(starts).all(axis=0))
        x_ends = np.array([boxes.lo[:-1, owners], boxes.hi[:-1, owners]])
        xs = centre_of(*x_ends)
        xs = np.where(self._is_whole[:, None], np.rint(xs), xs)
        widths = np.nan_to_num(((x_ends[1] - x_ends[0]) / self._x_units).max(axis=0, initial=0))
        radii = np.where(ranks <= _slots(self._game), np.clip(4 * widths, 1e-7, WIDE), WIDE)
        peaks = climber.climb(xs, starts[:, ranks, owners], radii, _ROUNDS)
        proved, values = self._proved(x_ends, xs, peaks, radii)

        def table(of_lanes: Floats, blank: float) -> Floats:
            whole = np.full((*of_lanes.shape[:-1], starts.shape[1], count), blank)
            whole[..., ranks, owners] = of_lanes
            return whole

        ys, scores, lanes = (
            table(peaks.ys, np.nan),
            table(peaks.scores(), -np.inf),
            np.arange(count),
        )
        chosen, is_new = self._best_distinct(ys, table(values, -np.inf))
        best = ys[:, None, scores.argmax(axis=0), lanes]
        kept = np.where(is_new, ys[:, chosen, lanes], np.nan)
        boxes.notes[self._note] = np.concatenate((kept, best), axis=1)
        self.slots = max(self.slots, int(is_new.sum(axis=0).max()))
        chosen = np.where(is_new, chosen, chosen[0])[: self.slots]
        ends = table(proved.ends, np.nan)[:, :, chosen, lanes]
        if self._game.is_coupled:
            boxes.notes["promise"] = np.where(scores.max(0) > -np.inf, scores.max(0), np.inf)
        if len(lacking := np.flatnonzero(~is_new[0])):
            ends[..., lacking] = self._last_resort(boxes, lacking, best[:, 0, lacking])[:, :, None]
        sides = ends.shape[1] if self._game.is_coupled else len(self._game.ys)
        return ends[:, :sides].transpose(0, 2, 1, 3)

    def _starts(self, boxes: Boxes) -> Floats:
        """The inherited replies, and a few new starts, as [side, start, box]. Some are NaN."""
        climber, count, inherited = self._climber, len(boxes), boxes.notes[self._note]
        size, lanes = len(inherited), np.arange(count)
        pooled = stacked(self._pool.samples or [np.zeros((2, size))])
        pooled = np.tile(pooled[:, : 2 * _MOST_SLOTS, None], count)
        blind = climber.random_starts(self._random, _SCOUTS * count).reshape(size, -1, count)
        nudges = self._random.integers(-1, 2, (size, _SCOUTS // 2, count))
        near = (
            np.nan_to_num(inherited[:, -1:]) + nudges if climber.is_integer.any() else blind[:, :0]
        )
        tried = np.concatenate((pooled, blind, near), axis=1)
        ys = climber.tidy(tried.reshape(size, -1))
        ends = (np.tile(end[:-1], tried.shape[1]) for end in (boxes.lo, boxes.hi))
        lo, hi, _ = self._game.restricted.values(*(np.vstack((end, ys)) for end in ends))
        payoffs = np.where(lo[-1] <= hi[-1], centre_of(lo[-1], hi[-1]), np.inf)
        starts = [blind[:, 0]]
        if self._game.is_coupled:  # random starts rarely meet a small inner set
            lowest, highest = np.clip(boxes.notes["hull"], climber.near_lo, climber.near_hi)
            starts.append(lowest + (highest - lowest) * self._random.random(lowest.shape))
        # The best of those that are feasible on the whole box, and of those that may be somewhere.
        for levels in (hi[:-1], lo[:-1])[: 1 + bool(self._game.on_y)]:
            keys = -payoffs, np.maximum(levels, 0).sum(axis=0)
            starts.append(tried[:, np.lexsort(np.reshape(keys, (2, -1, count)), axis=0)[0], lanes])
        # A box with few replies takes them all from the pool, and any other takes one.
        picks = self._random.integers(pooled.shape[1], size=count)
        is_first = np.isnan(inherited[:, :1]).all(axis=0)
        known = np.where(is_first, pooled[:, : _slots(self._game)], np.nan)
        new = np.stack([*starts, pooled[:, picks, lanes]], axis=1)
        return np.concatenate((inherited, new, known), axis=1)

    def _proved(
        self, x_ends: Floats, xs: Floats, peaks: Peaks, radii: Floats
    ) -> tuple[Proved, Floats]:
        """A reply for each peak, and its payoff at the centre, or minus infinity if it has none."""
        climber, size = self._climber, self._game.size
        is_active = (peaks.multipliers != 0) | climber.is_equality[:, None]
        proved = self._prover.following(x_ends, peaks.ys, is_active, climber.units)
        values, lanes = peaks.values.copy(), np.flatnonzero(~proved.holds & peaks.is_feasible)
        if len(lanes) and climber.units.any():
            # The active constraints change within the box, so y backs away from all of them.
            x_ends, xs, ys = x_ends[..., lanes], xs[:, lanes], peaks.ys[:, lanes]
            slopes = np.abs(climber.linearized(xs, ys)[1][:-1])
            system = self._game.restricted
            tops = system.values(*(np.vstack((end, ys)) for end in x_ends)).hi[:-1]
            points = np.vstack((xs, ys))
            swings = np.nan_to_num(tops - system.values(points, points).lo[:-1], posinf=0.0)
            leverage = (slopes[:, size:] * climber.units).max(axis=1) + 1e-300
            shares = np.where(climber.is_equality[:, None], swings / leverage, 0.0)
            is_moved = slopes[climber.is_equality, size:].any(axis=0)
            # How far the equalities move y is only estimated, so half the lanes go further.
            boldness = np.maximum(self._random.uniform(-1, 1, len(lanes)), 0)
            reach = 2.5 * 30**boldness * shares.max(axis=0, initial=0) + 1e-10 * 1e7**boldness
            insets = np.minimum(reach, 0.4) * climber.units * is_moved
            margins = 1.1 * swings + (slopes[:, size:] * insets).sum(axis=1) + 1e-9 * leverage
            backed = climber.climb(xs, ys, radii[lanes], _ROUNDS, margins, insets)
            is_active = np.tile(climber.is_equality[:, None], len(lanes))
            second = self._prover.following(x_ends, backed.ys, is_active, climber.units)
            proved.ends[..., lanes], proved.holds[lanes] = second
            values[lanes] = backed.values
        return proved, np.where(proved.holds, np.maximum(values, -1e308), -np.inf)

    def _best_distinct(self, ys: Floats, values: Floats) -> tuple[Indices, Flags]:
        """For each slot and box: which start gave its reply, and whether any was left for it."""
        nearness, lanes = _SAME_PEAK * self._climber.units[:, None], np.arange(values.shape[1])
        chosen, is_new = [], []
        for _ in range(_slots(self._game)):
            chosen.append(best := values.argmax(axis=0))
            is_new.append(values[best, lanes] > -np.inf)
            is_same = (np.abs(ys - ys[:, None, best, lanes]) <= nearness).all(axis=0)
            values = np.where(is_same, -np.inf, values)
        return np.array(chosen), np.array(is_new)

    def _last_resort(self, boxes: Boxes, lanes: Indices, ys: Floats) -> Floats:
        """One reply for boxes on which no peak was proved to stay feasible."""
        game, climber = self._game, self._climber
        ends = np.zeros((2, len(game.ys) + len(game.on_y), len(lanes)))
        ends[0, len(game.ys) :] = np.where(game.restricted.is_equality, 0.0, -np.inf)[:, None]
        if not game.is_coupled:
            ends[:, : len(game.ys)] = self._pool.samples[0][:, :, None]
            return ends
        # A feasible y stays so if the sides that no constraint mentions take other values.
        is_set = self._prover.is_free & ~game.reply.is_pinned[game.size :, None]
        ys, hulls = climber.tidy(np.nan_to_num(ys)), boxes.notes["hull"][..., lanes]
        part = boxes.take(lanes)
        found = self._prover.hull(part, np.where(is_set, ys, hulls))
        boxes.lo[:, lanes], boxes.hi[:, lanes] = part.lo, part.hi
        boxes.notes["hull"] = boxes.notes["hull"].copy()
        boxes.notes["hull"][..., lanes] = np.where(is_set, hulls, found)
        ends[:, : len(game.ys)] = found
        ends[0, len(game.ys) :][self._prover.tight_on(part, found)] = 0.0
        return ends


class Replies(Contractor):
    """A coupled game's boxes get the note "promise": the worst value found at the centre."""

    def __init__(self, contest: Contest, pools: Sequence[Pool], context: Context) -> None:
        self._contest, self._context, self._pruning_work = contest, context, 0.0
        self._repliers = [
            _Replier(game, pool, f"replies {k}", context.options.seed)
            for k, (game, pool) in enumerate(zip(contest.games, pools, strict=True))
        ]
        self._built: tuple[list[int], Relaxed] | None = None

    def contract(self, boxes: Boxes) -> None:
        if not len(boxes):
            return
        further = [each.replies(boxes).reshape(2, -1, len(boxes)) for each in self._repliers]
        slots = [each.slots for each in self._repliers]
        if not self._built or self._built[0] != slots:
            self._built = slots, self._relaxed(slots)
        self._pruning_work += self._built[1].contract(boxes, np.concatenate(further, axis=1))
        self.work = self._pruning_work + sum(each.work for each in self._repliers)

    def _relaxed(self, slots: list[int]) -> Relaxed:
        """Each slot has a copy of y, and in a coupled game a variable for each constraint."""
        contest, graph = self._contest, self._contest.outer.graph
        variables, equations, payoffs = list[Variable](), list[Relation](), list[list[int]]()

        def further(lower: int | None = None, upper: int | None = None) -> int:
            name = f"#reply{len(variables)}"
            variables.append(Variable(name, graph.variable(name), lower, upper))
            return variables[-1].node

        for game, count in zip(contest.games, slots, strict=True):
            payoffs.append([])
            nodes = [node for node, _ in game.on_y] if game.is_coupled else []
            for _ in range(count):
                copies = {y.node: further(y.lower, y.upper) for y in game.ys}
                payoff, *levels = graph.substitute([game.payoff, *nodes], copies)
                payoffs[-1].append(payoff)
                equations += [Relation(graph.subtract(h, further()), "==") for h in levels]
        space = contest.relaxed(payoffs, variables, equations)
        return Relaxed(contest, space, self._context, _RECIPE)
