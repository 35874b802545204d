"""The three plain arrays behind an array of intervals, and how users' values turn into them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from contractors.arithmetic.rows import Flags, Floats
from contractors.errors import InputError
from contractors.expressions.endpoints import enclose_end, exact_ends
from contractors.expressions.interval import Interval, interval_between, is_scalar


class Parts(NamedTuple):
    """An empty entry is `(inf, -inf, False)`.

    The three have one shape and one layout, so that NumPy makes views of all of them or of none.
    """

    lo: Floats
    hi: Floats
    defined: Flags


def parts_between(lo: ArrayLike, hi: ArrayLike, defined: ArrayLike) -> Parts:
    """Copies doubles, unchecked. An entry is empty unless `lo <= hi`."""
    lo, hi, defined = np.broadcast_arrays(lo, hi, defined)
    has_points = lo <= hi
    # Adding 0.0 turns -0.0 into 0.0.
    return Parts(
        np.asarray(np.where(has_points, lo, np.inf) + 0.0, dtype=float, order="C"),
        np.asarray(np.where(has_points, hi, -np.inf) + 0.0, dtype=float, order="C"),
        np.asarray(has_points & defined, dtype=bool, order="C"),
    )


def common_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return shapes[0] if len(set(shapes)) == 1 else np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"the shapes {' and '.join(map(str, shapes))} do not broadcast") from None


def as_objects(parts: Parts) -> NDArray[Any]:
    entries = map(interval_between, *(part.ravel().tolist() for part in parts))
    return np.fromiter(entries, dtype=object, count=parts.lo.size).reshape(parts.lo.shape)


def unrounded(value: Any) -> NDArray[Any]:
    """An array of the very numbers in `value`. NumPy would round an integer beside a float."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise InputError("a masked entry is not a number: fill it or drop it first")
    if is_scalar(value):
        return np.array(value) if isinstance(value, float) else np.fromiter([value], object)[0, ...]
    if not isinstance(value, Sequence) or isinstance(value, bytes | memoryview):
        return np.asarray(value)
    if all(type(item) is float for item in value):
        return np.array(value)
    if all(map(is_scalar, value)):
        return np.fromiter(value, dtype=object)
    rows = [unrounded(item) for item in value]
    if len({row.shape for row in rows}) > 1:
        raise InputError("the rows of the bounds differ in length")
    is_mixed = len({row.dtype for row in rows}) > 1
    return np.stack([row.astype(object) for row in rows] if is_mixed else rows)


def _ends_of_object(value: Any) -> tuple[float, float, bool]:
    if isinstance(value, Interval):
        return value.lo, value.hi, value.defined
    least, most = exact_ends(value)
    return enclose_end(least)[0], enclose_end(most)[1], least <= most


def enclosures(values: NDArray[Any]) -> Parts:
    """The tightest doubles around each entry. An infinity stays as it is, at both ends."""
    kind = values.dtype.kind
    if kind in "OU":
        found = np.array([*map(_ends_of_object, values.ravel().tolist())], dtype=float)
        lo, hi, defined = (column.reshape(values.shape) for column in found.reshape(-1, 3).T)
        return Parts(lo, hi, defined.astype(bool))
    if kind not in "fiu":
        raise InputError(f"expected real numbers or intervals, not an array of {values.dtype}")
    with np.errstate(all="ignore"):
        lo = hi = near = values.astype(float, copy=False)
        if kind == "f" and np.isnan(near).any():
            raise InputError("a bound is NaN")
        if values.dtype.itemsize > (8 if kind == "f" else 4):
            excess = near - values if kind == "f" else _excess_over_integers(near, values)
            lo = np.where(excess > 0, np.nextafter(near, -np.inf), near)
            hi = np.where(excess < 0, np.nextafter(near, np.inf), near)
    return Parts(lo, hi, np.ones(values.shape, dtype=bool))


def _excess_over_integers(near: Floats, integers: NDArray[Any]) -> Floats:
    """Exactly `near - integers`. Without its last 11 bits, an integer of 64 bits is a double."""
    low = integers % integers.dtype.type(2**11)
    return np.asarray((near - (integers - low).astype(float)) - low.astype(float))


def checked_parts(lo: Any, hi: Any = None) -> Parts:
    """What `Interval(lo, hi)` gives for each entry, or the error that it raises."""
    lows = unrounded(lo)
    highs = lows if hi is None else unrounded(hi)
    shape = common_shape(lows.shape, highs.shape)
    first = enclosures(lows)
    last = first if hi is None else enclosures(highs)
    if hi is None:
        is_doubtful = (first.lo == first.hi) & np.isinf(first.lo)
    else:  # bounds that are no doubles may be reversed although their enclosures are not
        is_doubtful = (first.hi > last.lo) | (first.lo == np.inf) | (last.hi == -np.inf)
    for place in map(tuple, np.argwhere(is_doubtful).tolist()):
        bounds = (np.broadcast_to(each, shape).item(place) for each in (lows, highs))
        try:
            Interval(*bounds)
        except InputError as error:
            raise InputError(f"at index {place}: {error}" if place else str(error)) from None
    return parts_between(first.lo, last.hi, first.defined & last.defined)
