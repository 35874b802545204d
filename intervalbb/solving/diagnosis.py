"""Says where a search is stuck, and what the user can try. It proves nothing."""

from collections.abc import Iterable, Sequence

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import CONTINUOUS, DEFINED
from contractors.expressions.evaluation import evaluate
from contractors.expressions.show import show
from contractors.expressions.tape import Tape
from contractors.inclusion.refinement import VAST
from intervalbb.model.space import SearchSpace
from intervalbb.solving.parts import PartSearch

_MOST_NAMED = 4
_TINY = 1e-100  # a place this near to zero is shown as zero


def where_stuck(parts: Iterable[PartSearch], only_singular: bool = False) -> str | None:
    """For the open box with the least bound. With `only_singular`, None at an ordinary place."""
    for part in parts:
        if len(boxes := part.open_boxes()):
            return _described(part.space, boxes.take(boxes.lo[-1].argsort()[:1]), only_singular)
    return None


def _described(space: SearchSpace, box: Boxes, only_singular: bool) -> str | None:
    graph, variables = space.model.graph, space.system.variables
    nodes = graph.reachable(space.system.functions)
    lo, hi, grade = (row[:, 0] for row in evaluate(Tape(graph, variables, nodes), box.lo, box.hi))
    is_far = np.maximum(box.lo[:-1, 0], -box.hi[:-1, 0]) > VAST
    far = [variable for variable, flag in zip(variables, is_far, strict=True) if flag]
    is_unbounded = (np.maximum(-lo, hi) > 1 / _TINY) & (lo <= hi)
    faults = (
        (is_unbounded, "is unbounded or overflows", "a bound or a constraint that keeps away"),
        ((grade < DEFINED) & (lo <= hi), "is at the edge of its domain", "a bound that keeps away"),
        ((grade < CONTINUOUS) & (lo < hi), "jumps", "solving each side of the jump apart, away"),
    )
    for flags, fault, advice in faults:
        for node in (nodes[k] for k in np.flatnonzero(flags) if graph[nodes[k]].args):
            under = graph.variables_in([node])
            if beyond := [variable for variable in under if variable in far]:
                remedy = f"try a finite bound on {graph[beyond[0]].name}"
            else:
                remedy = f"try {advice} from there"
            return f"{_place(space, box, under)}, where {show(graph, node, 60)} {fault}: {remedy}"
    if far:
        return f"{_place(space, box, far)}: try a finite bound on {graph[far[0]].name}"
    if only_singular:
        return None
    return f"{_place(space, box, variables)}, where doubles are too coarse: try a wider tolerance"


def _place(space: SearchSpace, box: Boxes, variables: Sequence[int]) -> str:
    words = []
    for variable in variables:
        name, column = space.model.graph[variable].name, space.system.column_of[variable]
        value = centre_of(box.lo[column], box.hi[column]).item()
        if abs(value) > VAST and abs((box.hi if value > 0 else box.lo)[column, 0]) > 1e30:
            words.append(f"{name} -> {'-' * (value < 0)}infinity")
        elif not name.startswith("#"):
            words.append(f"{name} = {0 if abs(value) < _TINY else value:.6g}")
    return "near " + ", ".join(words[:_MOST_NAMED]) + ", ..." * (len(words) > _MOST_NAMED)
