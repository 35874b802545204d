"""The check that a contractor loses no solution."""

from collections.abc import Mapping, Sequence
from math import inf, nextafter
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from contractors.arithmetic.balls import working_precision
from contractors.arithmetic.mode import standard_mode
from contractors.errors import InputError
from contractors.expressions.names import describe, name_of
from contractors.sets.base import Set
from intervalbb.model.problem import listed
from intervalbb.testing.answers import Pieces, lies_outside, pieces_of
from intervalbb.testing.climbing import with_coordinate
from intervalbb.testing.counterexample import Counterexample, plain_number
from intervalbb.testing.doubles import moved, nearest_double
from intervalbb.testing.landmarks import Landmarks
from intervalbb.testing.oracle import PRECISIONS, Number, Point, as_rational, is_at_most
from intervalbb.testing.sampling import Sampler, Side, Sides, clamped
from intervalbb.testing.shrinking import shrunk, shrunk_point
from intervalbb.testing.solutions import Solutions
from intervalbb.testing.subject import (
    Refusal,
    Subject,
    Summary,
    check_whole,
    title_of,
    warn_if_idle,
)

_BOXES_PER_SOLUTION, _STARTS_PER_LANDMARK = 4, 8
_TRIES = 5  # to find a solution, for each one that is wanted


class _Loss(NamedTuple):
    answer: Any
    solution: Point


def assert_keeps_solutions(
    constraints: Any, contractor: Any, bounds: Any, *, examples: int = 1000, seed: int = 0
) -> Summary:
    """Checks that `contractor(box)` keeps every point of the box that satisfies the constraints.

    The contractor is a `Set`, or a function as `contractors.custom` takes it: it returns the sides
    that it narrows, or None for an empty box. A `Counterexample` is raised only for a lost point
    that is proved to be a solution.
    """
    check_whole("examples", examples, 1)
    check_whole("seed", seed, 0)
    if not listed(constraints) or any(isinstance(each, Set) for each in listed(constraints)):
        raise InputError("the constraints must be relations, as text, SymPy or NumPy code")
    function = contractor.contract if isinstance(contractor, Set) else contractor
    subject = Subject(function, bounds, constraints=constraints)
    with standard_mode():
        outcome = _Hunt(subject, title_of(constraints), Sampler(int(seed))).run(examples)
    __tracebackhide__ = True
    if isinstance(outcome, Counterexample):
        raise outcome
    warn_if_idle(outcome, f"no solution of {title_of(constraints)} was found within the bounds")
    return outcome


def _middle(x: Number) -> Number:
    return as_rational(x) if isinstance(x, arb) else x


def _side_around(x: Number) -> Side:
    """The tightest doubles around a coordinate."""
    near = nearest_double(_middle(x))
    with working_precision(PRECISIONS[1]):
        is_above, is_under = is_at_most(mpq(near), x), is_at_most(x, mpq(near))
    return near if is_above else nextafter(near, -inf), near if is_under else nextafter(near, inf)


def _is_within(box: Sides, solution: Point) -> bool:
    sides = zip(box, map(_side_around, solution), strict=True)
    return all(lo <= a and b <= hi for (lo, hi), (a, b) in sides)


