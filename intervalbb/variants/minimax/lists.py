"""Each box of x inherits a list of boxes of y, which hold its worst cases, and a sample point.

For an x in the box, the worst value is the greatest over the list, or else under the box's bound.
"""

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import DEFINED, Floats, Indices
from contractors.contractor import Contractor
from contractors.mean_value import MeanValue
from contractors.monotonicity import Domain
from contractors.propagation import Propagator
from intervalbb.search.first_order import FirstOrder
from intervalbb.variants.minimax.game import Game

_SLOTS = 16
_EMPTY = np.array([np.inf, -np.inf])[:, None, None]


def first_lists(game: Game) -> dict[str, Floats]:
    """The first box's notes: the list, laid out end by variable by slot, and the best sample."""
    whole = np.empty((2, len(game.ys), _SLOTS))
    whole[:] = _EMPTY
    whole[:, :, 0] = game.reply.lo[game.size :], game.reply.hi[game.size :]
    return {"list": whole[..., None], "sample": np.full((len(game.ys), 1), np.nan)}


class Lists(Contractor):
    """Notes each box's "promise": the greatest payoff over its list, at its centre."""

    def __init__(self, game: Game) -> None:
        self._game, self._size, reply = game, game.size, game.reply
        self._replying = Propagator(reply.system), FirstOrder(reply, True, keeps_ties=False)
        self._sampling = Propagator(game.system, 2), MeanValue(game.system)
        self._is_integer = reply.system.is_integer[game.size :, None]
        bound = game.graph.variables_in(node for node, _ in game.on_x)
        self._is_free = np.array([x.node not in bound for x in game.xs], dtype=bool)[:, None]

    def contract(self, boxes: Boxes) -> None:
        lists = boxes.notes["list"] = boxes.notes["list"].copy()
        for _ in range(2):
            self._raise_bounds(boxes, lists)
            self._thin_out(boxes, lists)
        self._leave_monotone_sides(boxes, lists)
        steps = (*self._replying, *self._sampling)
        self.work = sum(step.work for step in steps) * 2

    def _pairs(self, boxes: Boxes, lists: Floats) -> tuple[Boxes, Indices, Indices]:
        """A joint box for each entry of each list, with its slot and its owner."""
        slots, owners = np.nonzero((lists[0] <= lists[1]).all(axis=0) & ~boxes.is_empty())
        lo, hi = (
            np.vstack((end[:-1, owners], side[:, slots, owners], np.full(len(owners), far)))
            for end, side, far in zip((boxes.lo, boxes.hi), lists, (-np.inf, np.inf), strict=True)
        )
        return Boxes(np.ascontiguousarray(lo), np.ascontiguousarray(hi)), slots, owners

    def _raise_bounds(self, boxes: Boxes, lists: Floats) -> None:
        """Any one y bounds the worst value from below, and rules out the x that it beats."""
        size, (pairs, _, owners) = self._size, self._pairs(boxes, lists)
        alive = np.flatnonzero(~boxes.is_empty())
        centres = pairs.centres()[size:-1]
        centres = np.where(self._is_integer, np.rint(centres), centres)
        ys = np.hstack((centres, boxes.notes["sample"][:, alive]))
        owners = np.concatenate((owners, alive))
        is_allowed = self._game.allows(np.vstack((boxes.centres()[:-1, owners], np.nan_to_num(ys))))
        is_allowed &= ~np.isnan(ys).any(axis=0)
        ys, owners = ys[:, is_allowed], owners[is_allowed]
        lo = np.vstack((boxes.lo[:-1, owners], ys, np.full(len(owners), -np.inf)))
        hi = np.vstack((boxes.hi[:-1, owners], ys, boxes.hi[-1, owners]))
        trials = Boxes(np.ascontiguousarray(lo), np.ascontiguousarray(hi))
        for step in self._sampling:
            step.contract(trials)
        trials.discard(trials.is_empty())
        for row in (*range(size), -1):
            np.maximum.at(boxes.lo[row], owners, trials.lo[row])
        for row in range(size):
            np.minimum.at(boxes.hi[row], owners, trials.hi[row])
        order = np.argsort(trials.lo[-1])
        boxes.notes["sample"] = boxes.notes["sample"].copy()
        boxes.notes["sample"][:, owners[order]] = ys[:, order]  # the best comes last

    def _thin_out(self, boxes: Boxes, lists: Floats) -> None:
        """Removes the y that are dominated or can be bettered, and splits the worst box."""
        size, (pairs, slots, owners) = self._size, self._pairs(boxes, lists)
        # Just under the bound, in case the worst value equals it and is not attained.
        pairs.hi[-1] = np.nextafter(-boxes.lo[-1, owners], np.inf)
        for step in self._replying:
            step.contract(pairs)
            pairs.discard(pairs.is_empty())
        lists[0][:, slots, owners] = pairs.lo[size:-1]
        lists[1][:, slots, owners] = pairs.hi[size:-1]
        worst = np.full(lists.shape[2:], -np.inf)
        worst[slots, owners] = -pairs.lo[-1]
        is_used = (lists[0] <= lists[1]).all(axis=0)
        np.minimum(boxes.hi[-1], worst.max(axis=0), out=boxes.hi[-1])
        boxes.discard(~is_used.any(axis=0))
        smear = np.nan_to_num(pairs.notes["smear"])
        # The small-box rule: splitting y gains little once x accounts for most of the spread.
        is_wide = ~pairs.is_empty() & (4 * smear[size:].sum(axis=0) > smear[:size].sum(axis=0))
        scores = np.full(worst.shape, -np.inf)
        scores[slots, owners] = np.where(is_wide, smear[size:].sum(axis=0), -np.inf)
        is_split = is_wide & (scores.argmax(axis=0)[owners] == slots) & ~is_used.all(axis=0)[owners]
        slots, owners = slots[is_split], owners[is_split]
        sides = smear[size:, is_split].argmax(axis=0)
        spare = is_used.argmin(axis=0)[owners]
        lists[:, :, spare, owners] = lists[:, :, slots, owners]
        cuts = centre_of(*lists[:, sides, slots, owners])
        is_whole = self._is_integer[sides, 0] & (np.abs(cuts) < 2.0**52)
        lists[1, sides, slots, owners] = np.where(is_whole, np.floor(cuts), cuts)
        lists[0, sides, spare, owners] = np.where(is_whole, np.floor(cuts) + 1, cuts)

    def _leave_monotone_sides(self, boxes: Boxes, lists: Floats) -> None:
        """If the payoff rises with a side of x on the whole list, so does the worst value."""
        game, size, (pairs, _, owners) = self._game, self._size, self._pairs(boxes, lists)
        slopes = game.system.values_and_slopes(pairs.lo, pairs.hi)[1]
        lo, hi = boxes.lo[:-1], boxes.hi[:-1]
        whole = (
            np.vstack((end, np.tile(inner[size:, None], len(boxes))))
            for end, inner in ((lo, game.reply.lo), (hi, game.reply.hi))
        )
        can_move = (
            self._is_free & (game.system.values(*whole).grade[0] >= DEFINED) & ~boxes.is_empty()
        )
        joint = game.reply.domain
        domain = Domain(joint.lo[:size], joint.hi[:size], joint.is_held[:size])
        for least, face_of, other in (
            (slopes.lo, domain.lower_faces, hi),
            (-slopes.hi, domain.upper_faces, lo),
        ):
            face, is_rising = face_of(lo, hi), np.ones(lo.shape, dtype=bool)
            rows, lanes = np.nonzero(game.system.dense_jacobian(least)[0, :size] < 0)
            is_rising[rows, owners[lanes]] = False
            np.copyto(other, face, where=can_move & is_rising & np.isfinite(face))
        pairs.lo[:size] = pairs.hi[:size] = boxes.centres()[:-1, owners]
        boxes.notes["promise"] = promise = np.full(len(boxes), -np.inf)
        np.maximum.at(promise, owners, game.system.values(pairs.lo, pairs.hi).hi[0])
