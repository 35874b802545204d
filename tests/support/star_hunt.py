"""A star's cells alone: after every step, each leaf keeps a tile with true bounds for each point.

Besides the planted point, it watches feasible points near the leaves' own minimizers, where the
planes touch. Tilts and weights are often replaced by nonsense, which may only cost tightness.
"""

from fractions import Fraction
from itertools import compress
from math import inf
from typing import NamedTuple

import numpy as np
from node_values import values_at
from random_models import value_of
from step_hunt import fraction_of
from structured_hunt import Point, cutoff_above, shrink, stopping_after
from structured_hunt_models import StructuredModel

import intervalbb as ibb
from contractors.star.cells import Batch, Cell
from contractors.star.leaves import Leaves
from contractors.star.saving import restored_cells, saved_cells
from contractors.star.shape import find_star
from contractors.star.tiles import CONSTANT, FLOOR, GROUP, SLOPES
from contractors.structure.families import UndefinedConstant
from intervalbb.model.space import SearchSpace
from intervalbb.search.structured import first_box
from intervalbb.strategy import stars as strategy

ROUNDS, PASSES, MOST_CELLS, MOST_SPLIT = 5, 2, 6, 60
_ORACLE_ERROR = Fraction(1, 10**30)


class StarModel(StructuredModel):
    """Up to three variables in the hub and in each leaf, and terms that get lifted."""

    def choose_scopes(self, seed, random):
        self.shape, hub, width = "star", random.randint(1, 3), random.randint(1, 3)
        size = hub + width * random.randint(4, 5)
        return size, [[*range(hub), *range(k, k + width)] for k in range(hub, size, width)]

    def coupling_rows(self, random):
        return 0

    def tree_on(self, scope, random):
        tree, kind = super().tree_on(scope, random), random.choice(("abs", "max", "min", *" " * 5))
        if kind == " ":
            return tree
        kink = ("abs", tree) if kind == "abs" else (kind, tree, super().tree_on(scope, random))
        return "*", Fraction(random.choice((1, 2, -1))), kink


class Watched(NamedTuple):
    """A feasible point, with its coordinates and each leaf's cost as fractions."""

    point: Point
    sides: list
    costs: list

    @classmethod
    def of(cls, written, star, coordinates):
        if not (point := Point.of(written, star, coordinates)):
            return None
        graph = star.graph
        known = {name: fraction_of(value_of(tree, {})) for name, tree in coordinates.items()}
        names = [graph[node].name for node in star.variables]
        lifted = values_at(graph, [each.terms for each in star.sums], known)
        known |= zip(names[len(names) - len(lifted) :], map(Fraction, lifted), strict=True)
        sums = [graph.linear(p.term for p in bag.pieces if p.term) for bag in star.bags]
        costs = values_at(graph, sums, known)
        if None in costs:
            return None
        return cls(point, [known[name] for name in names], list(map(Fraction, costs)))

    def holders(self, leaves, tiles):
        """Flags the tiles that hold the point."""
        columns, layout = leaves.columns[tiles[:, GROUP].astype(int) % leaves.count], leaves.layout
        is_inside = tiles[:, layout.lo : layout.hi] <= self.point.down[columns]
        is_inside &= self.point.up[columns] <= tiles[:, layout.hi :]
        return (is_inside | (columns < 0)).all(axis=1)

    def is_in(self, leaves, box):
        down, up = self.point.down[leaves.hub], self.point.up[leaves.hub]
        return bool(((box[0] <= down) & (up <= box[1])).all())

    def check_tile(self, leaves, tile, counts):
        cost = self.costs[int(tile[GROUP])]
        most = cost + _ORACLE_ERROR * (1 + abs(cost))
        assert tile[FLOOR] == -inf or Fraction(tile[FLOOR]) <= most, "a floor is false"
        if tile[CONSTANT] > -inf:
            slopes = zip(tile[SLOPES:], leaves.hub, strict=False)
            plane = Fraction(tile[CONSTANT]) + sum(Fraction(a) * self.sides[k] for a, k in slopes)
            assert plane <= most, "a plane is false"
            counts["planes"] += 1
            counts["touching planes"] += cost - plane < 1e-9 * abs(cost)


def check_cells(leaves, cells, points, cutoff, counts):
    for watched in (each for each in points if each.point.wanted_from <= cutoff):
        homes = [cell for cell in cells if watched.is_in(leaves, cell.box)]
        assert homes, "a point has no open cell"
        for cell in homes:
            tiles = cell.tiles[watched.holders(leaves, cell.tiles)]
            assert len(set(tiles[:, GROUP])) == leaves.count, "a point has no open tile"
            assert cell.lower <= watched.point.value, "a cell's bound is false"
            for tile in tiles[:12]:
                watched.check_tile(leaves, tile, counts)


