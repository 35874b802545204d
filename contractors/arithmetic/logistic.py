"""The logistic function, and the logarithm of a sum of two exponentials. Neither overflows."""

from math import inf

from contractors.arithmetic.lanes import Lanes, maximum, minimum, where
from contractors.arithmetic.logarithms import (
    exp,
    exp_parts,
    expm1,
    log,
    log1p,
    small_power_of_two,
    times_power_of_two,
)
from contractors.arithmetic.pairs import as_pair, choose_pair
from contractors.arithmetic.series import around_normal
from contractors.arithmetic.span import Span, as_span, span


def _expit_at(x: Lanes) -> Span:
    k, small = exp_parts(-abs(x))
    value = choose_pair(x < 0.0, small, as_pair(1.0)) / (small.scaled(small_power_of_two(k)) + 1.0)
    return times_power_of_two(around_normal(value.head, x.equals(0.0)), where(x < 0.0, k, 0.0))


def expit(x: Span) -> Span:
    return span(0.0, 1.0) & Span(_expit_at(x.lo).lo, _expit_at(x.hi).hi)


def logit(z: Span) -> Span:
    """The inverse of `expit`. Both terms rise with z, so their sum loses nothing."""
    z = span(0.0, 1.0) & z
    return (log(z) - log1p(-z)).unless((z.hi <= 0.0) | (z.lo >= 1.0))


def _logaddexp_at(x: Lanes, y: Lanes) -> Span:
    larger, smaller = maximum(x, y), minimum(x, y)
    value = log1p(exp(as_span(smaller) - larger)) + larger
    is_finite = (smaller > -inf) & (larger < inf)
    return Span(where(is_finite, value.lo, larger), where(is_finite, value.hi, larger))


def logaddexp(x: Span, y: Span) -> Span:
    """`log(exp(x) + exp(y))`, which rises with each argument."""
    return Span(_logaddexp_at(x.lo, y.lo).lo, _logaddexp_at(x.hi, y.hi).hi)


def logsubexp(z: Span, y: Span) -> Span:
    """`log(exp(z) - exp(y))`, as `z + log(1 - exp(y - z))`. Both terms rise with z."""
    share = -expm1(y - z)
    return (z + log(span(0.0, 1.0) & share)).unless(share.hi <= 0.0)
