"""A star's leaves, ready for computing. Those that differ only in their numbers share a tape."""

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import HI, LO, Floats, Indices
from contractors.expressions.evaluation import evaluate
from contractors.expressions.show import show
from contractors.star import tilts
from contractors.star.bounding import Scratch, bound_tiles
from contractors.star.forms import Enclosures
from contractors.star.interior import Programs
from contractors.star.sums import Groups
from contractors.star.tiles import CONSTANT, FLOOR, GROUP, Layout
from contractors.structure.families import Family, Kinship
from contractors.structure.pieces import Structure

_LONGEST_TEXT = 5000  # of a lifted term; it is cut short beyond that
_BATCH = 2048  # boxes that are evaluated at once
_CALL_WORK, _STEP_WORK = 100_000, 40  # the second is for each row of a program


class Leaves:
    def __init__(self, star: Structure, box: Boxes, give: float) -> None:
        """`box` is bounded, and has a side for each of the star's variables."""
        self.hub, self.count = sorted(star.bags[0].shared), len(star.bags)
        self._kinship, size = Kinship(star, give, self.hub), len(star.variables)
        self.families, sides = self._kinship.families, max(map(len, self._kinship.orders))
        self.columns = np.full((self.count, sides), -1)  # the variable of each side, if any
        for k, columns in enumerate(self._kinship.orders):
            self.columns[k, : len(columns)] = columns
        self.lifted = [show(star.graph, each.terms, _LONGEST_TEXT) for each in star.sums]
        self.is_integer = np.append(star.is_integer, False)[self.columns]
        ends = [np.append(end[:size, 0], 0.0)[self.columns] for end in (box.lo, box.hi)]
        self.bounds: Floats = np.stack(ends, axis=1)  # [leaf, end, side]
        self.layout = Layout.of(len(self.hub), sides)
        self.functions = max(len(family.terms.limits) for family in self.families)
        self._scratch, self.work = Scratch.of_size(sides, self.functions), 0.0
        self._narrow_bounds()
        self.units: Floats = np.maximum(self.bounds[:, HI] - self.bounds[:, LO], 1e-100)

    def _narrow_bounds(self) -> None:
        """Propagates each leaf on its own sides. A lifted variable starts far too wide."""
        hub = len(self.hub)
        for family, batch, boxes in self._batches(self.first_tiles(), np.arange(self.count)):
            family.propagator.contract(boxes)
            size, kept = family.size, ~boxes.is_empty()
            for end, sides in ((LO, boxes.lo), (HI, boxes.hi)):
                self.bounds[batch[kept], end, hub:size] = sides[hub:size, kept].T

    def first_tiles(self) -> Floats:
        tiles = np.zeros((self.count, self.layout.width))
        tiles[:, GROUP], tiles[:, [FLOOR, CONSTANT]] = np.arange(self.count), -inf
        tiles[:, self.layout.lo :] = self.bounds.reshape(self.count, -1)
        return tiles

    def _batches(self, tiles: Floats, which: Indices) -> Iterator[tuple[Family, Indices, Boxes]]:
        """Yields a family, some of its tiles, and their boxes with its parameters and the cost."""
        leaves = tiles[which, GROUP].astype(np.int64) % self.count
        starts = self.layout.lo, self.layout.hi
        for family, batch, members in self._kinship.batches(leaves, _BATCH):
            rows, size = tiles[which[batch]], family.size
            lo, hi = np.empty((2, size + family.parameters.shape[1] + 1, len(batch)))
            for ends, start, numbers in zip((lo, hi), starts, family.parameters, strict=True):
                ends[:size], ends[size:-1] = rows[:, start : start + size].T, numbers[:, members]
            lo[-1], hi[-1] = rows[:, FLOOR], inf
            yield family, which[batch], Boxes(lo, hi)

    def _enclosures(self, family: Family, boxes: Boxes, points: Floats | None = None) -> Enclosures:
        """With `points`, indexed [side, box], it gives only local models at those."""
        centres, size, is_local = boxes.copy(), family.size, points is not None
        points = boxes.centres() if points is None else points
        centres.lo[:size] = centres.hi[:size] = points[:size]
        if is_local:
            on_box = at_centre = evaluate(family.box_tape, centres.lo, centres.hi)
        else:
            on_box = evaluate(family.box_tape, boxes.lo, boxes.hi)
            at_centre = evaluate(family.point_tape, centres.lo, centres.hi)
        tapes, forms = family.box_tape.size + family.point_tape.size, len(family.terms.limits)
        self.work += _CALL_WORK + len(boxes) * (500 + 5 * tapes + 15 * forms * size**2)
        return Enclosures(boxes.lo, boxes.hi, centres.lo, on_box, at_centre, is_local)

    def bound(
        self, tiles: Floats, which: Indices, groups: Groups, should_stop: Callable[[], bool]
    ) -> None:
        """Contracts some tiles, and gives them new floors and planes."""
        layout = self.layout
        for family, batch, boxes in self._batches(tiles, which):
            if should_stop():
                return
            size = family.size
            boxes.hi[-1] = groups.ceilings[tiles[batch, GROUP].astype(np.int64)]
            before = family.propagator.work
            family.propagator.contract(boxes)
            is_empty = boxes.is_empty()
            tiles[batch, FLOOR] = np.where(is_empty, inf, boxes.lo[-1])
            batch, boxes = batch[~is_empty], boxes.without_empty()
            tiles[batch, layout.lo : layout.lo + size] = boxes.lo[:size].T
            tiles[batch, layout.hi : layout.hi + size] = boxes.hi[:size].T
            found = family.terms, self._enclosures(family, boxes), family.is_integer
            steps = bound_tiles(layout, tiles, batch, groups, *found, self.units, self._scratch)
            rows = size + len(family.terms.limits)
            self.work += family.propagator.work - before + _STEP_WORK * steps * rows

    def tilt(self, regions: Floats, groups: Groups) -> None:
        """Moves each group's point within its region, a tile, and sets its tilt and its weights."""
        (count, sides), scratch = groups.points.shape, self._scratch
        qp = Programs.of_size(count, sides, self.functions - 1)
        reaches, norms = np.ones((count, sides)), np.zeros((count, self.functions))
        for family, batch, boxes in self._batches(regions, np.arange(count)):
            found = self._enclosures(family, boxes, groups.points[batch].T)
            arrays = family.size, scratch.forms, scratch.guess, qp, reaches, norms
            tilts.model_leaves(batch, groups, family.terms, found, *arrays)
        steps = tilts.solve_cells(qp, groups, self.count, reaches, norms)
        self.work += _STEP_WORK * steps * (sides + self.functions)
        for guesses in (groups.tilts, groups.weights, groups.points):
            guesses[~(np.abs(guesses) < 1e30)] = 0.0
