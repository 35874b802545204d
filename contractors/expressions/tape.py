"""The tape: part of a graph, flattened into arrays that precompiled kernels interpret."""

from collections.abc import Sequence
from copy import copy, deepcopy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.lanes import VECTOR
from contractors.arithmetic.rows import Flags, Floats, Indices, new_table
from contractors.errors import InputError
from contractors.expressions.graph import Graph
from contractors.expressions.operators import OPERATORS
from contractors.interruption import spend

# Markers that `Program.steps` holds instead of an address: a sum, and a row with nothing to run.
LINEAR, SKIPPED = 0, -1

_MAX_WIDTH = 64
# A table with more rows times lanes than this does not fit in the second-level cache.
_CACHED_LANES = 40_000


class Program(NamedTuple):
    """Row k has the arguments `args[starts[k]:starts[k + 1]]`. The inputs are the first rows."""

    inputs: int
    steps: Indices  # the address of each row's compiled forward step, or LINEAR or SKIPPED
    starts: Indices
    args: Indices
    weights: Floats  # the enclosure of each argument's weight in a sum
    numbers: Floats  # the enclosure of each row's constant term or exponent


class Tape:
    """Computes `outputs` from `inputs`, which may be any nodes. One thread uses it at a time."""

    def __init__(self, graph: Graph, inputs: Sequence[int], outputs: Sequence[int]) -> None:
        self.graph = graph
        self.nodes = [*inputs, *graph.reachable(outputs, inputs)]
        self.row_of = {node: row for row, node in enumerate(self.nodes)}
        self.outputs = np.array([self.row_of[node] for node in outputs], dtype=np.int64)
        self.program = self._flatten(len(inputs))
        self.size = len(self.nodes) + len(self.program.args)
        fitting = _CACHED_LANES // max(len(self.nodes), 1) // VECTOR * VECTOR
        self.width = min(max(fitting, VECTOR), _MAX_WIDTH)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Tape":
        """Copies the graph and drops the table. The other parts never change, and are shared."""
        twin = copy(self)
        twin.graph = deepcopy(self.graph, memo)
        vars(twin).pop("table", None)
        return twin

    def _flatten(self, inputs: int) -> Program:
        steps, starts, args = [SKIPPED] * inputs, [0] * (inputs + 1), list[int]()
        weights, numbers = list[tuple[float, float]](), [(0.0, 0.0)] * inputs
        for index in self.nodes[inputs:]:
            spend(1)
            node = self.graph[index]
            if node.op == "variable":
                raise InputError(f"the symbol {node.name} has no bounds")
            args += map(self.row_of.__getitem__, node.args)
            starts.append(len(args))
            numbers.append(enclose_rational(node.number) if node.number else (0.0, 0.0))
            if node.op == "linear":
                steps.append(LINEAR)
                weights += map(enclose_rational, node.weights)
            else:
                steps.append(OPERATORS[node.op].forward_address)
                weights += [(0.0, 0.0)] * len(node.args)
        indices = [np.array(column, dtype=np.int64) for column in (steps, starts, args)]
        pairs = [np.array(column, dtype=float).reshape(-1, 2) for column in (weights, numbers)]
        return Program._make((inputs, *indices, *pairs))

    @cached_property
    def table(self) -> Floats:
        return new_table(len(self.nodes), self.width)

    @cached_property
    def is_required(self) -> Flags:
        """Flags the rows that are defined wherever the outputs are: all but those in branches."""
        required = set(map(self.nodes.__getitem__, self.outputs))
        for index in reversed(self.nodes[self.program.inputs :]):
            if index in required:
                node = self.graph[index]
                is_conditional = node.op != "linear" and OPERATORS[node.op].is_conditional
                required.update(node.args[:1] if is_conditional else node.args)
        return np.array([index in required for index in self.nodes], dtype=bool)

    @cached_property
    def backward_steps(self) -> Indices:
        steps = np.where(self.is_required, self.program.steps, SKIPPED)
        for row in np.flatnonzero(steps > 0):
            steps[row] = OPERATORS[self.graph[self.nodes[row]].op].backward_address
        return steps
