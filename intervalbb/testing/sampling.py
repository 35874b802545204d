"""Seeded random numbers, points and boxes, of all scales and with many hard cases."""

from collections.abc import Sequence
from itertools import product
from math import inf
from random import Random
from typing import TypeAlias

from gmpy2 import mpq

from intervalbb.testing.doubles import (
    HARD_MAGNITUDES,
    double_at,
    finite_part,
    moved,
    quarter_turns,
    rank_of,
    share_of,
)
from intervalbb.testing.oracle import Number, Point

Side: TypeAlias = tuple[float, float]
Sides: TypeAlias = tuple[Side, ...]

# An infinite side also holds the reals beyond the largest double. This one stands for them.
_FAR = mpq(2**1100)
_MOST_CORNERS = 8
_TRIES = 4  # to draw a number within given limits


def exact_side(side: Side) -> tuple[Number, Number]:
    return -_FAR if side[0] == -inf else mpq(side[0]), _FAR if side[1] == inf else mpq(side[1])


def clamped(point: Sequence[Number], box: Sides) -> Point:
    """The point of the box that is nearest to a given one."""
    return tuple(mpq(min(max(x, lo), hi)) for x, (lo, hi) in zip(point, box, strict=True))


def holds(box: Sides, point: Sequence[Number]) -> bool:
    return all(lo <= x <= hi for x, (lo, hi) in zip(point, box, strict=True))


class Sampler:
    """Draws from a generator of its own, so that a seed repeats a run."""

    def __init__(self, seed: int) -> None:
        self.random = Random(seed)

    def number(self, side: Side) -> float:
        """A finite double of the side."""
        lo, hi = finite_part(*side)
        for _ in range(_TRIES):
            if lo <= (x := self._any_number(lo, hi)) <= hi:
                return x + 0.0
        return share_of(lo, hi, self.random.random())

    def _any_number(self, lo: float, hi: float) -> float:
        random = self.random
        sign, uniform = random.choice((-1, 1)), share_of(lo, hi, random.random())
        match random.randrange(13):
            case 0:
                return self.beside(random.choice((lo, hi)))
            case 1:
                return self.beside(sign * random.choice(HARD_MAGNITUDES))
            case 2:
                return self.beside(random.randint(-12, 12) / random.choice((1, 1, 2, 10)))
            case 3:
                turns = random.randint(0, 2 ** random.choice((2, 3, random.randrange(50))))
                return self.beside(quarter_turns(sign * turns))
            case 4:
                return self.beside(sign * 2.0 ** random.randint(-64, 64))
            case 5:
                return sign * 2.0 ** random.uniform(-64, 64)
            case 6:
                return double_at(random.randint(rank_of(lo), rank_of(hi)))
            case 7:
                return sign * 2.0 ** random.uniform(-4, 11)
            case 8:
                return float(f"{uniform:.{random.randrange(3)}e}")
            case 9:
                return random.choice((0.0, 0.0, 0.0, sign * 1.0))
        return uniform

    def beside(self, x: float) -> float:
        """`x`, or a double next to it."""
        return moved(x, self.random.choice((0, 0, 0, 0, -1, 1, -2, 2)))

    def point(self, box: Sides) -> tuple[float, ...]:
        return tuple(map(self.number, box))

    def corners(self, box: Sides) -> list[Point]:
        """All corners of the box, or some if it has many."""
        ends = [exact_side(side)[: 1 + (side[0] < side[1])] for side in box]
        if 2 ** sum(lo < hi for lo, hi in box) <= _MOST_CORNERS:
            return list(product(*ends))
        return [tuple(map(self.random.choice, ends)) for _ in range(_MOST_CORNERS)]

    def box_around(self, core: Sides, limits: Sides) -> Sides:
        """A box between `core` and `limits`. Often it shares ends with the core, or is the core."""
        if self.random.random() < 0.2:
            return core
        if self.random.random() < 0.45:
            return self._balanced(core, limits)
        # With many sides, independent draws would hardly ever make all of them narrow or wide.
        shared = self.random.randrange(8) if self.random.random() < 0.3 else None
        return tuple(
            (self._reach(lo, least, shared), self._reach(hi, most, shared))
            for (lo, hi), (least, most) in zip(core, limits, strict=True)
        )

    def _balanced(self, core: Sides, limits: Sides) -> Sides:
        """A box that reaches about as far from the core in all directions, or not at all."""
        random = self.random
        reach = 2.0 ** random.uniform(random.choice((-30, -3)), 3)

        def gap() -> float:
            return reach * max(random.uniform(-0.3, 1), 0)

        return tuple(
            (max(lo - gap(), least), min(hi + gap(), most))
            for (lo, hi), (least, most) in zip(core, limits, strict=True)
        )

    def across(self, box: Sides) -> list[Point]:
        """Points on a diagonal: the middle, and one near each end."""
        ends = [exact_side(side)[:: self.random.choice((1, -1))] for side in box]
        near = mpq(1, 2 ** self.random.randint(2, 10))
        shares = mpq(1, 2), near, 1 - near
        return [tuple(a + (b - a) * share for a, b in ends) for share in shares]

    def _reach(self, start: float, limit: float, kind: int | None) -> float:
        """An end from `start` to `limit`."""
        random, sign = self.random, 1 if limit > start else -1
        side = min(start, limit), max(start, limit)
        if start == limit or random.random() < 0.2:
            return start
        match random.randrange(8) if kind is None else kind:
            case 0:
                end = moved(start, sign * random.choice((1, 1, 2, 5)))
            case 1:
                end = start + sign * abs(start) * 2.0 ** random.uniform(-52, 0)
            case 2:
                end = start + sign * 2.0 ** random.uniform(-40, 0)
            case 3 | 4:
                end = start + sign * random.uniform(0, random.choice((0.5, 2, 7)))
            case 5 | 6:
                end = self.number(side)
            case _:
                end = limit
        return min(max(end, side[0]), side[1]) + 0.0

    def box(self, limits: Sides, anchor: Sequence[float] | None = None) -> Sides:
        """A box within the limits that holds the anchor, or else a random point."""
        anchor = self.point(limits) if anchor is None else anchor
        inside = (min(max(x, lo), hi) for x, (lo, hi) in zip(anchor, limits, strict=True))
        return self.box_around(tuple((x, x) for x in inside), limits)
