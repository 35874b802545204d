"""The proof that all matrices in an interval are positive definite."""

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.balls import working_precision
from contractors.arithmetic.rows import Floats
from contractors.expressions.graph import Rational
from contractors.expressions.precise import ends_of
from intervalbb.variants.digits.equations import ball_matrix, box_at
from intervalbb.variants.digits.quadratic import largest

_BITS = 100


def _whitening(lo: Floats, hi: Floats) -> Floats | None:
    """A matrix C for which `C.T @ H @ C` is near the identity, where H is the midpoint."""
    middle = 0.5 * lo + 0.5 * hi
    scales = 1 / np.sqrt(middle.diagonal())
    if not np.isfinite(scaled := middle * scales * scales[:, None]).all():
        return None
    try:
        found = scales[:, None] * np.linalg.inv(np.linalg.cholesky(scaled)).T
    except np.linalg.LinAlgError:
        return None
    return found if np.isfinite(found).all() else None


def dominance(lo: Floats, hi: Floats) -> float:
    """An estimate of the diagonal dominance that `least_eigenvalue` will find."""
    if (whitening := _whitening(lo, hi)) is None:
        return 0.0
    radii = 0.5 * (hi - lo) + 1e-16 * np.abs(hi)
    return float(1 - (np.abs(whitening.T) @ radii @ np.abs(whitening)).sum(axis=1).max(initial=0.0))


def least_eigenvalue(lo: Floats, hi: Floats) -> Rational | None:
    """A positive bound on the eigenvalues of all symmetric matrices H from `lo` to `hi`, or None.

    Gershgorin's discs show `C.T @ H @ C >= t > 0`. So C is regular, and any vector is some
    v = C y. Then `v.T @ H @ v >= t * |y|**2 >= t * |v|**2 / |C|**2`, in the Frobenius norm.
    """
    if not len(lo):
        return mpq(1)
    if (whitening := _whitening(lo, hi)) is None:
        return None
    factor = [list(map(mpq, row)) for row in whitening.tolist()]
    entries = [[(mpq(a), mpq(b)) for a, b in row] for row in np.dstack((lo, hi)).tolist()]
    with working_precision(_BITS):
        right = ball_matrix(list(map(box_at, factor)))
        balls = right.transpose() * ball_matrix(entries) * right
        product = [list(map(ends_of, row)) for row in balls.tolist()]
    least = min(
        row[k][0] - sum(largest(ends) for j, ends in enumerate(row) if j != k)
        for k, row in enumerate(product)
    )
    return least / sum(entry**2 for row in factor for entry in row) if least > 0 else None
