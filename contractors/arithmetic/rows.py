"""Rows of intervals in memory, and the bridge from code on lanes to kernels.

A table has the shape (rows, 3, width): each row holds lower ends, upper ends and grades, one
lane for each box. The width is a multiple of VECTOR, and steps work on whole vectors.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from contractors.arithmetic.lanes import VECTOR, Lanes, Mask, Real, broadcast, emitting, spread
from contractors.arithmetic.lanes import builder as current_builder
from contractors.arithmetic.span import Span
from contractors.machine.kernels import Code, Intrinsic

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

LO, HI, GRADE = 0, 1, 2

# The grades: what is proved of a function on a whole box. Each implies those before it, and the
# last two hold on an open set around the box.
UNKNOWN, DEFINED, CONTINUOUS, LIPSCHITZ, SMOOTH = 0.0, 1.0, 2.0, 3.0, 4.0

_DOUBLE, _LONG = ir.DoubleType(), ir.IntType(64)
# (lanes, width, result, three arguments, the ends of a parameter) -> whether anything narrowed
_STEP = ir.FunctionType(_LONG, [_LONG, _LONG, *[_DOUBLE.as_pointer()] * 4, _DOUBLE, _DOUBLE])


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


def _intrinsic(define: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], Intrinsic(define))


@_intrinsic
def row(types: Any, table_kind: Any, index_kind: Any) -> Any:
    """In a kernel, `row(table, index)` points to a row."""

    def write(context: Any, builder: Any, table: Any, index: Any) -> Any:
        array = context.make_array(table_kind)(context, builder, table)
        width = builder.extract_value(array.shape, 2)
        position = context.cast(builder, index, index_kind, types.int64)
        return builder.gep(array.data, [builder.mul(position, builder.mul(width, width.type(3)))])

    return types.CPointer(types.float64), write


def _over_lanes(function: Callable[..., Mask | None], builder: Any, given: Sequence[Any]) -> Any:
    """Writes the loop over vectors. `given` are the lanes, the width, and pointers and doubles."""
    (lanes, width, *values), before = given, builder.block
    test, body, done = (builder.append_basic_block(name) for name in ("test", "body", "done"))
    builder.branch(test)
    builder.position_at_end(test)
    first, found = builder.phi(lanes.type), builder.phi(ir.IntType(1))
    builder.cbranch(builder.icmp_signed("<", first, lanes), body, done)
    builder.position_at_end(body)
    with emitting(builder):
        mask = function(
            *(
                broadcast(value)
                if value.type == _DOUBLE
                else Row(builder.gep(value, [first]), width)
                for value in values
            )
        )
        now_found = found if mask is None else builder.or_(found, mask.any())
    for phi, later in ((first, builder.add(first, lanes.type(VECTOR))), (found, now_found)):
        phi.add_incoming(phi.type(0), before)
        phi.add_incoming(later, builder.block)
    builder.branch(test)
    builder.position_at_end(done)
    return found


def lanewise(function: Callable[..., Mask | None]) -> Callable[..., bool]:
    """Makes a function of `Row`s and `Lanes` callable in kernels, as `f(lanes, width, *args)`.

    A pointer from `row` arrives as a `Row`, and a float as `Lanes` that all hold it. The call
    returns whether the function's mask was true in any lane.
    """

    def write(_: Any, builder: Any, *given: Any) -> Any:
        return _over_lanes(function, builder, given)

    return _intrinsic(lambda types, *_: (types.boolean, write))


def step_code(name: str, function: Callable[..., Mask | None], module: str) -> Code:
    """A step on four rows and a parameter's two ends. Its address is for `call_step`.

    `name` must be unique, and `module` must import all the code that `function` runs.
    """

    def build(entry: str) -> Any:
        from contractors.machine.objects import optimized, parsed  # LLVM is slow to load

        step = ir.Function(ir.Module(name), _STEP, entry)
        builder = ir.IRBuilder(step.append_basic_block())
        builder.ret(builder.zext(_over_lanes(function, builder, step.args), _LONG))
        return optimized([parsed(str(step.module))], entry)

    return Code(name, "", module, build)


@_intrinsic
def call_step(types: Any, *_: Any) -> Any:
    """In a kernel: `call_step(address, lanes, width, z, x, y, w, lo, hi)`."""

    def write(_: Any, builder: Any, address: Any, *values: Any) -> Any:
        return builder.call(builder.inttoptr(address, _STEP.as_pointer()), values)

    return types.int64, write
