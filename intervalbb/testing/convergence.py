"""The check that an enclosure's excess width falls as a given power of the box's width."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import inf, isfinite
from numbers import Real
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from contractors.arithmetic.balls import Ball, working_precision
from contractors.arithmetic.mode import standard_mode
from contractors.errors import InputError
from contractors.expressions.names import describe
from intervalbb.testing.answers import pieces_of
from intervalbb.testing.climbing import Climber
from intervalbb.testing.counterexample import Counterexample
from intervalbb.testing.doubles import moved, nearest_double, share_of
from intervalbb.testing.oracle import PRECISIONS, Oracle, as_ball, is_number
from intervalbb.testing.sampling import Sampler, Sides, clamped
from intervalbb.testing.subject import Refusal, Subject, check_whole, title_of

_TOLERANCE = 0.25  # of the order
_HALVINGS = range(2, 46, 2)  # of the bounds, for each box around a centre
# Slopes are taken over this many boxes, and the steepest counts, so that one odd box does no harm.
_SPANS = (2, 3, 4)
_ABOVE_ROUNDING = 256  # an excess counts if it is this many times what rounding explains
# An enclosure may be this many times wider at a point than doubles need, and still converge.
_MOST_PADDING = 2**20


class _Measure(NamedTuple):
    box: Sides
    halvings: int
    excess: Ball


class _Order(NamedTuple):
    """The order between two boxes around one centre."""

    value: float
    larger: _Measure
    smaller: _Measure


def assert_converges(
    expression: Any,
    enclosure: Callable[[Any], Any],
    bounds: Any,
    *,
    order: float,
    examples: int = 12,
    seed: int = 0,
) -> float:
    """Checks that the excess of the enclosure's width over the range's is O(box width ** order).

    It shrinks boxes around `examples` points, among them the expression's extremes, until rounding
    hides the excess. It returns the least order that it measured, which is infinite if there never
    was an excess. This is a measurement and no proof, and it does not check containment.
    """
    check_whole("examples", examples, 1)
    check_whole("seed", seed, 0)
    if not isinstance(order, Real) or isinstance(order, bool) or not 0 < float(order) < inf:
        raise InputError(f"order must be a positive number, not {describe(order)}")
    if expression is None:
        raise InputError("assert_converges needs an expression, not None")
    subject = Subject(enclosure, bounds, expression)
    with standard_mode():
        subject.model.region().finite("assert_converges")
        meter = _Meter(subject, Sampler(int(seed)))
        series = [found for centre in meter.centres(examples) if (found := meter.series(centre))]
        if not series:
            raise InputError(
                f"found no small box on which {title_of(expression)} is defined "
                "and the enclosure gives an answer"
            )
        orders = [found for each in series if (found := _order_of(*each))]
    least = min(orders, key=lambda each: each.value, default=None)
    __tracebackhide__ = True
    if least and least.value < order - _TOLERANCE:
        larger, smaller = least.larger, least.smaller
        raise Counterexample(
            f"the enclosure of {title_of(expression)} converges at order {least.value:.2f}, "
            f"not {order}\n"
            f"    box = {subject.box_text(larger.box)}\n"
            f"    inner = {subject.box_text(smaller.box)}\n"
            f"The inner box is {2 ** (smaller.halvings - larger.halvings)} times narrower, and the "
            f"excess width goes from {float(larger.excess):.3g} to {float(smaller.excess):.3g}.",
            subject.box(larger.box),
            inner=subject.box(smaller.box),
        )
    return least.value if least else inf


def _order_of(measures: list[_Measure], floor: Ball) -> _Order | None:
    """The order just before the excess sinks under the floor, or None if it does so at once."""
    last = max((k for k, each in enumerate(measures) if each.excess > floor), default=0)
    # The first box under the floor counts as on it, which can only understate the order.
    measures = [each._replace(excess=max(each.excess, floor)) for each in measures[: last + 2]]
    pairs = [
        (measures[end - span], measures[end])
        for end in range(last, len(measures))
        for span in _SPANS
        if span <= min(end, last)
    ]
    orders = [_Order(_slope(*pair), *pair) for pair in pairs]
    return max(orders, key=lambda each: each.value, default=None)


def _slope(larger: _Measure, smaller: _Measure) -> float:
    if not smaller.excess.is_finite():
        return 0.0
    if not larger.excess.is_finite():
        return inf
    doublings = float((larger.excess / smaller.excess).log_base(2))
    return max(doublings / (smaller.halvings - larger.halvings), 0.0)


class _Meter:
    def __init__(self, subject: Subject, sampler: Sampler) -> None:
        assert subject.model.objective is not None
        self._subject, self._sampler = subject, sampler
        self._oracle = Oracle(subject.model.graph, subject.variables, [subject.model.objective])

    def centres(self, count: int) -> Iterator[list[float]]:
        """Random points, and extremes: there a form that uses monotonicity has to do without."""
        limits, random = self._subject.limits, self._sampler.random
        for k in range(count):
            centre = [share_of(lo, hi, random.uniform(0.05, 0.95)) for lo, hi in limits]
            if k % 3:
                height = partial(self._oracle.height, sign=1 if k % 3 == 1 else -1)
                climber = Climber(height, self._sampler, flatness=2.0**-112)
                peak = list(map(nearest_double, climber.summit(limits, [clamped(centre, limits)])))
                if self._share_of_room(peak) > 2**-10:
                    centre = peak
            yield centre

    def _share_of_room(self, centre: Sequence[float]) -> float:
        """The distance from a point to the nearest bound, as a share of that side."""
        sides = zip(centre, self._subject.limits, strict=True)
        return min((min(x - lo, hi - x) / (hi - lo) for x, (lo, hi) in sides if lo < hi), default=0)

    def series(self, centre: Sequence[float]) -> tuple[list[_Measure], Ball] | None:
        """The excess on ever smaller boxes, and the floor under which rounding may explain it."""
        if (floor := self._floor(centre)) is None:
            return None
        measures: list[_Measure] = []
        for halvings in _HALVINGS:
            # Off centre, since some forms gain an order on boxes that are symmetric about a peak.
            box = tuple(
                (x - 0.75 * (radius := (hi - lo) / 2**halvings), x + radius)
                for x, (lo, hi) in zip(centre, self._subject.limits, strict=True)
            )
            sides = zip(box, self._subject.limits, strict=True)
            if any(lo < hi and not moved(a, 256) < b for (a, b), (lo, hi) in sides):
                break
            if self._share_of_room(centre) < 2.0**-halvings or not self._oracle.is_defined_on(box):
                continue
            if (width := self._width(box)) is not None:
                measures.append(_Measure(box, halvings, self._excess(box, width, centre)))
            if len(measures) > 1 and all(each.excess <= floor for each in measures[-2:]):
                break
        return (measures, floor) if measures else None

    def _width(self, box: Sides) -> Ball | None:
        answer = self._subject.answer(box)
        if isinstance(answer, Refusal) or not (pieces := pieces_of(answer)):
            return None
        if any(isinstance(end, float) and not isfinite(end) for piece in pieces for end in piece):
            return arb(inf)
        with working_precision(PRECISIONS[1]):
            ends = [as_ball(end).mid() for piece in pieces for end in piece]
            return (max(ends) - min(ends)).mid()

    def _excess(self, box: Sides, width: Ball, centre: Sequence[float]) -> Ball:
        starts, heights = [clamped(centre, box), *self._sampler.corners(box)], []
        for sign in (1, -1):
            height = partial(self._oracle.height, sign=sign)
            heights.append(height(Climber(height, self._sampler).summit(box, starts)))
        with working_precision(PRECISIONS[1]):
            return (width - heights[0] - heights[1]).mid()

    def _floor(self, centre: Sequence[float]) -> Ball | None:
        """From the radius that balls of 53 bits reach, and from the enclosure's own padding."""
        padding = self._width(tuple((x, x) for x in centre))
        with working_precision(53):
            balls = [arb(moved(x, -1)).union(as_ball(mpq(moved(x, 1)))) for x in centre]
            value = self._oracle.values(balls)[self._oracle.roots[0]]
            if padding is None or not is_number(value):
                return None
            ball = as_ball(value)
            rounding = (ball.rad() + abs(ball.mid()) * 2.0**-52 + 2.0**-1022).mid()
            return (_ABOVE_ROUNDING * (rounding + min(padding, _MOST_PADDING * rounding))).mid()
