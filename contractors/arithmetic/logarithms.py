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
from contractors.arithmetic.pairs import Pair, ordered_sum
from contractors.arithmetic.rounding import mul_down, mul_up
from contractors.arithmetic.series import around, around_normal, economized, horner, nearest_double
from contractors.arithmetic.span import Span, choose_lazily

# Beyond this, exp(x) and its half lie outside the doubles.
LIMIT = 750.0
# From here down, the enclosure of exp(x) - 1 reaches -1.
EXPM1_FLOOR = -37.0
# Significands are normalized to lie between SPLIT / 2 and SPLIT, which is about sqrt(2).
SPLIT = 1.4140625

# log(2) = 2 atanh(1/3), to within 2**-200.
LOG_TWO = 2 * sum(mpq(1, 3) ** (2 * n + 1) / (2 * n + 1) for n in range(70))
LOG_TWO_HEAD = nearest_double(LOG_TWO)
LOG_TWO_TAIL = nearest_double(LOG_TWO - mpq(LOG_TWO_HEAD))
OVER_LOG_TWO = nearest_double(1 / LOG_TWO)

# exp(r) = 1 + r + r*r*E(r), and 2 atanh(s) = 2s + s*z*L(z), where z = s*s.
EXP_SERIES = economized((mpq(1, factorial(n)) for n in range(2, 17)), 11, -0.347, 0.347)
LOG_SERIES = economized((mpq(2, 2 * n + 1) for n in range(1, 14)), 7, 0.0, 0.0295)


def _reduced(x: Lanes) -> tuple[Lanes, Lanes]:
    """An integer `k`, and exactly `x - k * LOG_TWO_HEAD`, after `x` is clipped to the limit."""
    x = minimum(maximum(x, -LIMIT), LIMIT)
    k = nearest_integer(x * OVER_LOG_TWO)
    return k, fma(k, -LOG_TWO_HEAD, x)


def times_power_of_two(value: Span, k: Lanes) -> Span:
    """`value * 2**k` for `|k| < 1100`. Unless `k` is 0, the ends lie between 2**+-100 in size."""

    def with_rounding() -> Span:
        # Two factors keep each power of two in range, and only the second product can round.
        half = floor(k * 0.5)
        first, second = power_of_two(half), power_of_two(k - half)
        return Span(mul_down(value.lo * first, second), mul_up(value.hi * first, second))

    exact = Span(value.lo * power_of_two(k), value.hi * power_of_two(k))
    return choose_lazily(abs(k) > 900.0, with_rounding, exact)


def small_power_of_two(k: Lanes) -> Lanes:
    """`2**k`, but at least 2**-200, which is lost beside 1 anyway."""
    return power_of_two(maximum(k, -200.0))


def exp_at(x: Lanes) -> Span:
    k, r = _reduced(x)
    r = fma(k, -LOG_TWO_TAIL, r)
    value = 1.0 + fma(r * r, horner(EXP_SERIES, r), r)
    return times_power_of_two(around_normal(value, x.equals(0.0)), k)


def _exp_plus(x: Lanes, tail: Real, minus_one: bool) -> tuple[Lanes, Pair]:
    k, r = _reduced(x)
    square, series = r * r, horner(EXP_SERIES, r)
    p = fma(square, series, r)
    # exp(r + small) = exp(r) * (1 + small), and r - p is exact.
    small = fma(k, -LOG_TWO_TAIL, tail)
    low = fma(small, 1.0 + p, fma(square, series, r - p))
    total = ordered_sum(1.0 - small_power_of_two(-k) if minus_one else 1.0, p)
    return k, ordered_sum(total.head, total.tail + low)


def exp_parts(x: Lanes, tail: Real = 0.0) -> tuple[Lanes, Pair]:
    """`k` and a pair near 1 with `exp(x + tail) = 2**k * pair`, for `|tail| < 2**-42`."""
    return _exp_plus(x, tail, minus_one=False)


def expm1_parts(x: Lanes) -> tuple[Lanes, Pair]:
    """`k` and a pair with `exp(x) - 1 = 2**k * pair`, for `x >= EXPM1_FLOOR`."""
    return _exp_plus(x, 0.0, minus_one=True)


def _expm1_at(x: Lanes) -> Span:
    k, value = expm1_parts(maximum(x, EXPM1_FLOOR))
    return times_power_of_two(around(value.head, x.equals(0.0)), k)


def exp(x: Span) -> Span:
    # Keep exp(x) >= 1 for x >= 0 and <= 1 for x <= 0, so that sqrt(exp(x) - 1) stays defined.
    least, most = where(x.lo < 0.0, 0.0, 1.0), where(x.hi > 0.0, inf, 1.0)
    return Span(maximum(exp_at(x.lo).lo, least), minimum(exp_at(x.hi).hi, most))


def expm1(x: Span) -> Span:
    return Span(maximum(_expm1_at(x.lo).lo, -1.0), _expm1_at(x.hi).hi)


def log_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """An integer `e` and a small `f` with exactly `x = 2**e * (1 + f)`, for finite `x > 0`."""
    is_subnormal = x < 2.0**-1022
    m, e = split_exponent(where(is_subnormal, x * 2.0**54, x))
    e = where(is_subnormal, e - 54.0, e)
    return where(m < SPLIT, e, e + 1.0), where(m < SPLIT, m, m * 0.5) - 1.0


def _log_of_parts(e: Lanes, f: Lanes, small: Lanes) -> Lanes:
    """`e * LOG_TWO_HEAD + log(1 + f) + small`."""
    # log(1 + f) = 2 atanh(s), and 2s = f - s*f.
    s = f / (2.0 + f)
    rest = fma(-s, fma(-(s * s), horner(LOG_SERIES, s * s), f), small)
    return fma(e, LOG_TWO_HEAD, f + rest)


def log_near(x: Lanes) -> Lanes:
    """The logarithm of a finite `x > 0`, close enough for `around`."""
    e, f = log_parts(x)
    return _log_of_parts(e, f, e * LOG_TWO_TAIL)


def log_at(x: Lanes) -> Span:
    """Encloses `log(x)`, for finite `x > 0`."""
    return around(log_near(x), x.equals(1.0))


def log1p_near(t: Lanes, tail: Real = 0.0, doublings: Real = 0.0) -> Lanes:
    """`log(2**doublings * (1 + t + tail))` for finite `t > -1`, close enough for `around`.

    `tail` is that of a pair with the head `t >= 0`. `doublings` is 0, or 1 for a large `t`.
    """
    total = ordered_sum(1.0, t)
    e, f = log_parts(total.head)
    f, lost = where(e.equals(0.0), t, f), where(e.equals(0.0), 0.0, total.tail)
    e += doublings
    return _log_of_parts(e, f, fma(e, LOG_TWO_TAIL, (lost + tail) / total.head))


def log1p(t: Span) -> Span:
    first, last = (around(log1p_near(end), end.equals(0.0)) for end in (t.lo, t.hi))
    lo, hi = where(t.lo > -1.0, first.lo, -inf), where(t.hi < inf, last.hi, inf)
    return Span(lo, hi).unless(t.hi <= -1.0)


def log(x: Span) -> Span:
    lo = where(x.lo > 0.0, log_at(x.lo).lo, -inf)
    return Span(lo, where(x.hi < inf, log_at(x.hi).hi, inf)).unless(x.hi <= 0.0)
