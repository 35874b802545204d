"""The functions of the operator table as methods, for `Interval` and `IntervalArray` alike."""

import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Self, TypeVar

_Self = TypeVar("_Self", bound="Functions")


def _method(name: str, description: str) -> Callable[[_Self], _Self]:
    def method(self: _Self) -> _Self:
        return self._apply(name)

    method.__name__, method.__qualname__, method.__doc__ = name, f"Functions.{name}", description
    return method


def exact_base(base: Any) -> Any:
    """For `__rpow__`. `Fraction.__pow__` rounds itself to a float before it asks the exponent."""
    caller = sys._getframe(2)
    if caller.f_code is getattr(Fraction.__pow__, "__code__", None):
        return caller.f_locals[caller.f_code.co_varnames[0]]
    return base


def remainder(x: Any, y: Any) -> Any:
    """`x % y`, which lies between zero and `y`."""
    return (x - y * (x / y).floor()) & (y | 0)


class Functions:
    """Each method encloses its function at every point where that is defined."""

    __slots__ = ()
    _apply: Callable[..., Self]  # takes an operator's name, and its further arguments

    def atan2(self, x: Any) -> Self:
        """`y.atan2(x)` encloses the polar angles, from -pi to pi, of all points but (0, 0)."""
        return self._apply("atan2", x)

    def logaddexp(self, other: Any) -> Self:
        """`log(exp(x) + exp(other))`."""
        return self._apply("logaddexp", other)

    square = _method("square", "The square, which unlike `x * x` is never negative.")
    sqrt = _method("sqrt", "The square root of the part with `x >= 0`.")
    exp = _method("exp", "The exponential.")
    log = _method("log", "The natural logarithm of the part with `x > 0`.")
    expm1 = _method("expm1", "`exp(x) - 1`, accurate also near 0.")
    log1p = _method("log1p", "`log(1 + x)` of the part with `x > -1`, accurate also near 0.")
    xlogx = _method("xlogx", "`x * log(x)`, as one function.")
    sin = _method("sin", "The sine.")
    cos = _method("cos", "The cosine.")
    tan = _method("tan", "The tangent: the whole line across a pole.")
    sinc = _method("sinc", "`sin(x) / x`, which is 1 at 0.")
    asin = _method("asin", "The inverse sine of the part from -1 to 1.")
    acos = _method("acos", "The inverse cosine of the part from -1 to 1.")
    atan = _method("atan", "The inverse tangent.")
    sinh = _method("sinh", "The hyperbolic sine.")
    cosh = _method("cosh", "The hyperbolic cosine.")
    tanh = _method("tanh", "The hyperbolic tangent.")
    asinh = _method("asinh", "The inverse hyperbolic sine.")
    acosh = _method("acosh", "The inverse hyperbolic cosine of the part with `x >= 1`.")
    atanh = _method("atanh", "The inverse hyperbolic tangent of the part with `-1 < x < 1`.")
    erf = _method("erf", "The error function.")
    erfc = _method("erfc", "`1 - erf(x)`, accurate also where it is tiny.")
    erfinv = _method("erfinv", "The inverse of `erf`, on the part with `-1 < x < 1`.")
    erfcinv = _method("erfcinv", "The inverse of `erfc`, on the part with `0 < x < 2`.")
    log_ndtr = _method("log_ndtr", "The logarithm of the normal distribution function.")
    expit = _method("expit", "`1/(1 + exp(-x))`.")
    gamma = _method("gamma", "The gamma function, away from its poles.")
    loggamma = _method("loggamma", "`log(gamma(x))`, on the part with `x > 0`.")
    lgamma = _method("lgamma", "`log(abs(gamma(x)))`.")
    digamma = _method("digamma", "The derivative of `lgamma`.")
    lambertw = _method("lambertw", "The `w >= -1` with `w*exp(w) == x`.")
    lambertw_lower = _method("lambertw_lower", "The `w <= -1` with `w*exp(w) == x`.")
    sign = _method("sign", "The hull of the signs: -1, 0 or 1.")
    floor = _method("floor", "The hull of the members, each rounded down to an integer.")
    ceil = _method("ceil", "The hull of the members, each rounded up to an integer.")

    # NumPy calls methods of these names on the entries of an array of objects.
    arcsin, arccos, arctan, arctan2 = asin, acos, atan, atan2
    arcsinh, arccosh, arctanh = asinh, acosh, atanh
