"""Local search for the highest point of a box. It only proposes points, and proves nothing.

Points are rationals, since a peak or a pole may lie between two adjacent doubles.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import NamedTuple, TypeAlias

from flint import arb, arb_mat
from gmpy2 import mpq

from contractors.arithmetic.balls import Ball, working_precision
from intervalbb.testing.doubles import LARGEST
from intervalbb.testing.oracle import NO_HEIGHT, PRECISIONS, Number, Point
from intervalbb.testing.sampling import Sampler, Side, Sides, clamped, exact_side

Height: TypeAlias = Callable[[Point], Ball]

_GOLDEN = mpq(3, 8)
_SAMPLES, _SWEEPS, _NEWTON_STEPS = 6, 3, 40
# Two rounds of golden sections resolve a double. A pole needs 1500 steps to pass the largest one.
_STEPS_IN_ROUND, _MOST_ROUNDS = 44, 56
_JUST_INSIDE = mpq(1, 2**30)
_NUDGE = mpq(1, 2**56)
# Where the height is not concave, Newton's step may point downhill.
_STRIDES = [mpq(sign, divisor) for divisor in (1, 2, 4, 16, 256) for sign in (1, -1)]


class _Probe(NamedTuple):
    place: Number
    height: Ball


def _binades_between(a: Number, b: Number) -> int:
    """About log2(b/a), if that is so large that steps should multiply and not add. Else 0."""
    if a * b <= 0:
        return 0
    ratio = b / a
    binades = int(ratio.numerator.bit_length() - ratio.denominator.bit_length())
    return binades if abs(binades) > 4 else 0


def toward(start: Number, end: Number, share: Number) -> Number:
    """A number that lies a share of the way, on a logarithmic scale if the way is long."""
    if binades := _binades_between(start, end):
        return start * mpq(2) ** int(binades * share)
    return start + (end - start) * share


def with_coordinate(point: Point, axis: int, x: Number) -> Point:
    return (*point[:axis], x, *point[axis + 1 :])


def places_on(side: Side, sampler: Sampler) -> list[Number]:
    """Some numbers of a side, with its ends: either of even spacing, or of all scales."""
    lo, hi = exact_side(side)
    if sampler.random.random() < (0.7 if hi - lo < 1e6 else 0.2):
        shares = ((k + sampler.random.random()) / _SAMPLES for k in range(_SAMPLES))
        inner = [lo + (hi - lo) * mpq(share) for share in shares]
    else:
        drawn = (-1.0, 0.0, 1.0, *(sampler.number(side) for _ in range(_SAMPLES)))
        inner = [mpq(x) for x in drawn if lo < x < hi]
    return sorted({lo, hi, *inner})


class Climber:
    """Climbs until it passes `goal`, or the heights around it differ by a share under `flatness`.

    Only with a goal does it follow a pole beyond the precision of doubles.
    """

    def __init__(
        self, height: Height, sampler: Sampler, goal: Ball | None = None, flatness: float = 2.0**-64
    ) -> None:
        self._height, self._sampler = height, sampler
        self._goal, self._flatness = goal, arb(flatness)

    def summit(self, box: Sides, starts: Iterable[Point]) -> Point:
        """Climbs from the highest start, along each axis in turn and then by Newton's method."""
        point, height = max(((start, self._height(start)) for start in starts), key=lambda p: p[1])
        axes = [axis for axis, (lo, hi) in enumerate(box) if lo < hi]
        for _ in range(_SWEEPS if len(axes) > 1 else 1):
            before = height
            for axis in axes:
                places = sorted({point[axis], *places_on(box[axis], self._sampler)})
                point, height = self._along(partial(with_coordinate, point, axis), places)
                if self._has_arrived(height):
                    return point
            point, height = self._along_a_ridge(box, point, height)
            if self._has_arrived(height) or not height > before or self._is_flat(height, before):
                break
        return point

    def _along_a_ridge(self, box: Sides, point: Point, height: Ball) -> tuple[Point, Ball]:
        """Takes damped Newton steps, since moves along the axes crawl on a slanted ridge."""
        for _ in range(_NEWTON_STEPS):
            if (step := _newton_step(self._height, box, point)) is None:
                break
            moves = (
                clamped([x + stride * dx for x, dx in zip(point, step, strict=True)], box)
                for stride in _STRIDES
            )
            higher = ((move, new) for move in moves if (new := self._height(move)) > height)
            before = height
            point, height = next(higher, (point, height))
            if self._has_arrived(height) or not height > before or self._is_flat(height, before):
                break
        return point, height

    def _has_arrived(self, height: Ball) -> bool:
        return self._goal is not None and bool(height > self._goal)

    def _is_flat(self, high: Ball, low: Ball) -> bool:
        return bool(high - low <= self._flatness * abs(high))

    def _along(
        self, line: Callable[[Number], Point], places: Iterable[Number]
    ) -> tuple[Point, Ball]:
        def probe(place: Number) -> _Probe:
            return _Probe(place, self._height(line(place)))

        probes = list(map(probe, places))
        k = max(range(len(probes)), key=lambda k: probes[k].height)
        best = probes[k]
        if 0 < k < len(probes) - 1:
            best = self._peak(probe, *probes[k - 1 : k + 2])
        elif best.height > NO_HEIGHT:
            neighbour = probes[1 if k == 0 else -2]
            inside = probe(best.place + (neighbour.place - best.place) * _JUST_INSIDE)
            if inside.height > best.height:
                best = self._peak(probe, best, inside, neighbour)
        return line(best.place), best.height

    def _peak(
        self, probe: Callable[[Number], _Probe], one: _Probe, best: _Probe, other: _Probe
    ) -> _Probe:
        """Golden-section search, from a probe that is at least as high as those on either side."""

        def distance(end: _Probe) -> tuple[int, Number]:
            return abs(_binades_between(best.place, end.place)), abs(end.place - best.place)

        last_gain = arb(0)
        for rounds in range(_MOST_ROUNDS if self._goal is not None else 2):
            before = best.height
            for _ in range(_STEPS_IN_ROUND):
                lowest = min(one.height, other.height)
                if self._has_arrived(best.height) or self._is_flat(best.height, lowest):
                    return best
                near, far = (one, other) if distance(one) < distance(other) else (other, one)
                new = probe(toward(best.place, far.place, _GOLDEN))
                if new.height > best.height:
                    one, best, other = best, new, far
                else:
                    one, other = near, new
            # The gains die away at a peak, a kink or a jump, but not at a pole.
            gain = best.height - before
            if rounds and not 2 * gain > last_gain:
                break
            last_gain = gain
        return best


