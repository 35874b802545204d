"""An interval in each lane, and the four basic operations on it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import TypeAlias

from contractors.arithmetic.lanes import Lanes, Mask, Real, maximum, minimum, spread, when, where
from contractors.arithmetic.rounding import (
    add_down,
    add_up,
    div_down,
    div_up,
    mul_down,
    mul_up,
    sqrt_down,
    sqrt_up,
)


@dataclass(frozen=True, eq=False)
class Span:
    """The reals from `lo` to `hi`: empty if `lo > hi`, else `lo < inf` and `hi > -inf`.

    The inclusion contract: for arguments that are not empty, a function on spans returns a span
    that contains its value at every point of the arguments where it is defined. An empty argument
    gives an arbitrary result, except in `&` and `|`, so callers mask such lanes with `unless`.
    """

    lo: Lanes
    hi: Lanes

    def is_empty(self) -> Mask:
        return self.lo > self.hi

    def holds(self, value: Real) -> Mask:
        return (self.lo <= value) & (self.hi >= value)

    def unless(self, mask: Mask) -> "Span":
        """This span, made empty in the lanes where `mask` is true."""
        return Span(where(mask, inf, self.lo), where(mask, -inf, self.hi))

    def __and__(self, other: "Span") -> "Span":
        """The intersection. A NaN end of `other` counts as infinite."""
        return Span(maximum(other.lo, self.lo), minimum(other.hi, self.hi))

    def __or__(self, other: "Span") -> "Span":
        """The hull of the union."""
        a, b = self.unless(self.is_empty()), other.unless(other.is_empty())
        a, b = everything() & a, everything() & b
        return Span(minimum(a.lo, b.lo), maximum(a.hi, b.hi))

    def __neg__(self) -> "Span":
        return Span(-self.hi, -self.lo)

    def __abs__(self) -> "Span":
        return Span(maximum(maximum(self.lo, -self.hi), 0.0), maximum(-self.lo, self.hi))

    def __add__(self, other: "Operand") -> "Span":
        other = as_span(other)
        return Span(add_down(self.lo, other.lo), add_up(self.hi, other.hi))

    def __sub__(self, other: "Operand") -> "Span":
        return self + -as_span(other)

    def __rsub__(self, other: Real) -> "Span":
        return -self + other

    def __mul__(self, other: "Operand") -> "Span":
        other = as_span(other)
        at_lo, at_hi = self._times(other.lo), self._times(other.hi)
        return Span(minimum(at_lo.lo, at_hi.lo), maximum(at_lo.hi, at_hi.hi))

    __radd__ = __add__
    __rmul__ = __mul__

    def _times(self, factor: Lanes) -> "Span":
        ordered = choose(factor < 0.0, Span(self.hi, self.lo), self)
        return Span(mul_down(ordered.lo, factor), mul_up(ordered.hi, factor))

    def times_positive(self, factor: "Span") -> "Span":
        """The product with a factor that holds no negative number."""
        return Span(
            mul_down(self.lo, where(self.lo < 0.0, factor.hi, factor.lo)),
            mul_up(self.hi, where(self.hi < 0.0, factor.lo, factor.hi)),
        )

    def over_positive(self, divisor: "Span") -> "Span":
        """The quotient by the positive part of a divisor with `hi > 0`."""
        least = maximum(divisor.lo, 0.0)
        return Span(
            div_down(self.lo, where(self.lo < 0.0, least, divisor.hi)),
            div_up(self.hi, where(self.hi > 0.0, least, divisor.hi)),
        )

    def __truediv__(self, other: "Operand") -> "Span":
        return quotients_within(everything(), self, as_span(other))

    def __rtruediv__(self, other: Real) -> "Span":
        return as_span(other) / self

    def square(self) -> "Span":
        size = abs(self)
        return Span(mul_down(size.lo, size.lo), mul_up(size.hi, size.hi))

    def sqrt(self) -> "Span":
        return Span(sqrt_down(maximum(self.lo, 0.0)), sqrt_up(self.hi)).unless(self.hi < 0.0)


Operand: TypeAlias = Span | Lanes | float


def span(lo: Real, hi: Real) -> Span:
    return Span(spread(lo), spread(hi))


def as_span(value: Operand) -> Span:
    return value if isinstance(value, Span) else span(value, value)


def everything() -> Span:
    return span(-inf, inf)


def non_negative() -> Span:
    return span(0.0, inf)


def choose(mask: Mask, if_true: Span, if_false: Span) -> Span:
    return Span(where(mask, if_true.lo, if_false.lo), where(mask, if_true.hi, if_false.hi))


def choose_lazily(mask: Mask, compute: Callable[[], Span], otherwise: Span) -> Span:
    """Like `choose`, but `compute` runs only if some lane needs it."""

    def ends() -> tuple[Lanes, Lanes]:
        result = compute()
        return result.lo, result.hi

    return Span(*when(mask, ends, (otherwise.lo, otherwise.hi)))


def quotients_within(limits: Span, top: Span, bottom: Span) -> Span:
    """The hull of `top / bottom` within `limits`. Each sign of `bottom` is divided separately."""
    flip = bottom.hi <= 0.0
    top, bottom = choose(flip, -top, top), choose(flip, -bottom, bottom)
    first = (limits & top.over_positive(bottom)).unless(bottom.hi <= 0.0)
    return choose_lazily(
        bottom.lo < 0.0, lambda: first | (limits & (-top).over_positive(-bottom)), first
    )


def factors_within(limits: Span, product: Span, other: Span) -> Span:
    """The hull of the `x` in `limits` with `x * other` in `product`."""
    is_free = product.holds(0.0) & other.holds(0.0)
    return choose(is_free, limits, quotients_within(limits, product, other))


def with_magnitude(limits: Span, magnitude: Span) -> Span:
    """The hull of the `x` in `limits` with `|x|` in `magnitude`, which may be empty."""
    magnitude = non_negative() & magnitude
    return (limits & magnitude) | (limits & -magnitude)
