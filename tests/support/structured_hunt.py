"""The dynamic program alone: in every round, each bag keeps a tile for each wanted point.

Besides the planted point, it watches feasible points on the program's own path, where the bounds
are tight, and on the faces of its tiles, where ownership is decided.
"""

from contextlib import nullcontext
from fractions import Fraction
from math import inf, nextafter
from typing import NamedTuple

import numpy as np
from mpmath import mp
from node_values import values_at
from operator_oracle import enclose
from random_models import PRECISION, value_of
from step_hunt import fraction_of, nested_sums
from structured_hunt_models import StructuredModel

import intervalbb as ibb
from contractors.structure.families import UndefinedConstant
from contractors.structure.pieces import find_structure
from contractors.structure.program import DynamicProgram
from contractors.structure.saving import restore, save
from intervalbb.model.space import SearchSpace
from intervalbb.search.structured import first_box
from intervalbb.strategy.tiles import TileChooser

ROUNDS, MOST_CHOSEN = 14, 150
_ORACLE_ERROR = 1e-35


def _doubles_around(value):
    """A value that is a double but for the oracle's rounding is taken for that double."""
    with mp.workdps(PRECISION):
        for near in (0.0, float(value)):
            if abs(value - near) < _ORACLE_ERROR * (1 + abs(value)):
                return near, near
        return enclose(value)


class Point(NamedTuple):
    """A feasible point, with its partial sums. Cutoffs from `wanted_from` up exceed its value."""

    down: np.ndarray
    up: np.ndarray
    value: float  # rounded down
    wanted_from: float

    @classmethod
    def of(cls, written, structure, coordinates):
        """None where the oracle cannot tell."""
        graph, value = structure.graph, value_of(written.objective, coordinates)
        exact = {name: value_of(tree, {}) for name, tree in coordinates.items()}
        fractions = {name: fraction_of(x) for name, x in exact.items()}
        try:
            stages = values_at(graph, [each.terms for each in structure.sums], fractions)
        except (OverflowError, ZeroDivisionError):
            return None
        if value is None or None in stages:
            return None
        own = structure.variables[: len(structure.variables) - len(stages)]
        sides = [exact[graph[node].name] for node in own]
        with mp.workdps(PRECISION):
            for stage, each in zip(stages, structure.sums, strict=True):
                sides.append(value_of(Fraction(stage), {}) + (sides[-1] if each.continues else 0))
        down, up = np.transpose([_doubles_around(side) for side in sides])
        with mp.workdps(PRECISION):
            least = enclose(value + _ORACLE_ERROR * (1 + abs(value)))[0]
        return cls(down, up, least, nextafter(least, inf))

    def is_in(self, box):
        return bool(((box.lo[:, 0] <= self.down) & (self.up <= box.hi[:, 0])).all())

    def owners(self, program):
        """Flags the tiles that own the point."""
        tiles, columns = program.tiles, program.tree.columns[program.tiles.bag]
        is_open = tiles.open_faces[:, None] >> np.arange(columns.shape[1]) & 1
        is_inside = (tiles.lo <= self.down[columns]) & (self.up[columns] <= tiles.hi)
        is_inside &= (is_open == 0) | (tiles.lo < self.up[columns])
        return (is_inside | (columns < 0)).all(axis=1)


def check_points(program, points, cutoff, when):
    for point in points:
        assert program.lower <= point.value, f"the bound passes a feasible value {when}"
        if point.wanted_from <= cutoff:
            tiles, bags = program.tiles, len(program.tree.sizes)
            is_owner = point.owners(program) & program.open_tiles(cutoff)
            assert len(set(tiles.bag[is_owner])) == bags, f"a point has no open tile {when}"
            assert (tiles.bound[is_owner] <= point.value).all(), f"a tile's bound is false {when}"


def shrink(box, point, is_integer, random):
    """To a box of any size around the point, which may then lie on faces."""
    reach = random.uniform(0.05, 1, (2, len(point.down))) * 10 ** random.uniform(-9, 0.5)
    reach[random.random(reach.shape) < random.choice((0.1, 0.9))] = 0.0
    reach = np.where(is_integer, np.ceil(reach), reach)
    lo, hi = point.down - reach[0], point.up + reach[1]
    box.lo[:, 0] = np.maximum(box.lo[:, 0], np.where(is_integer, np.ceil(lo), lo))
    box.hi[:, 0] = np.minimum(box.hi[:, 0], np.where(is_integer, np.floor(hi), hi))


