"""Reads one box, or an array of boxes."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf, prod
from typing import Any, NamedTuple

import numpy as np

from contractors import Interval, IntervalArray
from contractors.arithmetic.rows import Flags, Floats
from contractors.errors import InputError
from contractors.expressions.names import is_array_symbol, is_matrix
from contractors.expressions.reader import reading
from contractors.expressions.region import Region
from intervalbb.model.scipy_forms import named_bounds

_EXACT_INTEGERS = 2**53


class Batch(NamedTuple):
    """Boxes of the given `shape`, flattened as [variable, box]. An empty one has the sides 0."""

    lo: Floats
    hi: Floats
    has_points: Flags
    is_defined: Flags  # false if some side came from a computation that may have been undefined
    shape: tuple[int, ...]

    @classmethod
    def of(cls, sides: Sequence["Side"]) -> "Batch":
        shapes = {side.shape for side in sides if isinstance(side, IntervalArray)}
        try:
            shape = np.broadcast_shapes(*shapes) if shapes else ()
        except ValueError:
            listed = " and ".join(map(str, sorted(shapes)))
            raise InputError(
                f"the bounds have the shapes {listed}, which do not broadcast"
            ) from None
        (lo, hi), is_defined = np.empty((2, len(sides), *shape)), np.ones(shape, dtype=bool)
        for k, side in enumerate(sides):
            if isinstance(side, IntervalArray | Interval):
                lo[k], hi[k] = side.lo, side.hi
                is_defined &= side.defined
            else:
                lo[k], hi[k] = side
        lo, hi = lo.reshape(len(sides), prod(shape)), hi.reshape(len(sides), prod(shape))
        if not (has_points := (lo <= hi).all(axis=0)).all():
            lo[:, ~has_points] = hi[:, ~has_points] = 0.0
        return cls(lo, hi, has_points, is_defined.reshape(-1), shape)


Side = IntervalArray | Interval | tuple[float, float]


def by_variable(bounds: Any, sources: Iterable[object]) -> Any:
    """Bounds as a mapping from single variables. Those for many boxes become an `IntervalArray`."""
    if isinstance(bounds, Mapping) and any(map(is_array_symbol, bounds)):
        bounds = dict(pair for key, given in bounds.items() for pair in _per_entry(key, given))
    if not isinstance(bounds := named_bounds(bounds, sources), Mapping):
        return bounds
    return {key: _as_array(key, given) for key, given in bounds.items()}


def _per_entry(key: Any, given: Any) -> list[tuple[Any, Any]]:
    """The first axes of an `IntervalArray` belong to the entries of a SymPy array."""
    if not (is_array_symbol(key) and isinstance(given, IntervalArray)):
        return [(key, given)]
    shape = tuple(key.shape or given.shape[:1])
    axes = shape[:1] if is_matrix(key) and shape[1] == 1 else shape
    if not axes or given.shape[: len(axes)] != axes:
        raise InputError(f"the bounds of {key}: their shape {given.shape} must start with {axes}")
    return [(key[at], given[at[: len(axes)]]) for at in np.ndindex(*map(int, shape))]


def _as_array(key: Any, given: Any) -> Any:
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    if not (is_pair and any(map(_has_axes, given))):
        return given
    with reading(f"the bounds of {key}"):
        return IntervalArray(
            -inf if given[0] is None else given[0], inf if given[1] is None else given[1]
        )


def _has_axes(end: object) -> bool:
    return isinstance(end, list | tuple) or (isinstance(end, np.ndarray) and end.ndim > 0)


def read_side(name: str, given: Any) -> Side:
    """One variable's bounds, rounded outward. Plain numbers take a short way."""
    if type(given) is tuple and len(given) == 2 and all(map(_is_double, given)):
        if given[0] <= given[1] and given[0] < inf and given[1] > -inf:
            return given
    elif isinstance(given, Interval):
        return given
    if isinstance(given := _as_array(name, given), IntervalArray):
        return given
    return sides_of(Region.of({name: given}))[0]


def _is_double(number: object) -> bool:
    return isinstance(number, float) or (type(number) is int and abs(number) <= _EXACT_INTEGERS)


def sides_of(region: Region) -> list[tuple[float, float]]:
    if region.is_empty:
        return [(inf, -inf)] * len(region.names)
    return list(zip(region.lo.tolist(), np.maximum(region.lo, region.hi).tolist(), strict=True))


def hull_of_all(sides: IntervalArray) -> tuple[float, float]:
    lo, hi = float(sides.lo.min(initial=inf)), float(sides.hi.max(initial=-inf))
    return (lo, hi) if lo <= hi else (-inf, inf)
