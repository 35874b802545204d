"""Shared parts of the elementary functions: polynomials, and the enclosure of a computed value.

The error bounds are derived in docs/trigonometric-functions.md, under "Shared steps".
"""

from collections.abc import Callable, Iterable, Sequence

from gmpy2 import mpq

from contractors.arithmetic.lanes import Lanes, Mask, fma, maximum, minimum, spread, where
from contractors.arithmetic.span import Span

UNIT_ROUNDOFF = 2.0**-53
SMALLEST = 2.0**-1074
# A computed value is moved by this many doubles to either side.
STEPS = 2


def nearest_double(value: mpq) -> float:
    return int(value.numerator) / int(value.denominator)


def chebyshev_polynomials(degree: int, lo: mpq, hi: mpq) -> list[list[mpq]]:
    """The coefficients of those up to this degree, moved to lie in [-1, 1] on [lo, hi]."""
    shift, slope = -(hi + lo) / (hi - lo), 2 / (hi - lo)
    found = [[mpq(1)], [shift, slope]]
    while len(found) <= degree:
        terms = zip([*found[-1], 0], [0, *found[-1]], [*found[-2], 0, 0], strict=True)
        found.append([2 * (shift * same + slope * lower) - older for same, lower, older in terms])
    return found


def economized(taylor: Iterable[mpq], count: int, lo: float, hi: float) -> tuple[float, ...]:
    """`count` coefficients of a polynomial that is close to a longer one on [lo, hi]."""
    terms = list(taylor)
    polynomials = chebyshev_polynomials(len(terms) - 1, mpq(lo), mpq(hi))
    while len(terms) > count:
        chebyshev = polynomials[len(terms) - 1]
        weight = terms[-1] / chebyshev[-1]
        terms = [a - weight * b for a, b in zip(terms, chebyshev, strict=True)][:-1]
    return tuple(map(nearest_double, terms))


def horner(coefficients: Sequence[float], z: Lanes) -> Lanes:
    """The polynomial with these coefficients, the constant first."""
    total = spread(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = fma(total, z, coefficient)
    return total


def around(value: Lanes, is_exact: Mask) -> Span:
    """Encloses the true value, if the error before the last rounding is under 1.5 roundoffs.

    `value` must have the true value's sign, and be far from overflow.
    """
    inner = where(abs(value) > STEPS * SMALLEST, value.step_bits(-STEPS), 0.0)
    outer = value.step_bits(STEPS)
    return Span(*(where(is_exact, value, end(inner, outer)) for end in (minimum, maximum)))


def around_normal(value: Lanes, is_exact: Mask) -> Span:
    """`around`, more cheaply, for a value that is positive and not subnormal."""
    return Span(*(where(is_exact, value, value.step_bits(steps)) for steps in (-STEPS, STEPS)))


def odd_increasing(at: Callable[[Lanes], Span], x: Span) -> Span:
    """The range of an odd increasing function, from its enclosure at points `>= 0`."""
    first, last = at(abs(x.lo)), at(abs(x.hi))
    return Span(where(x.lo < 0.0, -first.hi, first.lo), where(x.hi < 0.0, -last.lo, last.hi))
