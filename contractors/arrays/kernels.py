"""Runs the operators' compiled steps along arrays, and multiplies matrices."""

import numpy as np
from numpy.typing import NDArray

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.lanes import Lanes
from contractors.arithmetic.rows import (
    DEFINED,
    GRADE,
    HI,
    LO,
    UNKNOWN,
    Floats,
    Row,
    call_step,
    lanewise,
    row,
)
from contractors.arithmetic.span import Span
from contractors.arrays.parts import Parts, common_shape, parts_between
from contractors.expressions.operators import ARRAY_OPERATORS, OPERATORS

# So many entries at a time keep a table in the processor's first cache.
_WIDTH, _BLOCK = 128, 32


@inner
def _load(table: Floats, at: int, source: Parts, first: int, lanes: int) -> None:
    """A source of one entry stands for all, and is loaded only once."""
    if len(source.lo) > 1:
        lo, hi, defined = source.lo[first:], source.hi[first:], source.defined[first:]
        for lane in range(lanes):
            table[at, LO, lane], table[at, HI, lane] = lo[lane], hi[lane]
        for lane in range(lanes):
            table[at, GRADE, lane] = DEFINED if defined[lane] else UNKNOWN
    elif first == 0:
        for lane in range(lanes):
            table[at, LO, lane], table[at, HI, lane] = source.lo[0], source.hi[0]
            table[at, GRADE, lane] = DEFINED if source.defined[0] else UNKNOWN


@kernel
def _map(address: int, arity: int, table: Floats, x: Parts, y: Parts, result: Parts) -> None:
    for first in range(0, len(result.lo), _WIDTH):
        lanes = min(_WIDTH, len(result.lo) - first)
        _load(table, 1, x, first, lanes)
        if arity == 2:
            _load(table, 2, y, first, lanes)
        z, second = row(table, 0), row(table, 2)
        call_step(address, lanes, _WIDTH, z, row(table, 1), second, second, 0.0, 0.0)
        lo, hi, defined = result.lo[first:], result.hi[first:], result.defined[first:]
        for lane in range(lanes):
            lo[lane], hi[lane] = table[0, LO, lane] + 0.0, table[0, HI, lane] + 0.0
        for lane in range(lanes):
            defined[lane] = table[0, GRADE, lane] >= DEFINED


def _for_kernel(array: NDArray[np.generic], *shape: int) -> NDArray[np.generic]:
    """Contiguous and read-only whatever it was, so that a kernel has just one signature."""
    view = np.ascontiguousarray(array).reshape(shape)
    view.flags.writeable = False
    return view


def _flat(parts: Parts, shape: tuple[int, ...]) -> Parts:
    if parts.lo.shape != shape and parts.lo.size != 1:
        parts = Parts._make(np.broadcast_to(part, shape) for part in parts)
    return Parts._make([_for_kernel(part, -1) for part in parts])


def apply_operator(name: str, *args: Parts) -> Parts:
    """An operator with one or two arguments, on each entry."""
    shape = common_shape(*(each.lo.shape for each in args))
    result = Parts(np.empty(shape), np.empty(shape), np.empty(shape, dtype=bool))
    if result.lo.size:
        address = (ARRAY_OPERATORS.get(name) or OPERATORS[name]).forward_address
        flat = [_flat(each, shape) for each in args]
        flat_result = Parts._make([part.reshape(-1) for part in result])
        _map(address, len(args), np.zeros((3, 3, _WIDTH)), flat[0], flat[-1], flat_result)
    return result


@lanewise
def _add_product(total: Row, factor: Row, lo: Lanes, hi: Lanes) -> None:
    total.span = total.span + factor.span * Span(lo, hi)


@inner
def _add_block(table: Floats, left: Floats, total: Floats, k: int, j: int, lanes: int) -> None:
    """Adds the product with the table's rows, which are those from (k, j) of the right factor."""
    for i in range(left.shape[1]):
        for lane in range(lanes):
            table[_BLOCK, LO, lane] = total[LO, i, j + lane]
            table[_BLOCK, HI, lane] = total[HI, i, j + lane]
        for at in range(min(_BLOCK, left.shape[2] - k)):
            lo, hi = left[LO, i, k + at], left[HI, i, k + at]
            _add_product(lanes, _WIDTH, row(table, _BLOCK), row(table, at), lo, hi)
        for lane in range(lanes):
            total[LO, i, j + lane] = table[_BLOCK, LO, lane]
            total[HI, i, j + lane] = table[_BLOCK, HI, lane]


@kernel
def _multiply(table: Floats, left: Floats, right: Floats, total: Floats) -> None:
    """All three are indexed [matrix, end, row, column]."""
    for n in range(len(total)):
        for j in range(0, right.shape[3], _WIDTH):
            lanes = min(_WIDTH, right.shape[3] - j)
            for k in range(0, right.shape[2], _BLOCK):
                for at in range(min(_BLOCK, right.shape[2] - k)):
                    for lane in range(lanes):
                        table[at, LO, lane] = right[n, LO, k + at, j + lane]
                        table[at, HI, lane] = right[n, HI, k + at, j + lane]
                _add_block(table, left[n], total[n], k, j, lanes)


def _stacked(matrices: Parts, batch: tuple[int, ...]) -> NDArray[np.generic]:
    ends = np.stack(matrices[:2], axis=-3)
    whole = np.broadcast_to(ends, batch + ends.shape[-3:])
    return _for_kernel(whole, int(np.prod(batch)), *ends.shape[-3:])


def _transposed(matrices: Parts) -> Parts:
    return Parts._make(part.swapaxes(-1, -2) for part in matrices)


def matrix_product(left: Parts, right: Parts) -> Parts:
    """The products of matrices that lie in the last two axes, and whose inner lengths agree."""
    rows, columns = left.lo.shape[-2], right.lo.shape[-1]
    if rows > columns:  # the lanes run along a row of the result
        return parts_between(*_transposed(matrix_product(_transposed(right), _transposed(left))))
    batch = common_shape(left.lo.shape[:-2], right.lo.shape[:-2])
    total = np.zeros((int(np.prod(batch)), 2, rows, columns))
    table = np.zeros((_BLOCK + 1, 3, _WIDTH))
    _multiply(table, _stacked(left, batch), _stacked(right, batch), total)  # type: ignore[arg-type]

    def in_all_terms(of_left: NDArray[np.bool_], of_right: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.asarray(
            of_left.all(axis=-1, keepdims=True) & of_right.all(axis=-2, keepdims=True)
        )

    lo, hi = (total[:, end].reshape(*batch, rows, columns) for end in (LO, HI))
    has_points = in_all_terms(left.lo <= left.hi, right.lo <= right.hi)
    defined = in_all_terms(left.defined, right.defined)
    return parts_between(np.where(has_points, lo, np.nan), hi, defined)
