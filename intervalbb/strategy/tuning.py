"""The constants that tune the search. No value here can make a bound false.

Effort is counted as work, in units of about a nanosecond, so that a run on one thread repeats
exactly. The values were fitted to the suites in docs/benchmarks.md.
"""

from math import inf
from typing import NamedTuple

from contractors.system import System

# When a step runs. The rule that uses these is stated in schedule.py.
MEMORY_BATCHES, MEMORY_BOXES = 3, 40  # the payoff is averaged over at least this many of each
STEADY_BOXES = 500  # a step that has taken this many boxes, and is not paused, is in steady use
DISCOUNT = 0.5  # the factor on its price that a step earns each time that it proves itself
RIVAL_PAYOFF, RIVAL_FACTOR = 0.2, 7  # a rival has this payoff, at this many times less work
LEAST_SHARE = 0.04  # the share of all work that even a useless step gets for its trials
TRIAL_WORK, LEAST_TRIAL = 2e7, 8  # a trial takes about this much work, and at least these boxes
MOST_CALL_WORK = 4e8  # a step with a price takes no more boxes at once than this work allows
BLIND_GROWTH = 3  # the tree may grow by this factor while the step that steers is paused
CHEAP_TRIALS = 80  # once a step has taken this many boxes, trials add little to its cost

# A removed box pays 1. A kept box pays one of these times the share of volume or gap that it lost.
PAYOFF_FOR_VOLUME, PAYOFF_FOR_GAP = 0.15, 0.4


class Cost(NamedTuple):
    """What the schedule needs to know about a step."""

    overhead: float  # the work of one call, whatever the size of the batch
    delay: float = 0.0  # the search's work before the step first runs
    price: float = 0.12  # the payoff that keeps the step running; with zero it always runs
    steers: bool = False  # its notes choose the splits, so a long pause wastes boxes
    starts_paused: bool = False  # its first run is a trial, since a whole batch may take seconds
    is_last_resort: bool = False  # it takes every box that is about to stall, even while it waits


# These delays wait for the first look for a point, and until easy problems are over.
_AFTER_FIRST_POINT, _AFTER_EASY_PROBLEMS = 6e5, 3e7

