"""Taylor planes in the original variables, for functions with a term that has no envelope.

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

# For each plane: where `c` lies in the box and `a` in `J`, from 0 (lower end) to 1 (upper end).
_PLANES = ((0.0, 0.0), (1.0, 1.0), (0.0, 1.0), (1.0, 0.0), (0.5, 0.5))


class PlaneRows(NamedTuple):
    """For each box: the rows' limits and negated slopes, in the order of `plane_columns`."""

    lo: Floats
    hi: Floats
    weights: Floats


def plane_columns(system: System, functions: list[int]) -> list[tuple[int, list[int]]]:
    """Returns, for each plane's row, the function's index and the variables that it uses."""
    rows, columns, _ = system.jacobian
    return [(k, columns[rows == k].tolist()) for k in functions] * len(_PLANES)


def plane_rows(system: System, functions: list[int], boxes: Boxes) -> PlaneRows:
    """Computes each box's planes. `functions` must be sorted, and each must use a variable."""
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
        size = np.add.reduceat(np.abs(offsets) + np.abs(errors).max(0), starts)
        offset = np.add.reduceat(offsets, starts)
        below = np.add.reduceat(errors.min(0), starts)
        above = np.add.reduceat(errors.max(0), starts)
        rounding = epsilon * (size + np.abs(lo) + np.abs(hi)) + UNDERFLOW
        is_valid = (grade >= DEFINED) & np.isfinite(rounding)
        row_lo = np.where(is_valid, lo - offset + below - rounding, -np.inf)
        row_hi = np.where(is_valid, hi - offset + above + rounding, np.inf)
        parts.append((row_lo, row_hi, np.where(np.isfinite(slopes), -slopes, 0.0)))
    return PlaneRows(*(np.concatenate(part).T.copy() for part in zip(*parts, strict=True)))
