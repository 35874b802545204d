"""What a solve returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from itertools import repeat
from math import prod
from typing import Any, TypeVar

import numpy as np

from contractors.arithmetic.printing import format_down, format_up
from contractors.arithmetic.rows import Floats
from contractors.expressions.array_bounds import indices_among
from contractors.expressions.interval import Interval, interval_between
from contractors.expressions.names import is_array_symbol
from contractors.notebook import folded_html, summary_html
from intervalbb.model.decimals import as_decimals

_Value = TypeVar("_Value")
_MAX_REASONS = 6


class Status(StrEnum):
    """How a run ended. Each member equals its name in lower case."""

    OPTIMAL = "optimal"
    OPTIMAL_RELAXED = "optimal_relaxed"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    STALLED = "stalled"

    def __repr__(self) -> str:
        return repr(self.value)


class ByVariable(Mapping[Any, _Value]):
    """A value for each variable, found by its symbol or its name. A SymPy array gives an array."""

    def __init__(self, by_name: Mapping[str, _Value]) -> None:
        self._by_name = dict(by_name)

    def __getitem__(self, variable: Any) -> Any:
        if not is_array_symbol(variable) or not (indices := indices_among(self, variable)):
            return self._by_name[str(variable)]
        values = np.array([self._by_name[f"{variable}{list(index)}"] for index in indices])
        shape = tuple(np.ptp(indices, axis=0) + 1)
        return values.reshape(shape + values.shape[1:]) if prod(shape) == len(values) else values

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        return repr(self._by_name)


Box = Mapping[Any, Interval]
PreciseEnds = tuple[Fraction, Fraction]
PreciseBox = Mapping[Any, PreciseEnds]


def named_box(names: Sequence[str], lo: Floats, hi: Floats) -> Box:
    """Maps each name to its side. Coordinates past the last name are left out."""
    sides = map(interval_between, lo.tolist(), hi.tolist())
    return ByVariable(dict(zip(names, sides, strict=False)))


def _named(values: Any) -> Mapping[str, Any]:
    """A point or a box by name, though it may be given by position, or be None."""
    if values is None or isinstance(values, Mapping):
        return values or {}
    entries = values.tolist() if isinstance(values, np.ndarray) else values
    return {f"x[{k}]": value for k, value in enumerate(entries)}


def _lines_of_point(point: Any) -> Iterator[str]:
    width = max(map(len, named := _named(point)), default=0)
    return (f"  {name:<{width}} = {value!r}" for name, value in named.items())


def _lines_of(title: str, boxes: Sequence[Box | PreciseBox]) -> Iterator[str]:
    for number, box in enumerate(map(_named, boxes), 1):
        yield f"{title} {number}"
        width = max(map(len, box), default=0)
        for name, side in box.items():
            yield f"  {name:<{width}} in {as_decimals(side) if isinstance(side, tuple) else side}"


@dataclass(frozen=True)
class Roots:
    """Each box in `unique` holds exactly one solution. All others lie in the `undecided` boxes.

    `complete` is false if a limit ended the search. Then `undecided` also covers the open boxes.
    With `digits`, `precise` has an entry for each box in `unique`: two Fractions around each of
    the root's coordinates, or None if they could not be proved.
    """

    unique: Sequence[Box]
    undecided: Sequence[Box]
    complete: bool
    nodes: int
    seconds: float
    message: str
    precise: Sequence[PreciseBox | None] | None = field(default=None, repr=False, kw_only=True)

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        return summary_html("Roots", self._lines())

    def _lines(self) -> Iterator[str]:
        yield f"roots    {len(self.unique)} proved, {len(self.undecided)} undecided: {self.message}"
        pairs = zip(self.precise or repeat(None), self.unique, strict=False)
        yield from _lines_of("root", [precise or box for precise, box in pairs])
        yield from _lines_of("undecided", self.undecided)
        yield f"nodes    {self.nodes} in {self.seconds:.3f} s"


@dataclass(frozen=True)
class Proof:
    """The result of `prove`. `status` is "proved", "refuted" or "unknown"; only "proved" is true.

    A refuted claim fails at a feasible point within `witness`, a tiny box around `counterexample`.
    If the status is "unknown", any point at which the claim fails lies in the `remaining` boxes.
    `reasons` tells in words what proved a claim that splitting boxes did not.
    """

    status: str
    counterexample: Mapping[Any, float] | None
    witness: Box | None
    remaining: Sequence[Box]
    message: str
    nodes: int
    seconds: float
    certificate: str | None
    reasons: Sequence[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        lines = [f"{self.status}: {self.message}", *_lines_of("remaining", self.remaining)]
        lines += [f"  by {reason}" for reason in self.reasons[:_MAX_REASONS]]
        return "\n".join(lines + [f"  {k} = {v!r}" for k, v in _named(self.counterexample).items()])

    def _repr_html_(self) -> str:
        lines = [f"status {self.status}: {self.message}"]
        lines += ["by", *(f"  {reason}" for reason in self.reasons)] if self.reasons else []
        if self.counterexample is not None:
            lines += ["counterexample", *_lines_of_point(self.counterexample)]
        lines += _lines_of("remaining", self.remaining)
        lines += [f"proof {self.certificate}"] if self.certificate else []
        return summary_html("Proof", [*lines, f"nodes {self.nodes} in {self.seconds:.3f} s"])


@dataclass(frozen=True)
class Effort:
    """The time that one kind of step took, summed over threads, and the boxes it discarded."""

    seconds: float
    discarded: int


@dataclass(frozen=True)
class Result:
    """The result of a solve. `lower <= true optimum <= upper` holds whatever the status.

    `x` is the best point found and `value` the objective there; both are None without one.
    `witness` is a tiny box around `x` that is proved to hold an exactly feasible point whose value
    is within the bounds. It is None without `x`, or if `x` is feasible only within `feas_tol`. With
    `all_minimizers`, the `minimizers` together hold every optimal point. `steps` tells where the
    time went, and `history` has `(seconds, lower, upper)` along the way.

    With `digits`, `precise` is two Fractions around the optimum, and the `precise_minimizers`
    together hold every optimal point. Each is None if it could not be proved to those digits, and
    then `message` tells why.

    Points and boxes map the variables to values. If the bounds were a list, a point is an array
    and a box is a list.
    """

    status: Status
    lower: float
    upper: float
    value: float | None
    x: Any
    witness: Mapping[Any, Interval] | None
    nodes: int
    seconds: float
    message: str
    minimizers: Sequence[Box] | None = None
    certificate: str | None = None
    steps: Mapping[str, Effort] = field(default_factory=dict, repr=False)
    history: Sequence[tuple[float, float, float]] = field(default=(), repr=False)
    precise: PreciseEnds | None = field(default=None, repr=False, kw_only=True)
    precise_minimizers: Sequence[PreciseBox] | None = field(default=None, repr=False, kw_only=True)
    _state: object = field(default=None, repr=False, compare=False)

    @property
    def fun(self) -> float | None:
        """SciPy's name for `value`."""
        return self.value

    @property
    def success(self) -> bool:
        """Whether the gap is closed."""
        return self.status in (Status.OPTIMAL, Status.OPTIMAL_RELAXED)

    def __str__(self) -> str:
        return "\n".join((*self._lines(), *(self._step_lines() if self.seconds >= 1 else ())))

    def _repr_html_(self) -> str:
        steps = summary_html("", ["steps", *self._step_lines()])
        folded = folded_html("Where the time went", steps) if self.steps else ""
        return summary_html(type(self).__name__, self._lines()) + folded

    def _lines(self) -> list[str]:
        lines = [
            f"status   {self.status}: {self.message}",
            f"optimum  in [{format_down(self.lower)}, {format_up(self.upper)}]",
        ]
        lines += [f"precise  in {as_decimals(self.precise)}"] if self.precise else []
        if self.x is not None:
            lines += [f"value    {self.value!r}", *_lines_of_point(self.x)]
        lines += self._details()
        lines += [f"proof    {self.certificate}"] if self.certificate else []
        return [*lines, f"nodes    {self.nodes} in {self.seconds:.3f} s"]

    def _step_lines(self) -> Iterator[str]:
        for name, step in self.steps.items():
            yield f"  {name:<15}{step.seconds:8.2f} s{step.discarded:10} boxes discarded"

    def _details(self) -> Iterator[str]:
        """A subclass's own lines, for text and HTML: a label and its text, or an indented line."""
        return _lines_of("minimizer", self.precise_minimizers or self.minimizers or ())


@dataclass(frozen=True)
class MinimaxResult(Result):
    """`worst_cases` are some values of the inner variables that are nearly the worst for `x`."""

    worst_cases: Sequence[Mapping[Any, float]] = ()

    def _details(self) -> Iterator[str]:
        return (f"worst    {case}" for case in self.worst_cases)
