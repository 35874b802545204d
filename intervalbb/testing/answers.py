"""Reads the intervals of any library as sets of reals, without rounding their ends."""

from collections.abc import Sequence
from decimal import Decimal
from math import inf, nan
from numbers import Rational
from typing import Any, TypeAlias

import numpy as np
from flint import arb, fmpq, fmpz
from gmpy2 import mpq

from contractors.arithmetic.balls import working_precision
from contractors.errors import InputError
from contractors.expressions.endpoints import exact_ends
from contractors.expressions.literals import exact_value
from contractors.expressions.names import describe, is_sympy
from intervalbb.testing.oracle import PRECISIONS, Number, as_rational, is_at_most, is_below

# A union of closed intervals, none of them empty.
Pieces: TypeAlias = list[tuple[Number, Number]]

_NAMES_OF_ENDS = (
    ("lo", "hi"),
    ("inf", "sup"),
    ("lower", "upper"),
    ("lb", "ub"),
    ("low", "high"),
    ("left", "right"),
    ("start", "end"),
    ("a", "b"),
    ("min", "max"),
)


def pieces_of(answer: Any) -> Pieces:
    """The set that an answer stands for. One with a NaN, or with reversed ends, is empty."""
    return [(lo, hi) for lo, hi in _parts(answer) if lo == lo and hi == hi and not is_below(hi, lo)]


def lies_outside(pieces: Pieces, value: Number) -> bool | None:
    """Whether a value is in no piece, or None if its ball is too wide to tell."""
    if any(is_at_most(lo, value) and is_at_most(value, hi) for lo, hi in pieces):
        return False
    return all(is_below(value, lo) or is_below(hi, value) for lo, hi in pieces) or None


def _parts(answer: Any) -> Pieces:
    if isinstance(answer, np.ndarray):
        answer = answer.ravel()[0] if answer.size == 1 else list(answer.squeeze())
    if answer is None:
        return []
    if isinstance(answer, arb):
        return [_ends_of_ball(answer)]
    if hasattr(answer, "_mpi_"):
        return [(_mpmath_number(*answer._mpi_[0]), _mpmath_number(*answer._mpi_[1]))]
    if hasattr(answer, "_mpci_"):  # mpmath's answer where a box leaves the real domain
        return _parts(answer.real) if 0 in answer.imag else []
    # Only now, since a ball also converts to a number: its midpoint.
    if (number := _number(answer)) is not None:
        return [(number, number)]
    if np.all(_attribute(answer, "is_empty")):
        return []
    if isinstance(answer, Sequence) and not isinstance(answer, bytes):
        # Pairs in a sequence are a union, as in pyinterval.
        if all(isinstance(part, tuple | list) for part in answer):
            return [piece for part in answer for piece in _parts(part)]
        if len(answer) == 2:
            return _between(*answer)
    for names in _NAMES_OF_ENDS:
        if all(hasattr(answer, name) for name in names):
            return _between(*(_attribute(answer, name) for name in names))
    raise InputError(
        f"cannot read {describe(answer)} as an interval: return a pair (lo, hi), an object with "
        "lo and hi, or an interval of intervalbb, mpmath, pyinterval or Arb"
    )


def _attribute(answer: Any, name: str) -> Any:
    found = getattr(answer, name, None)
    return found() if callable(found) and not is_sympy(found) else found


def _between(lower: Any, upper: Any) -> Pieces:
    """An end may itself be an interval, as `x.a` is in mpmath."""
    if lower is None or upper is None:
        raise InputError("an interval's end is None: write an infinite end as math.inf")
    below, above = _parts(lower), _parts(upper)
    return [(below[0][0], above[-1][1])] if below and above else []


def _number(given: Any) -> Number | None:
    if isinstance(given, bool):
        return None
    if isinstance(given, Rational | fmpq | fmpz):
        return mpq(int(given.numerator), int(given.denominator))
    if isinstance(given, str):
        return _number(exact_ends(given)[0])
    if isinstance(given, float | np.floating | Decimal) or type(given).__name__ == "mpfr":
        is_finite = given == given and given not in (inf, -inf)
        if is_finite and isinstance(given, np.floating):
            return exact_value(given)
        return mpq(*given.as_integer_ratio()) if is_finite else float(given)
    if hasattr(given, "_mpf_") and not callable(given):  # mpmath.pi has no last digit
        return _mpmath_number(*given._mpf_)
    return float(given) if is_sympy(given) and given.is_Number else None


def _mpmath_number(sign: int, mantissa: int, exponent: int, bits: int) -> Number:
    if not mantissa and exponent:
        return nan if bits == -1 else -inf if sign else inf
    return as_rational(arb((-int(mantissa) if sign else int(mantissa), int(exponent))))


def _ends_of_ball(ball: arb) -> tuple[Number, Number]:
    if not ball.is_finite():  # Arb's NaN means that nothing is known
        return -inf, inf
    with working_precision(max(PRECISIONS[-1], 2 * ball.bits())):
        return as_rational(ball.lower()), as_rational(ball.upper())
