"""Numbers of about twice a double's precision, each the sum of two doubles.

Unless something underflows or overflows, a product, a quotient or a root of pairs is within
2**-96 of the true one, relatively, and a sum is within 2**-96 of the sum of the magnitudes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from contractors.arithmetic.lanes import Lanes, Mask, Real, fma, spread, sqrt, where
from contractors.arithmetic.series import nearest_double


@dataclass(frozen=True, eq=False)
class Pair:
    """The number `head + tail`, where the tail is at most eight roundoffs of the head."""

    head: Lanes
    tail: Lanes

    def rounded(self) -> Lanes:
        return self.head + self.tail

    def scaled(self, power_of_two: Real) -> "Pair":
        return Pair(self.head * power_of_two, self.tail * power_of_two)

    def __neg__(self) -> "Pair":
        return Pair(-self.head, -self.tail)

    def __add__(self, other: "Pair | Real") -> "Pair":
        if isinstance(other, Pair):
            heads, tails = exact_sum(self.head, other.head), self.tail + other.tail
        else:
            heads, tails = exact_sum(self.head, other), self.tail
        return ordered_sum(heads.head, heads.tail + tails)

    def __mul__(self, other: "Pair") -> "Pair":
        heads = exact_product(self.head, other.head)
        crossed = fma(self.head, other.tail, fma(self.tail, other.head, heads.tail))
        return ordered_sum(heads.head, crossed)

    def __truediv__(self, other: "Pair") -> "Pair":
        inverse = 1.0 / other.head
        first = self.head * inverse
        rest = fma(-first, other.head, self.head) + fma(-first, other.tail, self.tail)
        return ordered_sum(first, rest * inverse)

    def sqrt(self) -> "Pair":
        root = sqrt(self.head)
        rest = fma(-root, root, self.head) + self.tail
        return Pair(root, where(root > 0.0, rest / (root + root), 0.0))


def as_pair(value: Real) -> Pair:
    return Pair(spread(value), spread(0.0))


def constant_pair(value: mpq) -> Pair:
    head = nearest_double(value)
    return Pair(spread(head), spread(nearest_double(value - mpq(head))))


def choose_pair(mask: Mask, if_true: Pair, if_false: Pair) -> Pair:
    return Pair(where(mask, if_true.head, if_false.head), where(mask, if_true.tail, if_false.tail))


def ordered_sum(a: Real, b: Real) -> Pair:
    """`a + b`, exactly if `|a| >= |b|` or `a` is a multiple of the last place of `b` (Dekker)."""
    total = spread(a) + b
    return Pair(total, b - (total - a))


def exact_sum(a: Real, b: Real) -> Pair:
    """`a + b`, exactly, for any order of magnitudes (Knuth)."""
    total = spread(a) + b
    from_b = total - a
    return Pair(total, (a - (total - from_b)) + (b - from_b))


def exact_product(a: Lanes, b: Real) -> Pair:
    product = a * b
    return Pair(product, fma(a, b, -product))


def polynomial_of_pair(coefficients: Sequence[mpq], z: Pair) -> Pair:
    """Horner's rule on pairs. The constant comes first."""
    total = constant_pair(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total * z + constant_pair(coefficient)
    return total
