"""The check that a smaller box never gets a larger enclosure."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from contractors.arithmetic.balls import working_precision
from contractors.arithmetic.mode import standard_mode
from contractors.expressions.names import describe
from intervalbb.testing.answers import Pieces, pieces_of
from intervalbb.testing.counterexample import Counterexample
from intervalbb.testing.oracle import PRECISIONS, Number, as_ball, is_below
from intervalbb.testing.sampling import Sampler, Sides, holds
from intervalbb.testing.shrinking import shrunk
from intervalbb.testing.subject import Refusal, Subject, Summary, check_whole, warn_if_idle


def assert_inclusion_monotone(
    enclosure: Callable[[Any], Any], bounds: Any, *, examples: int = 2000, seed: int = 0
) -> Summary:
    """Checks that `enclosure(inner)` lies within `enclosure(box)` whenever `inner` lies in `box`.

    Natural extensions have this property. Many sound forms, such as the centred one, do not.
    """
    check_whole("examples", examples, 1)
    check_whole("seed", seed, 0)
    subject, sampler, refused = Subject(enclosure, bounds), Sampler(int(seed)), 0
    __tracebackhide__ = True
    with standard_mode():
        for _ in range(examples):
            inner = sampler.box(subject.limits)
            box = sampler.box_around(inner, subject.limits)
            answers = subject.answer(inner), subject.answer(box)
            refused += any(isinstance(answer, Refusal) for answer in answers)
            if _sticks_out(*answers):
                raise _report(subject, inner, box, answers)
    summary = Summary(examples - refused, refused)
    warn_if_idle(summary, "no box was tried")
    return summary


def _joined(pieces: Pieces) -> Pieces:
    """The same set, in pieces that do not touch."""

    def add(joined: Pieces, piece: tuple[Number, Number]) -> Pieces:
        if not joined or is_below(joined[-1][1], piece[0]):
            return [*joined, piece]
        lo, hi = joined[-1]
        return [*joined[:-1], (lo, piece[1] if is_below(hi, piece[1]) else hi)]

    return reduce(add, sorted(pieces, key=lambda piece: as_ball(piece[0]).mid()), [])


def _sticks_out(inner: Any, outer: Any) -> bool:
    if isinstance(inner, Refusal) or isinstance(outer, Refusal):
        return False
    small, large = pieces_of(inner), pieces_of(outer)
    with working_precision(PRECISIONS[-1]):
        large = _joined(large)
        return any(all(is_below(lo, a) or is_below(b, hi) for a, b in large) for lo, hi in small)


def _report(subject: Subject, inner: Sides, box: Sides, answers: tuple[Any, Any]) -> Counterexample:
    size = len(box)

    def retry(both: Sides, _: object) -> tuple[Any, Any] | None:
        small, large = both[:size], both[size:]
        if not all(holds(large, corner) for corner in zip(*small, strict=True)):
            return None
        found = subject.answer(small), subject.answer(large)
        return found if _sticks_out(*found) else None

    both, answers = shrunk(inner + box, answers, subject.limits * 2, retry)
    inner, box = both[:size], both[size:]
    return Counterexample(
        "the enclosure is not inclusion monotone\n"
        f"    box = {subject.box_text(box)}\n"
        f"    inner = {subject.box_text(inner)}\n"
        f"It returned {describe(answers[1])} on the box, "
        f"which does not hold {describe(answers[0])} of the inner box.",
        subject.box(box),
        inner=subject.box(inner),
    )
