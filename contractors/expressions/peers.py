"""Two doubles as an interval of another library."""

from math import isinf
from typing import Any

from contractors.arithmetic.balls import working_precision
from contractors.arithmetic.mode import foreign_code
from contractors.errors import InputError


def to_mpmath(lo: float, hi: float) -> Any:
    from mpmath import iv, libmp

    if lo > hi:
        raise InputError("mpmath has no empty interval")
    return iv.make_mpf((libmp.from_float(lo), libmp.from_float(hi)))


def to_pyinterval(lo: float, hi: float) -> Any:
    with foreign_code():  # it changes the rounding mode as it works
        from interval import interval  # type: ignore[import-untyped,import-not-found,unused-ignore]

        return interval([lo, hi]) if lo <= hi else interval()


def to_arb(lo: float, hi: float) -> Any:
    from flint import arb

    if lo > hi:
        raise InputError("Arb has no empty ball")
    if isinf(lo) or isinf(hi):
        return arb(0, float("inf"))
    with working_precision(128):
        return arb(lo) if lo == hi else arb(lo).union(arb(hi))
