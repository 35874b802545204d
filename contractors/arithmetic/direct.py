"""Runs one compiled step on arrays, without a tape."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from contractors.arithmetic.compiler import kernel
from contractors.arithmetic.lanes import VECTOR
from contractors.arithmetic.rows import GRADE, HI, LO, SMOOTH, Floats, call_step, new_table, row


@kernel
def _run(address: int, table: Floats, lo: float, hi: float) -> None:
    width = table.shape[2]
    z, x, y, w = row(table, 0), row(table, 1), row(table, 2), row(table, 3)
    call_step(address, width, width, z, x, y, w, lo, hi)


def run_step(
    address: int,
    arguments: Sequence[tuple[ArrayLike, ArrayLike]],
    result: tuple[ArrayLike, ArrayLike] = (0.0, 0.0),
    parameter: tuple[float, float] = (0.0, 0.0),
) -> Floats:
    """Runs a step on `(lo, hi)` pairs. Returns a table: the result's row, then the arguments'."""
    count = np.size(arguments[0][0])
    table = new_table(4, -(-count // VECTOR) * VECTOR)
    table[:, GRADE] = SMOOTH
    for index, (lo, hi) in enumerate((result, *arguments)):
        table[index, LO, :count], table[index, HI, :count] = lo, hi
    _run(address, table, *parameter)
    return table[:, :, :count]
