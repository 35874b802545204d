"""Finds rational Gram matrices with which weighted sums of squares add up to zero exactly.

Clarabel proposes matrices of the greatest rank. Those of a tight claim are singular, and would not
stay semidefinite when rounded. So each basis is cut down to the range of its matrix, which lattice
reduction recovers in small integers, until the matrices are definite.
"""

from collections import defaultdict
from collections.abc import Callable
from math import ceil, log10, sqrt
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat
from scipy import sparse

from contractors.arithmetic.rows import Floats
from intervalbb.checker.field import Polynomial

_MOST_BASIS, _MOST_UNKNOWNS, _MOST_REDUCTIONS, _MOST_BITS = 36, 2000, 5, 1000
_SURELY_POSITIVE, _NOISE = 1e-4, 1e-9  # for eigenvalues, relative to the largest
_WORK_PER_UNKNOWN, _WORK_PER_CUBE, _WORK_TO_START = 150_000, 4, 2e6

Column = dict[object, fmpq]  # a polynomial's coefficients, by monomial


class Block(NamedTuple):
    """Stands for `weight * (basis @ Q @ basis)`. Some block that `is_needed` must not be zero."""

    weight: Polynomial
    basis: list[Polynomial]
    is_needed: bool

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The upper triangle by columns, which is Clarabel's order."""
        return [(i, j) for j in range(len(self.basis)) for i in range(j + 1)]


class Solution(NamedTuple):
    """Each matrix stays positive definite if `floor` is taken off its diagonal."""

    blocks: list[Block]
    matrices: list[fmpq_mat]
    floor: fmpq


def find_squares(
    blocks: list[Block], reduced: Callable[[Polynomial], Polynomial], spend: Callable[[float], None]
) -> Solution | None:
    """The sum has to vanish once it is `reduced`, which must be a linear map."""
    if sum(len(block.basis) ** 2 for block in blocks) > 8 * _MOST_UNKNOWNS:
        return None
    for _ in range(_MOST_REDUCTIONS):
        spend(_WORK_PER_UNKNOWN / 5 * sum(len(block.pairs) for block in blocks))
        blocks, columns = _pruned(blocks, reduced)
        sizes = [len(block.pairs) for block in blocks]
        is_small = max(len(b.basis) for b in blocks) <= _MOST_BASIS and sum(sizes) <= _MOST_UNKNOWNS
        if not is_small or not any(block.is_needed and block.basis for block in blocks):
            return None
        rows = {key: k for k, key in enumerate(dict.fromkeys(m for c in columns for m in c))}
        cubes = sum(size**3 for size in (*sizes, len(rows)))
        spend(_WORK_TO_START + _WORK_PER_UNKNOWN * len(columns) + _WORK_PER_CUBE * cubes)
        if (estimates := _estimates(blocks, columns, rows)) is None:
            return None
        spectrum = np.sort(np.concatenate([np.linalg.eigvalsh(each) for each in estimates]))
        if spectrum[0] > 100 * _NOISE * spectrum[-1] and (
            found := _rounded(blocks, columns, rows, estimates, spectrum[0])
        ):
            return found
        if spectrum[0] > _SURELY_POSITIVE * spectrum[-1]:
            return None
        small, large = _widest_gap(spectrum)
        blocks = [
            _on_range(block, matrix, small, large)
            for block, matrix in zip(blocks, estimates, strict=True)
        ]
    return None


def _pruned(
    blocks: list[Block], reduced: Callable[[Polynomial], Polynomial]
) -> tuple[list[Block], list[Column]]:
    """A monomial that only squares of one sign give rules those out, as Newton's polytope does."""
    entries: dict[tuple[int, int, int], Column] = {}
    for k, block in enumerate(blocks):
        for i, j in block.pairs:
            product = reduced(block.weight * block.basis[i] * block.basis[j] * (1 + (i != j)))
            entries[k, i, j] = dict(product.terms())
    dropped: set[tuple[int, int]] = set()
    while True:
        users = defaultdict[object, list[tuple[int, int, int]]](list)
        for (k, i, j), column in entries.items():
            for monomial, coefficient in column.items():
                users[monomial].append((k, i, 0 if i != j else 1 if coefficient > 0 else -1))
        new = {
            (k, i)
            for each in users.values()
            if {sign for *_, sign in each} in ({1}, {-1})
            for k, i, _ in each
        }
        if not new:
            break
        dropped |= new
        entries = {(k, i, j): c for (k, i, j), c in entries.items() if not {(k, i), (k, j)} & new}
    kept = [
        block._replace(basis=[b for i, b in enumerate(block.basis) if (k, i) not in dropped])
        for k, block in enumerate(blocks)
    ]
    return kept, list(entries.values())


