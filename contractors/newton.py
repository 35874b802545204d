"""The interval Newton step of Hansen and Sengupta, on a batch of square systems."""

from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import Flags, Floats
from contractors.arithmetic.scalar import (
    ROUNDOFF,
    UNDERFLOW,
    add_down,
    add_up,
    div_down,
    div_up,
    product_down,
    product_up,
    sub_down,
    sub_up,
)


class Linearization(NamedTuple):
    """Box k satisfies `F(x) in matrix[k, :, -1] + matrix[k, :, :-1] @ (x - centres[k])`."""

    matrix_lo: Floats
    matrix_hi: Floats
    centres: Floats


@inner
def invert(work: Floats) -> bool:
    """Gauss-Jordan elimination with row pivoting: turns [A, I] into [I, inverse]."""
    size = len(work)
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(work[i, k]) > abs(work[best, k]):
                best = i
        pivot = work[best, k]
        if not abs(pivot) > 1e-290:
            return False
        for j in range(2 * size):
            work[best, j], work[k, j] = work[k, j], work[best, j] / pivot
        for i in range(size):
            factor = work[i, k]
            if i != k and factor != 0.0:
                for j in range(2 * size):
                    work[i, j] -= factor * work[k, j]
    return True


@inner
def _precondition(inverse: Floats, middle: Floats, radius: Floats, product: Floats) -> bool:
    """Encloses one row of `inverse @ matrix` in `product[0:2]`. Returns whether it is finite."""
    size = len(middle)
    for j in range(size + 1):
        product[0, j] = product[1, j] = 0.0
    for k in range(size):
        factor = inverse[size + k]
        for j in range(size + 1):
            product[0, j] += factor * middle[k, j]
            product[1, j] += abs(factor) * radius[k, j]
    is_finite = True
    for j in range(size + 1):
        centre, error = product[0, j], product[1, j] * (1.0 + 4 * (size + 2) * ROUNDOFF) + UNDERFLOW
        is_finite &= isfinite(centre) & isfinite(error)
        product[0, j], product[1, j] = sub_down(centre, error), add_up(centre, error)
    return is_finite


@inner
def _solve_row(product: Floats, i: int, centre: Floats, lo: Floats, hi: Floats) -> bool:
    """One Gauss-Seidel step on side i. Returns whether its image is strictly inside the side."""
    size = len(lo)
    rest_lo, rest_hi = product[0, size], product[1, size]
    for j in range(size):
        if j != i:
            a, b = sub_down(lo[j], centre[j]), sub_up(hi[j], centre[j])
            rest_lo = add_down(rest_lo, product_down(product[0, j], product[1, j], a, b))
            rest_hi = add_up(rest_hi, product_up(product[0, j], product[1, j], a, b))
    least, most = product[0, i], product[1, i]
    if least > 0.0:
        a = add_down(centre[i], div_down(-rest_hi, least if rest_hi > 0.0 else most))
        b = add_up(centre[i], div_up(-rest_lo, least if rest_lo < 0.0 else most))
        is_inside = lo[i] < a and b < hi[i]
        lo[i], hi[i] = max(lo[i], a), min(hi[i], b)
        return is_inside
    if most > 0.0 and (rest_lo > 0.0 or rest_hi < 0.0):
        # The divisor contains zero, so extended division excludes the gap from a to b.
        gap = max(rest_lo, -rest_hi)
        below, above = (most, abs(least)) if rest_lo > 0.0 else (abs(least), most)
        a, b = sub_up(centre[i], div_down(gap, below)), add_down(centre[i], div_down(gap, above))
        lo[i], hi[i] = (max(lo[i], b) if lo[i] > a else lo[i]), min(hi[i], a if hi[i] < b else inf)
    return False


@kernel
def _step(
    forms: Linearization, lo: Floats, hi: Floats, is_proved: Flags, work: Floats, parts: Floats
) -> None:
    size, middle, radius, product = lo.shape[1], parts[0], parts[1], parts[2]
    for box in range(len(lo)):
        is_usable = True
        for i in range(size):
            for j in range(size + 1):
                a, b = forms.matrix_lo[box, i, j], forms.matrix_hi[box, i, j]
                middle[i, j] = m = 0.5 * a + 0.5 * b
                # The second term covers the rounding of a dot product of `size` terms.
                radius[i, j] = add_up(
                    max(sub_up(b, m), sub_up(m, a)), 2 * (size + 2) * ROUNDOFF * abs(m)
                )
                is_usable &= isfinite(m) & (a <= b)
            for j in range(size):
                work[i, j], work[i, size + j] = middle[i, j], 1.0 if i == j else 0.0
        is_proved[box] = is_usable = is_usable and invert(work)
        for i in range(size if is_usable else 0):
            is_finite = _precondition(work[i], middle[:size], radius, product)
            if not (is_finite and _solve_row(product, i, forms.centres[box], lo[box], hi[box])):
                is_proved[box] = False
            if lo[box, i] > hi[box, i]:
                break


def newton_step(forms: Linearization, lo: Floats, hi: Floats) -> Flags:
    """Narrows boxes, indexed [box, variable], in place without losing a zero of F.

    Returns which boxes are proved to contain exactly one zero. That proof needs F to be
    continuous, and the matrix to enclose the slopes of F between any two points of the box.
    """
    count, size = lo.shape
    is_proved = np.zeros(count, dtype=bool)
    work, parts = np.empty((size, 2 * size)), np.empty((3, size + 1, size + 1))
    _step(forms, lo, hi, is_proved, work, parts)
    return is_proved
