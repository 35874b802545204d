"""`Operator`: the one record that defines an operator's range, derivative, domain and names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_
from typing import Any

from gmpy2 import mpq

from contractors.arithmetic.lanes import Lanes, Mask, minimum, where
from contractors.arithmetic.rows import UNKNOWN, Row, step_code
from contractors.arithmetic.span import Span, everything
from contractors.machine.kernels import Code

EVERYWHERE = "all reals"


def rational_only_at(point: int, value: int) -> Callable[[Any], Any]:
    return lambda x: mpq(value) if x == point else None


@dataclass(frozen=True)
class Operator:
    """One operator. Below, `*args` are the arguments' spans, then the exponent's if there is one.

    value(*args): an enclosure of the range, under the inclusion contract of `Span`.
    narrow(z, *args): the backward step. For each argument, a span that holds all its values at
        which the operator is defined and can give a value in `z`; a bare span if there is only
        one argument. It is called with spans that are not empty.
    grade(*args): what is proved on the whole of the arguments; None means always SMOOTH.
    partials(graph, z, *nodes): the node of each partial derivative, where `z` is the node of the
        operator itself. They need be right only where the grade is LIPSCHITZ or better.
    chain(graph, nodes, slopes): instead of `partials`, for an operator that picks one of its
        arguments: the derivative, given those of the arguments.
    exact(*rationals): the value if it is defined and rational, else None.
    precise(*balls): the value on Arb's balls; None or NaN unless it is defined on all of them.
        If this field is None, Arb's method with the operator's name is used.
    definition(graph, *nodes): the same function, with the same domain, in operators that have no
        definition. Its enclosure may be much wider.
    curvature(exponent): 1 if convex on its whole domain, which is an interval, -1 if concave.
    spellings: the names in text; `sympy_name` is that of SymPy's class.
    family: for an operator that stands for one order of a function, the function's name in text.
        The operator's own name is then such as `besselj_3`.
    """

    name: str
    arity: int
    value: Callable[..., Span]
    narrow: Callable[..., Span | Sequence[Span]]
    partials: Callable[..., Sequence[int]] | None = None
    chain: Callable[..., int] | None = None
    grade: Callable[..., Lanes] | None = None
    domain: str = EVERYWHERE
    exact: Callable[..., Any] | None = None
    precise: Callable[..., Any] | None = None
    definition: Callable[..., int] | None = None
    curvature: Callable[[Any], int] = lambda exponent: 0
    spellings: tuple[str, ...] = ()
    sympy_name: str | None = None
    family: str | None = None
    has_exponent: bool = False
    # If true, only the first argument must be defined, and `grade` also gets the others' grades.
    is_conditional: bool = False

    @property
    def is_total(self) -> bool:
        return self.domain == EVERYWHERE

    def code(self, is_backward: bool) -> Code:
        step = self._backward if is_backward else self._forward
        return step_code(f"{self.name}{step.__name__}", step, str(__package__))

    @cached_property
    def forward_address(self) -> int:
        return self.code(is_backward=False).address()

    @cached_property
    def backward_address(self) -> int:
        return self.code(is_backward=True).address()

    def _operands(self, rest: Sequence[Any]) -> tuple[Sequence[Row], list[Span], list[Mask]]:
        """Returns the argument rows, their spans, and where each required argument is empty."""
        rows = rest[: self.arity]
        spans = [argument.span for argument in rows]
        empty = [span.is_empty() for span in (spans[:1] if self.is_conditional else spans)]
        return rows, [*spans, Span(*rest[3:])] if self.has_exponent else spans, empty

    def _forward(self, z: Row, *rest: Any) -> None:
        rows, spans, empty = self._operands(rest)
        grades = [argument.grade for argument in rows]
        if self.grade and self.is_conditional:
            grades = [grades[0], self.grade(*spans, *grades[1:])]
        elif self.grade:
            grades.append(self.grade(*spans))
        # The intersection turns a NaN end into an infinite one.
        value = everything() & self.value(*spans)
        is_empty = reduce(or_, empty, value.is_empty())
        z.span = value.unless(is_empty)
        z.grade = where(is_empty, UNKNOWN, reduce(minimum, grades))

    def _backward(self, z: Row, *rest: Any) -> Mask:
        rows, spans, empty = self._operands(rest)
        is_empty = reduce(or_, empty, z.span.is_empty())
        narrowed = self.narrow(z.span, *spans)
        limits = [narrowed] if isinstance(narrowed, Span) else narrowed
        needed = rows[:1] if self.is_conditional else rows
        changes = (a.narrow(b.unless(is_empty)) for a, b in zip(needed, limits, strict=True))
        return reduce(or_, changes)
