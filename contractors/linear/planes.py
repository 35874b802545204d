"""Taylor planes in the original variables, for functions that lifting cannot see into.

For any slopes `a` and any `c` in the box, the mean-value theorem puts `f(x) - a @ x` in
`f(c) - a @ c + (J - a) @ (x - c)`. At a corner, an end of `J` makes the last term one-sided; at
the centre, the middle of `J` gives the affine form.
"""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED, Floats
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW
from contractors.system import System

# For each plane: the share of the way up the box for `c`, and up the slopes' range for `a`.
_PLANES = ((0.0, 0.0), (1.0, 1.0), (0.0, 1.0), (1.0, 0.0), (0.5, 0.5))
PLANES = len(_PLANES)


class PlaneRows(NamedTuple):
    """For each box: the rows' ends, and minus their slopes, in the order of `plane_columns`."""

    lo: Floats
    hi: Floats
    weights: Floats


def plane_columns(system: System, functions: list[int]) -> list[tuple[int, list[int]]]:
    """For each row: its function, and the variables that it has slopes for."""
    rows, columns, _ = system.jacobian
    return [(k, columns[rows == k].tolist()) for k in functions] * PLANES


def plane_rows(system: System, functions: list[int], boxes: Boxes) -> PlaneRows:
    """`functions` must be in rising order, and each must mention a variable."""
    if not functions:
        return PlaneRows(*np.empty((3, len(boxes), 0)))
    rows, columns, _ = system.jacobian
    entries = np.flatnonzero(np.isin(rows, functions))
    starts, columns = np.searchsorted(rows[entries], functions), columns[entries]
    least, most, _ = (end[entries] for end in system.values_and_slopes(boxes.lo, boxes.hi)[1])
    epsilon, parts = 4 * (len(system.variables) + 8) * ROUNDOFF, []
    for place, tilt in _PLANES:
        point = np.clip((1 - place) * boxes.lo + place * boxes.hi, boxes.lo, boxes.hi)
        point = np.where(np.isfinite(point), point, boxes.centres())
        lo, hi, grade = (end[functions] for end in system.values(point, point))
        slopes = (1 - tilt) * least + tilt * most
        steps = [(end - point)[columns] for end in (boxes.lo, boxes.hi)]
        errors = np.array([(end - slopes) * step for end in (least, most) for step in steps])
        offsets = slopes * point[columns]
        size, offset, below, above = (
            np.add.reduceat(terms, starts)
            for terms in (
                np.abs(offsets) + np.abs(errors).max(0),
                offsets,
                errors.min(0),
                errors.max(0),
            )
        )
        rounding = epsilon * (size + np.abs(lo) + np.abs(hi)) + UNDERFLOW
        is_valid = (grade >= DEFINED) & np.isfinite(rounding)
        parts.append(
            (
                np.where(is_valid, lo - offset + below - rounding, -np.inf),
                np.where(is_valid, hi - offset + above + rounding, np.inf),
                np.where(np.isfinite(slopes), -slopes, 0.0),
            )
        )
    return PlaneRows(*(np.concatenate(part).T.copy() for part in zip(*parts, strict=True)))
