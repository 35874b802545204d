"""Proofs about the y that are feasible for the x of a box, where constraints may couple them.

A reply is a box of y, with a range for each constraint's value. Its claim is that for every
feasible x of its box, some feasible y lies in it and gives the constraints values in these ranges.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import DEFINED, LIPSCHITZ, Flags, Floats
from contractors.expressions.relations import Relation
from contractors.mean_value import MeanValue
from contractors.propagation import Propagator
from contractors.system import System
from intervalbb.variants.minimax.game import Game

_INFLATIONS, _STRICT_MARGIN = 4, 1e-12
_HULL_DEPTH, _MOST_PIECES = 10, 32


class Proved(NamedTuple):
    ends: Floats  # [end, side, lane], with the sides of y and then the constraints' ranges
    holds: Flags


def _times(matrices: Floats, vectors: Floats) -> Floats:
    """For matrices without negative entries. A zero entry cancels an infinite one."""
    return np.asarray(np.where(matrices == 0, 0.0, matrices * vectors).sum(axis=1))


def _sizes(lo: Floats, hi: Floats) -> Floats:
    return np.minimum(np.maximum(-lo, hi), 1e300)


class ReplyProver:
    def __init__(self, game: Game) -> None:
        self._game, self._system, self.work = game, game.restricted, 0.0
        self._lo, self._hi = (
            end[game.size :, None] for end in (game.reply.inner_lo, game.reply.inner_hi)
        )
        self._is_integer = self._system.is_integer[game.size :, None]
        self._is_pinned = game.reply.is_pinned[game.size :, None]
        self._top = np.where(self._is_pinned, game.reply.hi[game.size :, None], self._hi)
        bound = game.graph.variables_in(node for node, _ in game.on_y)
        self.is_free = np.array([y.node not in bound for y in game.ys])[:, None]  # of constraints
        # A sum of k rounded products of numbers that are not negative is low by under k * 2**-52.
        self._rounding = (len(game.model.variables) + len(game.on_y) + 8) * 2.0**-50

    def following(self, x_ends: Floats, ys: Floats, is_active: Flags, units: Floats) -> Proved:
        """Replies near `ys` that move with x, so as to keep the active constraints tight.

        `units` weigh how far each side of y is to move. Any arguments give sound results.
        """
        game, system, size = self._game, self._system, self._game.size
        ys = np.clip(np.where(self._is_integer, np.rint(ys), ys), self._lo, self._hi)
        holds = np.asarray(np.isfinite(ys).all(axis=0)) & game.reply.has_points
        fixed = np.array([ys, np.where(self._is_pinned, self._top, ys)])
        box, targets = np.concatenate((x_ends, fixed), axis=1), np.zeros(is_active.shape)
        if len(lanes := np.flatnonzero(is_active.any(axis=0))):
            parts = box[..., lanes], is_active[:, lanes], units
            box[..., lanes], targets[:, lanes], has_zero = self._solved(*parts)
            holds[lanes] &= has_zero
        holds &= (game.meets_constraints(*box) | is_active).all(axis=0)
        holds &= ((self._lo <= box[0, size:]) & (box[1, size:] <= self._top)).all(axis=0)
        values = np.array(system.values(*box)[:2])[:, :-1]
        ranges = np.where(is_active, targets, values)
        self.work += 2e5 + 10 * system.values_tape.size * len(holds)
        return Proved(np.concatenate((box[:, size:], ranges), axis=1), holds)

    def _solved(self, box: Floats, is_active: Flags, units: Floats) -> tuple[Floats, Floats, Flags]:
        """Widens the sides of y until, for each x, they hold a y with `h(x, y) = target`.

        Let y = c + D z, with a z for each active h. By the mean-value theorem, the continuous map
        `z - h(x, c + D z) + target` is at most `|h(m, c) - target| + |h_x| |x - m| + |I - h_y D| r`
        in size where `|z| <= r`. If that is at most r, it has a fixed point by Brouwer's theorem.
        """
        system, size, up = self._system, self._game.size, 1 + self._rounding
        middle, centre = centre_of(*box[:, :size]), box[:, size:].copy()
        reach = np.maximum(box[1, :size] - middle, middle - box[0, :size]) * up
        at_middle = (np.vstack((middle, end)) for end in centre)
        values, slopes = system.values_and_slopes(*at_middle)
        rough = system.dense_jacobian(np.nan_to_num(centre_of(*slopes[:2])))[:-1, size:]
        room = np.minimum(np.minimum(centre[0] - self._lo, self._hi - centre[0]), units)
        room = np.where(self._is_integer | self._is_pinned, 0.0, room)
        directions = room[:, None] * _inverse(rough * room * is_active[:, None]) * is_active
        margins = _STRICT_MARGIN * (_times(np.abs(rough), np.abs(centre[0]) + 1e-3) + 1e-200)
        targets = np.where(system.is_strict[:, None], -margins, 0.0)
        residual = _sizes(values.lo[:-1] - targets, values.hi[:-1] - targets)
        radius, is_done = np.zeros(targets.shape), np.zeros(box.shape[2], dtype=bool)
        identity, lengths = np.eye(len(targets))[:, :, None], np.abs(directions)
        for _ in range(_INFLATIONS):
            moves = _times(lengths, radius) * up + 1e-300
            wide = np.nextafter(centre[0] - moves, -np.inf), np.nextafter(centre[1] + moves, np.inf)
            box[:, size:] = np.where(lengths.any(axis=1), wide, centre)
            on_box, slopes = system.values_and_slopes(*box)
            lo, hi = (system.dense_jacobian(end)[:-1] for end in slopes[:2])
            steepest, lo, hi = _sizes(lo, hi), lo[:, size:], hi[:, size:]
            # Each entry of h_y is within `spread` of `mean`, which also covers the rounding below.
            mean = centre_of(lo, hi)
            spread = _sizes(lo - mean, hi - mean) + self._rounding * steepest[:, size:]
            errors = np.abs(identity - np.einsum("ijl,jkl->ikl", mean, directions))
            errors += np.einsum("ijl,jkl->ikl", spread, lengths) + 1e-300
            needed = residual + _times(steepest[:, :size], reach) + _times(errors, radius)
            needed = np.where(is_active, needed * up**2 + 1e-300, 0.0)
            is_regular = (on_box.grade[:-1] >= LIPSCHITZ) & (steepest < 1e300).all(axis=1)
            is_regular &= (values.grade[:-1] >= DEFINED) & (needed <= radius) & (needed < 1e300)
            is_done = np.asarray((is_regular | ~is_active).all(axis=0))
            self.work += 4e5 + 20 * system.slopes_tape.size * len(is_done)
            if is_done.all():
                break
            radius = np.where(is_done, radius, 1.2 * needed)
        return self._narrowed(box, np.where(is_active, targets, np.nan)), targets, is_done

    @cached_property
    def _levels(self) -> Propagator:
        """Sets each constraint equal to a further variable."""
        game, graph = self._game, self._game.graph
        levels = [graph.variable(f"#value{k}") for k in range(len(game.on_y))]
        pairs = zip(game.on_y, levels, strict=True)
        equations = [Relation(graph.subtract(r.node, level), "==") for r, level in pairs]
        return Propagator(System(graph, [*self._system.variables, *levels], equations), 2)

    def _narrowed(self, box: Floats, targets: Floats) -> Floats:
        """Takes back the inflation, which may have crossed a bound of y. NaN is for no target."""
        size, count = self._game.size, box.shape[1]
        lo, hi = (
            np.ascontiguousarray(np.vstack((end, np.where(np.isnan(targets), far, targets))))
            for end, far in zip(box, (-np.inf, np.inf), strict=True)
        )
        # Propagation drops the y at which any constraint is undefined, but the proved y must stay.
        is_safe = (self._system.values(*box).grade[:-1] >= DEFINED).all(axis=0)
        self._levels.contract(narrow := Boxes(lo, hi))
        is_safe &= ~narrow.is_empty()
        box[:, size:] = np.where(is_safe, (lo[size:count], hi[size:count]), box[:, size:])
        return box

    @cached_property
    def _steps(self) -> tuple[Propagator, MeanValue]:
        return Propagator(self._system), MeanValue(self._system)

    def hull(self, boxes: Boxes, hulls: Floats) -> Floats:
        """Narrows the boxes to the x that have a feasible y in `hulls`, and returns those y's hull.

        A feasible x has a feasible y, and none whose payoff is above the box's upper end. The least
        of their payoffs bounds the worst from below.
        """
        size, owners = self._game.size, np.arange(len(boxes))
        lo = np.vstack((boxes.lo[:-1], hulls[0], np.full(len(boxes), -np.inf)))
        hi = np.vstack((boxes.hi[:-1], hulls[1], boxes.hi[-1]))
        pieces = Boxes(np.ascontiguousarray(lo), np.ascontiguousarray(hi), {"owner": owners})
        ends, units = np.empty((2, *lo.shape)), hulls[1] - hulls[0] + 1e-300
        ends[0], ends[1] = np.inf, -np.inf
        for depth in range(_HULL_DEPTH + 1):
            for step in self._steps:
                step.contract(pieces := pieces.without_empty())
            owners = (pieces := pieces.without_empty()).notes["owner"]
            self.work += 4e5 + 100 * self._system.slopes_tape.size * len(pieces)
            is_final = (np.bincount(owners)[owners] > _MOST_PIECES / 2) | (depth == _HULL_DEPTH)
            np.minimum.at(ends[0].T, owners[is_final], pieces.lo[:, is_final].T)
            np.maximum.at(ends[1].T, owners[is_final], pieces.hi[:, is_final].T)
            if is_final.all():
                break
            pieces = _halved(pieces.take(np.flatnonzero(~is_final)), size, units)
        boxes.lo[:-1], boxes.hi[:-1] = ends[:, :size]
        np.maximum(boxes.lo[-1], ends[0, -1], out=boxes.lo[-1])
        return ends[:, size:-1]

    def tight_on(self, boxes: Boxes, hulls: Floats) -> Flags:
        """Flags a constraint if each feasible x has a y on it. `hulls` must hold all feasible y.

        Move a feasible y as far as it goes along a side on which the hull stops short of a bound.
        Only a constraint can stop it, and so that is tight, if all the others are slack.
        """
        system, wider = self._system, np.nextafter(hulls, [[[-np.inf]], [[np.inf]]])
        lo, hi = np.vstack((boxes.lo[:-1], wider[0])), np.vstack((boxes.hi[:-1], wider[1]))
        _, most, grade = (part[:-1] for part in system.values(lo, hi))
        is_short = (self._lo <= wider[0]) | (wider[1] <= self._hi)
        is_short &= np.isfinite(wider).all(axis=0) & ~self._is_integer & ~self._is_pinned
        may_be_tight = (most >= 0) | system.is_equality[:, None]
        applies = (is_short & ~self.is_free).any(axis=0) & (may_be_tight.sum(axis=0) == 1)
        applies &= (grade >= LIPSCHITZ).all(axis=0)
        return np.asarray(may_be_tight & applies & ~system.is_strict[:, None])


def _halved(pieces: Boxes, size: int, units: Floats) -> Boxes:
    shares = (pieces.hi - pieces.lo)[size:-1] / units[:, pieces.notes["owner"]]
    sides, lanes = size + np.nan_to_num(shares, nan=1.0).argmax(axis=0), np.arange(len(pieces))
    cuts = centre_of(pieces.lo[sides, lanes], pieces.hi[sides, lanes])
    halves = Boxes.joined([pieces, pieces])
    halves.hi[sides, lanes] = halves.lo[sides, lanes + len(lanes)] = cuts
    return halves


def _inverse(matrices: Floats) -> Floats:
    """A right inverse of each matrix's nonzero rows, if they are independent. Lanes come last."""
    norms = np.abs(matrices).max(axis=1, keepdims=True) + 1e-300
    rows = np.nan_to_num(matrices / norms).transpose(2, 0, 1)
    squares = rows @ rows.transpose(0, 2, 1) + 1e-13 * np.eye(rows.shape[1])
    inverse = np.linalg.solve(squares, rows).transpose(2, 1, 0) / norms[:, 0]
    return np.where(np.abs(inverse) < 1e100, inverse, 0.0)
