"""Lower bounds that use a simplex itself, and not just its bounding box (its hull).

Each comes from a concave underestimator, whose least value on a simplex is at a vertex. Differences
of vertices are exact. Each bound subtracts `epsilon` times its terms' sizes to cover rounding.
"""

from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED, Floats
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW
from contractors.contractor import Contractor
from contractors.expressions.graph import Graph, Rational
from contractors.expressions.operators import OPERATORS
from contractors.expressions.relations import Relation
from contractors.hessian import Hessian
from contractors.system import System


def _is_concave(graph: Graph, weight: Rational, term: int) -> bool:
    node = graph[term]
    if node.op in ("variable", "linear") or len(node.args) != 1:
        return node.op == "variable"
    is_affine = all(graph[part].op == "variable" for part in graph.terms_of(node.args[0])[0])
    return is_affine and bool(weight * OPERATORS[node.op].curvature(node.number) < 0)


class SimplexBounds(Contractor):
    """Bounds the objective and constraints on each simplex, and proposes a "point" in its notes."""

    def __init__(self, system: System, constraints: list[Relation], keeps_shape: bool) -> None:
        """`constraints` omit those that all simplices meet. `keeps_shape` bars facet reduction."""
        graph, self._keeps_shape = system.graph, keeps_shape
        self._goal, self._has_constraints = system, bool(constraints)
        # Each row is `concave + rest`, and must not be positive. The objective is the last.
        rows = [node for node, _ in constraints]
        rows += [graph.scale(-1, node) for node, sense in constraints if sense == "=="]
        parts: list[list[int]] = [[], []]
        for row in (*rows, system.functions[-1]):
            weights, constant = graph.terms_of(row)
            for is_concave, nodes in zip((True, False), parts, strict=True):
                terms = (
                    (w, t) for t, w in weights.items() if _is_concave(graph, w, t) == is_concave
                )
                nodes.append(graph.linear(terms, constant * is_concave))
        self._whole, self._concave, self._rest = (
            System(graph, system.variables, [Relation(node, "<=") for node in nodes])
            for nodes in ([*rows, system.functions[-1]], *parts)
        )
        self._epsilon = 4 * (2 * len(system.variables) + 8) * ROUNDOFF

    @cached_property
    def _hessian(self) -> Hessian:
        return Hessian(self._goal, [len(self._goal.constraints)])

    def contract(self, boxes: Boxes) -> None:
        lanes = np.flatnonzero(boxes.notes["unordered"] <= 1)
        vertices = boxes.notes["vertices"][..., lanes]
        hull = Boxes(vertices.min(axis=0), vertices.max(axis=0))
        edges = vertices[None] - vertices[:, None]  # from, to, coordinate, simplex
        values = self._at(self._whole, vertices)
        on_hull, slopes = self._slopes(self._whole, hull)
        rises = self._least_rises(slopes, edges)
        concave, rest = self._at(self._concave, vertices), self._at(self._rest, vertices)
        others = self._least_rises(self._slopes(self._rest, hull)[1], edges)
        least = np.fmax(
            self._mean_value(np.zeros(values.shape), values, rises),
            self._mean_value(concave, rest, others),
        )
        squares = (edges**2).sum(axis=2) * (1 + self._epsilon)
        for bound in (
            self._cones(values[-1], slopes[:, -1], squares),
            self._sag(values[-1], hull, squares),
        ):
            least[-1] = np.fmax(least[-1], bound)
        boxes.lo[-1, lanes] = np.fmax(boxes.lo[-1, lanes], least[-1])
        boxes.discard(np.isin(np.arange(len(boxes)), lanes[(least[:-1] > 0).any(axis=0)]))
        boxes.notes["point"] = boxes.notes["vertices"].mean(axis=0)
        if not self._has_constraints:
            best = values[-1].argmin(axis=0)
            boxes.notes["point"][:, lanes] = vertices[best, :, np.arange(len(lanes))].T
        if not self._keeps_shape:
            self._leave_vertices(boxes, lanes, (rises[-1] > 0) & on_hull[:-1].all(axis=0))
        tapes = self._whole.slopes_tape.size * len(vertices) + self._hessian.tape.size
        self.work += len(lanes) * 4 * tapes + 40 * len(values) * edges.size

    @staticmethod
    def _at(system: System, vertices: Floats) -> Floats:
        """Lower bounds of the rows at the vertices, indexed (row, vertex, simplex)."""
        corners, size, count = vertices.shape
        points = vertices.transpose(1, 0, 2).reshape(size, corners * count)
        lo, _, grade = system.values(points, points)
        return np.where(grade >= DEFINED, lo, -np.inf).reshape(len(lo), corners, count)

    @staticmethod
    def _slopes(system: System, hull: Boxes) -> tuple[np.ndarray, Floats]:
        """Which rows are negative on the hull, and slopes by (end, row, coordinate, simplex)."""
        values, slopes = system.values_and_slopes(hull.lo, hull.hi)
        is_slack = (values.hi < 0) & (values.grade >= DEFINED)
        return is_slack, np.array([system.dense_jacobian(end) for end in slopes[:2]])

    def _least_rises(self, slopes: Floats, edges: Floats) -> Floats:
        """Lower bounds of `slopes @ edge`, indexed (row, from vertex, to vertex, simplex)."""
        terms = np.where(edges == 0, 0.0, np.where(edges > 0, *slopes[:, :, None, None]) * edges)
        return terms.sum(axis=3) - self._epsilon * np.abs(terms).sum(axis=3) - UNDERFLOW

    def _mean_value(self, concave: Floats, values: Floats, rises: Floats) -> Floats:
        """The least `concave(x) + value(v) + slopes @ (x - v)`, for the best v or their mean."""
        terms = concave[:, None], values[:, :, None], rises
        totals = sum(terms) - self._epsilon * sum(map(np.abs, terms))
        totals = np.where(np.isnan(totals), -np.inf, totals)
        return np.maximum(
            totals.min(axis=2).max(axis=1),
            totals.mean(axis=1).min(axis=1) - self._epsilon * np.abs(totals).max(axis=(1, 2)),
        )

    def _cones(self, values: Floats, slopes: Floats, squares: Floats) -> Floats:
        """The Lipschitz bound `f(x) >= f(v) - K * |x - v|`, where K bounds the gradient's norm."""
        constant = np.sqrt((np.abs(slopes).max(axis=0) ** 2).sum(axis=0) + 1e-300)
        drops = constant * np.sqrt(squares.max(axis=1))
        return (values - drops - self._epsilon * (np.abs(values) + drops) - UNDERFLOW).max(axis=0)

    def _sag(self, values: Floats, hull: Boxes, squares: Floats) -> Floats:
        """With curvature at most m, f is above its least vertex value less `m * edge**2 / 4`."""
        weights = np.ones((len(self._goal.functions), len(hull)))
        entries = self._hessian.entries(hull.lo, hull.hi, weights)
        lo, hi = map(self._hessian.dense, entries[:2])
        sizes = np.maximum(-lo, hi)
        discs = hi.diagonal(0, 1, 2) + (sizes * (1 - np.eye(len(hull.lo)))).sum(axis=2)
        most = np.maximum((discs + self._epsilon * sizes.sum(axis=2)).max(axis=1), 0.0)
        sag = np.where(entries.grade[0] > 0, most * squares.max(axis=(0, 1)) / 4, np.inf)
        least = values.min(axis=0)
        return least - sag - self._epsilon * (np.abs(least) + sag) - UNDERFLOW

    @staticmethod
    def _leave_vertices(boxes: Boxes, lanes: np.ndarray, is_rising: np.ndarray) -> None:
        """Reduces to a facet: if the objective rises along an edge, drops its far vertex.

        Moving weight from the far vertex to the near one lowers the objective and stays feasible,
        since the caller has checked that the constraints are slack. So no minimizer is lost.
        """
        vertices, corners = boxes.notes["vertices"].copy(), len(is_rising)
        found = np.flatnonzero(is_rising.any(axis=(0, 1)))
        near, far = np.divmod(is_rising.reshape(corners**2, -1)[:, found].argmax(axis=0), corners)
        lanes = lanes[found]
        part = vertices[..., lanes]
        near, far = vertices[near, :, lanes].T, vertices[far, :, lanes].T
        vertices[..., lanes] = part = np.where((part == far).all(axis=1, keepdims=True), near, part)
        boxes.notes["vertices"] = vertices
        boxes.lo[:-1, lanes] = np.maximum(boxes.lo[:-1, lanes], part.min(axis=0))
        boxes.hi[:-1, lanes] = np.minimum(boxes.hi[:-1, lanes], part.max(axis=0))
