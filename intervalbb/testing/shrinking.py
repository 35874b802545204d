"""Makes a counterexample easy to read: points in place of intervals, and few digits."""

from collections.abc import Callable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import chain
from math import inf, isfinite, log10
from typing import TypeVar

from gmpy2 import mpq

from intervalbb.testing.climbing import with_coordinate
from intervalbb.testing.doubles import finite_part, nearest_double, share_of
from intervalbb.testing.oracle import Number, Point
from intervalbb.testing.sampling import Side, Sides, holds

_Fault = TypeVar("_Fault")

_MOST_TRIES = 4000
_LONG_DIGITS = (18, 20, 25, 30, 40, 60, 100, 160, 330, 700)


def _rounded(x: Number, digits: int) -> list[Number]:
    """The decimals of so many digits on both sides of a rational."""
    contexts = (Context(digits, rounding) for rounding in (ROUND_FLOOR, ROUND_CEILING))
    top, bottom = int(x.numerator), int(x.denominator)
    return [mpq(*context.divide(top, bottom).as_integer_ratio()) for context in contexts]


def _simpler_doubles(x: Number) -> list[float]:
    near = nearest_double(x)
    plain = [0.0, 1.0, -1.0, 2.0, -2.0]
    if near:
        decades = round(log10(abs(near)))
        steps = {decades // 2, decades // 8, 1 if decades > 0 else -1}
        plain += [float(f"{near / 10.0**step:.0e}") for step in sorted(steps)]
    rounded = (nearest_double(each) for digits in range(1, 17) for each in _rounded(x, digits))
    return [each for each in dict.fromkeys(chain(plain, rounded, [near])) if isfinite(each)]


def _clutter(x: float) -> float:
    """Grows with the digits of a number, and slowly with its distance from 1."""
    if not x or not isfinite(x):
        return 30 if x else 0
    digits = repr(abs(x)).partition("e")[0].replace(".", "").strip("0")
    return len(digits) + abs(log10(abs(x))) / 20 + (x < 0) / 100


def _clutter_of(side: Side) -> tuple[bool, float]:
    return side[0] < side[1], _clutter(side[0]) + _clutter(side[1])


def _simpler_sides(side: Side, hint: Number | None) -> list[Side]:
    """The sides that are simpler than this one, simplest first."""
    lo, hi = finite_part(*side)
    middle = mpq(share_of(lo, hi, 0.5)) if hint is None else hint
    lows, highs, middles = map(_simpler_doubles, (mpq(lo), mpq(hi), middle))
    found = [(x, x) for x in chain(lows, highs, middles)]
    found += [(x, side[1]) for x in chain(lows, middles)]
    found += [(side[0], x) for x in chain(highs, middles)]
    found += [_around(middle, digits) for digits in range(1, 17)]
    clutter = _clutter_of(side)
    simpler = (s for s in dict.fromkeys(found) if s[0] <= s[1] and _clutter_of(s) < clutter)
    return sorted((s for s in simpler if s[0] < inf and s[1] > -inf), key=_clutter_of)


def _around(x: Number, digits: int) -> Side:
    below, above = map(nearest_double, _rounded(x, digits))
    return below, above


def shrunk(
    box: Sides,
    fault: _Fault,
    limits: Sides,
    retry: Callable[[Sides, _Fault], _Fault | None],
    hint: Callable[[_Fault], Sequence[Number]] | None = None,
) -> tuple[Sides, _Fault]:
    """Simplifies one side at a time, for as long as `retry` finds a fault in the new box.

    `retry` also gets the last fault. `hint` gives a point of a fault for the box to close in on.
    """

    def simpler_boxes(axis: int) -> Iterator[Sides]:
        for side in _simpler_sides(box[axis], hint(fault)[axis] if hint else None):
            if limits[axis][0] <= side[0] and side[1] <= limits[axis][1]:
                yield (*box[:axis], side, *box[axis + 1 :])

    tries, before = 0, None
    while box != before and tries < _MOST_TRIES:
        before = box
        for axis in range(len(box)):
            for simpler in simpler_boxes(axis):
                tries += 1
                if (found := retry(simpler, fault)) is not None:
                    box, fault = simpler, found
                    break
    return box, fault


def shrunk_point(point: Point, box: Sides, fails: Callable[[Point], bool]) -> Point:
    """A point of the box that still fails, with doubles or short decimals as coordinates."""
    for axis, x in enumerate(point):
        doubles = map(mpq, sorted(_simpler_doubles(x), key=_clutter))
        decimals = (each for digits in _LONG_DIGITS for each in _rounded(x, digits))
        moves = (with_coordinate(point, axis, each) for each in chain(doubles, decimals))
        point = next((move for move in moves if holds(box, move) and fails(move)), point)
    return point
