"""One interval as an immutable Python value. It uses no kernel, so it never waits for one."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import inf, nan, nextafter
from operator import attrgetter
from typing import Any, ClassVar, SupportsFloat, TypeAlias

from contractors.arithmetic import single
from contractors.arithmetic.mode import in_standard_mode
from contractors.arithmetic.printing import format_down, format_interval, format_up
from contractors.errors import InputError
from contractors.expressions import peers
from contractors.expressions.endpoints import End, enclose_end, exact_ends, has_ends
from contractors.expressions.methods import Functions, exact_base, remainder
from contractors.expressions.names import describe
from contractors.expressions.single_ranges import range_of
from contractors.notebook import text_html

_Value: TypeAlias = "Interval | SupportsFloat | str"

# For the test of the floating-point mode, which `+` and `*` make without a call.
_ONE, _FAR_UNDER_AN_ULP, _SUBNORMAL = 1.0, 1 / 2**70, 5e-324
_new = object.__new__


def _binary(
    function: Callable[[Interval, Interval], Interval],
) -> Callable[[Interval, _Value], Interval]:
    def method(self: Interval, other: Any) -> Any:
        other = _operand(other)
        return NotImplemented if other is None else function(self, other)

    return in_standard_mode(method)


def _comparison(strict: bool, reflected: bool) -> Callable[[Interval, _Value], bool]:
    def method(self: Interval, other: Any) -> Any:
        if not is_scalar(other):
            return NotImplemented
        left, right = (other, self) if reflected else (self, other)
        holds, fails = _precedes(left, right, strict), _precedes(right, left, not strict)
        if holds == fails:
            raise InputError(
                f"{left} {'<' if strict else '<='} {right} is undecidable: use "
                f"a.precedes(b{', strict=True' if strict else ''}) to ask whether it is certain"
            )
        return holds

    return in_standard_mode(method)


def _read_only(slot: str) -> Any:
    return property(attrgetter(slot))


@dataclass(init=False, repr=False, eq=False)
class Interval(Functions):
    """The real numbers from `lo` to `hi`, two doubles that may be infinite.

    `Interval(lo, hi)` and `Interval(value)` give the tightest enclosure. A float means its binary
    value, and text such as "0.1" or "1/3" means what it says. Each operation returns an interval
    that encloses its result at every point where it is defined, and `defined` tells whether every
    operation so far is proved to be so on all of its input. `==` compares sets, `&` intersects,
    `|` gives the hull, and `in` tests for a member or a subset.
    """

    # Whatever compares or computes runs in the standard mode: flush-to-zero corrupts even `==`.
    __slots__ = ("_defined", "_hi", "_lo")
    lo: float = _read_only("_lo")
    hi: float = _read_only("_hi")
    defined: ClassVar[bool] = _read_only("_defined")
    # contractors.arrays.dispatch sets these, since a result may be an array.
    __array_ufunc__: ClassVar[Callable[..., Any]]
    __array_function__: ClassVar[Callable[..., Any]]

    @in_standard_mode
    def __init__(self, lo: _Value, hi: _Value | None = None) -> None:
        if type(lo) is float and type(hi) is float and -inf < lo <= hi < inf:
            self._lo, self._hi, self._defined = lo + 0.0, hi + 0.0, True
            return
        least, most = _ends(lo) if hi is None else (_ends(lo)[0], _ends(hi)[1])
        is_copy_of_empty = hi is None and least > most
        if not is_copy_of_empty and (least > most or least == inf or most == -inf):
            given = describe(lo) if hi is None else f"{describe(lo)}, {describe(hi)}"
            cause = "has reversed bounds" if least > most else "holds no real number"
            raise InputError(f"Interval({given}) {cause}; the empty set is Interval.empty()")
        self._lo, self._hi = enclose_end(least)[0] + 0.0, enclose_end(most)[1] + 0.0
        sources = [each for each in (lo, hi) if isinstance(each, Interval)]
        self._defined = not is_copy_of_empty and all(each._defined for each in sources)

    @staticmethod
    def empty() -> Interval:
        """The empty set, which has `lo == inf` and `hi == -inf`."""
        return interval_between(inf, -inf)

    @property
    def is_empty(self) -> bool:
        return self._lo == inf

    @property
    @in_standard_mode
    def width(self) -> float:
        """`hi - lo`, rounded up; NaN for the empty set."""
        return nan if self.is_empty else float(single.UP.sub(self._hi, self._lo))

    @property
    @in_standard_mode
    def midpoint(self) -> float:
        """The finite double nearest to the middle; 0 for the whole line, NaN for the empty set."""
        if self.is_empty:
            return nan
        if self._lo == -inf:
            return 0.0 if self._hi == inf else -sys.float_info.max
        if self._hi == inf:
            return sys.float_info.max
        return float((Fraction(self._lo) + Fraction(self._hi)) / 2)

    @in_standard_mode
    def precedes(self, other: _Value, strict: bool = False) -> bool:
        """Whether `x <= y`, or `x < y` if strict, for every `x` here and every `y` in `other`."""
        return _precedes(self, other, strict)

    @in_standard_mode
    def __contains__(self, other: _Value) -> bool:
        least, most = _ends(other)
        return least > most or (self._lo <= least < inf and -inf < most <= self._hi)

    @in_standard_mode
    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Interval):
            return NotImplemented
        return self._lo == other._lo and self._hi == other._hi

    @in_standard_mode
    def __hash__(self) -> int:
        return hash((self._lo, self._hi))

    def __bool__(self) -> bool:
        return not self.is_empty

    def __getstate__(self) -> list[Any]:
        return [self._lo, self._hi, self._defined]

    def __setstate__(self, state: Sequence[Any]) -> None:
        self._lo, self._hi, *flag = state  # version 0.1 wrote only the ends
        self._defined = all(flag) and not self.is_empty

    @in_standard_mode
    def __repr__(self) -> str:
        return f"Interval({self._lo!r}, {self._hi!r})" if self else "Interval.empty()"

    def __str__(self) -> str:
        return f"[{format_down(self._lo)}, {format_up(self._hi)}]" if self else "[empty]"

    def _repr_html_(self) -> str:
        doubt = "" if self._defined or self.is_empty else " (not proved to be defined everywhere)"
        return text_html(f"{self}{doubt}")

    def __format__(self, spec: str) -> str:
        """Takes a float's format, such as `.3f`, and rounds outward."""
        return format_interval(self._lo, self._hi, spec)

    @in_standard_mode
    def to_mpmath(self) -> Any:
        """The same set as an interval of `mpmath.iv`."""
        return peers.to_mpmath(self._lo, self._hi)

    @in_standard_mode
    def to_pyinterval(self) -> Any:
        """The same set as an interval of `pyinterval`."""
        return peers.to_pyinterval(self._lo, self._hi)

    @in_standard_mode
    def to_arb(self) -> Any:
        """A ball of `python-flint` that holds this interval."""
        return peers.to_arb(self._lo, self._hi)

    __lt__, __le__ = _comparison(True, False), _comparison(False, False)
    __gt__, __ge__ = _comparison(True, True), _comparison(False, True)

    def __add__(self, other: Any) -> Interval:
        if type(other) is not Interval and (other := _operand(other)) is None:
            return NotImplemented
        # The tests of `add_up` hold in every direction of rounding, but not under flush-to-zero.
        if not (_SUBNORMAL + _SUBNORMAL and self._defined and other._defined):
            return self._apply("add", other)
        result = _new(Interval)
        a, b = self._lo, other._lo
        total = a + b
        result._lo = (nextafter(total, -inf) if total - a > b or total - b > a else total) or 0.0
        a, b = self._hi, other._hi
        total = a + b
        result._hi = (nextafter(total, inf) if total - a < b or total - b < a else total) or 0.0
        result._defined = True
        return result

    def __mul__(self, other: Any) -> Interval:
        if type(other) is not Interval and (other := _operand(other)) is None:
            return NotImplemented
        # Veltkamp's splitting and Dekker's product give the errors exactly, if results are rounded
        # to nearest and all sizes are far from the limits of the doubles.
        a, b = self._lo, self._hi
        c, d = other._lo, other._hi
        if not (a > 1e-100 and a <= b and b < 1e100 and c > 1e-100 and c <= d and d < 1e100):
            a, c, b, d = single.extreme_factors(a, b, c, d)
            # All sizes are then zero, or between 1e-135 and 1e25.
            if not (
                _SUBNORMAL + _SUBNORMAL
                and a * a + b * b + c * c + d * d < 1e50
                and abs((a or 1.0) * (b or 1.0) * (c or 1.0) * (d or 1.0)) > 1e-60
            ):
                return self._apply("multiply", other)
        if _ONE + _FAR_UNDER_AN_ULP != _ONE - _FAR_UNDER_AN_ULP:
            return self._apply("multiply", other)
        lo, hi = a * c, b * d
        result = _new(Interval)
        x, y = a * 134217729.0, c * 134217729.0
        x, y = x - (x - a), y - (y - c)
        a, c = a - x, c - y
        result._lo = nextafter(lo, -inf) if lo - x * y - x * c - a * y > a * c else lo or 0.0
        x, y = b * 134217729.0, d * 134217729.0
        x, y = x - (x - b), y - (y - d)
        b, d = b - x, d - y
        result._hi = nextafter(hi, inf) if hi - x * y - x * d - b * y < b * d else hi or 0.0
        result._defined = self._defined and other._defined
        return result

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> Interval:
        return NotImplemented if (other := _operand(other)) is None else self + -other

    def __rsub__(self, other: Any) -> Interval:
        return (-self).__add__(other)

    __and__ = __rand__ = _binary(lambda x, y: _joined(max(x.lo, y.lo), min(x.hi, y.hi), x, y))
    __or__ = __ror__ = _binary(lambda x, y: _joined(min(x.lo, y.lo), max(x.hi, y.hi), x, y))
    __truediv__ = _binary(lambda x, y: x._apply("divide", y))
    __rtruediv__ = _binary(lambda x, y: y._apply("divide", x))
    __floordiv__ = _binary(lambda x, y: (x / y).floor())
    __rfloordiv__ = _binary(lambda x, y: (y / x).floor())
    __mod__, __rmod__ = _binary(remainder), _binary(lambda x, y: remainder(y, x))

    def __rpow__(self, base: _Value) -> Interval:
        return NotImplemented if (x := _operand(exact_base(base))) is None else x**self

    @in_standard_mode
    def __pow__(self, exponent: _Value) -> Interval:
        """The power. Negative bases are in its domain only if the exponent is one integer."""
        if (y := _operand(exponent)) is None:
            return NotImplemented
        least, most = _ends(exponent)  # a large integer may be no double
        if self.is_empty or least != most or (ratio := least.as_integer_ratio())[1] != 1:
            return self._apply("pow", y)
        lo, hi = single.whole_power(self._lo, self._hi, int(ratio[0]))
        holds_pole = y._lo < 0 and self._lo <= 0 <= self._hi
        return interval_between(lo, hi, self._defined and y._defined and not holds_pole)

    @in_standard_mode
    def __neg__(self) -> Interval:
        return interval_between(-self._hi, -self._lo, self._defined)

    def __pos__(self) -> Interval:
        return self

    def __abs__(self) -> Interval:
        return self._apply("abs")

    def min(self, other: _Value) -> Interval:
        """The range of the smaller of two members."""
        return self._apply("min", other)

    def max(self, other: _Value) -> Interval:
        """The range of the larger of two members."""
        return self._apply("max", other)

    @in_standard_mode
    def _apply(self, name: str, other: Any = ...) -> Interval:
        ends, defined = [self._lo, self._hi], self._defined
        if other is not ...:
            other = other if type(other) is Interval else Interval(other)
            ends, defined = [*ends, other._lo, other._hi], defined and other._defined
        if inf in ends[::2]:
            return Interval.empty()
        value, is_defined = range_of(name)
        lo, hi = value(*ends)
        return interval_between(lo, hi, defined and is_defined(*ends))


