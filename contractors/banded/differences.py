"""Gives a variable of its own to each sum of variables inside a nonlinear term.

A difference of neighbours, which stands for a derivative, is far narrower than their sides suggest.
As a variable it gets its own range, and its own slope in each linearization.
"""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.expressions.evaluation import evaluate
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from contractors.system import System


class Extension(NamedTuple):
    """The zeros of `system` are the original's zeros, each followed by its values of `sums`."""

    system: System
    size: int  # of the original
    sums: list[int]

    def tape_of_sums(self) -> Tape:
        return Tape(self.system.graph, self.system.variables[: self.size], self.sums)


def extended(boxes: Boxes, sums: Tape) -> Boxes:
    """The variables' sides, followed by the sums' ranges."""
    size, values = sums.program.inputs, evaluate(sums, boxes.lo, boxes.hi)
    return Boxes(np.vstack((boxes.lo[:size], values.lo)), np.vstack((boxes.hi[:size], values.hi)))


def with_differences(system: System) -> Extension | None:
    """None if the equations have no such sum."""
    graph, equations = system.graph, [node for node, sense in system.constraints if sense == "=="]

    def is_sum(index: int) -> bool:
        node = graph[index]
        is_flat = all(arg in system.column_of for arg in node.args)
        return node.op == "linear" and len(node.args) > 1 and is_flat

    terms = (graph[index] for index in graph.reachable(equations))
    sums = sorted({arg for t in terms if t.op != "linear" for arg in t.args if is_sum(arg)})
    if not sums:
        return None
    graph = graph.copy()
    names = {index: graph.variable(f"#sum{index}") for index in sums}
    functions = graph.substitute(equations, names)
    functions += [graph.subtract(name, index) for index, name in names.items()]
    relations = [Relation(function, "==") for function in functions]
    variables = [*system.variables, *names.values()]
    return Extension(System(graph, variables, relations), len(system.variables), sums)
