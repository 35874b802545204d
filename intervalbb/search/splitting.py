"""Splits boxes in two. Whatever the strategy chooses, the children cover their parent."""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Flags
from intervalbb.search.views import read_only
from intervalbb.strategy.branching import Chooser, Rule, cut_of


class BoxSplitter:
    def __init__(self, rule: Rule, is_integer: Flags) -> None:
        self._chooser, self._is_integer = Chooser(rule, len(is_integer)), is_integer

    def learn(self, parents: Boxes, children: Boxes, cutoff: float) -> None:
        self._chooser.learn(read_only(parents), read_only(children), cutoff)

    def choose(self, boxes: Boxes) -> Flags:
        sides, shares, can_split = self._chooser.choose(read_only(boxes))
        boxes.notes |= {"side": np.maximum(sides, 0), "share": shares}
        return can_split

    def split(self, boxes: Boxes) -> Boxes:
        parents, sides = np.arange(len(boxes)), boxes.notes["side"]
        lo, hi = boxes.lo[sides, parents], boxes.hi[sides, parents]
        proposed = cut_of(lo.copy(), hi.copy(), boxes.notes["share"].astype(float))
        cut = np.minimum(np.maximum(np.nan_to_num(proposed), lo), hi)
        # Past 2**53 the next integer is no double, so such children share their end.
        is_integer = self._is_integer[sides] & (np.abs(cut) < 2.0**52)
        below = np.where(is_integer, np.minimum(np.floor(cut), np.ceil(hi) - 1), cut)
        boxes.notes["parent"] = parents
        children = boxes.take(np.tile(parents, 2))
        children.hi[sides, parents] = below
        children.lo[sides, parents + len(boxes)] = below + is_integer
        return children
