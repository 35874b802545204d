"""The exponential and the logarithm of spans.

The error bounds are derived in docs/exponential-functions.md.
"""

from math import factorial, inf

from gmpy2 import mpq

from contractors.arithmetic.lanes import (
    Lanes,
    Real,
    floor,
    fma,
    maximum,
    minimum,
    nearest_integer,
    power_of_two,
    split_exponent,
    where,
)
from contractors.arithmetic.rounding import mul_down, mul_up
from contractors.arithmetic.series import horner, nearest_double, widened
from contractors.arithmetic.span import Span, choose, non_negative

EXP_UNITS, EXPM1_UNITS, LOG_UNITS, LOG1P_UNITS = 4, 3, 5, 8
# Beyond this, exp(x) and its half lie outside the doubles.
LIMIT = 750.0
# Significands are normalized to lie between SPLIT / 2 and SPLIT, which is about sqrt(2).
SPLIT = 1.4140625

# log(2) = 2 atanh(1/3), to within 2**-200.
LOG_TWO = 2 * sum(mpq(1, 3) ** (2 * n + 1) / (2 * n + 1) for n in range(70))
LOG_TWO_HEAD = nearest_double(LOG_TWO)
LOG_TWO_TAIL = nearest_double(LOG_TWO - mpq(LOG_TWO_HEAD))
OVER_LOG_TWO = nearest_double(1 / LOG_TWO)

# exp(r) = 1 + r + r*r*E(r), and 2 atanh(s) = 2s + s*z*L(z), where z = s*s.
EXP_SERIES = tuple(1 / factorial(n) for n in range(2, 14))
LOG_SERIES = tuple(2 / (2 * n + 1) for n in range(1, 11))


def _exp_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """An integer `k` and a small `p` with `exp(x) = 2**k * (1 + p)`, up to rounding errors."""
    x = minimum(maximum(x, -LIMIT), LIMIT)
    k = nearest_integer(x * OVER_LOG_TWO)
    r = fma(k, -LOG_TWO_TAIL, fma(k, -LOG_TWO_HEAD, x))
    return k, fma(r * r, horner(EXP_SERIES, r), r)


def exp_at(x: Lanes, halved: bool = False) -> Span:
    k, p = _exp_parts(x)
    value = widened(1.0 + p, EXP_UNITS, x.equals(0.0))
    # Two factors keep each power of two in range, and only the second product can round.
    half = floor(k * 0.5)
    first, second = power_of_two(half - float(halved)), power_of_two(k - half)
    return Span(mul_down(value.lo * first, second), mul_up(value.hi * first, second))


def expm1_at(x: Lanes) -> Span:
    """Encloses `exp(x) - 1`."""
    k, p = _exp_parts(x)
    return choose(k.equals(0.0), widened(p, EXPM1_UNITS, x.equals(0.0)), exp_at(x) - 1.0)


def exp(x: Span) -> Span:
    # Keep exp(x) >= 1 for x >= 0 and <= 1 for x <= 0, so that sqrt(exp(x) - 1) stays defined.
    least, most = where(x.lo < 0.0, 0.0, 1.0), where(x.hi > 0.0, inf, 1.0)
    return Span(maximum(exp_at(x.lo).lo, least), minimum(exp_at(x.hi).hi, most))


def expm1(x: Span) -> Span:
    return Span(expm1_at(x.lo).lo, expm1_at(x.hi).hi)


def _log_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """An integer `e` and a small `f` with exactly `x = 2**e * (1 + f)`, for finite `x > 0`."""
    is_subnormal = x < 2.0**-1022
    m, e = split_exponent(where(is_subnormal, x * 2.0**54, x))
    e = where(is_subnormal, e - 54.0, e)
    return where(m < SPLIT, e, e + 1.0), where(m < SPLIT, m, m * 0.5) - 1.0


def _log_of_parts(e: Lanes, f: Lanes) -> Lanes:
    # log(1 + f) = 2 atanh(s), and 2s = f - s*f.
    s = f / (2.0 + f)
    rest = fma(-s, fma(-(s * s), horner(LOG_SERIES, s * s), f), f)
    return fma(e, LOG_TWO_HEAD, fma(e, LOG_TWO_TAIL, rest))


def log_near(x: Lanes) -> Lanes:
    """The logarithm of a finite `x > 0`, within a few roundoffs."""
    return _log_of_parts(*_log_parts(x))


def log_at(x: Lanes) -> Span:
    """Encloses `log(x)`, for finite `x > 0`."""
    return widened(log_near(x), LOG_UNITS, x.equals(1.0))


def _log1p_at(t: Lanes, doublings: Real = 0.0) -> Span:
    """Encloses `log(2**doublings * (1 + t))`, for finite `t > -1`."""
    e, f = _log_parts(1.0 + t)
    value = _log_of_parts(e + doublings, where(e.equals(0.0), t, f))
    return widened(value, LOG1P_UNITS, t.equals(0.0))


def log1p_of_positive(t: Span, doublings: Real = 0.0) -> Span:
    """Encloses `log(2**doublings * (1 + t))` for `t >= 0`. `doublings` is 0, or 1 for large t."""
    first, last = _log1p_at(t.lo, doublings), _log1p_at(t.hi, doublings)
    return non_negative() & Span(first.lo, where(t.hi < inf, last.hi, inf))


def log1p(t: Span) -> Span:
    lo = where(t.lo > -1.0, _log1p_at(t.lo).lo, -inf)
    return Span(lo, where(t.hi < inf, _log1p_at(t.hi).hi, inf)).unless(t.hi <= -1.0)


def log(x: Span) -> Span:
    lo = where(x.lo > 0.0, log_at(x.lo).lo, -inf)
    return Span(lo, where(x.hi < inf, log_at(x.hi).hi, inf)).unless(x.hi <= 0.0)
