"""A safe lower bound of an interval quadratic form on a box.

The box is scaled into [-1, 1], so an error in any coefficient moves the value by at most its
own size. The kernel therefore works in plain floating point, adds up the magnitudes of all
the terms that it forms, and takes off the standard bound on their rounding at the end.
"""

from math import inf, isfinite, sqrt
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import HI, LO, Floats
from contractors.arithmetic.scalar import (
    ROUNDOFF,
    UNDERFLOW,
    add_down,
    add_up,
    mul_down,
    mul_up,
    sub_down,
    sub_up,
)
from contractors.inclusion.convex import Convex, convexify, factorize, minimize_convex

# A slab's penalty weight is at most this multiple of the largest entry of the form's matrix.
_MAX_STIFFNESS = 1e3


class Forms(NamedTuple):
    """For box k and `d = x - centres[k]`: `value + gradient @ d + d @ hessian @ d / 2`.

    Interval arrays are indexed [end, box, ...]. The bound need hold only for the points in the
    slabs, which satisfy `slab_ends[LO] <= slabs @ d <= slab_ends[HI]`.
    """

    centres: Floats
    values: Floats  # lower ends only
    gradients: Floats
    hessians: Floats
    slabs: Floats
    slab_ends: Floats


@inner
def _scale(forms: Forms, box: int, lo: Floats, hi: Floats, model: Convex, units: Floats) -> float:
    """Sets `model` to a real quadratic in `t = d / units` that underestimates the form.

    Returns the sum of the terms' magnitudes. The Hessian's radii are subtracted from the diagonal,
    since `|t[i]*t[j]| <= (t[i]**2 + t[j]**2) / 2`.
    """
    size, centre, magnitude = len(lo), forms.centres[box], 0.0
    for i in range(size):
        below, above = sub_down(lo[i], centre[i]), sub_up(hi[i], centre[i])
        units[i] = unit = (
            max(-below, above, 1e-100) * (1.0 + 8 * ROUNDOFF) if lo[i] < hi[i] else 0.0
        )
        model.lo[i] = below / unit * (1.0 + 4 * ROUNDOFF) - 1e-200 if unit else 0.0
        model.hi[i] = above / unit * (1.0 + 4 * ROUNDOFF) + 1e-200 if unit else 0.0
    model.constant[0] = 0.0
    for i in range(size):
        spread = 0.0
        for j in range(size):
            a, b, area = (
                forms.hessians[LO, box, i, j],
                forms.hessians[HI, box, i, j],
                units[i] * units[j],
            )
            b = a if i == j else b
            model.matrix[i, j] = (0.5 * a + 0.5 * b) * area if area else 0.0
            spread += (0.5 * b - 0.5 * a) * area if area else 0.0
            magnitude += (abs(a) + abs(b)) * area if area else 0.0
        model.matrix[i, i] -= spread
        a, b, unit = forms.gradients[LO, box, i], forms.gradients[HI, box, i], units[i]
        model.linear[i] = (0.5 * a + 0.5 * b) * unit if unit else 0.0
        model.constant[0] -= (0.5 * b - 0.5 * a) * unit if unit else 0.0
        magnitude += (abs(a) + abs(b)) * unit if unit else 0.0
    return magnitude


@inner
def _add_slabs(forms: Forms, box: int, model: Convex, units: Floats) -> float:
    """Adds multiples of `(u - lo)*(u - hi) <= 0` for each slab `u`. Returns their magnitude.

    A form that is convex along the slabs becomes convex, and a thin slab barely lowers the bound.
    """
    size, normal, magnitude, curvature = len(units), model.step, 0.0, 0.0
    for i in range(size):
        for j in range(size):
            curvature = max(curvature, abs(model.matrix[i, j]))
    for k in range(forms.slabs.shape[1]):
        length = 0.0
        for i in range(size):
            normal[i] = forms.slabs[box, k, i] * units[i]
            length += abs(normal[i])
        lo, hi = forms.slab_ends[LO, box, k] / length, forms.slab_ends[HI, box, k] / length
        if not (1e-100 < length < 1e100 and hi - lo < 0.2 and -2.0 < lo <= hi < 2.0):
            continue
        weight = curvature * min(_MAX_STIFFNESS, 2.0 / (hi - lo + 1e-300))
        for i in range(size):
            normal[i] /= length
        for i in range(size):
            model.linear[i] -= weight * (lo + hi) * normal[i]
            for j in range(size):
                model.matrix[i, j] += 2.0 * weight * (normal[i] * normal[j])
        model.constant[0] += weight * lo * hi
        magnitude += 4.0 * weight * (1.0 + abs(lo)) * (1.0 + abs(hi))
    return magnitude