def _moves(written, structure, program, random):
    """Coordinates to try in the planted point: the path, a part of it, and a tile's corner."""
    names = [structure.graph[node].name for node in structure.variables]
    path = dict(enumerate(program.path))
    moves = [path, {k: x for k, x in path.items() if random.random() < 0.3}]
    if len(tiles := program.tiles.bag):
        tile = np.argmax(random.random(len(tiles)) + (program.tiles.open_faces > 0))
        moves.append(
            dict(zip(program.tree.columns[tiles[tile]], program.tiles.lo[tile], strict=True))
        )
    for move in moves:
        yield {
            names[k]: Fraction(round(x) if structure.is_integer[k] else x)
            for k, x in move.items()
            if k >= 0 and names[k] in written.bounds and np.isfinite(x)
        }


def cutoff_above(point, random):
    room = random.choice((0, 0, 1e-9, 1e-3, 1, inf, inf))
    return float(point.wanted_from + room * (1e-9 + abs(point.value)) ** random.choice((0, 1)))


def _chosen(program, chooser, points, cutoff, way, random):
    if way == "advised":
        return chooser.choose(program, cutoff)[:MOST_CHOSEN]
    if way == "at the points":
        is_owner = np.any([point.owners(program) for point in points], axis=0)
        return random.permutation(np.flatnonzero(is_owner))[:MOST_CHOSEN]
    count = len(program.tiles.bag)
    return random.permutation(count)[: min(random.integers(1, count + 1), MOST_CHOSEN)]


def stopping_after(calls):
    answers = iter([False] * calls)
    return lambda: next(answers, True)


def check_program(written, space, structure, random, counts):
    if not (planted := Point.of(written, structure, written.planted)):
        return
    points, cutoff = [planted], cutoff_above(planted, random)
    if (box := first_box(space, structure, cutoff)) is None:
        is_bounded = all(None not in ends for ends in written.bounds.values())
        assert structure.sums or not is_bounded, "the first box is empty"
        return
    assert planted.is_in(box), "the first box loses the point"
    if random.random() < 0.4:
        shrink(box, planted, structure.is_integer, random)
    try:
        program = DynamicProgram(structure, box, space.system.give)
    except UndefinedConstant:
        return
    counts.update([written.shape, "programs"])
    counts["partial sums"] += bool(structure.sums)
    counts["whole sums"] += any(structure.is_integer[space.size :])
    counts["families"] += any(family.parameters.shape[2] > 1 for family in program.families)
    chooser, way = TileChooser(), random.choice(("advised", "at random", "at the points"))
    for _ in range(ROUNDS):
        if random.random() < 0.1:
            stop = stopping_after(random.integers(len(program.families) + 1))
            counts["stops"] += not program.bound(cutoff, chooser.usual_error, stop)
            check_points(program, points, cutoff, "after a stop")
        if random.random() < 0.1:
            saved, program = (
                save(program, cutoff),
                DynamicProgram(structure, box, space.system.give),
            )
            restore(program, saved)
            counts["restored tiles"] += len(program.tiles.bag) > len(structure.bags)
            check_points(program, points, cutoff, "after restoring")
        assert program.bound(cutoff, chooser.usual_error, lambda: False)
        for move in _moves(written, structure, program, random) if random.random() < 0.4 else ():
            if written.is_feasible_with(move):
                point = Point.of(written, structure, written.planted | move)
                points += [point] if point and point.is_in(box) else []
        check_points(program, points, cutoff, "after bounding")
        counts["rounds"] += 1
        if random.random() < 0.2:  # as when a better point is found, which may close the others
            cutoff = min(cutoff, cutoff_above(points[random.integers(len(points))], random))
        before = len(program.tiles.bag)
        new = program.refine(_chosen(program, chooser, points, cutoff, way, random), cutoff)
        check_points(program, points, cutoff, "after splitting")
        counts[f"split {way}"] += new // 2
        counts["closed tiles"] += before + new // 2 - len(program.tiles.bag)
    least = min(point.value for point in points)
    counts["tight"] += least - program.lower < 1e-9 * abs(least) + 1e-12
    counts["other points"] += len(points) - 1


def check_model(seed, counts):
    """`counts` learns how often each feature of the method was met."""
    written, random = StructuredModel.from_seed(seed), np.random.default_rng(seed)
    with np.errstate(all="ignore"), nested_sums() if seed % 10 == 9 else nullcontext():
        problem = ibb.Problem(*written.arguments(), integers=written.integers)
        space = SearchSpace(problem._model.as_minimization(), random.choice((0.0, 0.0, 1e-12)))
        if structure := find_structure(space.system, least_gain=random.choice((0.0, 1.5, 1.5))):
            check_program(written, space, structure, random, counts)
