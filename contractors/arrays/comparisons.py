"""Comparisons of arrays, which may hold at some points of an entry and fail at others."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from contractors.arithmetic.rows import Flags
from contractors.arrays.array import IntervalArray, array_between, as_array, limits_of
from contractors.arrays.parts import unrounded
from contractors.errors import InputError
from contractors.expressions.interval import Interval


class Undecided(NDArrayOperatorsMixin):
    """A comparison that is not decided in every entry.

    `np.where` and arithmetic take it, and enclose both cases. Reading an open entry as a boolean
    raises. `indicator` encloses the values, 0 for false and 1 for true. `as_sets` is the answer of
    `==` or `!=` between two intervals, which compares sets when it is read as booleans.
    """

    __array_ufunc__: Callable[..., Any]  # contractors.arrays.dispatch sets these
    __array_function__: Callable[..., Any]

    def __init__(self, indicator: IntervalArray, as_sets: Flags | None = None) -> None:
        self.indicator, self.as_sets = indicator, as_sets

    @property
    def shape(self) -> tuple[int, ...]:
        return self.indicator.shape

    def __len__(self) -> int:
        return len(self.indicator)

    def __getitem__(self, key: Any) -> Any:
        as_sets = None if self.as_sets is None else self.as_sets[key]
        return _settled(as_array(self.indicator[key]), as_sets)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Flags:
        if self.as_sets is not None:
            return np.array(self.as_sets, dtype=dtype)
        place = tuple(np.argwhere(_is_open(self.indicator))[0].tolist())
        raise InputError(
            f"a comparison is undecidable{f' at index {place}' * bool(place)}: use np.where to "
            "enclose both cases, or precedes, contains or equals to ask what is certain"
        )

    def __bool__(self) -> bool:
        return bool(self.__array__())

    def all(self, axis: Any = None, keepdims: bool = False) -> Any:
        if self.as_sets is not None:
            return np.all(self.as_sets, axis=axis, keepdims=keepdims)
        return _settled(as_array(self.indicator.min(axis=axis, keepdims=keepdims)))

    def any(self, axis: Any = None, keepdims: bool = False) -> Any:
        return _not(np.all(_not(self), axis=axis, keepdims=keepdims))

    def sum(self, *args: Any, **options: Any) -> Any:
        return self.indicator.sum(*args, **options)

    def astype(self, dtype: Any) -> Any:
        return self.__array__() if np.dtype(dtype) == bool else self.indicator.copy()

    def tolist(self) -> Any:
        return self.__array__().tolist()

    # It has no entries to assign to, so `&=` and `|=` make a new one.
    __iand__, __ior__ = NDArrayOperatorsMixin.__and__, NDArrayOperatorsMixin.__or__

    def __repr__(self) -> str:
        words = np.where(
            _is_open(self.indicator), "?", np.where(self.indicator.lo, "True", "False")
        )
        return f"<Undecided {np.array2string(words, formatter={'numpystr': str})}>"


def _is_open(indicator: IntervalArray) -> Flags:
    return np.asarray((indicator.lo != indicator.hi) | ~indicator.defined)


def _settled(indicator: IntervalArray, as_sets: Flags | None = None) -> Any:
    """Plain booleans if every entry is decided."""
    return Undecided(indicator, as_sets) if _is_open(indicator).any() else indicator.lo > 0


def _truths(holds: Any, fails: Any, defined: Any, as_sets: Flags | None = None) -> Any:
    """Where an operand may have no value, NumPy would compare NaN, so nothing is certain."""
    return _settled(
        array_between(1.0 * (holds & defined), 1.0 * ~(fails & defined), defined), as_sets
    )


def indicator_of(condition: Any) -> IntervalArray:
    """Encloses 1 where the condition is true, and 0 where it is false."""
    if not isinstance(condition, Undecided | IntervalArray | Interval):
        condition = np.asarray(condition)
        if condition.dtype != object:
            return as_array(condition.astype(bool))
    return as_array(condition if isinstance(condition, Undecided) else _differs(condition, 0))


def _limits(x: Any, y: Any) -> tuple[Any, ...]:
    """The ends of two operands, and where both are defined. A number may be infinite."""
    x, y = (v if isinstance(v, IntervalArray | Interval) else _number_or_array(v) for v in (x, y))
    (a, b), defined = limits_of(x, ()), getattr(x, "defined", True)
    return a, b, *limits_of(y, a.shape), np.logical_and(defined, getattr(y, "defined", True))


def _number_or_array(value: Any) -> Any:
    if isinstance(value, Undecided):
        return value.indicator
    values = unrounded(value)
    has_intervals = values.dtype == object and any(isinstance(v, Interval) for v in values.flat)
    return as_array(values) if has_intervals or values.dtype == bool else values


def _less(x: Any, y: Any, strict: bool) -> Any:
    a, b, c, d, defined = _limits(x, y)
    return _truths(*((b < c, a >= d) if strict else (b <= c, a > d)), defined)


def _equal(x: Any, y: Any) -> Any:
    x, y = (v if isinstance(v, IntervalArray | Interval) else _number_or_array(v) for v in (x, y))
    a, b, c, d, defined = _limits(x, y)
    is_same = (a == c) & (b == d)
    are_sets = all(isinstance(each, IntervalArray | Interval) for each in (x, y))
    return _truths(is_same & (a == b), (b < c) | (d < a), defined, is_same if are_sets else None)


def _not(x: Any) -> Any:
    indicator, as_sets = indicator_of(x), getattr(x, "as_sets", None)
    opposite = array_between(1 - indicator.hi, 1 - indicator.lo, indicator.defined)
    return _settled(opposite, None if as_sets is None else np.logical_not(as_sets))


def _differs(x: Any, y: Any) -> Any:
    return _not(_equal(x, y))


def _connective(pick: np.ufunc, x: Any, y: Any) -> Any:
    a, b = indicator_of(x), indicator_of(y)
    return _settled(array_between(pick(a.lo, b.lo), pick(a.hi, b.hi), a.defined & b.defined))


def _is_nan(x: Any) -> Any:
    x = as_array(x)
    return _truths(x.is_empty, x.defined, True)


_and, _or = partial(_connective, np.minimum), partial(_connective, np.maximum)

# NumPy's ufuncs with a truth value as their result.
COMPARISONS: dict[str, Callable[..., Any]] = {
    "less": lambda x, y: _less(x, y, strict=True),
    "less_equal": lambda x, y: _less(x, y, strict=False),
    "greater": lambda x, y: _less(y, x, strict=True),
    "greater_equal": lambda x, y: _less(y, x, strict=False),
    "equal": _equal,
    "not_equal": _differs,
    "logical_not": _not,
    "logical_and": _and,
    "logical_or": _or,
    "logical_xor": lambda x, y: _or(_and(x, _not(y)), _and(_not(x), y)),
    # Only where there is no value can NumPy's be NaN, or infinite as at a pole.
    "isnan": _is_nan,
    "isfinite": lambda x: _not(_is_nan(x)),
}


def choose(condition: Any, if_true: Any, if_false: Any) -> IntervalArray:
    """`np.where`. An entry whose condition is open gets the hull of both branches."""
    indicator = indicator_of(condition)
    first, second = _branch(if_true), _branch(if_false)
    may_hold, may_fail = indicator.hi > 0, indicator.lo < 1
    lo = np.minimum(np.where(may_hold, first.lo, np.inf), np.where(may_fail, second.lo, np.inf))
    hi = np.maximum(np.where(may_hold, first.hi, -np.inf), np.where(may_fail, second.hi, -np.inf))
    defined = indicator.defined & (first.defined | ~may_hold) & (second.defined | ~may_fail)
    return array_between(lo, hi, defined)


def _branch(value: Any) -> IntervalArray:
    """NaN is NumPy's way to say that a branch has no value."""
    return as_array(Interval.empty() if isinstance(value, float) and value != value else value)
