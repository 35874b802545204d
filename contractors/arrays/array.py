"""`IntervalArray`: an array of intervals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from contractors.arithmetic.mode import in_standard_mode
from contractors.arithmetic.rows import Flags, Floats
from contractors.errors import InputError
from contractors.expressions.interval import Interval, interval_between


class IntervalArray:
    """Intervals from `lo` to `hi`. `defined` is true where an entry is proved to have a value."""

    lo: Floats
    hi: Floats
    defined: Flags

    @in_standard_mode
    def __init__(self, lo: Any, hi: Any = None) -> None:
        given = np.array(lo, dtype=object), np.array(lo if hi is None else hi, dtype=object)
        try:
            pairs = np.broadcast(*given)
        except ValueError:
            raise InputError("the shapes of the bounds do not broadcast") from None
        entries = [Interval(a, b) for a, b in pairs]
        self.lo = np.reshape([entry.lo for entry in entries], pairs.shape)
        self.hi = np.reshape([entry.hi for entry in entries], pairs.shape)
        self.defined = np.ones(pairs.shape, dtype=bool)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lo.shape

    def __len__(self) -> int:
        return len(self.lo)

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        lo, hi = self.lo[key], self.hi[key]
        if isinstance(lo, np.ndarray):
            return array_between(lo, hi, self.defined[key])
        return interval_between(float(lo), float(hi))


def array_between(lo: ArrayLike, hi: ArrayLike, defined: ArrayLike = True) -> IntervalArray:
    """Copies doubles into an array, unchecked. An entry with `lo > hi` is empty and not defined."""
    lo, hi, defined = np.broadcast_arrays(lo, hi, defined)
    array, has_points = object.__new__(IntervalArray), lo <= hi
    array.lo, array.hi = np.where(has_points, lo, np.inf), np.where(has_points, hi, -np.inf)
    array.defined = np.where(has_points, defined, False)
    return array
