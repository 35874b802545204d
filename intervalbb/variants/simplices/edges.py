"""The rules that choose among a simplex's longest edges, and the trees that they give."""

from math import acos, inf, sqrt

import numpy as np

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import Floats, Indices

RULES = ("1", "alpha", "C", "W", "W2", "M")
DEFAULT_RULE = "alpha"
_FIRST, _ALPHA, _CENTROID, _WEIGHTS, _WEIGHTS_AND_AGE, _MIDPOINT = range(6)
# A vertex's marks: how often it took part in a division, and the level at which it was made.
WEIGHT, BIRTH = 0, 1
_TIE = 1e-9


@inner
def _measure(vertices: Floats, squares: Floats) -> float:
    """Fills in the squared lengths, and returns the greatest."""
    longest = 0.0
    for i in range(len(vertices)):
        for j in range(i + 1):
            total = 0.0
            for k in range(vertices.shape[1]):
                total += (vertices[i, k] - vertices[j, k]) ** 2
            squares[i, j] = squares[j, i] = total
            longest = max(longest, total)
    return longest


@inner
def _angles_at(squares: Floats, corner: int) -> float:
    total = 0.0
    for a in range(len(squares)):
        for b in range(a):
            area = squares[corner, a] * squares[corner, b]
            if area > 0.0:
                cosine = (squares[corner, a] + squares[corner, b] - squares[a, b]) / (
                    2 * sqrt(area)
                )
                total += acos(min(max(cosine, -1.0), 1.0))
    return total


@inner
def _cost(squares: Floats, marks: Floats, rule: int, i: int, j: int) -> float:
    if rule == _ALPHA:
        return _angles_at(squares, i) + _angles_at(squares, j)
    if rule in (_WEIGHTS, _WEIGHTS_AND_AGE):
        age = max(marks[BIRTH, i], marks[BIRTH, j]) if rule == _WEIGHTS_AND_AGE else 0.0
        return float(marks[WEIGHT, i] + marks[WEIGHT, j] + 1e-5 * age)
    total = 0.0
    for k in range(len(squares) if rule != _FIRST else 0):
        # These squares add up to a multiple of the centroid's squared distance, plus a constant.
        square = max((squares[i, k] + squares[j, k]) / (2 * squares[i, j]) - 0.25, 0.0)
        total -= square if rule == _CENTROID else sqrt(square)
    return total


@inner
def _choose(squares: Floats, longest: float, marks: Floats, rule: int) -> tuple[int, int]:
    """The vertices of the longest edge of least cost under the rule. Ties go to the first."""
    first, second, least = 0, 0, inf
    for i in range(len(squares)):
        for j in range(i + 1, len(squares)):
            if squares[i, j] > longest * (1.0 - _TIE):
                cost = _cost(squares, marks, rule, i, j)
                if cost < least - _TIE:
                    first, second, least = i, j, cost
    return first, second


@inner
def _mark(marks: Floats, rule: int, new: int, kept: int) -> None:
    size, level = marks.shape[1], 0.0
    for k in range(size):
        level = max(level, marks[BIRTH, k])
    marks[WEIGHT, kept] = (marks[WEIGHT, kept] + 1) % (size - 1)
    marks[WEIGHT, new] = (marks[WEIGHT, new] + 1) % (size - 1) if rule == _WEIGHTS_AND_AGE else 1.0
    marks[BIRTH, new] = level + 1


@kernel
def choose_edges(
    vertices: Floats, marks: Floats, rule: int, squares: Floats, edges: Indices
) -> None:
    """Writes to `edges` the edge at which to bisect each simplex. `squares` is scratch space."""
    for k in range(len(vertices)):
        edges[k, 0], edges[k, 1] = _choose(squares, _measure(vertices[k], squares), marks[k], rule)


@kernel
def mark_children(marks: Floats, rule: int, edges: Indices) -> None:
    """Updates each child's marks after the midpoint has replaced its edge's first vertex."""
    for k in range(len(marks)):
        _mark(marks[k], rule, edges[k, 0], edges[k, 1])


@kernel
def _count(stack: Floats, marks: Floats, squares: Floats, rule: int, fine: float, most: int) -> int:
    top, count = 0, 0
    while top >= 0 and count <= most:
        count += 1
        longest = _measure(stack[top], squares)
        if longest <= fine:
            top -= 1
            continue
        i, j = _choose(squares, longest, marks[top], rule)
        for a in range(len(squares)):
            marks[top + 1, WEIGHT, a] = marks[top, WEIGHT, a]
            marks[top + 1, BIRTH, a] = marks[top, BIRTH, a]
            for b in range(len(squares)):
                stack[top + 1, a, b] = stack[top, a, b]
        for b in range(len(squares)):
            stack[top, i, b] = stack[top + 1, j, b] = 0.5 * (stack[top, i, b] + stack[top, j, b])
        _mark(marks[top], rule, i, j)
        _mark(marks[top + 1], rule, j, i)
        top += 1
    return count


def count_tree(dimension: int, precision: float, rule: str, most: int) -> int:
    """Counts the nodes in the bisection tree of a regular unit simplex, stopping past `most`."""
    size = dimension + 1
    depth = size * size * (2 + int(2 * np.log2(2 / min(precision, 1.0))))
    stack, marks = np.zeros((depth, size, size)), np.zeros((depth, 2, size))
    stack[0] = np.eye(size)
    return _count(stack, marks, np.zeros((size, size)), RULES.index(rule), 2 * precision**2, most)
