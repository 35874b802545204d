"""One call of the user's function, along one path through its branches."""

import threading
from collections.abc import Callable, Hashable, Sequence
from functools import wraps
from math import inf
from typing import Any, NoReturn, TypeVar

from contractors.errors import InputError
from contractors.expressions.conditions import Condition, normalize
from contractors.expressions.graph import Graph
from contractors.expressions.ranges import direction_of
from contractors.expressions.relations import Relation
from contractors.expressions.tracing.limits import Limits

MAX_DECISIONS = 1000

# An end of a range. The second number moves an open end inward, so that tuples compare rightly.
_End = tuple[Any, int]
_Result = TypeVar("_Result")


class Refusal(InputError):
    """The code does something that a graph cannot express."""


class _Current(threading.local):
    run: "Run | None" = None


current = _Current()


class Run:
    """The first branches that the bounds leave open are taken as in `script`, and later ones true.

    All runs of one trace share `memo`, since they mostly repeat the same steps.
    If `widens`, NumPy's constructors return arrays into which traced values can be assigned.
    """

    def __init__(
        self,
        graph: Graph,
        limits: Limits,
        memo: dict[Any, Any],
        script: Sequence[bool],
        widens: bool,
    ) -> None:
        self.graph, self.limits, self.memo, self.widens = graph, limits, memo, widens
        self.tests: list[Condition] = []  # those at which the path could go either way
        self.error: Exception | None = None  # kept, since the user's code may catch it
        self._script = script
        self._decided: dict[Condition, bool] = {}
        self._ranges: dict[Hashable, tuple[_End, _End]] = {}

    def known(self, condition: Condition) -> bool | None:
        """The condition's value, if it has been tested on this path."""
        return self._decided.get(normalize(self.graph, condition))

    def decide(self, condition: Condition) -> bool:
        """The condition's value on this path."""
        if not isinstance(condition, Relation):
            condition = normalize(self.graph, condition)
        truth = self._decided.get(condition)
        if truth is None and isinstance(condition, Relation):
            truth = self._implied(condition)
        if truth is None:
            truth = self.limits.truth_of(condition)
        if truth is not None:
            self._decided[condition] = truth
            return truth
        count = len(self.tests)
        if count >= MAX_DECISIONS:
            refuse(
                f"one call tests traced values more than {MAX_DECISIONS} times: "
                "give the loop a fixed length, or use np.where in place of if"
            )
        truth = self._decided[condition] = count >= len(self._script) or self._script[count]
        self.tests.append(condition)
        if isinstance(condition, Relation) and (truth or condition.sense != "=="):
            direction, (lo, hi) = self._range_of(condition, truth)
            least, most = self._ranges.get(direction, (lo, hi))
            self._ranges[direction] = max(lo, least), min(hi, most)
        return truth

    def _range_of(self, relation: Relation, truth: bool) -> tuple[Hashable, tuple[_End, _End]]:
        """The relation, or the opposite of an inequality, as a range of its direction."""
        key = "range", relation, truth
        if key not in self.memo:
            self.memo[key] = self._new_range(relation, truth)
        return self.memo[key]

    def _new_range(self, relation: Relation, truth: bool) -> tuple[Hashable, tuple[_End, _End]]:
        direction, scale, shift = direction_of(self.graph, relation.node)
        level = -shift / scale
        if relation.sense == "==":
            return direction, ((level, 0), (level, 0))
        is_open = int((relation.sense == "<") == truth)
        if (scale > 0) == truth:
            return direction, ((-inf, 0), (level, -is_open))
        return direction, ((level, is_open), (inf, 0))

    def _implied(self, relation: Relation) -> bool | None:
        """Decides by earlier tests of a parallel sum, which also showed that it is defined."""
        direction, (lo, hi) = self._range_of(relation, True)
        if direction not in self._ranges:
            return None
        least, most = self._ranges[direction]
        if lo <= least and most <= hi:
            return True
        return False if most < lo or hi < least else None


def refuse(reason: str) -> NoReturn:
    """Ends the trace. It fails even if the user's code catches the exception."""
    raise _kept(Refusal(reason))


def _kept(error: Exception) -> Exception:
    if current.run is not None and current.run.error is None:
        current.run.error = error
    return error


def fatal_errors(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """A real call might not raise what this function does, so that too ends the trace."""

    @wraps(function)
    def guarded(*args: Any, **options: Any) -> _Result:
        try:
            return function(*args, **options)
        except Exception as error:
            _kept(error)
            raise

    return guarded


def active_run() -> Run:
    if current.run is None:
        refuse("a traced value was used after its call had ended, or in another thread")
    return current.run
