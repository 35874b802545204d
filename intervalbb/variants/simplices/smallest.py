"""The smallest tree that any choice of longest edges gives, by trying them all."""

from fractions import Fraction
from functools import cache
from itertools import combinations, groupby, permutations, product

from contractors.errors import InputError

_MAX_SHAPES = 200_000

_Shape = tuple[tuple[Fraction, ...], ...]  # the squared lengths of a simplex's edges


def smallest_tree(dimension: int, precision: float) -> int:
    """The size of the smallest bisection tree. Congruent simplices are searched only once."""
    fine, corners = Fraction(precision) ** 2, range(dimension + 1)

    @cache
    def size(shape: _Shape) -> int:
        if size.cache_info().currsize > _MAX_SHAPES:
            message = "the search for the smallest tree is too large: use a coarser precision"
            raise InputError(message)
        longest = max(map(max, shape))
        if longest <= fine:
            return 1
        edges = [(i, j) for i, j in combinations(corners, 2) if shape[i][j] == longest]
        return 1 + min(size(_half(shape, i, j)) + size(_half(shape, j, i)) for i, j in edges)

    return size(tuple(tuple(Fraction(i != j) for j in corners) for i in corners))


def _half(shape: _Shape, replaced: int, kept: int) -> _Shape:
    rows = [list(row) for row in shape]
    for k, row in enumerate(shape):
        median = (row[replaced] + row[kept]) / 2 - shape[replaced][kept] / 4
        rows[k][replaced] = rows[replaced][k] = Fraction(0) if k == replaced else median
    return _canonical(rows)


def _canonical(rows: list[list[Fraction]]) -> _Shape:
    """One matrix for all congruent simplices: the least, over vertex orders sorted by edges."""
    keys = [sorted(row) for row in rows]
    alike = groupby(sorted(range(len(rows)), key=keys.__getitem__), keys.__getitem__)
    choices = product(*(list(permutations(group)) for _, group in alike))
    orders = ([k for group in choice for k in group] for choice in choices)
    return min(tuple(tuple(rows[i][j] for j in order) for i in order) for order in orders)
