"""Doubles as decimal text, rounded in a known direction."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from math import isfinite

from contractors.arithmetic.mode import in_standard_mode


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
