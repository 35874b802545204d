"""Values of functions at doubles, computed on Arb's balls and rounded outward."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from math import inf, nextafter
from typing import Any, TypeAlias

Ball: TypeAlias = Any
Ends: TypeAlias = tuple[float, float]

EMPTY, ENTIRE = (inf, -inf), (-inf, inf)

# The first is enough unless digits cancel. Reducing the largest double by pi takes over 1024.
_PRECISIONS = (80, 320, 1280)
_SECANT_STEPS, _HALVINGS, _NARROW = 12, 41, 2.0**-40
_precision_lock = threading.Lock()  # Arb's precision belongs to the process


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """No compiled step may run in this block, since it might wait for the same lock."""
    from flint import ctx  # most runs never need Arb

    with _precision_lock, ctx.workprec(bits):
        yield


def _below(ball: Ball) -> float:
    """A double that Arb proves to be at most every number in the ball."""
    near = min(float(ball.lower()), sys.float_info.max)
    if ball >= near:
        return near
    return nextafter(near, -inf) if ball >= nextafter(near, -inf) else -inf


@lru_cache(maxsize=2**15)
def at(function: Callable[..., Ball], x: float, *parameters: Any) -> Ends:
    """Encloses `function(x, *parameters)`. It is the whole line if Arb finds no finite value."""
    from flint import arb

    lo, hi = ENTIRE
    for bits in _PRECISIONS:
        with working_precision(bits):
            if (ball := function(arb(x), *parameters)).is_finite():
                lo, hi = _below(ball), -_below(-ball)
        if hi <= nextafter(nextafter(lo, inf), inf):
            break
    return lo, hi


def hull(parts: Iterable[Ends]) -> Ends:
    lows, highs = zip(*parts, strict=True)
    return min(lows), max(highs)


def sign_of(ends: Ends) -> int:
    """1 or -1, or 0 if the sign is not proved."""
    return (ends[0] > 0) - (ends[1] < 0)


def sign_change(enclose: Callable[[float], Ends], left: float, right: float, first: int) -> Ends:
    """Narrows an interval in which a function changes its sign just once, starting with `first`.

    The secant method only proposes points. An end moves to one when the sign there is proved.
    """
    tried: list[tuple[float, float]] = []
    for step in range(_SECANT_STEPS + _HALVINGS):
        x = left + (right - left) / 2
        if 2 <= step < _SECANT_STEPS and left < (guess := _secant(*tried[-2:])) < right:
            # Staying clear of the ends makes the last step cross the zero.
            x = min(max(guess, left + _NARROW / 2), right - _NARROW / 2)
        if right - left <= _NARROW or not (left < x < right and sign_of(value := enclose(x))):
            break
        left, right = (x, right) if sign_of(value) == first else (left, x)
        tried.append((x, value[0]))
    return left, right


def _secant(older: tuple[float, float], newer: tuple[float, float]) -> float:
    (a, at_a), (b, at_b) = older, newer
    return b - at_b * ((b - a) / (at_b - at_a)) if at_a != at_b else inf
