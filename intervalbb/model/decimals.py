"""Writes the ends that `digits` gives."""

from fractions import Fraction

from gmpy2 import mpz, remove


def as_decimal(number: Fraction) -> str:
    """The exact text of a terminating decimal. Python refuses to write very long integers."""
    rest, twos = remove(number.denominator, 2)
    rest, fives = remove(rest, 5)
    assert rest == 1
    places = max(twos, fives)
    digits = (abs(number.numerator) * mpz(10) ** places // number.denominator).digits(10)
    digits = digits.rjust(places + 1, "0")
    text = f"{digits[:-places]}.{digits[-places:]}" if places else digits
    return str("-" * (number < 0) + text)


def as_decimals(ends: tuple[Fraction, Fraction]) -> str:
    return f"[{as_decimal(ends[0])}, {as_decimal(ends[1])}]"
