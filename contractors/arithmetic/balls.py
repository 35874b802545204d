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
_HALVINGS = 40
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


def sign_change(sign_at: Callable[[float], int], left: float, right: float) -> Ends:
    """Narrows an interval in which a function changes its sign just once, from -1 to 1."""
    for _ in range(_HALVINGS):
        middle = left + (right - left) / 2
        if not (left < middle < right and (sign := sign_at(middle))):
            break
        left, right = (middle, right) if sign < 0 else (left, middle)
    return left, right
