"""Powers whose width does not grow with the logarithm of the result.

The search does without them, since they cost several times as much as `exp(y * log(x))` on spans.
The error bound is derived in docs/exponential-functions.md.
"""

from functools import reduce
from math import inf
from operator import or_

from gmpy2 import mpq

from contractors.arithmetic.lanes import Lanes, where
from contractors.arithmetic.logarithms import (
    LIMIT,
    LOG_TWO,
    exp_parts,
    log_parts,
    times_power_of_two,
)
from contractors.arithmetic.pairs import (
    Pair,
    as_pair,
    constant_pair,
    ordered_sum,
    polynomial_of_pair,
)
from contractors.arithmetic.series import around_normal
from contractors.arithmetic.span import Span, choose, everything

# 2 atanh(s) = s * A(s*s).
ATANH_SERIES = [mpq(2, 2 * n + 1) for n in range(13)]
# Up to this exponent, its product with a logarithm cannot overflow.
_LARGEST_EXPONENT = 2.0**1000


def _log(x: Lanes) -> Pair:
    e, f = log_parts(x)
    s = as_pair(f) / ordered_sum(2.0, f)
    return constant_pair(LOG_TWO) * as_pair(e) + s * polynomial_of_pair(ATANH_SERIES, s * s)


def _power_at(x: Lanes, logarithm: Pair, y: Lanes) -> Span:
    exponent = logarithm * as_pair(y)
    k, value = exp_parts(exponent.head, where(abs(exponent.head) < LIMIT, exponent.tail, 0.0))
    return times_power_of_two(around_normal(value.head, x.equals(1.0) | y.equals(0.0)), k)


def narrow_power(x: Span, y: Span) -> Span:
    """Encloses `x**y`, but by the whole line unless the box is bounded and `x` is positive."""
    # The power is monotone in each argument, so its extremes are at corners.
    logarithms = [(base, _log(base)) for base in (x.lo, x.hi)]
    corners = [_power_at(*base, exponent) for base in logarithms for exponent in (y.lo, y.hi)]
    is_regular = (x.lo > 0.0) & (x.hi < inf) & (abs(y).hi < _LARGEST_EXPONENT)
    return choose(is_regular, reduce(or_, corners), everything())
