"""What an expression can stand for, and how vectors and matrices are taken apart and joined."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from contractors.errors import InputError
from intervalbb.formats.minibex.limits import check_size

Shape: TypeAlias = tuple[int, int]
# A constant node, or an infinite float.
End: TypeAlias = int | float


@dataclass(frozen=True)
class Unbounded:
    """An interval with an infinite end, or `oo` itself. Neither has a node."""

    lower: End
    upper: End


Entry: TypeAlias = int | Unbounded


@dataclass(frozen=True)
class Matrix:
    """At least two entries, row by row. A vector is a matrix of one row or one column."""

    shape: Shape
    entries: Sequence[Entry]


Value: TypeAlias = Entry | Matrix


def shaped(shape: Shape, entries: Sequence[Entry]) -> Value:
    return entries[0] if shape == (1, 1) else Matrix(shape, entries)


def shape_of(value: Value) -> Shape:
    return value.shape if isinstance(value, Matrix) else (1, 1)


def entries_of(value: Value) -> Sequence[Entry]:
    return value.entries if isinstance(value, Matrix) else (value,)


def describe(shape: Shape) -> str:
    rows, columns = shape
    if columns == 1:
        return "a scalar" if rows == 1 else f"a column of {rows}"
    return f"a row of {columns}" if rows == 1 else f"a {rows} by {columns} matrix"


def scalar(value: Value) -> int:
    if isinstance(value, Matrix):
        raise InputError(f"expected a scalar, but found {describe(value.shape)}")
    if isinstance(value, Unbounded):
        raise InputError("oo and intervals that reach it can only be used as bounds")
    return value


def nodes_of(value: Value) -> list[int]:
    return [scalar(entry) for entry in entries_of(value)]


def spread(value: Value, shape: Shape) -> Sequence[Entry]:
    """The entries of a value of that shape; a scalar stands for every entry."""
    if not isinstance(value, Matrix):
        return [value] * (shape[0] * shape[1])
    if value.shape != shape:
        raise InputError(f"expected {describe(shape)}, but found {describe(value.shape)}")
    return value.entries


def transpose(value: Value) -> Value:
    if not isinstance(value, Matrix):
        return value
    rows, columns = value.shape
    return Matrix((columns, rows), [e for j in range(columns) for e in value.entries[j::columns]])


def stack(parts: Sequence[Value]) -> Value:
    """`(a; b)`: the parts one above the other."""
    return _stack(parts, parts, "above")


def join(parts: Sequence[Value]) -> Value:
    """`(a, b)`: the parts side by side."""
    check_size(1, sum(len(entries_of(part)) for part in parts))
    return transpose(_stack([transpose(part) for part in parts], parts, "beside"))


def _stack(parts: Sequence[Value], written: Sequence[Value], where: str) -> Value:
    columns = shape_of(parts[0])[1]
    for part, original in zip(parts, written, strict=True):
        if shape_of(part)[1] != columns:
            first, other = describe(shape_of(written[0])), describe(shape_of(original))
            raise InputError(f"cannot put {first} {where} {other}")
    rows = sum(shape_of(part)[0] for part in parts)
    check_size(rows, columns)
    return shaped((rows, columns), [entry for part in parts for entry in entries_of(part)])


def pick(value: Value, indices: Sequence[tuple[int, int] | None], origin: int) -> Value:
    """Each index is an inclusive range that counts from `origin`, or None for everything."""
    shape = shape_of(value)
    if len(indices) > 2:
        raise InputError(f"at most two indices are allowed, not {len(indices)}")
    if len(indices) == 1:
        indices = [None, indices[0]] if shape[0] == 1 else [indices[0], None]
    chosen = []
    for index, size in zip(indices, shape, strict=True):
        first, last = index or (origin, origin + size - 1)
        if first > last:
            raise InputError(f"the range {first}:{last} is empty")
        if first < origin or last >= origin + size:
            raise InputError(
                f"index {first if first < origin else last} is out of range for "
                f"{describe(shape)}: it must be from {origin} to {origin + size - 1}"
            )
        chosen.append(range(first - origin, last - origin + 1))
    (rows, columns), entries = chosen, entries_of(value)
    picked = [entries[i * shape[1] + j] for i in rows for j in columns]
    return shaped((len(rows), len(columns)), picked)
