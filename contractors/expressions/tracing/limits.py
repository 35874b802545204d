"""What the variables' bounds say about the nodes of a trace."""

from collections.abc import Mapping
from math import inf

import numpy as np

from contractors.arithmetic.rows import DEFINED
from contractors.expressions.c_domains import Operand
from contractors.expressions.conditions import Condition, select
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Graph
from contractors.expressions.tape import Tape
from contractors.expressions.whole import whole_among

# Enclosing a node takes time in proportion to all that lies below it. After this many nodes in
# all, nothing more is enclosed, which only costs the trace some branches that cannot be taken.
_BUDGET = 100_000


class Limits:
    """`variables` describes each variable's node. One that is missing may be any real number."""

    def __init__(self, graph: Graph, variables: Mapping[int, Operand]) -> None:
        self._graph, self._variables = graph, variables
        self._known: dict[int, tuple[Operand, bool]] = {}
        self._truths: dict[Condition, bool | None] = {}
        self._spent = 0

    def of(self, node: int) -> Operand:
        """What holds of the node wherever it is defined within the bounds."""
        return self._enclose(node)[0]

    def is_defined(self, node: int) -> bool:
        """Whether the node is proved to have a value everywhere within the bounds."""
        return self._graph.is_total[node] or self._enclose(node)[1]

    def truth_of(self, condition: Condition) -> bool | None:
        """The condition's value, if it is proved to be the same everywhere within the bounds."""
        if condition not in self._truths:
            graph = self._graph
            known, is_defined = self._enclose(select(graph, condition, *map(graph.number, (1, 0))))
            self._truths[condition] = known.lo == 1 if is_defined and known.lo == known.hi else None
        return self._truths[condition]

    def _enclose(self, node: int) -> tuple[Operand, bool]:
        if node in self._variables:
            return self._variables[node], True
        if node not in self._known:
            self._known[node] = self._compute(node)
        return self._known[node]

    def _compute(self, node: int) -> tuple[Operand, bool]:
        graph = self._graph
        if self._spent > _BUDGET and graph[node].args:
            return Operand(), False
        nodes = graph.reachable([node])
        self._spent += len(nodes)
        leaves = [index for index in nodes if graph[index].op == "variable"]
        sides = [self._variables.get(leaf, Operand()) for leaf in leaves]
        box = np.array([side[:2] for side in sides], dtype=float).reshape(-1, 2)
        lo, hi, grade = evaluate(Tape(graph, leaves, [node]), box[:, :1], box[:, 1:])
        whole = (leaf for leaf, side in zip(leaves, sides, strict=True) if side.is_whole)
        is_whole = node in whole_among(graph, whole, nodes)
        if not lo.item() <= hi.item():
            return Operand(-inf, inf, is_whole), False
        return Operand(lo.item(), hi.item(), is_whole), grade.item() >= DEFINED
