"""Guesses the exact number at which a claim touches, from an interval around it."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from math import exp, floor, log, pi
from typing import NamedTuple

from flint import arb, fmpq

from intervalbb.certificates.exact.bench import BITS, Bench
from intervalbb.checker.series import precision

_LARGEST_DENOMINATOR, _LARGEST_OTHERWISE = 100_000, 48
_SLACK, _FURTHEST = 1e-15, 1e300
_NEWTON_STEPS, _LONG_BITS = 10, 300


class Place(NamedTuple):
    name: str
    value: arb
    node: Callable[[], int]  # built only if the place turns out to matter


def simplest(lo: Fraction, hi: Fraction) -> Fraction:
    """The fraction in the interval with the least denominator, and then the least size."""
    if lo <= 0 <= hi:
        return Fraction(0)
    if hi < 0:
        return -simplest(-hi, -lo)
    whole = floor(lo)
    if whole == lo or whole + 1 <= hi:
        return Fraction(whole + (whole < lo))
    return whole + 1 / simplest(1 / (hi - whole), 1 / (lo - whole))


def _fraction(value: arb) -> Fraction:
    mantissa, exponent = value.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def fraction_in(value: arb) -> fmpq | None:
    """The fraction that a narrow ball seems to stand for."""
    if value.contains(0):
        return fmpq(0)
    if not 2.0**-BITS < abs(value) < 2.0**BITS:
        return None
    middle, radius = _fraction(value.mid()), _fraction(value.rad())
    found = simplest(middle - radius, middle + radius)
    is_simple = found.denominator * abs(found.numerator) < 2 ** (BITS // 2)
    return fmpq(found.numerator, found.denominator) if is_simple else None


def stationary_place(bench: Bench, node: int, variable: int, lo: float, hi: float) -> list[Place]:
    """A long fraction at which the node's slope is all but zero, by Newton's method."""
    with precision(BITS):
        at = arb(0.5 * lo + 0.5 * hi)
        for _ in range(_NEWTON_STEPS):
            if not (series := bench.series(node, variable, at, 4)):
                break
            _, first, second, third = series  # this form converges at multiple zeros too
            step = first * second / (2 * second * second - 3 * first * third)
            if not lo < (at := (at - step).mid()) < hi:
                break
            if abs(step) < 2.0**-_LONG_BITS:
                whole = (at * 2**_LONG_BITS).floor().unique_fmpz()
                value = fmpq(whole, 2**_LONG_BITS)
                return [Place(f"{float(at):.15g}...", arb(value), partial(bench.sum, value))]
    return []


def _ratio(lo: float, hi: float, largest: int) -> list[fmpq]:
    found = simplest(Fraction(lo - _SLACK * abs(lo)), Fraction(hi + _SLACK * abs(hi)))
    is_simple = found.denominator <= largest and abs(found) <= 100 * largest
    return [fmpq(found.numerator, found.denominator)] * is_simple


def guesses(bench: Bench, lo: float, hi: float) -> list[Place]:
    with precision(BITS):
        return list(_guesses(bench, lo, hi)) if max(-lo, hi) < _FURTHEST else []


def _guesses(bench: Bench, lo: float, hi: float) -> Iterator[Place]:
    def place(name: str, value: arb, weight: fmpq | int, op: str = "", *rest: object) -> Place:
        def node() -> int:
            if not op:
                return bench.sum(weight)
            args = [bench.sum(each) for each in rest[:1]]
            return bench.sum(0, [(weight, bench.node(op, *args, *rest[1:]))])

        return Place(name, value, node)

    for q in _ratio(lo, hi, _LARGEST_DENOMINATOR):
        yield place(str(q), arb(q), q)
    if lo <= 0 <= hi or max(-lo, hi) > 1e6:
        return
    for q in _ratio(lo / pi, hi / pi, _LARGEST_OTHERWISE):
        yield place(f"{q}*pi".removeprefix("1*"), arb.pi() * q, q, "pi")
    sign = 1 if lo > 0 else -1
    for degree in (2, 3):
        ends = sorted(abs(end) ** degree for end in (lo, hi))
        for q in _ratio(ends[0], ends[1], _LARGEST_OTHERWISE):
            if any(whole.root(degree) ** degree != whole for whole in (q.p, q.q)):
                name = f"{'-' * (sign < 0)}{'sqrt' if degree == 2 else 'cbrt'}({q})"
                yield place(name, sign * arb(q).root(degree), sign, "power", q, f"1/{degree}")
    for q in filter(None, _ratio(log(lo), log(hi), 4) if lo > 0 else ()):
        yield place(f"exp({q})", arb(q).exp(), 1, "exp", q)
    for q in _ratio(exp(lo), exp(hi), 4) if max(-lo, hi) < 9 else ():
        yield place(f"log({q})", arb(q).log(), 1, "log", q)
