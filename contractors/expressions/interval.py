"""One interval as an immutable Python value, on the same compiled steps as the solver."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import inf, isinf, nan
from types import FunctionType
from typing import Any, SupportsFloat, TypeAlias, TypeVar

from gmpy2 import mpq

from contractors.arithmetic.direct import run_step
from contractors.arithmetic.mode import in_standard_mode
from contractors.arithmetic.printing import format_down, format_up
from contractors.arithmetic.rows import HI, LO
from contractors.errors import InputError
from contractors.expressions.endpoints import End, enclose_end, exact_ends, has_ends
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe
from contractors.expressions.operators import OPERATORS

_Value: TypeAlias = "Interval | SupportsFloat | str"
_Class = TypeVar("_Class", bound=type)


def _binary(
    function: Callable[[Interval, Interval], Interval],
) -> Callable[[Interval, _Value], Interval]:
    def method(self: Interval, other: Any) -> Any:
        return function(self, Interval(other)) if _is_value(other) else NotImplemented

    return method


def _comparison(strict: bool, reflected: bool) -> Callable[[Interval, _Value], bool]:
    def method(self: Interval, other: Any) -> Any:
        if not _is_value(other):
            return NotImplemented
        left, right = (other, self) if reflected else (self, other)
        holds, fails = _precedes(left, right, strict), _precedes(right, left, not strict)
        if holds == fails:
            raise InputError(
                f"{left} {'<' if strict else '<='} {right} is undecidable: use "
                f"a.precedes(b{', strict=True' if strict else ''}) to ask whether it is certain"
            )
        return holds

    return method


def _with_guarded_methods(cls: _Class) -> _Class:
    """Runs every method in the standard mode: flush-to-zero would corrupt even comparisons."""
    for name, member in list(vars(cls).items()):
        if isinstance(member, FunctionType):
            setattr(cls, name, in_standard_mode(member))
        elif isinstance(member, property) and member.fget:
            setattr(cls, name, property(in_standard_mode(member.fget)))
    return cls


@_with_guarded_methods
@dataclass(frozen=True, slots=True, init=False, repr=False)
class Interval:
    """The real numbers from `lo` to `hi`, two doubles that may be infinite.

    `Interval(lo, hi)` and `Interval(value)` give the tightest enclosure. A float means its binary
    value, and text such as "0.1" or "1/3" means what it says. Each operation returns an interval
    that encloses its result at every point where it is defined. `==` compares sets, `&` intersects,
    `|` gives the hull, and `in` tests for a member or a subset.
    """

    lo: float
    hi: float

    def __init__(self, lo: _Value, hi: _Value | None = None) -> None:
        least, most = _ends(lo) if hi is None else (_ends(lo)[0], _ends(hi)[1])
        is_copy_of_empty = hi is None and least > most
        if not is_copy_of_empty and (least > most or least == inf or most == -inf):
            given = describe(lo) if hi is None else f"{describe(lo)}, {describe(hi)}"
            cause = "has reversed bounds" if least > most else "holds no real number"
            raise InputError(f"Interval({given}) {cause}; the empty set is Interval.empty()")
        _set_ends(self, enclose_end(least)[0], enclose_end(most)[1])

    @staticmethod
    def empty() -> Interval:
        """The empty set, which has `lo == inf` and `hi == -inf`."""
        return interval_between(inf, -inf)

    @property
    def is_empty(self) -> bool:
        return self.lo > self.hi

    @property
    def width(self) -> float:
        """`hi - lo`, rounded up; NaN for the empty set."""
        return nan if self.is_empty else _add_ends(self.hi, -self.lo)[1]

    @property
    def midpoint(self) -> float:
        """The finite double nearest to the middle; 0 for the whole line, NaN for the empty set."""
        if self.is_empty:
            return nan
        if self.lo == -inf:
            return 0.0 if self.hi == inf else -sys.float_info.max
        if self.hi == inf:
            return sys.float_info.max
        return float((Fraction(self.lo) + Fraction(self.hi)) / 2)

    def precedes(self, other: _Value, strict: bool = False) -> bool:
        """Whether `x <= y`, or `x < y` if strict, for every `x` here and every `y` in `other`."""
        return _precedes(self, other, strict)

    def __contains__(self, other: _Value) -> bool:
        least, most = _ends(other)
        return least > most or (self.lo <= least < inf and -inf < most <= self.hi)

    def __bool__(self) -> bool:
        return not self.is_empty

    def __repr__(self) -> str:
        return f"Interval({self.lo!r}, {self.hi!r})" if self else "Interval.empty()"

    def __str__(self) -> str:
        return f"[{format_down(self.lo)}, {format_up(self.hi)}]" if self else "[empty]"

    __lt__, __le__ = _comparison(True, False), _comparison(False, False)
    __gt__, __ge__ = _comparison(True, True), _comparison(False, True)

    __and__ = __rand__ = _binary(lambda x, y: interval_between(max(x.lo, y.lo), min(x.hi, y.hi)))
    __or__ = __ror__ = _binary(lambda x, y: interval_between(min(x.lo, y.lo), max(x.hi, y.hi)))
    __add__ = __radd__ = _binary(lambda x, y: _add(x, y))
    __sub__ = _binary(lambda x, y: _add(x, -y))
    __rsub__ = _binary(lambda x, y: _add(y, -x))
    __mul__ = __rmul__ = _binary(lambda x, y: _apply("multiply", x, y))
    __truediv__ = _binary(lambda x, y: _apply("divide", x, y))
    __rtruediv__ = _binary(lambda x, y: _apply("divide", y, x))
    __rpow__ = _binary(lambda x, y: y**x)

    def __pow__(self, exponent: _Value) -> Interval:
        """The power. Negative bases are in its domain only if the exponent is one integer."""
        if not _is_value(exponent):
            return NotImplemented
        enclosure, (least, most) = Interval(exponent), _ends(exponent)
        if least != most:
            return _apply("pow", self, enclosure)
        if least in (0, 1):
            return self if least or self.is_empty else Interval(1)
        graph = Graph()
        power = graph[graph.power(graph.variable("x"), mpq(*least.as_integer_ratio()))]
        return _apply(power.op, self, exponent=(enclosure.lo, enclosure.hi))

    def __neg__(self) -> Interval:
        return interval_between(-self.hi, -self.lo)

    def __pos__(self) -> Interval:
        return self

    def __abs__(self) -> Interval:
        return _apply("abs", self)

    def min(self, other: _Value) -> Interval:
        """The range of the smaller of two members."""
        return _apply("min", self, Interval(other))

    def max(self, other: _Value) -> Interval:
        """The range of the larger of two members."""
        return _apply("max", self, Interval(other))

    def atan2(self, x: _Value) -> Interval:
        """`y.atan2(x)` encloses the polar angles, from -pi to pi, of all points but (0, 0)."""
        return _apply("atan2", self, Interval(x))

    def square(self) -> Interval:
        """The square, which unlike `x * x` is never negative."""
        return _apply("square", self)

    def sqrt(self) -> Interval:
        """The square root of the part with `x >= 0`."""
        return _apply("sqrt", self)

    def exp(self) -> Interval:
        """The exponential."""
        return _apply("exp", self)

    def log(self) -> Interval:
        """The natural logarithm of the part with `x > 0`."""
        return _apply("log", self)

    def expm1(self) -> Interval:
        """`exp(x) - 1`, accurate also near 0."""
        return _apply("expm1", self)

    def log1p(self) -> Interval:
        """`log(1 + x)` of the part with `x > -1`, accurate also near 0."""
        return _apply("log1p", self)

    def xlogx(self) -> Interval:
        """`x * log(x)`, as one function."""
        return _apply("xlogx", self)

    def sin(self) -> Interval:
        """The sine."""
        return _apply("sin", self)

    def cos(self) -> Interval:
        """The cosine."""
        return _apply("cos", self)

    def tan(self) -> Interval:
        """The tangent: the whole line across a pole."""
        return _apply("tan", self)

    def sinc(self) -> Interval:
        """`sin(x) / x`, which is 1 at 0."""
        return _apply("sinc", self)

    def asin(self) -> Interval:
        """The inverse sine of the part from -1 to 1."""
        return _apply("asin", self)

    def acos(self) -> Interval:
        """The inverse cosine of the part from -1 to 1."""
        return _apply("acos", self)

    def atan(self) -> Interval:
        """The inverse tangent."""
        return _apply("atan", self)

    def sinh(self) -> Interval:
        """The hyperbolic sine."""
        return _apply("sinh", self)

    def cosh(self) -> Interval:
        """The hyperbolic cosine."""
        return _apply("cosh", self)

    def tanh(self) -> Interval:
        """The hyperbolic tangent."""
        return _apply("tanh", self)

    def asinh(self) -> Interval:
        """The inverse hyperbolic sine."""
        return _apply("asinh", self)

    def acosh(self) -> Interval:
        """The inverse hyperbolic cosine of the part with `x >= 1`."""
        return _apply("acosh", self)

    def atanh(self) -> Interval:
        """The inverse hyperbolic tangent of the part with `-1 < x < 1`."""
        return _apply("atanh", self)

    def erf(self) -> Interval:
        """The error function."""
        return _apply("erf", self)

    def erfc(self) -> Interval:
        """`1 - erf(x)`, accurate also where it is tiny."""
        return _apply("erfc", self)

    def erfinv(self) -> Interval:
        """The inverse of `erf`, on the part with `-1 < x < 1`."""
        return _apply("erfinv", self)

    def erfcinv(self) -> Interval:
        """The inverse of `erfc`, on the part with `0 < x < 2`."""
        return _apply("erfcinv", self)

    def log_ndtr(self) -> Interval:
        """The logarithm of the normal distribution function."""
        return _apply("log_ndtr", self)

    def expit(self) -> Interval:
        """`1/(1 + exp(-x))`."""
        return _apply("expit", self)

    def gamma(self) -> Interval:
        """The gamma function, away from its poles."""
        return _apply("gamma", self)

    def loggamma(self) -> Interval:
        """`log(gamma(x))`, on the part with `x > 0`."""
        return _apply("loggamma", self)

    def lgamma(self) -> Interval:
        """`log(abs(gamma(x)))`."""
        return _apply("lgamma", self)

    def digamma(self) -> Interval:
        """The derivative of `lgamma`."""
        return _apply("digamma", self)

    def lambertw(self) -> Interval:
        """The `w >= -1` with `w*exp(w) == x`."""
        return _apply("lambertw", self)

    def lambertw_lower(self) -> Interval:
        """The `w <= -1` with `w*exp(w) == x`."""
        return _apply("lambertw_lower", self)

    def logaddexp(self, other: _Value) -> Interval:
        """`log(exp(x) + exp(other))`."""
        return _apply("logaddexp", self, Interval(other))

    def sign(self) -> Interval:
        """The hull of the signs: -1, 0 or 1."""
        return _apply("sign", self)

    def floor(self) -> Interval:
        """The hull of the members, each rounded down to an integer."""
        return _apply("floor", self)

    def ceil(self) -> Interval:
        """The hull of the members, each rounded up to an integer."""
        return _apply("ceil", self)


def _set_ends(interval: Interval, lo: float, hi: float) -> None:
    # Normalize: adding 0.0 turns -0.0 into 0.0, and every empty interval becomes (inf, -inf).
    object.__setattr__(interval, "lo", lo + 0.0 if lo <= hi else inf)
    object.__setattr__(interval, "hi", hi + 0.0 if lo <= hi else -inf)


def interval_between(lo: float, hi: float) -> Interval:
    """Builds an interval from two doubles, without the checks and conversions of `Interval()`."""
    interval = object.__new__(Interval)
    _set_ends(interval, lo, hi)
    return interval


def _is_value(value: object) -> bool:
    return isinstance(value, Interval) or has_ends(value)


def _ends(value: _Value) -> tuple[End, End]:
    return (value.lo, value.hi) if isinstance(value, Interval) else exact_ends(value)


def _precedes(left: _Value, right: _Value, strict: bool) -> bool:
    (a, b), (c, d) = _ends(left), _ends(right)
    return a > b or c > d or (b < c if strict else b <= c)


def _add_ends(a: float, b: float) -> tuple[float, float]:
    return enclose_end(a + b if isinf(a) or isinf(b) else Fraction(a) + Fraction(b))


def _add(x: Interval, y: Interval) -> Interval:
    if x.is_empty or y.is_empty:
        return Interval.empty()
    return interval_between(_add_ends(x.lo, y.lo)[0], _add_ends(x.hi, y.hi)[1])


def _apply(name: str, *args: Interval, exponent: tuple[float, float] = (0.0, 0.0)) -> Interval:
    ends = [(x.lo, x.hi) for x in args]
    result = run_step(OPERATORS[name].forward_address, ends, parameter=exponent)[0]
    return interval_between(result[LO].item(), result[HI].item())