COSTS = {
    # These three take time only where a box shows a singularity, and no other step ends that.
    "series": Cost(overhead=5e4, delay=_AFTER_EASY_PROBLEMS / 3, price=0.02, is_last_resort=True),
    "magnitudes": Cost(overhead=5e4, delay=_AFTER_EASY_PROBLEMS, price=0, is_last_resort=True),
    "directions": Cost(overhead=5e4, delay=_AFTER_EASY_PROBLEMS, price=0, is_last_resort=True),
    "single points": Cost(overhead=5e4, delay=inf, is_last_resort=True),
    "first order": Cost(overhead=3e5, delay=_AFTER_FIRST_POINT, price=0),
    "polynomial": Cost(overhead=5e4, delay=_AFTER_FIRST_POINT, price=0),
    "settling": Cost(overhead=1e5, price=0),
    "unions": Cost(overhead=2e5, delay=_AFTER_FIRST_POINT),
    "taylor models": Cost(overhead=1e5, delay=_AFTER_EASY_PROBLEMS),
    "stationarity": Cost(overhead=2e5, delay=_AFTER_EASY_PROBLEMS),
    "lagrangian": Cost(overhead=8e5, delay=_AFTER_FIRST_POINT),
    "shaving": Cost(overhead=2e5, delay=_AFTER_EASY_PROBLEMS),
    "relaxation": Cost(overhead=2e5, delay=_AFTER_FIRST_POINT, price=0.25, steers=True),
    "simplex": Cost(overhead=6e5, price=0),
    "samples": Cost(overhead=3e5, price=0),
    "lists": Cost(overhead=3e6),
    "moving samples": Cost(overhead=3e5, price=0.05),
    "replies": Cost(overhead=1e6, delay=_AFTER_EASY_PROBLEMS, is_last_resort=True),
    "coupled replies": Cost(overhead=1e6, price=0),
    "pieces": Cost(overhead=1e7, delay=10 * _AFTER_EASY_PROBLEMS, is_last_resort=True),
    "quotient form": Cost(overhead=1e5, price=0),
    "column form": Cost(overhead=1e5, price=0.03),
    "taylor form": Cost(overhead=1e5, price=0.05),
    "collecting": Cost(overhead=0, price=0),
}
# A search that sets tiny boxes aside cannot let the steps for singularities wait.
_PROMPT = {
    "series": Cost(overhead=5e4, price=0),
    "magnitudes": Cost(overhead=5e4, delay=_AFTER_EASY_PROBLEMS, price=0),
    "directions": Cost(overhead=5e4, delay=_AFTER_EASY_PROBLEMS / 10, price=0),
}
COSTS_FOR_MINIMIZERS = COSTS | _PROMPT
# A search for roots has no point to wait for, and Newton's method does most of its pruning.
COSTS_FOR_ROOTS = _PROMPT | {
    "first order": Cost(overhead=3e5, price=0),
    "polynomial": Cost(overhead=5e4, price=0),
    "shaving": Cost(overhead=2e5),
    "newton": Cost(overhead=2e5),
    "relaxation": Cost(overhead=2e5, delay=_AFTER_EASY_PROBLEMS, price=1.2),
    "small boxes": Cost(overhead=5e4, price=0),
    "continua": Cost(overhead=5e4, delay=1e6),
}
# On a larger model the LP is the search, and the steps with dense matrices wait for it to fail.
COSTS_FOR_LARGE = COSTS | {
    "first order": Cost(overhead=3e5, delay=_AFTER_FIRST_POINT, price=0.05),
    "stationarity": Cost(overhead=2e5, delay=3e9, starts_paused=True),
    "lagrangian": Cost(overhead=8e5, delay=1e9, starts_paused=True),
    "relaxation": Cost(overhead=2e5, price=0.1, steers=True),
}
MOST_SMALL_VARIABLES = 60
MOST_DENSE_COLUMNS = 700  # past this, even a model with few variables gets the sparse LP
MOST_PORTFOLIO_VARIABLES = 1600  # past this, points come from decomposition or Ipopt, without an LP
MOST_DENSE_VARIABLES = 200  # for the steps that keep a dense matrix for each box
MOST_TAYLOR_VARIABLES = 12  # a Taylor model keeps such a matrix for each node
INNER_PASSES = 3  # of propagation, within shaving and within a disjunction's alternatives

# The search's own work: for one round, and for one side of one box.
ROUND_WORK, SIDE_WORK = 400_000, 100
ROOT_PASSES = 12  # the most times that the first box is pruned before it is split
GRACE_WORK = 2e8  # what the search for a better point still gets once the lower bound has stalled
RETRY_GROWTH = 1.3  # stalled boxes are pruned again whenever the work has grown by this factor
LAST_RETRIES = 8  # and this many times once no other box is left
FIXED_ALTERNATIVES_WORK = 3e7  # for a first search with each disjunction's alternative fixed
FIRST_EXACT_PROOF_WORK = 1e8  # exact proofs of a point are tried after this, then at each doubling
SYMMETRY_DELAY = 8e7  # a search looks for symmetries after this work, before threads share it
# To use them, it starts again only if it loses little, and the ordering does more than halve it.
MOST_ABANDONED_WORK, MOST_ABANDONED_NODES, FEWEST_COPIES = 4e8, 5000, 3
TIGHT_CLAIM_WORK = 1e9  # what a claim still gets once its margin is within rounding of zero

# For `prove`. The exact reasoning starts after the first work, and may take the second.
WORK_BEFORE_EXACT_REASONING, EXACT_WORK = 3e7, 3e9
MOST_EXACT_NODES = 600  # a larger claim is left to the search
HANDED_OVER_NODES = 600  # what the search gets for a case of the exact reasoning
GLANCE_NODES = 8  # the effort to tell whether a proof leaves points out
FEW_CASES = 8  # a certificate with this many is written without the exact steps


def is_large(system: System) -> bool:
    """Whether a model gets the sparse LP, with its cuts and its heuristics."""
    return len(system.variables) > MOST_SMALL_VARIABLES
