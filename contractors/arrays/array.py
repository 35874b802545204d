"""`IntervalArray`: an array of intervals that NumPy code can compute with."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, NDArray

from contractors.arithmetic.mode import in_standard_mode
from contractors.arithmetic.rows import Flags, Floats
from contractors.arrays.kernels import apply_operator
from contractors.arrays.parts import (
    Parts,
    as_objects,
    checked_parts,
    common_shape,
    enclosures,
    parts_between,
    unrounded,
)
from contractors.errors import InputError
from contractors.expressions.interval import Interval, interval_between
from contractors.expressions.methods import Functions, exact_base
from contractors.notebook import grid_html


def _as_method(function: Any) -> Callable[..., Any]:
    def method(self: IntervalArray, *args: Any, **options: Any) -> Any:
        return function(self, *args, **options)

    method.__name__, method.__doc__ = function.__name__, f"As `numpy.{function.__name__}`."
    return method


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view


class IntervalArray(Functions, NDArrayOperatorsMixin):
    """An array of intervals, for NumPy's operators, ufuncs and functions.

    `IntervalArray(lo, hi)` and `IntervalArray(values)` broadcast, copy and enclose whatever
    `Interval` takes. Each operation encloses its result at every point where that is defined, and
    `defined` marks the entries for which every operation so far is proved to be so on all of its
    input. `&` intersects, and `|` gives the hull. An entry is an `Interval`, and a slice is a view.
    """

    __slots__ = ("_parts",)
    __hash__: ClassVar[None] = None  # type: ignore[assignment]
    # contractors.arrays.dispatch sets these.
    __array_ufunc__: ClassVar[Callable[..., Any]]
    __array_function__: ClassVar[Callable[..., Any]]
    dtype = np.dtype(object)

    @in_standard_mode
    def __init__(self, lo: Any, hi: Any = None) -> None:
        is_copy = hi is None and isinstance(lo, IntervalArray)
        self._parts: Parts = lo.copy()._parts if is_copy else checked_parts(lo, hi)

    @property
    def lo(self) -> Floats:
        """The lower ends, read-only; `inf` for an empty entry."""
        return _read_only(self._parts.lo)

    @property
    def hi(self) -> Floats:
        """The upper ends, read-only; `-inf` for an empty entry."""
        return _read_only(self._parts.hi)

    @property
    def defined(self) -> Flags:
        """Where the entry is proved to have a value at every point of the input."""
        return _read_only(self._parts.defined)

    @property
    def is_empty(self) -> Flags:
        return np.asarray(self._parts.lo == np.inf)

    @property
    @in_standard_mode
    def width(self) -> Floats:
        """`hi - lo`, rounded up; NaN for an empty entry."""
        return np.where(self.is_empty, np.nan, apply_operator("subtract", *[self._parts] * 2).hi)

    @property
    @in_standard_mode
    def midpoint(self) -> Floats:
        """The finite doubles nearest to the middles; 0 for the whole line, NaN for no points."""
        lo, hi, _ = self._parts
        with np.errstate(all="ignore"):
            # One of the sum and the halving is exact, and where the sum overflows, both halves are.
            middle = np.where(np.isfinite(lo + hi), (lo + hi) / 2, lo / 2 + hi / 2)
        largest = sys.float_info.max
        return np.where(lo == -hi, np.where(lo <= hi, 0.0, np.nan), middle.clip(-largest, largest))

    @property
    def shape(self) -> tuple[int, ...]:
        return self._parts.lo.shape

    @property
    def ndim(self) -> int:
        return self._parts.lo.ndim

    @property
    def size(self) -> int:
        return self._parts.lo.size

    @property
    def T(self) -> IntervalArray:
        return self.transpose()

    def __len__(self) -> int:
        return len(self._parts.lo)

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        return self._rearranged(lambda part: part[key])

    @in_standard_mode
    def __setitem__(self, key: Any, value: Any) -> None:
        for part, new in zip(self._parts, as_array(value)._parts, strict=True):
            part[key] = new

    @in_standard_mode
    def _rearranged(self, move: Callable[[NDArray[Any]], Any]) -> Any:
        """`move` only selects and orders entries."""
        return from_parts(Parts._make(map(move, self._parts)))

    def copy(self) -> IntervalArray:
        return self._rearranged(lambda part: part.copy())

    __copy__ = copy

    def reshape(self, *shape: Any, **options: Any) -> IntervalArray:
        return self._rearranged(lambda part: part.reshape(*shape, **options))

    def transpose(self, *axes: Any) -> IntervalArray:
        return self._rearranged(lambda part: part.transpose(*axes))

    def flatten(self, order: Any = "C") -> IntervalArray:
        return self._rearranged(lambda part: part.flatten(order))

    ravel, squeeze, swapaxes = map(_as_method, (np.ravel, np.squeeze, np.swapaxes))
    take, repeat, diagonal = map(_as_method, (np.take, np.repeat, np.diagonal))
    sum, prod, cumsum, cumprod = map(_as_method, (np.sum, np.prod, np.cumsum, np.cumprod))
    min, max, mean, var, std = map(_as_method, (np.min, np.max, np.mean, np.var, np.std))
    dot, trace, clip, round = map(_as_method, (np.dot, np.trace, np.clip, np.round))

    def hull(self, axis: Any = None, keepdims: bool = False) -> Any:
        """The smallest intervals that hold all entries along the axis."""
        return np.bitwise_or.reduce(self, axis=axis, keepdims=keepdims)  # type: ignore[call-overload]

    @in_standard_mode
    def contains(self, other: Any) -> Flags:
        """Where `other`, a number or an interval, lies within the entry."""
        (a, b), (c, d) = self._parts[:2], limits_of(other, self.shape)
        return np.asarray((c > d) | ((a <= c) & (c < np.inf) & (d <= b) & (d > -np.inf)))

    def __contains__(self, other: Any) -> bool:
        return bool(self.contains(other).any())

    @in_standard_mode
    def equals(self, other: Any) -> Flags:
        """Where the two are the same set."""
        c, d = limits_of(other, self.shape)
        return np.asarray((self._parts.lo == c) & (self._parts.hi == d))

    @in_standard_mode
    def precedes(self, other: Any, strict: bool = False) -> Flags:
        """Where `x <= y`, or `x < y` if strict, for every `x` here and every `y` in `other`."""
        (a, b), (c, d) = self._parts[:2], limits_of(other, self.shape)
        return np.asarray((a > b) | (c > d) | (b < c if strict else b <= c))

    @in_standard_mode
    def _apply(self, name: str, *others: Any) -> Any:
        args = (as_array(each)._parts for each in others)
        return from_parts(apply_operator(name, self._parts, *args))

    def __rpow__(self, base: Any) -> Any:
        return super().__rpow__(exact_base(base))

    def __bool__(self) -> bool:
        raise InputError("an IntervalArray is neither true nor false: use is_empty or a comparison")

    @in_standard_mode
    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if dtype is not None and np.dtype(dtype) != object:
            raise InputError(f"intervals cannot become {np.dtype(dtype)}: use lo, hi or midpoint")
        if copy is False:
            raise InputError("an IntervalArray becomes an array of objects only as a copy")
        return as_objects(self._parts)

    def astype(self, dtype: Any) -> NDArray[Any]:
        """An array of `Interval` objects. No other type can hold the entries."""
        return self.__array__(dtype)

    def tolist(self) -> Any:
        return self.__array__().tolist()

    def item(self, *index: Any) -> Interval:
        return self._rearranged(lambda part: part.item(*index))

    def _converted(self, convert: Callable[[Interval], Any]) -> NDArray[Any]:
        entries = map(convert, self.__array__().flat)
        return np.fromiter(entries, dtype=object, count=self.size).reshape(self.shape)

    def to_mpmath(self) -> NDArray[Any]:
        """An array of objects: the same sets as intervals of `mpmath.iv`."""
        return self._converted(Interval.to_mpmath)

    def to_pyinterval(self) -> NDArray[Any]:
        """An array of objects: the same sets as intervals of `pyinterval`."""
        return self._converted(Interval.to_pyinterval)

    def to_arb(self) -> NDArray[Any]:
        """An array of objects: balls of `python-flint` that hold the entries."""
        return self._converted(Interval.to_arb)

    def __reduce__(self) -> tuple[Any, ...]:
        return array_between, tuple(self._parts)

    def _entry_text(self, position: int, spec: str) -> str:
        found = self.item(int(position))
        return format(found, spec) + ("" if found.defined or found.is_empty else "?")

    def _text(self, spec: str, prefix: str = "") -> str:
        def entry(position: Any) -> str:
            return self._entry_text(position, spec)

        positions = np.arange(self.size).reshape(self.shape)
        return np.array2string(positions, separator=", ", prefix=prefix, formatter={"int": entry})

    def _repr_html_(self) -> str:
        """The last of several axes runs across, and then fewer digits fit."""
        title, spec, leading, columns = f"IntervalArray of shape {self.shape}", "", self.shape, 1
        if self.ndim > 1:
            spec, leading, columns = ".6g", self.shape[:-1], self.shape[-1]
            title += ", rounded outward to 6 digits"
        if not (self.defined | self.is_empty).all():
            title += "; ? is not proved to be defined everywhere"
        return grid_html(
            title,
            (self.size // max(columns, 1), columns),
            lambda row: ", ".join(map(str, np.unravel_index(row, leading))),
            lambda row, column: self._entry_text(row * columns + column, spec),
        )

    def __format__(self, spec: str) -> str:
        """Formats each entry as `Interval` does. `?` marks one that is not proved defined."""
        return self._text(spec)

    def __str__(self) -> str:
        return self._text("")

    def __repr__(self) -> str:
        shape = "" if self.size else f", shape={self.shape}"
        return f"<IntervalArray {self._text('', '<IntervalArray ')}{shape}>"


def from_parts(parts: Parts) -> Any:
    """An array that shares these parts, or an `Interval` if they are scalars."""
    if not isinstance(parts.lo, np.ndarray):
        return interval_between(float(parts.lo), float(parts.hi), bool(parts.defined))
    array = object.__new__(IntervalArray)
    array._parts = parts
    return array


@in_standard_mode
def array_between(lo: ArrayLike, hi: ArrayLike, defined: ArrayLike = True) -> IntervalArray:
    """Copies doubles into an array, unchecked. An entry with `lo > hi` is empty and not defined."""
    array: IntervalArray = from_parts(parts_between(lo, hi, defined))
    return array


def as_array(value: Any) -> IntervalArray:
    """An operand as an array. Truth values count as 0 and 1."""
    if isinstance(value, IntervalArray):
        return value
    if isinstance(value, Interval):
        ends = np.array(value.lo), np.array(value.hi), np.array(value.defined)
        return from_parts(Parts(*ends))
    if isinstance(indicator := getattr(value, "indicator", None), IntervalArray):
        return indicator  # of a comparison that is undecided
    if type(value) in (float, int) and abs(value) < 2**53:
        return as_array(interval_between(float(value), float(value)))
    is_truth = isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_
    return IntervalArray(np.asarray(value, dtype=float) if is_truth else value)


def limits_of(value: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The ends of an operand that is compared with an array of this shape. It may be infinite."""
    is_enclosed = isinstance(value, IntervalArray | Interval)
    lo, hi, _ = as_array(value)._parts if is_enclosed else enclosures(unrounded(value))
    common_shape(shape, lo.shape)
    return lo, hi
