"""Directed rounding without a change of rounding mode.

Each function rounds to nearest, finds the sign of the error exactly, and moves one place if the
result is on the wrong side. Results are tightest, also on overflow and underflow.
"""

from math import inf

from contractors.arithmetic.lanes import Lanes, Mask, Real, fma, spread, sqrt, where


def _raised(x: Lanes, too_low: Mask) -> Lanes:
    """The next double above `x` where `too_low`, else `x`. There `x` must not be +inf or -0.0."""
    return where(too_low, where(x < 0.0, x.step_bits(-1), x.step_bits(1)), x)


def next_up(x: Lanes) -> Lanes:
    return _raised(x + 0.0, x < inf)


def next_down(x: Lanes) -> Lanes:
    return -next_up(-x)


def add_up(a: Real, b: Real) -> Lanes:
    # The rounded sum is too low exactly if a test is true: one of the two differences is exact
    # (Dekker), and since rounding is monotone, the other cannot be a false alarm.
    total = spread(a) + b
    return _raised(total, (total - a < b) | (total - b < a))


def add_down(a: Real, b: Real) -> Lanes:
    return -add_up(-a, -b)


def sub_up(a: Real, b: Real) -> Lanes:
    return add_up(a, -b)


def sub_down(a: Real, b: Real) -> Lanes:
    return -add_up(-a, b)


def mul_up(a: Real, b: Real) -> Lanes:
    """Rounds `a * b` up. Zero times infinity is zero, as products of interval ends require."""
    # The residual `product - a*b` keeps its sign if it underflows, and is +0.0 if exact.
    product = spread(a) * b
    rounded = _raised(product, fma(-a, b, product).has_minus_sign())
    return where(product.is_nan(), 0.0, rounded)


def mul_down(a: Real, b: Real) -> Lanes:
    return -mul_up(-a, b)


def div_up(a: Real, b: Real) -> Lanes:
    """Rounds `a / b` up, for `b >= +0.0`."""
    quotient = spread(a) / b
    return _raised(quotient, fma(quotient, b, -a).has_minus_sign())


def div_down(a: Real, b: Real) -> Lanes:
    """Rounds `a / b` down, for `b >= +0.0`."""
    return -div_up(-a, b)


def sqrt_up(x: Real) -> Lanes:
    root = sqrt(x)
    return _raised(root, fma(root, root, -x).has_minus_sign())


def sqrt_down(x: Real) -> Lanes:
    root = sqrt(x)
    return where(fma(-root, root, x).has_minus_sign() & (root > 0.0), root.step_bits(-1), root)
