"""Intervals as pairs of doubles, for kernels that follow one chain of dependent operations."""

from collections.abc import Callable
from math import inf, isfinite
from typing import cast

import numpy as np

from contractors.arithmetic.compiler import inner
from contractors.arithmetic.scalar import (
    add_down,
    add_up,
    div_down,
    div_up,
    product_down,
    product_up,
    sub_down,
    sub_up,
)

Pair = tuple[float, float]

# Numba compiles a function once more for each literal integer that it is passed. This hides one.
any_int = cast(Callable[[int], int], np.int64)


@inner
def plus(a: Pair, b: Pair) -> Pair:
    return add_down(a[0], b[0]), add_up(a[1], b[1])


@inner
def minus(a: Pair, b: Pair) -> Pair:
    return sub_down(a[0], b[1]), sub_up(a[1], b[0])


@inner
def times(a: Pair, b: Pair) -> Pair:
    return product_down(a[0], a[1], b[0], b[1]), product_up(a[0], a[1], b[0], b[1])


@inner
def excludes_zero(a: Pair) -> bool:
    return 0.0 < a[0] <= a[1] or a[0] <= a[1] < 0.0


@inner
def reciprocal(a: Pair) -> Pair:
    """Of an interval that excludes zero."""
    near, far = min(abs(a[0]), abs(a[1])), max(abs(a[0]), abs(a[1]))
    least, most = div_down(1.0, far) if far < inf else 0.0, div_up(1.0, near)
    return (least, most) if a[0] > 0.0 else (-most, -least)


@inner
def centre(a: Pair) -> float:
    """A finite point of the interval: the midpoint, or else the point nearest to zero."""
    middle = 0.5 * a[0] + 0.5 * a[1]
    return min(max(middle if isfinite(middle) else 0.0, a[0]), a[1])


@inner
def reach(a: Pair, point: float) -> float:
    """No number in the interval is further than this from the point."""
    return max(sub_up(a[1], point), sub_up(point, a[0]))
