"""Doubles as decimal text, rounded in a known direction."""

import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext
from math import inf, isfinite

from contractors.arithmetic.mode import in_standard_mode
from contractors.errors import InputError

# Fill and alignment, sign, width, grouping, precision and type.
_SPEC = re.compile(r"(.?[<>^])?([-+ ]?)([1-9][0-9]*)?(,?)(\.[0-9]+)?([eEfFgG%]?)", re.DOTALL)


@in_standard_mode
def _format(x: float, digits: int, rounding: str) -> str:
    x = float(x) + 0.0  # no minus sign on zero
    if not isfinite(x):
        return str(x)
    # Every field that matters is set, because a user may have changed the default context.
    context = Context(prec=digits, rounding=rounding, Emin=-9999, Emax=9999, clamp=0, traps=[])
    number = context.normalize(Decimal.from_float(x))
    return format(number, "f" if -5 < number.adjusted() < 16 else "e")


def format_down(x: float, digits: int = 17) -> str:
    """The largest decimal of at most `digits` significant digits that is not above `x`."""
    return _format(x, digits, ROUND_FLOOR)


def format_up(x: float, digits: int = 17) -> str:
    """The smallest decimal of at most `digits` significant digits that is not below `x`."""
    return _format(x, digits, ROUND_CEILING)


@in_standard_mode
def format_interval(lo: float, hi: float, spec: str) -> str:
    """`[lo, hi]` in a float's format, rounded outward. The width is that of the whole text."""
    if not (match := _SPEC.fullmatch(spec)):
        raise InputError(f"{spec!r} is not a format for an interval, such as '.3f' or '>30.5e'")
    alignment, sign, width, grouping, precision, kind = match.groups("")

    def end(x: float, rounding: str) -> str:
        if not isfinite(x):
            return format(x, sign)
        if not (precision or kind or grouping):
            return (sign.strip("-") if x >= 0 else "") + _format(x, 17, rounding)
        digits = precision or (".6" if kind else ".17")
        with localcontext(Context(rounding=rounding, traps=[])):
            return format(Decimal.from_float(x), f"{sign}{grouping}{digits}{kind or 'g'}")

    text = "[empty]" if lo == inf else f"[{end(lo, ROUND_FLOOR)}, {end(hi, ROUND_CEILING)}]"
    return format(text, f"{alignment or '>'}{width}")
