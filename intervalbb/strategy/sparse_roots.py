"""When a search for roots counts as sparse, when its steps run, and where it splits."""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.banded.recurrence import CLOSING, Recurrence
from intervalbb.strategy.branching import Rule, smear
from intervalbb.strategy.tuning import COSTS_FOR_ROOTS, Cost

LEAST_VARIABLES = 20
MOST_DENSE_VARIABLES = 60  # up to here, the dense Newton step is cheap enough to run as well
_MOST_PROMPT_VARIABLES = 300  # up to here, the steps of linear cost take too little to delay
MOST_SEEDS = 4  # the search is exponential in their number
NARROW = 1e-5  # a box of this relative width gains nothing from a better centre
# A seed is no longer split once it is this narrow, relative to its size.
_SPENT = 1e-11
_JUMP = 100  # the most by which one stage is expected to widen the sides


def most_entries(size: int) -> float:
    return size**2 / 4


def most_products(size: int) -> float:
    """What elimination may take: far less than dense algebra, and a few seconds to order."""
    return min(size**3 / 10, 2e8)


def costs(size: int, has_recurrence: bool) -> dict[str, Cost]:
    """A step that is slow at this size waits until the search has done about as much work."""
    quadratic = 200 * size**2
    # Shooting makes the first two nearly useless, unless the recurrence is unstable.
    local = quadratic if has_recurrence and size > _MOST_PROMPT_VARIABLES else 0.0
    return COSTS_FOR_ROOTS | {
        "first order": Cost(overhead=3e5, delay=local, price=0),
        "shaving": Cost(overhead=2e5, delay=local),
        "elimination": Cost(overhead=3e5, price=0.02),
        "shooting": Cost(overhead=5e4, price=0.02),
        "inverse": Cost(overhead=3e5, delay=quadratic),
        "windows": Cost(overhead=1e5, delay=2e6 * size),
        "relaxation": Cost(overhead=2e5, delay=3e7 + 300 * size**3, price=1.2),
        "continua": Cost(overhead=5e4, delay=1e6 + 1000 * size**3),
    }


def along(recurrence: Recurrence, size: int) -> Rule:
    """Splits the widest seed, since the other sides follow from the seeds.

    Several equations may not fix their pivots. So such a pivot is split first if it is far wider
    than all sides before it. Once the seeds are spent, the smear decides.
    """
    seeds, pivots = recurrence.seeds, recurrence.pivots
    if not len(seeds):
        return smear
    is_variable, lengths = (pivots != CLOSING) & (pivots < size), np.diff(recurrence.starts)
    order = np.concatenate((seeds, pivots[is_variable]))
    is_in_block = np.repeat(lengths > 1, lengths)[is_variable, None]

    def rule(boxes: Boxes) -> Floats:
        lo, hi, lanes = boxes.lo[order], boxes.hi[order], np.arange(len(boxes))
        widths = np.where(hi - lo > _SPENT * np.minimum(abs(lo), abs(hi)) + 1e-15, hi - lo, 0.0)
        earlier = np.maximum.accumulate(widths, axis=0)[len(seeds) - 1 : -1]
        is_jump = is_in_block & (widths[len(seeds) :] > _JUMP * earlier)
        widest_seed = widths[: len(seeds)].argmax(axis=0)
        chosen = np.where(is_jump.any(axis=0), len(seeds) + is_jump.argmax(axis=0), widest_seed)
        scores = np.zeros((size, len(boxes)))
        scores[order[chosen], lanes] = 1.0
        return np.where(widths[widest_seed, lanes] > 0, scores, smear(boxes))

    return rule
