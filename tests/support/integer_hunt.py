"""The sparse relaxation down a tree of boxes: no row and no contraction loses a planted point.

Between the boxes come dives, other boxes' records, and boxes from outside the home. Some runs have
little room for cuts, or stop each LP early. Whole solves are also compared with those of the dense
relaxation, which has none of these cuts.
"""

from contextlib import ExitStack
from copy import deepcopy
from fractions import Fraction
from unittest import mock

import numpy as np
from integer_models import IntegerModel
from node_values import values_at
from spaces import every_model_is_large, sparse_relaxation_of

import intervalbb as ibb
from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.exact import enclose_rational
from contractors.linear import layout
from contractors.linear.sparse import batch, solver
from intervalbb.model.space import SearchSpace
from intervalbb.search.lattice import Lattice

LEVELS = 5
_RUN = solver.SparseRelaxation._run


class Planted:
    """The points, with their values as the last coordinate, and their columns in the polytope."""

    def __init__(self, written, space, nodes):
        names = [variable.name for variable in space.model.variables]
        points = list({tuple(point.items()): point for point in written.points}.values())
        points.sort(key=written.value)
        exact = [[*map(point.get, names), written.value(point)] for point in points]
        ends = np.array([[enclose_rational(Fraction(x)) for x in row] for row in exact])
        self.lo, self.hi = ends[..., 0], ends[..., 1]
        fractions = ({name: Fraction(x) for name, x in point.items()} for point in points)
        self.columns = [values_at(space.system.graph, nodes, point) for point in fractions]

    def inside(self, box):
        return np.flatnonzero(((self.lo >= box.lo.T) & (self.hi <= box.hi.T)).all(axis=1))

    def check_rows(self, polytope, chosen, first):
        """Exactly, wherever doubles leave a doubt."""
        for columns in (self.columns[k] for k in chosen):
            used = polytope.used[0]
            owners = np.repeat(np.arange(used), np.diff(polytope.starts[: used + 1]))
            rounded = np.array(columns, dtype=float)[polytope.columns[: len(owners)]]
            terms = polytope.values[: len(owners)] * rounded
            sums, sizes = np.bincount(owners, terms, used), np.bincount(owners, abs(terms), used)
            room = np.minimum(sums - polytope.lo[:used], polytope.hi[:used] - sums)
            for row in np.flatnonzero(~(room > 1e-12 * sizes)):
                if row >= first:
                    entries = range(*polytope.starts[row : row + 2])
                    own = [columns[polytope.columns[k]] for k in entries]
                    total = sum(map(_times, polytope.values[entries], own))
                    play = sum(map(abs, map(_times, polytope.radii[entries], own)))
                    play += Fraction(sizes[row] + 1) / 10**40  # the oracle rounds logarithms
                    assert float(polytope.lo[row]) <= total + play, f"row {row}"
                    assert total - play <= float(polytope.hi[row]), f"row {row}"


def _times(double, exact):
    return Fraction(double) * exact


def _counting(counts, name, function):
    def counted(*arguments):
        found = function(*arguments)
        counts[name] += len(found)
        return found

    return counted


def _children(box, is_integer, planted, random):
    """Split at the relaxation's choice, or anywhere. Some have an integer's ends not rounded."""
    sides = np.flatnonzero(box.lo[:-1, 0] < box.hi[:-1, 0])
    if not len(sides):
        return []
    choice = box.notes["choice"][0]
    side = int(choice) if choice in sides and random.random() < 0.7 else random.choice(sides)
    lo, hi = box.lo[side, 0], box.hi[side, 0]
    is_vast = not hi - lo < 1e6
    cut = random.choice(planted.lo[:, side]).clip(lo, hi) if is_vast else random.uniform(lo, hi)
    box.notes["parent"] = np.zeros(1, dtype=int)
    below, above = box.copy(), box.copy()
    is_rounded = is_integer[side] and random.random() < 0.8
    below.hi[side] = np.floor(cut) if is_rounded else cut
    above.lo[side] = below.hi[side] + is_rounded
    return [below, above]


