"""Encloses an expression that has 0/0, 0 times infinity or the like within the box."""

from collections.abc import Sequence
from math import inf

import numpy as np

from contractors.arithmetic.boxes import LARGEST, Boxes
from contractors.arithmetic.rows import Floats
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.tape import Tape
from contractors.inclusion.refinement import Refinement, is_troubled

_ROUNDS, _MOST_PIECES = 30, 2048


def enclose_by_series(
    graph: Graph, variables: Sequence[int], node: int, lo: Floats, hi: Floats
) -> tuple[float, float]:
    """The hull over pieces of one box, since a series is tight only near its own place."""
    box = Boxes.single(lo, hi)
    if not is_troubled(evaluate(Tape(graph, variables, [node]), box.lo, box.hi)).any():
        return -inf, inf
    graph = graph.copy()
    (refined,), _ = Refinement(graph, variables, box).refined([node])
    if refined == node:
        return -inf, inf
    tape, used = Tape(graph, variables, [refined]), np.isin(variables, graph.variables_in([node]))
    for done in range(_ROUNDS * used.sum() + 1):
        least, most, _ = (part[0] for part in evaluate(tape, box.lo, box.hi))
        # Only the pieces that hold one of the two ends have to be split.
        is_extreme = (least <= least.min()) | (most >= most.max())
        if len(box) + is_extreme.sum() > _MOST_PIECES:
            break
        side = np.flatnonzero(used)[done % used.sum()]
        kept, split = (box.take(np.flatnonzero(each)) for each in (~is_extreme, is_extreme))
        box = Boxes.joined([kept, *_halves(split, side)])
    return float(least.min()), float(most.max())


def _halves(boxes: Boxes, side: int) -> tuple[Boxes, Boxes]:
    lo, hi = boxes.lo[side], boxes.hi[side]
    nearest = np.clip(0.0, lo, hi)
    outward = np.where(hi > -lo, 1.0, -1.0) * np.minimum(4 * np.abs(nearest) + 1, LARGEST)
    is_long = hi - lo > 8 * (np.abs(nearest) + 1)
    cuts = np.where((lo < 0) & (hi > 0), 0.0, np.where(is_long, outward, 0.5 * lo + 0.5 * hi))
    below, above = boxes.copy(), boxes.copy()
    below.hi[side] = above.lo[side] = np.clip(np.nan_to_num(cuts), lo, hi)
    return below, above
