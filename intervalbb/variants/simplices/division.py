"""Ways to divide simplices. Vertices are multiples of 2**-52 in [0, 1], so no gap can open.

The note "vertices" is indexed (vertex, coordinate, simplex). A vertex may be repeated.
"""

from itertools import combinations_with_replacement

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Flags, Floats, Indices
from intervalbb.variants.simplices.edges import RULES, choose_edges, mark_children

_GRID = 2.0**52


def note_shapes(corners: int, size: int) -> dict[str, tuple[int, ...]]:
    """The notes' shapes. A box is triangulated lazily: "unordered" counts the sides left."""
    return {"vertices": (corners, size), "marks": (2, corners), "edge": (2,), "unordered": ()}


def _children(boxes: Boxes, parents: Indices, vertices: Floats) -> Boxes:
    """Makes the children. Each one's box is its parent's, intersected with its vertices' hull."""
    children = boxes.take(parents)
    children.notes |= {"vertices": vertices, "parent": parents}
    np.maximum(children.lo[:-1], vertices.min(axis=0), out=children.lo[:-1])
    np.minimum(children.hi[:-1], vertices.max(axis=0), out=children.hi[:-1])
    return children


class _Division:
    def learn(self, parents: Boxes, children: Boxes, cutoff: float) -> None:
        """Does nothing, since divisions depend on geometry alone."""

    def choose(self, boxes: Boxes) -> Flags:
        boxes.notes["side"] = boxes.notes["share"] = np.zeros(len(boxes))
        return self._can_split(boxes)

    def _can_split(self, boxes: Boxes) -> Flags:
        return np.asarray(np.ptp(boxes.notes["vertices"], axis=0).max(axis=0) * _GRID > 256)


class Bisection(_Division):
    """Halves a longest edge. Edges are measured in the user's coordinates, `vertices @ metric`."""

    def __init__(self, rule: str, metric: Floats) -> None:
        self._rule, self._metric = RULES.index(rule), metric

    def _can_split(self, boxes: Boxes) -> Flags:
        vertices, lanes = boxes.notes["vertices"], np.arange(len(boxes))
        placed = np.ascontiguousarray(vertices.transpose(2, 0, 1) @ self._metric)
        marks = boxes.notes["marks"].transpose(2, 0, 1).copy()
        edges = np.empty((len(lanes), 2), int)
        choose_edges(placed, marks, self._rule, np.empty((len(vertices),) * 2), edges)
        boxes.notes["edge"] = edges.T
        a, b = (vertices[end, :, lanes] for end in edges.T)
        return np.asarray((a != b).any(axis=1) & ((a * _GRID + b * _GRID) % 2 == 0).all(axis=1))

    def split(self, boxes: Boxes) -> Boxes:
        is_partial = boxes.notes["unordered"] > 1
        whole, partial = (boxes.take(np.flatnonzero(each)) for each in (~is_partial, is_partial))
        return Boxes.joined([self._halves(whole), _next_sides(partial)])

    def _halves(self, boxes: Boxes) -> Boxes:
        parents, edges = np.tile(np.arange(len(boxes)), 2), boxes.notes["edge"].astype(np.int64)
        edges, vertices = np.hstack((edges, edges[::-1])), boxes.notes["vertices"][..., parents]
        replaced, kept = (vertices[end, :, np.arange(len(parents))].T for end in edges)
        is_replaced = (vertices == replaced).all(axis=1, keepdims=True)
        children = _children(boxes, parents, np.where(is_replaced, (replaced + kept) / 2, vertices))
        marks = children.notes["marks"].transpose(2, 0, 1).copy()
        mark_children(marks, self._rule, edges.T.copy())
        children.notes["marks"] = marks.transpose(1, 2, 0)
        return children


def _next_sides(boxes: Boxes) -> Boxes:
    """One level of Kuhn's triangulation: a child for each choice of the next largest coordinate."""
    vertices, lanes = boxes.notes["vertices"], np.arange(len(boxes))
    last = len(vertices) - 1 - boxes.notes["unordered"].astype(int)
    parents, sides = np.nonzero(vertices[last, :, lanes] == 0)
    vertices, last, lanes = vertices[..., parents], last[parents], np.arange(len(parents))
    is_later = vertices[last, :, lanes].T == 0
    vertices[last + 1, :, lanes] = vertices[last, :, lanes]
    vertices[last + 1, sides, lanes] = 1.0
    children = _children(boxes, parents, vertices)
    children.notes["unordered"] = children.notes["unordered"] - 1
    lo, hi = children.lo[:-1], children.hi[:-1]
    np.minimum(hi, hi[sides, lanes], out=hi, where=is_later)
    lo[sides, lanes] = np.where(is_later, lo, 0.0).max(axis=0, initial=0.0)
    return children


class Cover(_Division):
    """The uniform cover with `count` simplices along an edge, each `{t >= base, sum(t) == 1}`.

    The children's bases are `base + step * a`, for integer a with `sum(a) == count - 1`. With c
    corners, they cover the parent if `step` is at most `1 / (count + c - 2)` of `1 - sum(base)`.
    """

    def __init__(self, count: int, corners: int) -> None:
        picks = combinations_with_replacement(range(corners), count - 1)
        self._offsets = np.array([np.bincount(pick, minlength=corners) for pick in picks]).T
        self._parts = count + corners - 2

    def split(self, boxes: Boxes) -> Boxes:
        bases = boxes.notes["vertices"].min(axis=0)
        steps = ((1 - bases.sum(axis=0)) * _GRID).astype(np.int64) // self._parts / _GRID
        parents = np.repeat(np.arange(len(boxes)), self._offsets.shape[1])
        bases = bases[:, parents] + steps[parents] * np.tile(self._offsets, len(boxes))
        vertices = bases + np.eye(len(bases))[..., None] * (1 - bases.sum(axis=0))
        return _children(boxes, parents, vertices)
