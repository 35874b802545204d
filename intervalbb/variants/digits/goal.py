"""What it means to have a number to so many digits."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil, floor, log2

from gmpy2 import mpq

from contractors.expressions.graph import Rational
from contractors.expressions.precise import ExactEnds
from intervalbb.model.result import ByVariable, PreciseBox, PreciseEnds

_SPARE_BITS = 64
_BITS_OF_DOUBLES = 2100  # their exponents span this, so a badly scaled problem may lose as many


class Unproved(Exception):
    """The digits cannot be proved. The text tells the user why."""


class Goal:
    def __init__(self, digits: int) -> None:
        self.digits, self._unit = int(digits), mpq(1, 10 ** int(digits))

    def allowed_width(self, ends: ExactEnds) -> Rational:
        """It gives both the significant digits and the decimal places. Zero has no digits."""
        lo, hi = ends
        return self._unit * (self._unit if lo <= 0 <= hi else min(1, abs(lo), abs(hi)))

    def is_met(self, *sides: ExactEnds) -> bool:
        """Half of the allowed width is left for `rounded`."""
        return all(2 * (hi - lo) <= self.allowed_width((lo, hi)) for lo, hi in sides)

    def rounded(self, ends: ExactEnds) -> PreciseEnds:
        """Rounds outward to decimals, which can be printed exactly."""
        finest = self.allowed_width(ends) / 10
        scale = 10 ** len(ceil(1 / finest).digits(10))
        lo, hi = (Fraction(int(end.numerator) * scale, int(end.denominator)) for end in ends)
        return Fraction(floor(lo), scale), Fraction(ceil(hi), scale)

    def rounded_box(self, names: Sequence[str], sides: Sequence[ExactEnds]) -> PreciseBox:
        return ByVariable(dict(zip(names, map(self.rounded, sides), strict=True)))

    def precisions(self) -> Iterator[int]:
        """The bits to try. A minimizer needs twice its digits in the value, and zero twice that."""
        bits = first = ceil(2 * log2(10) * self.digits) + _SPARE_BITS
        while bits <= 4 * first + 4 * _BITS_OF_DOUBLES:
            yield bits
            bits *= 2
