"""Operators that only `IntervalArray` uses: sums of two, and a power with any exponent."""

from contractors.arithmetic.lanes import Lanes, Mask, floor, where
from contractors.arithmetic.narrow_power import narrow_power
from contractors.arithmetic.rows import SMOOTH, UNKNOWN
from contractors.arithmetic.span import Span, as_span, choose, choose_lazily, span
from contractors.expressions.operators.powers import POWERS
from contractors.expressions.operators.record import Operator

_WHOLE, _, _REAL = POWERS
# Repeated squaring loses about two doubles for each factor.
_FEW_FACTORS = 6.0


def _is_whole(y: Span) -> Mask:
    return y.lo.equals(y.hi) & floor(y.lo).equals(y.lo)


def _whole_power(x: Span, n: Lanes) -> Span:
    power = choose(n.equals(0.0), span(1.0, 1.0), _WHOLE.value(x, as_span(n)))

    def narrowed() -> Span:
        size = narrow_power(abs(x), as_span(n))  # which is the whole line if `x` holds zero
        return power & choose((x.hi < 0.0) & (floor(n * 0.5) < n * 0.5), -size, size)

    return choose_lazily(abs(n) > _FEW_FACTORS, narrowed, power)


def _power(x: Span, y: Span) -> Span:
    """Negative bases are in the domain only if the exponent is one integer."""
    is_whole = _is_whole(y)
    whole = _whole_power(x, where(is_whole, y.lo, 1.0))
    return choose_lazily(~is_whole, lambda: _REAL.value(x, y) & narrow_power(x, y), whole)


def _grade_of_power(x: Span, y: Span) -> Lanes:
    of_whole = where((y.lo < 0.0) & x.holds(0.0), UNKNOWN, SMOOTH)
    assert _REAL.grade
    return where(_is_whole(y), of_whole, _REAL.grade(x, y))


def _unchanged(z: Span, x: Span, y: Span) -> tuple[Span, Span]:
    return x, y


FOR_ARRAYS = (
    Operator("add", 2, value=lambda x, y: x + y, narrow=_unchanged),
    Operator("subtract", 2, value=lambda x, y: x - y, narrow=_unchanged),
    Operator("any_power", 2, value=_power, narrow=_unchanged, grade=_grade_of_power),
)
