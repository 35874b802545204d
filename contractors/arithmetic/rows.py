"""Rows of intervals in memory, and the bridge from code on lanes to Numba kernels.

A table has the shape (rows, 3, width): each row holds lower ends, upper ends and grades, one
lane for each box. The width is a multiple of VECTOR, and steps work on whole vectors.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from contractors.arithmetic.compiler import address_of
from contractors.arithmetic.lanes import VECTOR, Lanes, Mask, Real, broadcast, emitting, spread
from contractors.arithmetic.lanes import builder as current_builder
from contractors.arithmetic.span import Span

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

LO, HI, GRADE = 0, 1, 2

# The grades: what is proved of a function on a whole box. Each implies those before it, and the
# last two hold on an open set around the box.
UNKNOWN, DEFINED, CONTINUOUS, LIPSCHITZ, SMOOTH = 0.0, 1.0, 2.0, 3.0, 4.0

_POINTER = types.CPointer(types.float64)
# (lanes, width, result, three arguments, the ends of a parameter) -> whether anything narrowed
_STEP = types.int64(types.int64, types.int64, *[_POINTER] * 4, types.float64, types.float64)


def new_table(rows: int, width: int) -> Floats:
    """Allocates a zeroed table, aligned to 64 bytes so that no vector spans two cache lines."""
    size = rows * 3 * width
    memory = np.zeros(size + VECTOR)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(rows, 3, width)


class Row:
    """Reads and writes VECTOR consecutive lanes of one row of a table."""

    def __init__(self, pointer: Any, width: Any) -> None:
        self._pointer, self._width = pointer, width

    def _address(self, part: int) -> Any:
        emit = current_builder()
        start = emit.gep(self._pointer, [emit.mul(self._width, self._width.type(part))])
        return emit.bitcast(start, ir.VectorType(ir.DoubleType(), VECTOR).as_pointer())

    def _load(self, part: int) -> Lanes:
        return Lanes(current_builder().load(self._address(part), align=8))

    def _store(self, part: int, value: Real) -> None:
        current_builder().store(spread(value).value, self._address(part), align=8)

    @property
    def span(self) -> Span:
        return Span(self._load(LO), self._load(HI))

    @span.setter
    def span(self, value: Span) -> None:
        self._store(LO, value.lo)
        self._store(HI, value.hi)

    @property
    def grade(self) -> Lanes:
        return self._load(GRADE)

    @grade.setter
    def grade(self, value: Real) -> None:
        self._store(GRADE, value)

    def narrow(self, limits: Span) -> Mask:
        """Intersects the row with `limits`, and returns the lanes in which the row changed."""
        old = self.span
        self.span = new = old & limits
        return (new.lo > old.lo) | (new.hi < old.hi)


def _as_intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    return intrinsic(function)


@_as_intrinsic
def row(_: Any, table: Any, index: Any) -> Any:
    """In a kernel, `row(table, index)` points to a row."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(table)(context, builder, args[0])
        width = builder.extract_value(array.shape, 2)
        position = context.cast(builder, args[1], signature.args[1], types.int64)
        return builder.gep(array.data, [builder.mul(position, builder.mul(width, width.type(3)))])

    return _POINTER(table, index), generate


def lanewise(function: Callable[..., Mask | None]) -> Callable[..., bool]:
    """Makes a function of `Row`s and `Lanes` callable in kernels, as `f(lanes, width, *args)`.

    A pointer from `row` arrives as a `Row`, and a float as `Lanes` that all hold it. The call
    returns whether the function's mask was true in any lane.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes, width, *values = cgutils.unpack_tuple(builder, args[0])
        kinds = signature.args[0].types[2:]
        found = cgutils.alloca_once_value(builder, cgutils.false_bit)
        loop = cgutils.for_range_slice(builder, lanes.type(0), lanes, lanes.type(VECTOR))
        with emitting(builder), loop as (first, _):
            mask = function(
                *(
                    Row(builder.gep(value, [first]), width)
                    if kind == _POINTER
                    else broadcast(value)
                    for kind, value in zip(kinds, values, strict=True)
                )
            )
            if mask is not None:
                builder.store(builder.or_(builder.load(found), mask.any()), found)
        return builder.load(found)

    def typer(_: Any, *args: Any) -> Any:
        return types.boolean(types.StarArgTuple.from_types(args)), generate

    return _as_intrinsic(typer)


def compile_step(name: str, function: Callable[..., Mask | None], module: str) -> int:
    """Compiles a step on four rows and a parameter's two ends. Returns an address for `call_step`.

    `name` must be unique, and `module` must import all the code that `function` runs.
    """
    over_lanes = lanewise(function)

    def step(lanes: int, width: int, z: Any, x: Any, y: Any, w: Any, lo: float, hi: float) -> int:
        return over_lanes(lanes, width, z, x, y, w, lo, hi)

    step.__qualname__ = step.__name__ = name
    return address_of(step, _STEP, (module,))


@_as_intrinsic
def call_step(_: Any, *args: Any) -> Any:
    """In a kernel: `call_step(address, lanes, width, z, x, y, w, lo, hi)`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, *values = cgutils.unpack_tuple(builder, args[0])
        step = ir.FunctionType(ir.IntType(64), [value.type for value in values])
        return builder.call(builder.inttoptr(address, step.as_pointer()), values)

    return types.int64(types.StarArgTuple.from_types(args)), generate
