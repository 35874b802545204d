"""The existence proof for thousands of equalities F, using the sparsity of their Jacobian.

Each equality is matched with a variable, and C inverts the diagonal blocks of the matched Jacobian.
If each row of `C @ F` changes sign across its variable's side, the box has a zero (Miranda).
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from contractors.arithmetic.rows import DEFINED, LIPSCHITZ, Floats, Indices
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW
from contractors.expressions.evaluation import Values
from contractors.system import System

_MAX_BLOCK, _INFLATIONS = 300, 4


def enclose_zero(
    system: System, lo: Floats, hi: Floats, values: Values, scales: Floats
) -> tuple[Floats, Floats, Indices] | None:
    """A box with a zero of the returned rows. Variables with a scale of zero keep their sides."""
    jacobian, rows = system.sparse_estimate(lo)[1], np.flatnonzero(system.is_equality)
    rows = rows[abs(jacobian[rows]) @ scales > 0]
    columns = _matched(jacobian[rows] @ sparse.diags_array(scales))
    if columns is None or not (values.grade[rows] >= DEFINED).all():
        return None
    inverse, centre = _block_inverse(jacobian[rows][:, columns]), lo[columns]
    epsilon = 4 * (len(rows) + _MAX_BLOCK + 8) * ROUNDOFF
    residual = abs(inverse) @ np.maximum(-values.lo[rows], values.hi[rows])
    residual = residual * (1 + epsilon) + UNDERFLOW
    radius, box_lo, box_hi = np.zeros(len(rows)), lo.copy(), hi.copy()
    for _ in range(_INFLATIONS):
        box_lo[columns] = np.nextafter(centre - radius, -np.inf)
        box_hi[columns] = np.nextafter(centre + radius, np.inf)
        on_box, slopes = system.values_and_slopes(box_lo[:, None], box_hi[:, None])
        least, most = slopes.lo[:, 0], slopes.hi[:, 0]
        middle = 0.5 * least + 0.5 * most
        spread = np.maximum(most - middle, middle - least) + epsilon * np.abs(middle)
        product, error = (
            factor @ system.sparse_jacobian(entries)[rows][:, columns]
            for factor, entries in ((inverse, middle), (abs(inverse), spread * (1 + 2 * epsilon)))
        )
        # `C @ Jacobian` is at least `own` on its diagonal, and at most `others` in size off it.
        own = (product.diagonal() - error.diagonal()) * (1 - epsilon) - UNDERFLOW
        others = abs(product) + error
        others = others - sparse.diags_array(others.diagonal())
        is_regular = (on_box.grade[rows] >= LIPSCHITZ).all() and (own > 0).all()
        if not (is_regular and np.isfinite(others.data).all()):
            return None
        needed = (residual + others @ radius) * (1 + 2 * epsilon) + UNDERFLOW * (1 + radius.sum())
        if (needed < own * radius * (1 - epsilon)).all():
            return box_lo, box_hi, rows
        try:
            wanted = 2 * residual + 1e-3 * radius + 4 * np.spacing(np.abs(centre)) + 1e-200
            comparison = sparse.diags_array(own) - others * (1 + 8 * epsilon)
            radius = np.abs(linalg.splu(comparison.tocsc()).solve(wanted))
        except RuntimeError:
            return None
    return None


def _matched(scaled: Any) -> Indices | None:
    """Matches each row with a column, preferring large entries and columns that few rows use."""
    costs = sparse.csr_array(abs(scaled))
    costs.eliminate_zeros()
    if not 0 < costs.shape[0] <= costs.shape[1]:
        return None
    greatest = np.repeat(costs.max(axis=1).toarray().ravel(), np.diff(costs.indptr))
    shared = np.bincount(costs.indices)[costs.indices]
    # Integer costs keep the matching from cycling on rounding errors.
    costs.data = np.rint(1 + 4 * np.log2(greatest / costs.data) + 40 * np.log2(shared))
    try:
        return np.asarray(csgraph.min_weight_full_bipartite_matching(costs)[1], dtype=np.int64)
    except ValueError:
        return None


def _block_inverse(square: Any) -> Any:
    """Inverts the diagonal blocks. Of a block that is too large, only the diagonal is inverted."""
    labels = csgraph.connected_components(square, connection="strong")[1]
    sizes, order = np.bincount(labels), np.argsort(labels, kind="stable")
    alone = np.flatnonzero((sizes[labels] == 1) | (sizes[labels] > _MAX_BLOCK))
    entries = [(1 / square.diagonal()[alone], alone, alone)]
    for end, size in zip(sizes.cumsum().tolist(), sizes.tolist(), strict=True):
        if 1 < size <= _MAX_BLOCK:
            block = order[end - size : end]
            inverse = np.linalg.pinv(square[block][:, block].toarray())
            entries.append((inverse.ravel(), np.repeat(block, size), np.tile(block, size)))
    data, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((data, (rows, columns)), shape=square.shape)
