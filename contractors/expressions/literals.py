"""Exact values of numbers, however they are written."""

from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from contractors.errors import InputError
from contractors.expressions.graph import Rational
from contractors.expressions.names import describe

# Without these limits, a short text such as 1e999999999 could take gigabytes.
MAX_DIGITS = 10_000
MAX_DECIMAL_EXPONENT = 5_000
MAX_BINARY_EXPONENT = 20_000


def decimal_value(text: str) -> Rational:
    """The value of a well-formed decimal such as `-12.5e-3`."""
    mantissa, _, exponent = text.replace("_", "").lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    if max(len(whole.lstrip("+-")) + len(fraction), len(exponent)) > MAX_DIGITS:
        raise InputError(f"a number has too many digits: the limit is {MAX_DIGITS}")
    power = mpz(exponent.lstrip("+") or "0", 10)
    if abs(power) > MAX_DECIMAL_EXPONENT:
        raise InputError(f"a number's exponent is too large: the limit is {MAX_DECIMAL_EXPONENT}")
    return mpz(whole + fraction, 10) * mpq(10) ** (power - len(fraction))


def _binary_value(sign: int, mantissa: int, exponent: int, bits: int) -> Rational:
    if not mantissa and exponent:
        raise OverflowError  # mpmath's form of NaN and the infinities
    if abs(exponent + bits) > MAX_BINARY_EXPONENT:
        raise InputError(f"a float's exponent is too large: the limit is 2**{MAX_BINARY_EXPONENT}")
    return (-1) ** sign * mpz(mantissa) * mpq(2) ** exponent


def _long_double_value(number: np.longdouble) -> Rational:
    """`as_integer_ratio` would round if the x87 is set to 53 bits, as pyinterval leaves it."""
    rest, exponent = np.frexp(number)
    total = mpq(0)
    while rest:
        total += mpq(*(head := float(rest)).as_integer_ratio())
        rest -= head
    return total * mpq(2) ** int(exponent)


def exact_value(number: Any) -> Rational:
    """Returns a number's exact value: a float's binary value, or a Decimal's decimal value."""
    if isinstance(number, np.ndarray) and number.ndim == 0:
        number = number[()]
    if isinstance(number, bool | np.bool_):
        raise InputError(f"expected a number or an expression, not {number}")
    if isinstance(number, Integral):
        return mpq(int(number))
    if isinstance(number, complex | np.complexfloating):
        raise InputError(f"{number} is complex, and only real numbers are supported")
    try:
        if isinstance(number, Decimal) and number.is_finite():
            return decimal_value(str(number))
        if isinstance(number, np.longdouble):
            return _long_double_value(number)
        if hasattr(number, "_mpf_") and not hasattr(number, "as_integer_ratio"):
            return _binary_value(*number._mpf_)
        if hasattr(number, "as_integer_ratio"):
            return mpq(*map(int, number.as_integer_ratio()))
    except InputError:
        raise
    except (OverflowError, ValueError):
        raise InputError(f"{number} is not a finite number") from None
    hint = ": a Python function cannot be used here" if callable(number) else ""
    raise InputError(f"expected text, a SymPy expression or a number, not {describe(number)}{hint}")
