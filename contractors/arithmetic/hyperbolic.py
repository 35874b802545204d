"""The hyperbolic functions and their inverses, from `exp` and `log` on pairs of doubles.

The error bounds are derived in docs/exponential-functions.md.
"""

from math import inf

from contractors.arithmetic.lanes import Lanes, maximum, minimum, where
from contractors.arithmetic.logarithms import (
    exp_parts,
    expm1_parts,
    log1p_near,
    small_power_of_two,
    times_power_of_two,
)
from contractors.arithmetic.pairs import (
    Pair,
    as_pair,
    choose_pair,
    exact_product,
    exact_sum,
    ordered_sum,
)
from contractors.arithmetic.series import around, around_normal, odd_increasing
from contractors.arithmetic.span import Span, choose, span

# Past this, asinh(x) and acosh(x) are log(2*(1 + x)) to within 2**-200, and squares may overflow.
_HUGE = 2.0**200
# Under this, asinh(x) is x to within 2**-62 of it.
_TINY = 2.0**-30


def _sinh_at(a: Lanes) -> Span:
    # With m = exp(a) - 1, twice the value is m + m/(m + 1). Here all is divided by 2**k.
    k, m = expm1_parts(a)
    one = small_power_of_two(-k)
    twice = m + (m / (m + one)).scaled(one)
    return times_power_of_two(around(twice.head * 0.5, a.equals(0.0)), k)


def sinh(x: Span) -> Span:
    return odd_increasing(_sinh_at, x)


def _cosh_at(a: Lanes) -> Span:
    k, rising = exp_parts(a)
    twice = rising + as_pair(small_power_of_two(-2.0 * k)) / rising
    return times_power_of_two(around_normal(twice.head * 0.5, a.equals(0.0)), k)


def cosh(x: Span) -> Span:
    return Span(maximum(_cosh_at(abs(x).lo).lo, 1.0), _cosh_at(abs(x).hi).hi)


def _tanh_at(a: Lanes) -> Span:
    # From 30 on the upper end is 1, so the enclosure holds for all larger arguments too.
    k, m = expm1_parts(2.0 * minimum(a, 30.0))
    value = m / (m + small_power_of_two(1.0 - k))
    return span(0.0, 1.0) & around(value.head, a.equals(0.0))


def tanh(x: Span) -> Span:
    return odd_increasing(_tanh_at, x)


def _log1p_unless_huge(t: Pair, a: Lanes) -> Lanes:
    t = choose_pair(a > _HUGE, as_pair(a), t)
    return log1p_near(t.head, t.tail, doublings=where(a > _HUGE, 1.0, 0.0))


def _asinh_at(a: Lanes) -> Span:
    t = (exact_product(a, a) + 1.0).sqrt() + exact_sum(a, -1.0)
    value = where(a < _TINY, a, _log1p_unless_huge(t, a))
    return choose(a < inf, around(value, a.equals(0.0)), span(0.0, inf))


def asinh(x: Span) -> Span:
    return odd_increasing(_asinh_at, x)


def _acosh_at(a: Lanes) -> Span:
    excess = ordered_sum(a, -1.0)
    t = (excess * ordered_sum(a, 1.0)).sqrt() + excess
    return choose(a < inf, around(_log1p_unless_huge(t, a), a.equals(1.0)), span(0.0, inf))


def acosh(x: Span) -> Span:
    x = span(1.0, inf) & x
    return Span(_acosh_at(x.lo).lo, _acosh_at(x.hi).hi).unless(x.is_empty())


def _atanh_at(a: Lanes) -> Span:
    t = as_pair(2.0 * a) / ordered_sum(1.0, -a)
    return choose(a < 1.0, around(log1p_near(t.head, t.tail) * 0.5, a.equals(0.0)), span(0.0, inf))


def atanh(x: Span) -> Span:
    return odd_increasing(_atanh_at, x).unless((x.lo >= 1.0) | (x.hi <= -1.0))