class _Hunt:
    def __init__(self, subject: Subject, title: str, sampler: Sampler) -> None:
        self._subject, self._title, self._sampler = subject, title, sampler
        self._solutions = Solutions(subject.model, sampler.random)
        self._landmarks = Landmarks(
            subject.model.graph, subject.variables, self._solutions.nodes, subject.limits, sampler
        )
        self._axes = [axis for axis, (lo, hi) in enumerate(subject.limits) if lo < hi]

    def run(self, examples: int) -> Summary | Counterexample:
        """Plants solutions, and draws boxes around each."""
        sampler, limits = self._sampler, self._subject.limits
        judged = refused = 0
        for attempt in range(_TRIES * (examples // _BOXES_PER_SOLUTION + 1)):
            if attempt % _STARTS_PER_LANDMARK == 0:
                self._landmarks.explore()
            start = clamped(self._landmarks.pick() or sampler.point(limits), limits)
            solution = self._solutions.near(start, self._axes)
            if solution is None or not _is_within(limits, solution):
                continue
            for _ in range(_BOXES_PER_SOLUTION):
                box = sampler.box_around(tuple(map(_side_around, solution)), limits)
                answer = self._subject.answer(box)
                if isinstance(answer, Refusal):
                    refused += 1
                else:
                    judged += 1
                    solutions = [solution, *self._beside_a_cut(box, answer, solution)]
                    if loss := self._loss(answer, solutions):
                        return self._report(box, loss)
                if judged + refused == examples:
                    return Summary(judged, refused)
        return Summary(judged, refused)

    def _sides_of(self, answer: Any) -> dict[int, Pieces]:
        """The sides that an answer names, by their axis."""
        names = self._subject.names
        if answer is None:
            return {0: []}
        if isinstance(answer, Mapping):
            if unknown := [key for key in answer if name_of(key) not in names]:
                raise InputError(f"the contractor returned {unknown[0]}, which is not a variable")
            return {names.index(name_of(key)): pieces_of(side) for key, side in answer.items()}
        if (
            self._subject.is_positional
            and isinstance(answer, Sequence)
            and len(answer) == len(names)
        ):
            return dict(enumerate(map(pieces_of, answer)))
        raise InputError(f"a contractor must return a box or None, not {describe(answer)}")

    def _loss(self, answer: Any, solutions: Sequence[Point]) -> _Loss | None:
        sides = self._sides_of(answer)
        with working_precision(PRECISIONS[1]):
            for solution in solutions:
                if any(lies_outside(pieces, solution[axis]) for axis, pieces in sides.items()):
                    return _Loss(answer, solution)
        return None

    def _beside_a_cut(self, box: Sides, answer: Any, known: Point) -> list[Point]:
        """Looks for a solution just beyond an end that moved, where a thin slice may be lost."""
        sampler = self._sampler
        cuts = [
            (axis, moved(nearest_double(end), outward))
            for axis, pieces in self._sides_of(answer).items()
            for piece in pieces
            for end, outward in zip(piece, (-1, 1), strict=True)
            if type(end) is mpq and box[axis][0] < end < box[axis][1]
        ]
        if not cuts:
            return []
        axis, x = sampler.random.choice(cuts)
        starts = list(map(_middle, known)), sampler.random.choice(sampler.corners(box))
        start = clamped(with_coordinate(tuple(sampler.random.choice(starts)), axis, x), box)
        found = self._solutions.near(start, [other for other in self._axes if other != axis])
        return [found] if found and _is_within(box, found) else []

    def _retry(self, box: Sides, last: _Loss) -> _Loss | None:
        nearest = clamped(list(map(_middle, last.solution)), box)
        solutions = [last.solution]
        if not _is_within(box, last.solution):
            wide = [axis for axis, (lo, hi) in enumerate(box) if lo < hi]
            found = self._solutions.near(nearest, wide)
            solutions = [found] if found and _is_within(box, found) else []
        if not solutions or isinstance(answer := self._subject.answer(box), Refusal):
            return None
        return self._loss(answer, solutions)

    def _report(self, box: Sides, loss: _Loss) -> Counterexample:
        subject = self._subject
        box, (answer, solution) = shrunk(
            box, loss, subject.limits, self._retry, lambda loss: list(map(_middle, loss.solution))
        )

        def is_lost(point: Point) -> bool:
            return self._solutions.is_solution(point) and self._loss(answer, [point]) is not None

        point = shrunk_point(tuple(map(_middle, solution)), box, is_lost)
        remark = ""
        if not is_lost(point):
            point = tuple(x if type(x) is mpq else mpq(x.str(30, radius=False)) for x in solution)
            remark = "  # a solution, to 30 digits"
        return Counterexample(
            f"the contractor loses a solution of {self._title}\n"
            f"    box = {subject.box_text(box)}\n"
            f"    point = {subject.point_text(point)}{remark}\n"
            f"It returned {describe(answer)}.",
            subject.box(box),
            subject.point(list(map(plain_number, point))),
        )