def _newton_step(height: Height, box: Sides, point: Point) -> list[Number] | None:
    """The step to a stationary point, by finite differences, on the axes that are at no bound."""
    nudges = {}
    for axis, (x, (lo, hi)) in enumerate(zip(point, map(exact_side, box), strict=True)):
        if room := min(x - lo, hi - x, max(abs(x), 1)):
            nudges[axis] = room * _NUDGE
    if len(nudges) < 2:
        return None

    @cache
    def nudged(*axes: int) -> Ball:
        return height(tuple(x + axes.count(k) * nudges.get(k, 0) for k, x in enumerate(point)))

    here, singles = nudged(), {i: nudged(i) for i in nudges}
    pairs = {(i, j): nudged(*sorted((i, j))) for i in nudges for j in nudges}
    with working_precision(PRECISIONS[0]):
        slopes = arb_mat([[here - singles[i]] for i in nudges])
        bends = arb_mat(
            [[pairs[i, j] - singles[i] - singles[j] + here for j in nudges] for i in nudges]
        )
        if not all(bend.is_finite() for bend in bends.entries()):
            return None
        counts = dict(zip(nudges, bends.solve(slopes, nonstop=True).entries(), strict=True))
    if not all(count.is_finite() and abs(count) < LARGEST for count in counts.values()):
        return None
    return [mpq(float(counts[k])) * nudges[k] if k in nudges else 0 for k in range(len(point))]
