"""The error function and its complement, and estimates of their inverses.

The error bounds are derived in docs/exponential-functions.md.
"""

from functools import cache
from math import factorial, pi

from gmpy2 import isqrt, mpq

from contractors.arithmetic.angles import HALF_PI
from contractors.arithmetic.lanes import (
    Lanes,
    copysign,
    fma,
    maximum,
    minimum,
    repeat,
    sqrt,
    where,
)
from contractors.arithmetic.logarithms import (
    exp_at,
    exp_parts,
    log_near,
    small_power_of_two,
    times_power_of_two,
)
from contractors.arithmetic.pairs import (
    Pair,
    as_pair,
    constant_pair,
    exact_product,
    exact_sum,
    polynomial_of_pair,
)
from contractors.arithmetic.series import (
    SMALLEST,
    UNIT_ROUNDOFF,
    around,
    around_normal,
    chebyshev_polynomials,
    economized,
    horner,
    odd_increasing,
)
from contractors.arithmetic.span import Span, choose_lazily, span

# Under this, 1 - erfc would cancel, and erf has a series of its own.
SERIES_END = 0.5
# Beyond this, erfc lies below the smallest double.
TAIL_END = 27.3
# erfc(a) = exp(-a*a) * v * G(v), where v = 1/(a + SHIFT) and G has this degree.
SHIFT, DEGREE = 4, 26

OVER_ROOT_PI = mpq(isqrt(int(2**400 / (2 * HALF_PI))), 2**200)
# erf(a) = 2a/sqrt(pi) + a*z*S(z), where z = a*a.
ERF_SERIES = economized(
    (2 * OVER_ROOT_PI * (-1) ** n / (factorial(n) * (2 * n + 1)) for n in range(1, 15)), 9, 0, 0.25
)


@cache
def tail_polynomial() -> list[mpq]:
    """The coefficients of G, by Lanczos's tau method.

    The true G solves `2*G - 2*SHIFT*v*G + v**2 * (v*G)' = 2/sqrt(pi)`. A polynomial solves it once
    small multiples of two Chebyshev polynomials are added on the right.
    """

    def solution(right: list[mpq]) -> list[mpq]:
        g = [mpq(0), mpq(0)]
        for n in range(DEGREE + 3):
            g.append(SHIFT * g[-1] + ((right[n] if n < len(right) else 0) - (n - 1) * g[-2]) / 2)
        return g[2:]

    extras = chebyshev_polynomials(DEGREE + 2, mpq(0), mpq(1, SHIFT))[-2:]
    g, p, q = map(solution, ([2 * OVER_ROOT_PI], *extras))
    # These multiples cancel the last two coefficients, and so all further ones.
    determinant = p[-2] * q[-1] - p[-1] * q[-2]
    of_p = (g[-1] * q[-2] - g[-2] * q[-1]) / determinant
    of_q = (g[-2] * p[-1] - g[-1] * p[-2]) / determinant
    return [g[n] + of_p * p[n] + of_q * q[n] for n in range(DEGREE + 1)]


def _tail(a: Lanes) -> tuple[Lanes, Pair]:
    """`k` and a pair with `erfc(a) = 2**k * pair`, for `a >= 0`.

    The enclosures that follow from it at TAIL_END reach the limits, so they hold beyond too.
    """
    a = minimum(a, TAIL_END)
    square, v = exact_product(a, a), as_pair(1.0) / exact_sum(a, SHIFT)
    k, bell = exp_parts(-square.head, -square.tail)
    return k, bell * v * polynomial_of_pair(tail_polynomial(), v)


def _minus_tail(total: float, k: Lanes, tail: Pair) -> Lanes:
    return (-tail.scaled(small_power_of_two(k)) + total).head


def _erf_at(a: Lanes) -> Span:
    slope, z = constant_pair(2 * OVER_ROOT_PI), a * a
    near = fma(a, slope.head, a * fma(z, horner(ERF_SERIES, z), slope.tail))

    def far() -> Span:
        return span(0.0, 1.0) & around_normal(_minus_tail(1.0, *_tail(a)), a.equals(0.0))

    return choose_lazily(a >= SERIES_END, far, around(near, a.equals(0.0)))


def erf(x: Span) -> Span:
    return odd_increasing(_erf_at, x)


def _erfc_at(x: Lanes) -> Span:
    k, tail = _tail(abs(x))
    value = where(x < 0.0, _minus_tail(2.0, k, tail), where(x > 0.0, tail.head, 1.0))
    ends = times_power_of_two(around_normal(value, x.equals(0.0)), where(x < 0.0, 0.0, k))
    return span(0.0, 2.0) & ends


def erfc(x: Span) -> Span:
    return Span(_erfc_at(x.hi).lo, _erfc_at(x.lo).hi)


def _slope(a: Lanes) -> Lanes:
    return exp_at(-(a * a)).hi * (2.0 / pi**0.5)


def _rough_inverse(depth: Lanes) -> Lanes:
    """Winitzki's approximation of where `log(1 - erf**2)` is `depth`."""
    middle = 2.0 / (0.147 * pi) + 0.5 * depth
    return sqrt(maximum(sqrt(middle * middle - depth / 0.147) - middle, 0.0))


def estimate_below_inverse(y: Lanes) -> Lanes:
    """Estimates, without proof, a point where `erf` is slightly below `y`."""
    size = minimum(abs(y), 1.0 - 2.0**-40)

    def newton_step(n: Lanes, a: Lanes) -> tuple[Lanes, Lanes]:
        return n - 1.0, maximum(a + (size - _erf_at(a).lo) / _slope(a), 0.0)

    start = _rough_inverse(log_near(1.0 - size * size))
    _, root = repeat((4.0, start), lambda n, _: n > 0.0, newton_step)
    return copysign(root, y) - (64 * UNIT_ROUNDOFF * size / _slope(root) + 8 * SMALLEST)


def estimate_erfc_inverse(y: Lanes, side: float) -> Lanes:
    """Estimates, without proof, the point where `erfc` is `y`, nudged towards `side`."""
    size = maximum(minimum(y, 2.0 - y), 1e-300)

    def newton_step(n: Lanes, a: Lanes) -> tuple[Lanes, Lanes]:
        # The logarithm of erfc is nearly a parabola, on which Newton's method is fast.
        value = _erfc_at(a).hi
        return n - 1.0, maximum(a + log_near(value / size) * value / _slope(a), 0.0)

    start = _rough_inverse(log_near(size * (2.0 - size)))
    count = where((y > 0.0) & (y < 2.0), 3.0, 0.0)
    _, root = repeat((count, start), lambda n, _: n > 0.0, newton_step)
    margin = UNIT_ROUNDOFF * (64 * maximum(y, size) / _slope(root) + 4 * root)
    return copysign(root, 1.0 - y) + side * margin
