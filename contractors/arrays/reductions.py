"""A ufunc's `reduce` and `accumulate`, in a number of calls that is logarithmic in the length."""

from collections.abc import Callable
from math import inf, prod
from typing import Any

import numpy as np

from contractors.arrays.array import IntervalArray, as_array
from contractors.arrays.comparisons import choose
from contractors.errors import InputError
from contractors.expressions.interval import Interval

_Step = Callable[[Any, Any], Any]

# The ufuncs whose terms may be taken in any order, each with its result for no terms.
NEUTRAL: dict[str, Any] = {
    "add": 0,
    "multiply": 1,
    "bitwise_and": Interval(-inf, inf),
    **dict.fromkeys(("bitwise_or", "maximum", "minimum", "logaddexp", "logaddexp2")),
}


def axes_of(x: IntervalArray, axis: Any) -> tuple[int, ...]:
    if axis is None or (x.ndim == 0 and axis in (0, -1)):
        return tuple(range(x.ndim))
    axes = [int(k.__index__()) for k in (axis if isinstance(axis, tuple) else (axis,))]
    if not all(-x.ndim <= k < x.ndim for k in axes) or len({k % x.ndim for k in axes}) < len(axes):
        raise InputError(f"axis {axis} does not fit an array of shape {x.shape}")
    return tuple(k % x.ndim for k in axes)


def reduce(
    name: str,
    step: _Step,
    x: IntervalArray,
    axis: Any = 0,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> IntervalArray:
    """Pairwise, which also keeps the rounding errors small."""
    axes = axes_of(x, axis)
    count = prod(x.shape[k] for k in axes)
    if where is not True or not count:
        # Only for a maximum, a minimum or a hull may `initial` count more than once.
        is_idempotent = name in ("maximum", "minimum", "bitwise_or")
        neutral = initial if is_idempotent else NEUTRAL[name]
        if neutral is None:
            raise InputError(f"np.{name} has no value for no entries")
        x = choose(np.broadcast_to(where, x.shape), x, neutral)
    others = [k for k in range(x.ndim) if k not in axes]
    terms = x.transpose(*axes, *others).reshape(count, *(x.shape[k] for k in others))
    if not count:
        terms = choose(np.ones((1, *terms.shape[1:]), dtype=bool), neutral, neutral)
    while len(terms) > 1:
        half = len(terms) // 2
        terms, rest = step(terms[:half], terms[half : 2 * half]), terms[2 * half :]
        if len(rest):
            terms[:1] = step(terms[:1], rest)
    result = terms[0, ...].copy() if initial is None else step(terms[0, ...], as_array(initial))
    kept = [1 if k in axes else length for k, length in enumerate(x.shape)]
    return result.reshape(kept) if keepdims else result


def accumulate(step: _Step, x: IntervalArray, axis: int = 0) -> IntervalArray:
    if not x.ndim:
        raise InputError("cannot accumulate along no axis")
    (axis,) = axes_of(x, axis)
    return _running(step, x.swapaxes(0, axis)).swapaxes(0, axis)


def _running(step: _Step, x: IntervalArray) -> IntervalArray:
    """The totals at odd places are running totals of pairs. The others need one more term."""
    result = x.copy()
    if len(x) > 1:
        result[1::2] = _running(step, step(x[:-1:2], x[1::2]))
        result[2::2] = step(result[1:-1:2], x[2::2])
    return result
