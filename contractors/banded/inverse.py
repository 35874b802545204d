"""Krawczyk's step on a sparse system, for the matrices on which interval elimination fails.

The preconditioner comes from sparse factors, a few rows at a time, and is never stored. So the step
costs `size**2 * band`, and takes memory in proportion to the size.
"""

from typing import Any

import numpy as np

from contractors.arithmetic.rows import Floats, Indices
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW
from contractors.banded.linearization import Image, SparseForm
from contractors.interruption import spend

_BLOCK_ENTRIES = 60_000  # of the preconditioner, which then fit in the second-level cache

Entries = tuple[Indices, Indices]  # the row and the column of each


def float_factors(entries: Entries, numbers: Floats, size: int) -> Any:
    """SciPy's LU factors, or None. They are not trusted."""
    from scipy.sparse import csc_array, linalg  # slow to import

    if not np.isfinite(numbers).all():
        return None
    try:
        return linalg.splu(csc_array((numbers, entries), (size, size)))
    except RuntimeError:
        return None


def _middle_and_radius(ends: Floats, terms: int) -> tuple[Floats, Floats]:
    """The radius also covers the rounding of a dot product of `terms` terms with the middle."""
    middle = 0.5 * ends[:, 0] + 0.5 * ends[:, 1]
    radius = np.maximum(ends[:, 1] - middle, middle - ends[:, 0])
    return middle, radius + 2 * (terms + 2) * ROUNDOFF * np.abs(middle) + UNDERFLOW


def _bounds(entries: Entries, slopes: Floats, values: Floats, reach: Floats) -> Floats | None:
    """For an approximate inverse R: `R f` as a middle and a radius, and `|I - R A| reach`."""
    from scipy.sparse import csr_array

    (rows, columns), size = entries, len(reach)
    middle, radius = _middle_and_radius(slopes, np.bincount(columns).max())
    factors = float_factors((columns, rows), middle, size)
    if factors is None:
        return None
    value, value_radius = _middle_and_radius(values, size)
    variation = np.bincount(rows, radius * reach[columns], size) + UNDERFLOW
    transposed = csr_array((middle, (columns, rows)), (size, size))
    bounds, block = np.empty((3, size)), _BLOCK_ENTRIES // size + 1
    for first in range(0, size, block):
        spend(size)
        chosen = slice(first, min(first + block, size))
        units = np.eye(size, chosen.stop - first, -first, order="F")
        inverse = factors.solve(units)  # its columns are rows of R
        sizes, defect = np.abs(inverse), np.abs(transposed @ inverse - units)
        # BLAS is avoided, since its threads may compute in another floating-point mode.
        bounds[0, chosen] = np.einsum("i,ij", value, inverse)
        bounds[1, chosen] = np.einsum("i,ij", value_radius, sizes)
        bounds[2, chosen] = np.einsum("i,ij", reach, defect) + np.einsum("i,ij", variation, sizes)
    # These are sums of terms that are not negative, so their relative error is small.
    bounds[1:] = bounds[1:] * (1 + 8 * (size + 4) * ROUNDOFF) + UNDERFLOW
    bounds[2] += UNDERFLOW * reach.sum()
    return bounds if np.isfinite(bounds).all() else None


def image_by_inverse(entries: Entries, form: SparseForm, lo: Floats, hi: Floats) -> Image:
    """The boxes are indexed [box, variable].

    A solution of `f + A e = 0` has `e = -R f + (I - R A) e`. Let `|e| <= t * reach` with the least
    t, which is at most 1 in the box. If `|I - R A| reach <= q * reach` with `q < 1`, then A is
    regular, and `t <= max(|R f| / reach) / (1 - q)`.
    """
    image = Image(np.full(lo.shape, -np.inf), np.full(lo.shape, np.inf), np.zeros(len(lo), bool))
    margin = 1 + 16 * ROUNDOFF  # for the few roundings of each line that uses it
    for box, (slopes, values, centre) in enumerate(zip(*form, strict=True)):
        reach = margin * np.maximum(hi[box] - centre, centre - lo[box]) + UNDERFLOW
        bounds = _bounds(entries, slopes, values, reach) if np.isfinite(reach).all() else None
        if bounds is None:
            continue
        step, error, spread = bounds
        rate, share = margin * (spread / reach).max(), 1.0
        if rate < 1:
            image.is_regular[box] = True
            length = ((np.abs(step) + error) / reach).max() + UNDERFLOW
            share = min(share, margin * length / (1 - rate))
        radius = margin * (error + share * spread)
        image.lo[box] = np.nextafter(centre - np.nextafter(step + radius, np.inf), -np.inf)
        image.hi[box] = np.nextafter(centre - np.nextafter(step - radius, -np.inf), np.inf)
    return image