def _spoil(batch, random):
    for guesses in (batch.groups.tilts, batch.groups.weights):
        guesses += random.normal(size=guesses.shape) * 10 ** random.uniform(-6, 4)


def _moved(written, star, leaves, batch, random):
    """The planted point, with one leaf at its local minimizer or at a tile's corner."""
    leaf, hub = random.integers(leaves.count), random.choice((0, len(leaves.hub)))
    tile = batch.tiles[random.choice(np.flatnonzero(batch.tiles[:, GROUP] % leaves.count == leaf))]
    corner = np.where(
        random.random(len(leaves.units[0])) < 0.5, *tile[leaves.layout.lo :].reshape(2, -1)
    )
    values = corner if random.random() < 0.5 else batch.groups.points[int(tile[GROUP])]
    names = {k: star.graph[node].name for k, node in enumerate(star.variables)}
    move = {
        names[k]: Fraction(round(x) if star.is_integer[k] else x)
        for k, x in zip(leaves.columns[leaf, hub:], values[hub:], strict=True)
        if names.get(k) in written.bounds and np.isfinite(x)
    }
    return written.is_feasible_with(move) and Watched.of(written, star, written.planted | move)


def _refine(batch, points, cutoff, way, random, counts):
    strategy.set_needs(batch, cutoff)
    again, split, _ = strategy.choose_tiles(batch, cutoff)
    if way == "at random":
        again, split = random.random((2, len(again))) < 0.6
    elif way == "at the points":
        again = split = np.any([each.holders(batch.leaves, batch.tiles) for each in points], axis=0)
    split = split & (np.cumsum(split) <= MOST_SPLIT)
    counts[f"split {way}"] += int(split.sum())
    counts["closed tiles"] += int((batch.scores == inf).sum())
    batch.refine(again, split, cutoff, stopping_after(random.choice((1, 999), p=(0.1, 0.9))))


def check_star(written, space, star, random, counts):
    if not (planted := Watched.of(written, star, written.planted)):
        return
    points, cutoff = [planted], cutoff_above(planted.point, random)
    if (box := first_box(space, star, cutoff)) is None:
        return
    assert planted.point.is_in(box), "the first box loses the point"
    if random.random() < 0.6:
        shrink(box, planted.point, star.is_integer, random)
    try:
        leaves = Leaves(star, box, space.system.give)
    except UndefinedConstant:
        return
    counts.update(stars=1, lifted=bool(star.sums), families=len(leaves.families) < leaves.count - 1)
    cells, way = [Cell.whole(leaves)], random.choice(("advised", "at random", "at the points"))
    left_out = []
    for _ in range(ROUNDS):
        batch = Batch(leaves, cells, cutoff)
        strategy.set_needs(batch, cutoff)
        batch.tilt(cutoff, strategy.NEWTON_STEPS)
        if (moved := _moved(written, star, leaves, batch, random)) and moved.point.is_in(box):
            points += [] if any(moved.is_in(leaves, each) for each in left_out) else [moved]
        if random.random() < 0.2:
            _spoil(batch, random)
            batch.add_up(cutoff)
        for _ in range(PASSES):
            _refine(batch, points, cutoff, way, random, counts)
            cells = batch.open_cells(cutoff)[1]
            check_cells(leaves, cells, points, cutoff, counts)
        least = min(cell.lower for cell in cells)
        if random.random() < 0.15:
            cells = restored_cells(leaves, saved_cells(leaves, cells, least))
            counts["restored cells"] += len(cells)
        # Cells without a watched point only cost time.
        is_watched = [any(each.is_in(leaves, cell.box) for each in points) for cell in cells]
        left_out += [cell.box for cell, kept in zip(cells, is_watched, strict=True) if not kept]
        cells = list(compress(cells, is_watched))
        if len(cells) < MOST_CELLS:
            side = random.integers(len(leaves.hub))
            cells = [half for cell in cells for half in cell.halves(side, leaves.is_integer[0])]
        check_cells(leaves, cells, points, cutoff, counts)
    value = min(each.point.value for each in points)
    counts.update(
        {"tight": value - least < 1e-7 * abs(value) + 1e-12, "other points": len(points) - 1}
    )


def check_model(seed, counts):
    """`counts` learns how often each feature of the method was met."""
    written, random = StarModel.from_seed(seed), np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        problem = ibb.Problem(*written.arguments(), integers=written.integers)
        space = SearchSpace(problem._model.as_minimization(), random.choice((0.0, 0.0, 1e-12)))
        if star := find_star(space.system, may_lift=random.random() < 0.8):
            check_star(written, space, star, random, counts)