def interval_between(lo: float, hi: float, defined: bool = True) -> Interval:
    """Builds an interval from two doubles, without the checks and conversions of `Interval()`."""
    result = _new(Interval)
    # Normalize: adding 0.0 turns -0.0 into 0.0, and every empty interval becomes (inf, -inf).
    if lo <= hi:
        result._lo, result._hi, result._defined = lo + 0.0, hi + 0.0, defined
    else:
        result._lo, result._hi, result._defined = inf, -inf, False
    return result


def is_scalar(value: object) -> bool:
    """Whether `Interval` knows the type of this value."""
    return isinstance(value, Interval) or has_ends(value)


def _operand(value: Any) -> Interval | None:
    if isinstance(value, Interval):
        return value
    if (type(value) is float and 1e-300 < abs(value) < inf) or (
        type(value) is int and abs(value) < 2**53
    ):
        return interval_between(float(value), float(value))  # which is exact in every mode
    return Interval(value) if has_ends(value) else None


def _joined(lo: float, hi: float, x: Interval, y: Interval) -> Interval:
    return interval_between(lo, hi, x._defined and y._defined)


def _ends(value: _Value) -> tuple[End, End]:
    return (value._lo, value._hi) if isinstance(value, Interval) else exact_ends(value)


def _precedes(left: _Value, right: _Value, strict: bool) -> bool:
    (a, b), (c, d) = _ends(left), _ends(right)
    return a > b or c > d or (b < c if strict else b <= c)
