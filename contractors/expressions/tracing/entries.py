"""Plain arrays of objects, whose entries are traced values and constants."""

import sys
from collections.abc import Callable, Iterable
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contractors.expressions.tracing.run import active_run, refuse
from contractors.expressions.tracing.scalars import Traced, apply
from contractors.expressions.tracing.values import Value, is_truth, node_of

Entries = NDArray[np.object_]
_LONG = 100


def entries_of(value: Any) -> Entries:
    """Any number, array or nested list as a plain array of objects. A view, where possible."""
    if isinstance(value, np.ma.MaskedArray | np.matrix):
        refuse(f"{type(value).__name__} is not supported: use a plain array")
    if isinstance(value, Value):
        boxed = np.empty((), dtype=object)
        boxed[()] = value
        return boxed
    if isinstance(value, np.ndarray):
        return np.asarray(value, dtype=object)
    entries = np.array(value, dtype=object)
    for index, entry in enumerate(entries.flat):
        if isinstance(entry, np.ndarray | list | tuple):
            if np.ndim(entry):
                raise ValueError("the rows of an array differ in length")
            entries.flat[index] = np.asarray(entry).item()
    is_mixed = len(set(map(is_truth, entries.flat))) > 1
    return each(as_number, entries) if is_mixed else entries


def has_traced(value: Any) -> bool:
    """Whether a number, an array or a nested list holds any traced value."""
    if isinstance(value, np.ndarray):
        plain = np.asarray(value)
        return plain.dtype == object and any(isinstance(entry, Value) for entry in plain.flat)
    if isinstance(value, list | tuple):
        return any(map(has_traced, value))
    return isinstance(value, Value) or hasattr(value, "traced_mask")


def is_mask(value: Any) -> bool:
    """Whether the entries are truth values. An array never has those beside numbers."""
    entries = entries_of(value)
    return entries.size > 0 and is_truth(entries.flat[0])


def type_of(value: Any) -> np.dtype[Any]:
    """The type that the array has in a real call."""
    return np.dtype(bool if is_mask(value) else float)


def each(function: Callable[..., Any], *operands: Any) -> Entries:
    """Applies the function to each entry, with broadcasting."""
    return in_bulk(np.frompyfunc(function, len(operands), 1), *map(entries_of, operands))


def in_bulk(loop: Callable[..., Any], *operands: Entries, **options: Any) -> Entries:
    """Runs a loop over entries. A long one is spared the hook that watches for the user's code."""
    hook = sys.gettrace()
    if hook is None or max(operand.size for operand in operands) < _LONG:
        return entries_of(loop(*operands, **options))
    sys.settrace(None)
    try:
        return entries_of(loop(*operands, **options))
    finally:
        sys.settrace(hook)


def on_entries(ufunc: np.ufunc) -> Callable[..., Any]:
    """The ufunc on single numbers. Among constants it rounds as usual."""
    name = ufunc.__name__
    known = (getattr(sys.modules.get(module), name, None) for module in ("numpy", "scipy.special"))
    if ufunc.nout != 1 or ufunc.signature or ufunc not in known:
        refuse(f"{name} is not supported: write it with the functions that the manual lists")

    def function(*operands: Any) -> Any:
        if isinstance(operands[0], Value) or isinstance(operands[-1], Value):
            return apply(name, *operands)
        if any(isinstance(operand, Value) for operand in operands):
            refuse(f"{name} is not supported")
        return ufunc(*operands)

    return function


def as_number(entry: Any) -> Any:
    """The entry as an array of floats would hold it."""
    if isinstance(entry, Value):
        return entry if entry.condition is None else Traced(entry.run, entry.node)
    if isinstance(entry, complex | np.complexfloating):
        refuse(f"{entry} is complex, and only real numbers are supported")
    return float(entry)


def inner_product(left: Iterable[Any], right: Iterable[Any]) -> Any:
    """The sum of the products, as one node."""
    run, terms = active_run(), list[tuple[Any, int]]()
    is_traced, plain = False, 0.0
    for a, b in zip(left, right, strict=True):
        a, b = (b, a) if isinstance(a, Value) else (a, b)
        if not isinstance(b, Value):
            plain += a * b
            terms.append((1, node_of(run, a * b)))
            continue
        is_traced = True
        if type(a) in (int, float) and isfinite(a):
            terms.append((a, b.node))
        else:
            terms.append((1, node_of(run, apply("multiply", a, b))))
    return Traced(run, run.graph.linear(terms)) if is_traced else plain


def matrix_product(left: Entries, right: Entries) -> Entries:
    """`left @ right`."""
    if not left.ndim or not right.ndim:
        raise ValueError("matmul: an operand is a scalar")
    if is_mask(left) and is_mask(right):
        refuse("a product of two arrays of truth values is not supported")
    rows = left[None] if left.ndim == 1 else left
    columns = right[None] if right.ndim == 1 else np.swapaxes(right, -1, -2)
    if rows.shape[-1] != columns.shape[-1]:
        raise ValueError(f"matmul: the shapes {left.shape} and {right.shape} do not fit")
    rows, columns = np.broadcast_arrays(rows[..., :, None, :], columns[..., None, :, :])
    product = np.empty(rows.shape[:-1], dtype=object)
    for index in np.ndindex(product.shape):
        product[index] = inner_product(rows[index], columns[index])
    kept = slice(None)
    return entries_of(product[..., 0 if left.ndim == 1 else kept, 0 if right.ndim == 1 else kept])
