"""Guesses the exact number at which a claim touches, from an interval around it."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import exp, floor, log, pi
from typing import NamedTuple

from flint import arb, fmpq

from intervalbb.certificates.exact.bench import BITS, Bench
from intervalbb.checker.series import precision

_LARGEST_DENOMINATOR, _LARGEST_OTHERWISE = 100_000, 48
_SLACK = 1e-15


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


def _ratio(lo: float, hi: float, largest: int) -> list[fmpq]:
    found = simplest(Fraction(lo - _SLACK * abs(lo)), Fraction(hi + _SLACK * abs(hi)))
    is_simple = found.denominator <= largest and abs(found) <= 100 * largest
    return [fmpq(found.numerator, found.denominator)] * is_simple


def guesses(bench: Bench, lo: float, hi: float) -> list[Place]:
    with precision(BITS):
        return list(_guesses(bench, lo, hi))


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
    for q in _ratio(min(lo * lo, hi * hi), max(lo * lo, hi * hi), _LARGEST_OTHERWISE):
        if arb(q).sqrt().is_exact() or (q.p * q.q).is_square():
            continue
        yield place(f"{'-' * (sign < 0)}sqrt({q})", sign * arb(q).sqrt(), sign, "power", q, "1/2")
    for q in filter(None, _ratio(log(lo), log(hi), 4) if lo > 0 else ()):
        yield place(f"exp({q})", arb(q).exp(), 1, "exp", q)
    for q in _ratio(exp(lo), exp(hi), 4) if max(-lo, hi) < 9 else ():
        yield place(f"log({q})", arb(q).log(), 1, "log", q)
