"""The check that an enclosure holds every value of its expression."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import inf
from typing import Any, NamedTuple

from contractors.arithmetic.balls import working_precision
from contractors.arithmetic.mode import standard_mode
from contractors.errors import InputError
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe
from contractors.expressions.operators import OPERATORS
from intervalbb.testing.answers import Pieces, lies_outside, pieces_of
from intervalbb.testing.climbing import Climber
from intervalbb.testing.counterexample import Counterexample, plain_number
from intervalbb.testing.landmarks import Landmarks
from intervalbb.testing.oracle import PRECISIONS, Number, Oracle, Point, as_ball, is_below
from intervalbb.testing.sampling import Sampler, Sides, clamped
from intervalbb.testing.shrinking import shrunk, shrunk_point
from intervalbb.testing.subject import (
    Refusal,
    Subject,
    Summary,
    check_whole,
    title_of,
    warn_if_idle,
)

_BOXES_PER_LANDMARK, _LANDMARKS_PER_BOX = 16, 3
# Climbing in every box would be slow, so it gets this many evaluations for each box on average.
_CLIMBING_PER_BOX = 8
# No precision separates sin(x)**2 + cos(x)**2 from 1. After so many such ties, the last is skipped.
_MOST_TIES = 100


class _Fault(NamedTuple):
    """An answer that misses the value at `point`, or a Refusal without a cause."""

    answer: Any
    point: Point


def assert_encloses(
    expression: Any,
    enclosure: Callable[[Any], Any],
    bounds: Any,
    *,
    examples: int = 3000,
    seed: int = 0,
) -> Summary:
    """Checks that `enclosure(box)` holds the expression's value wherever it has one in the box.

    It tries `examples` boxes within the bounds, each a dict from names to `Interval`s. The
    expression is text, SymPy or a NumPy function. The enclosure may return an interval of any
    library, or a pair. A `Counterexample` is raised only for a miss that is proved, or for an
    exception that the expression's domain cannot explain.
    """
    check_whole("examples", examples, 1)
    check_whole("seed", seed, 0)
    if expression is None:
        raise InputError("assert_encloses needs an expression, not None")
    subject = Subject(enclosure, bounds, expression)
    with standard_mode():
        outcome = _Hunt(subject, title_of(expression), Sampler(int(seed))).run(examples)
    __tracebackhide__ = True  # pytest then shows the caller's line
    if isinstance(outcome, Counterexample):
        raise outcome
    warn_if_idle(outcome, f"{title_of(expression)} had no value that could be found")
    return outcome


def _has_plain_domain(graph: Graph, root: int) -> bool:
    """Whether every operation with a domain is applied directly to variables and constants.

    If not, as in `log(exp(x))`, a sound enclosure may overestimate the argument and then refuse it.
    """
    nodes = (graph[index] for index in graph.reachable([root]) if not graph.is_total[index])
    limited = (node for node in nodes if node.op != "linear" and not OPERATORS[node.op].is_total)
    args = (arg for node in limited for arg in node.args)
    return all(graph[arg].op == "variable" or graph.is_constant[arg] for arg in args)


class _Hunt:
    def __init__(self, subject: Subject, title: str, sampler: Sampler) -> None:
        self._subject, self._title, self._sampler = subject, title, sampler
        graph, root = subject.model.graph, subject.model.objective
        assert root is not None
        self._is_total = graph.is_total[root]
        self._has_plain_domain = _has_plain_domain(graph, root)
        self._oracle = Oracle(graph, subject.variables, [root])
        self._landmarks = Landmarks(graph, subject.variables, [root], subject.limits, sampler)
        self._climbing_credit = self._comparisons = self._ties = 0

    def run(self, examples: int) -> Summary | Counterexample:
        judged = refused = 0
        for box, anchor in self._boxes(examples):
            answer, comparisons = self._subject.answer(box), self._comparisons
            self._climbing_credit += _CLIMBING_PER_BOX
            marks = [anchor, *self._landmarks.some_in(box, _LANDMARKS_PER_BOX)]
            points = self._points(box, marks)
            if fault := self._fault(box, answer, points, may_climb=self._climbing_credit > 0):
                return self._report(box, fault)
            judged += self._comparisons > comparisons
            refused += isinstance(answer, Refusal)
        return Summary(judged, refused)

    def _boxes(self, count: int) -> Iterator[tuple[Sides, tuple[float, ...]]]:
        """Boxes, each with the point that it was drawn around. The first is the whole."""
        sampler, limits = self._sampler, self._subject.limits
        for k in range(count):
            if k % _BOXES_PER_LANDMARK == 0:
                self._landmarks.explore()
            mark = self._landmarks.pick()
            anchor = tuple(map(sampler.beside, mark)) if mark else sampler.point(limits)
            yield sampler.box(limits, anchor) if k else limits, mark or anchor

    def _points(self, box: Sides, marks: Sequence[tuple[float, ...]]) -> list[Point]:
        """The corners, some points inside, the one nearest to zero, and those at the marks."""
        sampler = self._sampler
        near = [point for mark in marks for point in self._landmarks.around(mark)]
        inner = (clamped(point, box) for point in ([0.0] * len(box), *near, sampler.point(box)))
        return list(dict.fromkeys((*sampler.corners(box), *inner, *sampler.across(box))))

    def _fault(
        self, box: Sides, answer: Any, points: Sequence[Point], may_climb: bool
    ) -> _Fault | None:
        if isinstance(answer, Refusal):
            has_no_excuse = self._is_total or (
                self._has_plain_domain and self._oracle.is_defined_on(box)
            )
            return _Fault(answer, points[0]) if has_no_excuse else None
        pieces = pieces_of(answer)
        for point in points:
            if self._misses(pieces, point):
                return _Fault(answer, point)
        for point in self._summits(box, pieces, points) if may_climb else ():
            if self._misses(pieces, point):
                return _Fault(answer, point)
        return None

    def _misses(self, pieces: Pieces, point: Point) -> bool:
        def question(value: Number) -> bool | None:
            self._comparisons += 1
            return lies_outside(pieces, value)

        precisions = PRECISIONS if self._ties < _MOST_TIES else PRECISIONS[:-1]
        before = self._comparisons
        is_outside = self._oracle.decide(point, question, precisions)
        self._ties += is_outside is None and self._comparisons > before
        return bool(is_outside)

    def _summits(self, box: Sides, pieces: Pieces, starts: Sequence[Point]) -> Iterator[Point]:
        """The lowest and the highest point that climbing finds, where the answer is bounded."""
        if all(lo == hi for lo, hi in box):
            return
        with working_precision(PRECISIONS[1]):
            least = min((as_ball(lo).mid() for lo, _ in pieces), default=as_ball(inf))
            most = max((as_ball(hi).mid() for _, hi in pieces), default=as_ball(-inf))
        for sign, goal in ((-1, least.neg(exact=True)), (1, most)):
            if goal < inf:
                before = self._oracle.evaluations
                climber = Climber(partial(self._oracle.height, sign=sign), self._sampler, goal)
                summit = climber.summit(box, starts)
                self._climbing_credit -= self._oracle.evaluations - before
                yield summit

    def _retry(self, box: Sides, last: _Fault) -> _Fault | None:
        answer = self._subject.answer(box)
        if isinstance(answer, Refusal) != isinstance(last.answer, Refusal):
            return None
        points = [clamped(last.point, box), *self._points(box, [])]
        return self._fault(box, answer, points, may_climb=False)

    def _report(self, box: Sides, fault: _Fault) -> Counterexample:
        subject = self._subject
        box, fault = shrunk(box, fault, subject.limits, self._retry, lambda fault: fault.point)
        if isinstance(fault.answer, Refusal):
            error = Counterexample(
                f"the enclosure raised {fault.answer.error!r}, "
                f"although {self._title} is defined on the whole box\n"
                f"    box = {subject.box_text(box)}",
                subject.box(box),
            )
            error.__cause__ = fault.answer.error
            return error
        pieces = pieces_of(fault.answer)
        point = shrunk_point(fault.point, box, partial(self._misses, pieces))
        return Counterexample(
            f"the enclosure misses a value of {self._title}\n"
            f"    box = {subject.box_text(box)}\n"
            f"    point = {subject.point_text(point)}\n"
            f"It returned {describe(fault.answer)}, but the value at the point is "
            f"{self._value_text(pieces, point)}.",
            subject.box(box),
            subject.point(list(map(plain_number, point))),
        )

    def _value_text(self, pieces: Pieces, point: Point) -> str:
        def text(value: Number, is_fussy: bool) -> str | None:
            ball = as_ball(value)
            if not lies_outside(pieces, value) or (is_fussy and ball.rel_accuracy_bits() < 80):
                return None
            shown = _digits(ball, 21) if ball.rel_accuracy_bits() >= 80 else ball.str(21)
            gaps = [(ball - as_ball(hi), "above") for _, hi in pieces if is_below(hi, value)]
            gaps += [(as_ball(lo) - ball, "below") for lo, _ in pieces if is_below(value, lo)]
            if len(gaps) != 1 or not gaps[0][0].is_finite() or not gaps[0][0] > 0:
                return shown
            return f"{shown}, which is {_digits(gaps[0][0].mid(), 2)} {gaps[0][1]} that"

        decide = partial(self._oracle.decide, point)
        return str(decide(partial(text, is_fussy=True)) or decide(partial(text, is_fussy=False)))


def _digits(ball: Any, count: int) -> str:
    mantissa, e, exponent = ball.str(count, radius=False).partition("e")
    return str((mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent)
