"""How `prove` shares its effort. Work is counted in the search's units of about a nanosecond."""

WORK_BEFORE_EXACT_REASONING = 3e7
# The most that one attempt at exact reasoning may take: beside the search, and once that has ended.
EXACT_WORK, LAST_EXACT_WORK = 4e9, 1.6e10
TIGHT_CLAIM_WORK = 1e9  # what the search still gets once the margin is within rounding of zero

# While the least margin found is above this, exact reasoning gets a multiple of the search's work.
CLEAR_MARGIN = 1e-10
# The first multiple is for a finite box with many sides, where the search is by far the likelier to
# end. Otherwise a singular point is more often what keeps it open. With one variable that is nearly
# always so, and exact reasoning gets all that it may take.
MINOR_SHARE, MAJOR_SHARE, MANY_VARIABLES = 0.12, 15.0, 3
ATTEMPT_GROWTH = 4.0  # an attempt that ran out of work is repeated when it can have this much more
LEAST_EXACT_WORK = 3e7  # a smaller attempt would not repay its set-up

MOST_EXACT_NODES = 600  # a larger claim is left to the search
HANDED_OVER_NODES = 600  # what the search gets for a case of the exact reasoning
THOROUGH_NODES = 10_000  # and for what is left once the places that touch are cut out
SET_UP_WORK = 1e7  # of such a search, besides its pruning
# To tell whether a proof leaves points out, one search gets this many nodes. Its set-up can cost as
# much as the proof did, so a larger expression is only evaluated.
GLANCE_NODES, GLANCED_SIZE = 8, 25

# A certificate with so few cases is written in the plain steps, which more checkers can read.
FEW_CASES = 8
# For each further case exact reasoning gets this work: with one variable, and with several.
WORK_PER_CASE = EXACT_WORK, 2e6
