"""The logistic function, and the logarithm of a sum of two exponentials. Neither overflows."""

from math import inf

from contractors.arithmetic.lanes import Lanes, maximum, minimum, where
from contractors.arithmetic.logarithms import exp, exp_at, expm1, log, log1p, log1p_of_positive
from contractors.arithmetic.span import Span, as_span, choose, span


def _expit_at(x: Lanes) -> Span:
    small = exp_at(-abs(x))
    return choose(x < 0.0, small, as_span(1.0)).over_positive(small + 1.0)


def expit(x: Span) -> Span:
    return span(0.0, 1.0) & Span(_expit_at(x.lo).lo, _expit_at(x.hi).hi)


def logit(z: Span) -> Span:
    """The inverse of `expit`. Both terms rise with z, so their sum loses nothing."""
    z = span(0.0, 1.0) & z
    return (log(z) - log1p(-z)).unless((z.hi <= 0.0) | (z.lo >= 1.0))


def _logaddexp_at(x: Lanes, y: Lanes) -> Span:
    larger, smaller = maximum(x, y), minimum(x, y)
    value = log1p_of_positive(exp(as_span(smaller) - larger)) + larger
    is_finite = (smaller > -inf) & (larger < inf)
    return Span(where(is_finite, value.lo, larger), where(is_finite, value.hi, larger))


def logaddexp(x: Span, y: Span) -> Span:
    """`log(exp(x) + exp(y))`, which rises with each argument."""
    return Span(_logaddexp_at(x.lo, y.lo).lo, _logaddexp_at(x.hi, y.hi).hi)


def logsubexp(z: Span, y: Span) -> Span:
    """`log(exp(z) - exp(y))`, as `z + log(1 - exp(y - z))`. Both terms rise with z."""
    share = -expm1(y - z)
    return (z + log(span(0.0, 1.0) & share)).unless(share.hi <= 0.0)