@inner
def _reach(model: Convex, i: int, room: float, epsilon: float) -> float:
    """A bound on `|s[i]|`, given `|factor.T @ s|**2 <= 2 * room` and `|s| <= 2`.

    With `factor @ z = e[i] - residual`, `s[i] = z @ (factor.T @ s) + residual @ s`.
    """
    factor, z, squares, residual = model.factor, model.step, 0.0, 0.0
    for j in range(i, len(z)):
        total = 1.0 if j == i else 0.0
        for k in range(i, j):
            total -= factor[j, k] * z[k]
            residual += abs(factor[j, k] * z[k])
        z[j] = total / factor[j, j]
        squares, residual = squares + z[j] * z[j], residual + abs(total)
    return (sqrt(2.0 * room) * sqrt(squares + 1e-200) + 2.0 * epsilon * residual) * (1.0 + epsilon)


@kernel
def _bound(forms: Forms, lo: Floats, hi: Floats, model: Convex, units: Floats) -> None:
    size = len(units)
    # Bounds the relative rounding error of any one term. Cholesky's error is added separately.
    epsilon = 4 * (3 * size + forms.slabs.shape[1] + 16) * ROUNDOFF
    for box in range(len(lo)):
        magnitude = _scale(forms, box, lo[box, :size], hi[box, :size], model, units)
        if not magnitude < 1e150:
            continue
        if not factorize(model, 0.0):
            magnitude += _add_slabs(forms, box, model, units)
        magnitude += convexify(model, 1e-14 * magnitude + 1e-150)
        if not magnitude < 1e200:
            continue
        least = minimize_convex(model)
        if not factorize(model, 0.0):
            continue
        # The factor is exact for a matrix within `epsilon * sqrt(m[i, i] * m[j, j])` (Higham).
        roots = 0.0
        for i in range(size):
            roots += sqrt(model.matrix[i, i])
        error = epsilon * (2.0 * magnitude + roots * roots) + 1e-140 + UNDERFLOW
        least = add_down(forms.values[box], sub_down(least, error))
        if not isfinite(least):
            continue
        lo[box, size], room = max(lo[box, size], least), sub_up(hi[box, size], least)
        for i in range(size if 0.0 <= room < inf else 0):
            reach, slope = _reach(model, i, room, epsilon), model.slopes[i]
            a, b = sub_down(model.point[i], reach), add_up(model.point[i], reach)
            if slope > 0.0:
                b = min(b, add_up(model.lo[i], room / slope * (1.0 + epsilon) + 1e-200))
            elif slope < 0.0:
                a = max(a, sub_down(model.hi[i], room / -slope * (1.0 + epsilon) + 1e-200))
            if units[i] and a <= b:
                lo[box, i] = max(lo[box, i], add_down(forms.centres[box, i], mul_down(a, units[i])))
                hi[box, i] = min(hi[box, i], add_up(forms.centres[box, i], mul_up(b, units[i])))


def bound_forms(forms: Forms, lo: Floats, hi: Floats) -> None:
    """Raises each box's lower bound to that of its form, and removes points above the cutoff.

    The boxes are indexed [box, side], with the objective last, and must contain their centres.
    """
    size = lo.shape[1] - 1
    _bound(forms, lo, hi, Convex.of_size(size), np.zeros(size))
