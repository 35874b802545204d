"""When a search for roots counts as sparse, when its steps run, and where it splits."""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats, Indices
from intervalbb.strategy.branching import Rule, smear
from intervalbb.strategy.tuning import COSTS_FOR_ROOTS, Cost

LEAST_VARIABLES, MOST_DENSITY = 20, 0.25
MOST_DENSE_VARIABLES = 60  # up to here, the dense Newton step is cheap enough to run as well
MOST_SEEDS = 4  # the search is exponential in their number
NARROW = 1e-5  # a box of this relative width gains nothing from a better centre
# A seed is no longer split once it is this narrow, relative to its size.
_SPENT = 1e-11


def most_products(size: int) -> float:
    """What elimination may take: far less than dense algebra, and a second or so to order."""
    return min(size**3 / 10, 2e7)


def costs(size: int) -> dict[str, Cost]:
    """A step whose work grows faster than the size waits until the search has done as much."""
    return COSTS_FOR_ROOTS | {
        "elimination": Cost(overhead=3e5, price=0.02),
        "shooting": Cost(overhead=5e4, price=0.02),
        "inverse": Cost(overhead=3e5, delay=200 * size**2),
        "relaxation": Cost(overhead=2e5, delay=3e7 + 300 * size**3, price=1.2),
        "continua": Cost(overhead=5e4, delay=1e6 + 1000 * size**3),
    }


def seeds_first(seeds: Indices) -> Rule:
    """Splits the widest seed, since the other sides follow from the seeds. Then goes by the smear."""

    def rule(boxes: Boxes) -> Floats:
        lo, hi = boxes.lo[seeds], boxes.hi[seeds]
        is_open = hi - lo > _SPENT * np.minimum(np.abs(lo), np.abs(hi)) + 1e-15
        scores = np.zeros(boxes.lo[:-1].shape)
        scores[seeds] = np.where(is_open, np.minimum(hi - lo, 1e100), 0.0)
        return np.where(is_open.any(axis=0), scores / scores.max(axis=0), smear(boxes))

    return rule
