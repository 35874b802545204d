"""Bounds on the errors of the elementary functions' polynomials, in roundoffs."""

import numpy as np
from numpy.polynomial import chebyshev
from operator_oracle import mp

U = mp.ldexp(1, -53)
# `around` allows 1.5 roundoffs before the last rounding. The rest is for terms of second order.
BUDGET = 1.45
TAYLOR_TERMS = 32  # the remainders are then under 2**-90


def as_mp(rational):
    return mp.mpf(int(rational.numerator)) / int(rational.denominator)


@mp.workprec(256)
def largest_value(coefficients, lo, hi):
    """Bounds a polynomial on [lo, hi] by the sum of the sizes of its Chebyshev coefficients."""
    centre, radius = (mp.mpf(hi) + lo) / 2, (mp.mpf(hi) - lo) / 2
    total = np.array([mp.zero], dtype=object)
    for coefficient in reversed(coefficients):
        total = chebyshev.chebadd(centre * total, radius * chebyshev.chebmulx(total))
        total[0] += coefficient
    return sum(map(abs, total))


def distance(stored, exact, lo, hi):
    """D: how far the stored polynomial is from the series whose coefficient n is `exact(n)`."""
    padded = [*stored, *[0] * (TAYLOR_TERMS - len(stored))]
    assert abs(exact(TAYLOR_TERMS)) * mp.mpf(hi) ** TAYLOR_TERMS < 2.0**-91
    return largest_value([a - exact(n) for n, a in enumerate(padded)], lo, hi) / U


def series_error(stored, exact, z, extra):
    """E, for `z` times the polynomial. `exact(n)` is the coefficient of z**n, from n = 1."""
    rounding = sum(1.01 * (2 * n - 1 + extra) * abs(a) * z**n for n, a in enumerate(stored, 1))
    return rounding + z * distance(stored, lambda n: exact(n + 1), 0, z)


def doubles_between(lo, hi):
    """The number of steps from `lo` to `hi`."""
    first, last = (int(np.float64(abs(x)).view(np.int64)) * (-1 if x < 0 else 1) for x in (lo, hi))
    return last - first