def _estimates(
    blocks: list[Block], columns: list[Column], rows: dict[object, int]
) -> list[Floats] | None:
    import clarabel  # type: ignore[import-untyped]  # few claims get this far

    pairs = [(i, j, block.is_needed) for block in blocks for i, j in block.pairs]
    scales = np.array([1.0 if i == j else sqrt(0.5) for i, j, _ in pairs])
    equations = np.zeros((len(rows) + 1, len(pairs)))
    for k, column in enumerate(columns):
        for monomial, coefficient in column.items():
            equations[rows[monomial], k] = float(coefficient) * scales[k]
    equations[-1] = [i == j and is_needed for i, j, is_needed in pairs]
    equations /= np.abs(equations).max(axis=1, keepdims=True).clip(1e-300)
    count, limits = len(pairs), np.zeros(len(equations) + len(pairs))
    limits[len(rows)] = 1.0
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method, settings.max_iter = False, "qdldl", 60
    cones = [clarabel.PSDTriangleConeT(len(block.basis)) for block in blocks if block.basis]
    matrix = sparse.csc_matrix(
        sparse.vstack([sparse.coo_matrix(equations), -sparse.identity(count)])
    )
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((count, count)),
        np.zeros(count),
        matrix,
        limits,
        [clarabel.ZeroConeT(len(equations)), *cones],
        settings,
    )
    try:
        found = solver.solve()
    except BaseException as error:  # when a factorization fails, it panics with a class of its own
        if type(error).__name__ != "PanicException":
            raise
        return None
    if not str(found.status).endswith("Solved") or not np.isfinite(found.x).all():
        return None
    values, matrices = iter(np.array(found.x) * scales), []
    for block in blocks:
        matrices.append(np.zeros((len(block.basis),) * 2))
        for i, j in block.pairs:
            matrices[-1][i, j] = matrices[-1][j, i] = next(values)
    return matrices


def _widest_gap(spectrum: Floats) -> tuple[float, float]:
    """The largest eigenvalue that is taken for zero, and the next one."""
    sizes = np.maximum(spectrum, _NOISE * spectrum[-1])
    gaps = np.where(sizes[:-1] <= _SURELY_POSITIVE * sizes[-1], sizes[1:] / sizes[:-1], 0.0)
    return float(sizes[np.argmax(gaps)]), float(sizes[np.argmax(gaps) + 1])


def _on_range(block: Block, matrix: Floats, small: float, large: float) -> Block:
    """The shortest whole combinations of the basis that are nearly orthogonal to the kernel."""
    values, vectors = np.linalg.eigh(matrix)
    kernel, size = vectors[:, values < sqrt(small * large)], len(matrix)
    if kernel.shape[1] in (0, size):
        return block._replace(basis=[] if kernel.size else block.basis)
    error = sqrt(small / large)  # about the angle by which the kernel may be off
    lattice = np.rint(100 * np.hstack([np.eye(size), kernel / error])).astype(np.int64)
    reduced = np.array(fmpz_mat(lattice.tolist()).lll().tolist(), dtype=np.int64)[:, :size] // 100
    lengths = np.linalg.norm(reduced, axis=1)
    is_near = np.linalg.norm(reduced @ kernel, axis=1) <= 3 * error * lengths
    chosen = [k for k in np.argsort(lengths, kind="stable") if is_near[k]][: size - kernel.shape[1]]
    basis = [
        sum(b * c for b, c in zip(block.basis, reduced[k].tolist(), strict=True)) for k in chosen
    ]
    return block._replace(basis=basis)


def _rounded(
    blocks: list[Block],
    columns: list[Column],
    rows: dict[object, int],
    estimates: list[Floats],
    least: float,
) -> Solution | None:
    """Rounds the entries, and moves them the shortest way to where the equations hold exactly."""
    unit = 10 ** (max(ceil(-log10(least)), 0) + 3)
    entries = [m[pair] for block, m in zip(blocks, estimates, strict=True) for pair in block.pairs]
    point = fmpq_mat([[fmpq(round(entry * unit), unit)] for entry in entries])
    equations = fmpq_mat(len(rows), len(columns))
    for k, column in enumerate(columns):
        for monomial, coefficient in column.items():
            equations[rows[monomial], k] = coefficient
    normal, errors = (equations * equations.transpose()).tolist(), (equations * point).tolist()
    multipliers = fmpq_mat(len(rows), 1)
    if rows:
        echelon, rank = fmpq_mat([a + b for a, b in zip(normal, errors, strict=True)]).rref()
        for row in echelon.tolist()[:rank]:
            multipliers[next(k for k, entry in enumerate(row) if entry), 0] = row[-1]
    values, matrices = iter((point - equations.transpose() * multipliers).entries()), []
    for block in blocks:
        matrices.append(fmpq_mat(len(block.basis), len(block.basis)))
        for i, j in block.pairs:
            matrices[-1][i, j] = matrices[-1][j, i] = next(values)
    if any(entry.height_bits() > _MOST_BITS for each in matrices for entry in each.entries()):
        return None  # the checker would take too long
    floor = fmpq(100, unit)
    is_definite = all(weight > 0 for each in matrices for weight, _ in squares_of(each, floor))
    return Solution(blocks, matrices, floor) if is_definite else None


def squares_of(matrix: fmpq_mat, floor: fmpq) -> list[tuple[fmpq, list[fmpq]]]:
    """Weights and rows whose squares give the matrix less `floor`. It ends at a bad pivot."""
    rest, found = matrix.tolist(), list[tuple[fmpq, list[fmpq]]]()
    for k, row in enumerate(rest):
        row[k] -= floor
    for k, pivots in enumerate(rest):
        if pivots[k] <= 0:
            return [*found, (pivots[k], pivots)]
        found.append((pivots[k], scaled := [entry / pivots[k] for entry in pivots]))
        for row in rest[k + 1 :]:
            row[:] = [entry - row[k] * each for entry, each in zip(row, scaled, strict=True)]
    return found
