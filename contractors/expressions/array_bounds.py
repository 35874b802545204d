"""Bounds for a whole SymPy array, as bounds for each of its entries."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import prod
from typing import Any

import numpy as np

from contractors.errors import InputError
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe, is_array_symbol, is_matrix, is_sympy
from contractors.expressions.reader import Reader, reading

MAX_ENTRIES = 1_000_000


def with_entries(bounds: Mapping[Any, Any], sources: Iterable[object] = ()) -> Mapping[Any, Any]:
    """Replaces each `MatrixSymbol` and `IndexedBase` by its entries. An entry's own bounds win.

    An `IndexedBase` of unknown shape has the entries that the expressions in `sources` use.
    """
    if not any(map(is_array_symbol, bounds)):
        return bounds
    sources, entries = list(sources), dict[Any, Any]()
    for key, given in bounds.items():
        if not is_array_symbol(key):
            entries[key] = given
            continue
        with reading(f"the bounds of {key}"):
            for index, pair in _pairs(key, given, sources):
                entries.setdefault(key[index], pair)
    return entries


def indices_among(names: Iterable[str], array: Any) -> list[tuple[int, ...]]:
    """The indices of the array's entries among some variables' names, in rising order."""
    prefix, found = f"{array}[", []
    for name in names:
        with suppress(ValueError):
            found += [tuple(json.loads(name[len(prefix) - 1 :]))] if name.startswith(prefix) else []
    return sorted(found)


def _pairs(array: Any, given: Any, sources: list[object]) -> list[tuple[tuple[int, ...], Any]]:
    ends = _ends_of(given)
    shape = _shape_of(array) or (np.broadcast_shapes(*(e.shape for e in ends)) if ends else ())
    if not shape:
        return [(index, given) for index in _used_indices(array, sources)]
    if prod(shape) > MAX_ENTRIES:
        raise InputError(f"it has too many entries: the limit is {MAX_ENTRIES}")
    if not ends:
        return [(index, given) for index in np.ndindex(shape)]
    lo, hi = (_fitted(end, shape) for end in ends)
    return [(index, (lo[index], hi[index])) for index in np.ndindex(shape)]


def _ends_of(given: Any) -> list[Any]:
    """The lower and the upper ends as arrays, or nothing if all entries have the same bounds."""

    def is_array(value: Any) -> bool:
        return isinstance(value, list | tuple | np.ndarray) or is_matrix(value)

    if not isinstance(given, list | tuple | np.ndarray) or not any(map(is_array, given)):
        return []
    if isinstance(given, tuple) and len(given) == 2:
        ends = [np.array(end, dtype=object) for end in given]
        if ends[0].ndim and ends[1].ndim and ends[0].shape != ends[1].shape:
            raise InputError("the lower and the upper ends differ in shape")
        return ends
    pairs = np.array(given, dtype=object)
    if pairs.ndim < 2 or pairs.shape[-1] != 2:
        raise InputError(f"expected (lower, upper) or a list of pairs, not {describe(given)}")
    return [pairs[..., 0], pairs[..., 1]]


def _fitted(end: Any, shape: tuple[int, ...]) -> Any:
    if not end.ndim:
        return np.broadcast_to(end, shape)
    if end.shape != shape and end.shape != (prod(shape),):
        raise InputError(f"they have the shape {end.shape}, and the array has {shape}")
    return end.reshape(shape)


def _shape_of(array: Any) -> tuple[int, ...]:
    sizes = array.shape or ()
    if is_matrix(array) and not all(size.is_Integer for size in sizes):
        raise InputError(f"its shape must be plain integers, not {sizes}")
    return tuple(map(int, sizes)) if all(size.is_Integer for size in sizes) else ()


def _used_indices(array: Any, sources: list[object]) -> list[tuple[int, ...]]:
    reader = Reader(Graph(), None)
    for source in sources:
        if isinstance(source, str) or is_sympy(source) or is_matrix(source):
            with suppress(InputError):  # which is raised again when the source is read
                reader.equation(source)
    if not (indices := indices_among(reader.names.nodes, array)):
        raise InputError('its shape is unknown: give one, as in IndexedBase("x", shape=(3,))')
    return indices
