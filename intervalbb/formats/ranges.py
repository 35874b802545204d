"""What the variables' bounds and types say about the nodes of a model that was just read."""

from collections.abc import Sequence
from math import inf

import numpy as np

from contractors.expressions.bounds import enclose_bound
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.tape import Tape
from intervalbb.model.model import Variable


def enclose_within_bounds(
    graph: Graph, variables: Sequence[Variable], nodes: Sequence[int]
) -> Values:
    """Encloses and grades each node on the box of the variables' bounds."""
    lo, hi = np.empty((2, len(variables), 1))
    for k, variable in enumerate(variables):
        lo[k] = enclose_bound(graph, variable.lower, -inf)[0]
        hi[k] = enclose_bound(graph, variable.upper, inf)[1]
    tape = Tape(graph, [variable.node for variable in variables], nodes)
    return Values(*(part[:, 0] for part in evaluate(tape, lo, hi)))