class Tree:
    """Checks each run of a relaxation's kernel."""

    def __init__(self, written, random, counts):
        self.space, self.random, self.counts = SearchSpace(written.problem()._model), random, counts
        self.relaxation = sparse_relaxation_of(self.space)
        self.planted = Planted(written, self.space, self.relaxation.lifting.nodes)
        self.lattice, self.seen = Lattice(self.space.system), []

    def run(self, relaxation, task, boxes, records):
        before = [self.planted.inside(boxes.take([k])) for k in range(len(boxes))]
        found = _RUN(relaxation, task, boxes, records)
        if task.mode != batch.DIVING:
            after = [self.planted.inside(boxes.take([k])) for k in range(len(boxes))]
            assert all(map(np.array_equal, before, after)), f"mode {task.mode} loses a point"
            self.check_last_rows(relaxation.parts, task, before[-1])
        return found

    def check_last_rows(self, parts, task, inside):
        polytope, counts = parts.polytope, self.counts
        chosen = [*inside[:3], *self.random.permutation(inside)[:9]]
        self.planted.check_rows(polytope, chosen, polytope.size)
        owners = polytope.owners[parts.terms.fixed_rows : polytope.used[0]]
        kind = "Gomory cuts" if task.seed >= batch._ROUNDS_BEFORE_GOMORY else "aggregated cuts"
        counts[kind] += int((owners < 0).sum()) if task.gomory_terms else 0
        with_divisors = parts.switches.perspectives[:, 0]
        counts["perspective cuts"] += int(np.isin(owners, with_divisors[with_divisors >= 0]).sum())

    def contract(self, box):
        """Returns how many points the box has."""
        planted, random = self.planted, self.random
        if random.random() < 0.3:  # as if a better point had been found
            box.hi[-1] = min(box.hi[-1, 0], planted.hi[random.integers(8) % len(planted.hi), -1])
        before, given = planted.inside(box), box.copy()
        self.relaxation.contract(box)
        self.lattice.round(box)
        assert list(planted.inside(box)) == list(before), "a point is lost"
        self.seen.append(Boxes(given.lo, given.hi, {"record": box.notes["record"]}))
        if len(before) and random.random() < 0.15:
            self.counts["dives"] += self.relaxation.dive(box, random.integers(20), 1e6) is not None
        return len(before)

    def children(self, boxes):
        is_integer = self.space.system.is_integer
        return [c for box in boxes for c in _children(box, is_integer, self.planted, self.random)]

    def descend(self):
        root, counts = self.space.root(), self.counts
        if self.random.random() < 0.25:  # the first home is a part, with some integers fixed
            part, is_integer = self.space.root(), self.space.system.is_integer
            fixed = np.flatnonzero(is_integer & (self.random.random(len(is_integer)) < 0.4))
            part.lo[fixed, 0], part.hi[fixed, 0] = (
                self.planted.lo[0, fixed],
                self.planted.hi[0, fixed],
            )
            self.contract(part)
            root.notes["parent"] = np.zeros(1, dtype=int)
        elif self.random.random() < 0.3:  # as in a resumed search: no cuts, and a good point
            root.notes["parent"], root.hi[-1] = np.zeros(1, dtype=int), self.planted.hi[0, -1]
        for _ in range(self.random.integers(1, 3)):
            self.contract(root)
        counts["tightened rows"] += len(self.relaxation._probing.tightened)
        counts["switches"] += int((self.relaxation.parts.switches.columns >= 0).sum())
        boxes = [root]
        for _ in range(LEVELS):
            boxes = [box for box in self.children(boxes) if self.contract(box)][:4]
            counts["inherited records"] += sum(np.isfinite(box.notes["record"][0]) for box in boxes)

    def stray(self):
        """A thread's copy gets all boxes with the wrong records, and at last the whole root."""
        self.relaxation, boxes = deepcopy(self.relaxation), Boxes.joined(self.seen)
        boxes.notes["record"] = self.random.permutation(boxes.notes["record"])
        boxes.notes["parent"] = np.arange(len(boxes))
        self.relaxation.contract(boxes.take(np.arange(min(2, len(boxes) - 1), len(boxes))))
        self.contract(self.space.root())


def _hindered(random):
    patches = ExitStack()
    if random.random() < 0.15:
        patches.enter_context(mock.patch.multiple(layout, _CUTS_PER_CURVE=2, _MORE_CUTS=3))
    if random.random() < 0.15:
        patches.enter_context(mock.patch.object(solver, "_MOST_WORK", 10 ** random.uniform(4, 5.5)))
    return patches


def check_tree(written, random, counts):
    with _hindered(random):
        tree = Tree(written, random, counts)
        with mock.patch.object(solver.SparseRelaxation, "_run", lambda *given: tree.run(*given)):
            tree.descend()
            tree.stray()


def check_solve(written):
    dense = ibb.solve(written.problem(), node_limit=300)
    with every_model_is_large():
        sparse = ibb.solve(written.problem(), node_limit=300)
    assert sparse.lower <= min(dense.upper, *map(written.value, written.points)), "a false bound"
    assert dense.lower <= sparse.upper, "a false point"
    return sparse.status


def check_model(seed, counts):
    written, random = IntegerModel.from_seed(seed), np.random.default_rng(seed)
    implied = _counting(counts, "implied bounds", solver.Probing.violated_cuts)
    cycles = _counting(counts, "odd cycles", solver.Cycles.violated_cuts)
    with (
        np.errstate(all="ignore"),
        mock.patch.object(solver.Probing, "violated_cuts", implied),
        mock.patch.object(solver.Cycles, "violated_cuts", cycles),
    ):
        check_tree(written, random, counts)
    if seed % 5 == 0:
        counts[f"solve {check_solve(written)}"] += 1
