"""The sparse relaxation down a tree of boxes: no row and no contraction loses a planted point.

Whole solves are also compared with those of the dense relaxation, which has none of these cuts.
"""

from fractions import Fraction
from unittest import mock

import numpy as np
from integer_models import IntegerModel
from node_values import values_at
from spaces import every_model_is_large, sparse_relaxation_of

import intervalbb as ibb
from contractors.arithmetic.exact import enclose_rational
from contractors.linear.sparse import batch, solver
from intervalbb.model.space import SearchSpace
from intervalbb.search.lattice import Lattice

LEVELS = 5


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


def _children(box, is_integer, random):
    """Split at the relaxation's choice, or anywhere."""
    sides = np.flatnonzero((box.lo[:-1, 0] < box.hi[:-1, 0]) & (box.hi[:-1, 0] < np.inf))
    if not len(sides):
        return []
    choice = box.notes["choice"][0]
    side = int(choice) if choice in sides and random.random() < 0.7 else random.choice(sides)
    cut = random.uniform(box.lo[side, 0], box.hi[side, 0])
    box.notes["parent"] = np.zeros(1, dtype=int)
    below, above = box.copy(), box.copy()
    below.hi[side] = np.floor(cut) if is_integer[side] else cut
    above.lo[side] = below.hi[side] + is_integer[side]
    return [below, above]


def check_tree(written, random, counts):
    space = SearchSpace(written.problem()._model)
    relaxation, root = sparse_relaxation_of(space), space.root()
    planted = Planted(written, space, relaxation.lifting.nodes)
    polytope, lattice = relaxation.parts.polytope, Lattice(space.system)
    run, with_divisors = relaxation._run, relaxation.parts.switches.perspectives[:, 0]
    with_divisors = with_divisors[with_divisors >= 0]

    def checked_run(task, box, records):
        before = planted.inside(box)
        found = run(task, box, records)
        assert list(planted.inside(box)) == list(before), f"mode {task.mode} loses a point"
        planted.check_rows(polytope, [*before[:3], *random.permutation(before)[:9]], polytope.size)
        owners = polytope.owners[relaxation.parts.terms.fixed_rows : polytope.used[0]]
        kind = "Gomory cuts" if task.seed >= batch._ROUNDS_BEFORE_GOMORY else "aggregated cuts"
        counts[kind] += int((owners < 0).sum()) if task.gomory_terms else 0
        counts["perspective cuts"] += int(np.isin(owners, with_divisors).sum())
        return found

    def contract(box):
        if random.random() < 0.3:  # as if a better point had been found
            box.hi[-1] = min(box.hi[-1, 0], planted.hi[random.integers(8) % len(planted.hi), -1])
        before = planted.inside(box)
        relaxation.contract(box)
        lattice.round(box)
        assert list(planted.inside(box)) == list(before), "a point is lost"
        return len(before)

    relaxation._run = checked_run
    for _ in range(random.integers(1, 3)):
        contract(root)
    counts["tightened rows"] += len(relaxation._probing.tightened)
    counts["switches"] += int((relaxation.parts.switches.columns >= 0).sum())
    boxes = [root]
    for _ in range(LEVELS):
        boxes = [each for box in boxes for each in _children(box, space.system.is_integer, random)]
        boxes = [box for box in boxes if contract(box)][:4]
        counts["inherited records"] += sum(np.isfinite(box.notes["record"][0]) for box in boxes)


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
