"""The interval Newton step by sparse Gaussian elimination, with no preconditioner.

It costs `size * band**2`. It succeeds on H-matrices however wide their entries are, and on most
narrow tridiagonal matrices, where no pivot's formula uses an entry twice.
"""

import numpy as np

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import Flags, Floats
from contractors.banded.linearization import Image, SparseForm
from contractors.banded.ordering import Ordering
from contractors.banded.scalars import Pair, excludes_zero, minus, reciprocal, times


@inner
def _get(pairs: Floats, k: int) -> Pair:
    return pairs[k, 0], pairs[k, 1]


@inner
def _eliminate(order: Ordering, factors: Floats, right: Floats, row: Floats) -> bool:
    """Makes the system triangular with a unit diagonal. False if a pivot may be zero.

    Each operation encloses that of the elimination of any one real system within the intervals.
    So every such matrix has nonzero pivots, and its solution is enclosed.
    """
    for i in range(len(right)):
        for at in range(order.starts[i], order.starts[i + 1]):
            row[order.columns[at], 0], row[order.columns[at], 1] = _get(factors, at)
        rest = _get(right, i)
        for at in range(order.starts[i], order.diagonal[i]):
            k = order.columns[at]
            factor = _get(row, k)
            rest = minus(rest, times(factor, _get(right, k)))
            for above in range(order.diagonal[k] + 1, order.starts[k + 1]):
                j = order.columns[above]
                row[j, 0], row[j, 1] = minus(_get(row, j), times(factor, _get(factors, above)))
        if not excludes_zero(_get(row, i)):
            return False
        scale = reciprocal(_get(row, i))
        right[i, 0], right[i, 1] = times(scale, rest)
        for at in range(order.diagonal[i] + 1, order.starts[i + 1]):
            factors[at, 0], factors[at, 1] = times(scale, _get(row, order.columns[at]))
    return True


@kernel
def _solve(order: Ordering, factors: Floats, right: Floats, row: Floats, is_regular: Flags) -> None:
    """Overwrites each box's right side with the solutions of its systems."""
    for box in range(len(right)):
        upper, x = factors[box], right[box]
        is_regular[box] = _eliminate(order, upper, x, row)
        for i in range(len(x) - 1 if is_regular[box] else -1, -1, -1):
            for at in range(order.diagonal[i] + 1, order.starts[i + 1]):
                known = times(_get(upper, at), _get(x, order.columns[at]))
                x[i, 0], x[i, 1] = minus(_get(x, i), known)


def image_by_elimination(order: Ordering, form: SparseForm) -> Image:
    count, size = form.centres.shape
    factors, is_regular = np.zeros((count, len(order.columns), 2)), np.zeros(count, dtype=bool)
    factors[:, order.places] = form.slopes
    steps = form.values.take(order.equations, axis=1)
    _solve(order, factors, steps, np.empty((size, 2)), is_regular)
    steps[~is_regular] = -np.inf, np.inf
    steps = steps.take(np.argsort(order.variables), axis=1)
    lo = np.nextafter(form.centres - steps[..., 1], -np.inf)
    return Image(lo, np.nextafter(form.centres - steps[..., 0], np.inf), is_regular)
