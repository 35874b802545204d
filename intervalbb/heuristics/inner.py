"""Inner regions: a polytope in a box on which every inequality holds."""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.system import System


def inner_point(system: System, box: Boxes, random: np.random.Generator) -> Floats | None:
    """Proposes a feasible point by a linear program over an inner region of the box.

    From a random corner, a function's greatest slopes give a plane that lies above it on the box.
    The point minimizes the objective's plane where no constraint's plane is positive.
    """
    from scipy.optimize import linprog  # slow to import, and many solves never need it

    lo, hi = box.lo[:-1, 0], box.hi[:-1, 0]
    is_high = random.random(len(lo)) < 0.5
    corner, inward = np.where(is_high, hi, lo), np.where(is_high, lo - hi, hi - lo)
    slopes = system.values_and_slopes(box.lo, box.hi)[1]
    planes = np.maximum(*(system.dense_jacobian(end[:, 0]) * inward for end in slopes[:2]))
    values = system.values(corner[:, None], corner[:, None]).hi[:, 0]
    if not (len(lo) and np.isfinite(planes).all() and np.isfinite(values).all()):
        return None
    scales = np.abs(planes).max(axis=1) + np.abs(values) + 1e-300
    planes, values = planes / scales[:, None], values / scales
    found = linprog(planes[-1], planes[:-1], -values[:-1], bounds=(0, 1))
    return corner + found.x * inward if found.status == 0 else None
