"""The hyperbolic functions and their inverses, in interval arithmetic on `exp` and `log`."""

from math import inf

from contractors.arithmetic.lanes import Lanes, maximum, minimum, where
from contractors.arithmetic.logarithms import exp_at, expm1_at, log1p_of_positive
from contractors.arithmetic.rounding import add_down, add_up, div_down, div_up
from contractors.arithmetic.series import odd_increasing
from contractors.arithmetic.span import Span, as_span, choose, non_negative, span

# Past this, asinh(x) and acosh(x) are log(2*(1 + x)) to within 2**-200, and squares may overflow.
_HUGE = 2.0**200


def _halves(a: Lanes) -> tuple[Span, Span]:
    """exp(a)/2 and exp(-a)/2."""
    rising = exp_at(a, halved=True)
    return rising, as_span(0.25).over_positive(rising)


def _share(m: Span, rest: float) -> Span:
    """`m / (m + rest)`, which rises with `m >= 0`."""
    return Span(div_down(m.lo, add_up(m.lo, rest)), div_up(m.hi, add_down(m.hi, rest)))


def _sinh_at(a: Lanes) -> Span:
    m, (rising, falling) = expm1_at(a), _halves(a)
    return choose(a < 1.0, (m + _share(m, 1.0)) * 0.5, rising - falling)


def sinh(x: Span) -> Span:
    return odd_increasing(_sinh_at, x)


def cosh(x: Span) -> Span:
    first, last = (a + b for a, b in (_halves(abs(x).lo), _halves(abs(x).hi)))
    return Span(maximum(first.lo, 1.0), last.hi)


def _tanh_at(a: Lanes) -> Span:
    # From 30 on the upper end is 1, so the enclosure holds for all larger arguments too.
    return span(0.0, 1.0) & _share(expm1_at(2.0 * minimum(a, 30.0)), 2.0)


def tanh(x: Span) -> Span:
    return odd_increasing(_tanh_at, x)


def _log1p_unless_huge(t: Span, a: Lanes) -> Span:
    doublings = where(a > _HUGE, 1.0, 0.0)
    return log1p_of_positive(choose(a > _HUGE, as_span(a), t), doublings)


def _asinh_at(a: Lanes) -> Span:
    square = as_span(a).square()
    return _log1p_unless_huge(square.over_positive((square + 1.0).sqrt() + 1.0) + a, a)


def asinh(x: Span) -> Span:
    return odd_increasing(_asinh_at, x)


def _acosh_at(a: Lanes) -> Span:
    excess = as_span(a) - 1.0
    return _log1p_unless_huge(excess + excess.times_positive(excess + 2.0).sqrt(), a)


def acosh(x: Span) -> Span:
    x = span(1.0, inf) & x
    return Span(_acosh_at(x.lo).lo, _acosh_at(x.hi).hi).unless(x.is_empty())


def _atanh_at(a: Lanes) -> Span:
    ratio = as_span(2.0 * a).over_positive(non_negative() & (1.0 - as_span(a)))
    return choose(a < 1.0, log1p_of_positive(ratio) * 0.5, span(0.0, inf))


def atanh(x: Span) -> Span:
    return odd_increasing(_atanh_at, x).unless((x.lo >= 1.0) | (x.hi <= -1.0))
