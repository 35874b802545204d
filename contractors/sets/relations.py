"""The sets of relations, contracted by propagation and mean-value forms."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED, Flags, Floats
from contractors.contractor import Contractor
from contractors.expressions.conditions import Condition
from contractors.expressions.graph import Graph, Rational
from contractors.expressions.names import spelling
from contractors.expressions.relations import Relation
from contractors.mean_value import MeanValue
from contractors.propagation import Propagator
from contractors.sets.base import Set
from contractors.sets.formulas import copied, with_exact_radicands
from contractors.system import System


class RelationSet(Set):
    def __init__(self, graph: Graph, relation: Relation) -> None:
        self._graph, self._relation = graph, relation
        self._inputs = graph.variables_in([relation.node])
        self.variables = tuple(graph[node].name for node in self._inputs)

    def __getstate__(self) -> dict[str, object]:
        """Leaves out the tapes: they hold code addresses that are invalid in another process."""
        return {k: v for k, v in vars(self).items() if k not in ("_system", "_contractors")}

    @cached_property
    def _system(self) -> System:
        node, sense = self._relation
        relation = Relation(with_exact_radicands(self._graph, node), sense)
        return System(self._graph, self._inputs, [relation])

    @cached_property
    def _contractors(self) -> Sequence[Contractor]:
        """One HC4 pass gives the hull unless a non-constant node is used more than once."""
        graph = self._graph
        nodes = graph.reachable([self._relation.node])
        uses = Counter(arg for index in nodes for arg in graph[index].args)
        if all(count == 1 or graph.is_constant[node] for node, count in uses.items()):
            return [Propagator(self._system, max_passes=1)]
        return [Propagator(self._system, max_passes=2), MeanValue(self._system)]

    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        if not self.variables:
            least, most, _ = (end[0] for end in self._system.values(lo, hi))
            sense = self._relation.sense
            may_be_below = least < 0 if sense == "<" else least <= 0
            return np.asarray(may_be_below & ((most >= 0) | (sense != "==")))
        for contractor in self._contractors:
            contractor.contract(Boxes(lo, hi))
        return np.asarray((lo <= hi).all(axis=0))

    def _opposite(self) -> Set:
        return _Violations(self)

    def _condition(self, graph: Graph, nodes: Mapping[str, int]) -> Condition:
        image = {node: nodes[spelling(self._graph[node].name)] for node in self._inputs}
        return Relation(
            copied(self._graph, self._relation.node, graph, image), self._relation.sense
        )

    def _eased(self, margin: Rational) -> Set:
        graph, (node, sense) = self._graph.copy(), self._relation
        if sense == "==":
            node, sense = graph.apply("abs", node), "<="
        return RelationSet(graph, Relation(graph.scale(1, node, -margin), sense))


class _Violations(Set):
    """The complement of a relation's set: the points where it is false or undefined."""

    def __init__(self, holds: RelationSet) -> None:
        self._holds, self.variables = holds, holds.variables
        graph, (node, sense) = holds._graph, holds._relation
        opposite = Relation(graph.scale(-1, node), "<=" if sense == "<" else "<")
        self._fails = None if sense == "==" else RelationSet(graph, opposite)
        self._is_total = graph.is_total[node]

    def _narrow(self, lo: Floats, hi: Floats) -> Flags:
        if self._fails is not None and self._is_total:
            return self._fails._narrow(lo, hi)
        least, most, grade = (end[0] for end in self._holds._system.values(lo, hi))
        is_doubtful = grade < DEFINED
        if self._fails is None:
            return is_doubtful | (least != 0) | (most != 0)
        new_lo, new_hi = lo.copy(), hi.copy()
        is_alive = self._fails._narrow(new_lo, new_hi)
        np.copyto(lo, new_lo, where=~is_doubtful)
        np.copyto(hi, new_hi, where=~is_doubtful)
        return is_alive | is_doubtful

    def _opposite(self) -> Set:
        return self._holds

    def _condition(self, graph: Graph, nodes: Mapping[str, int]) -> Condition | None:
        if self._fails is None or not self._is_total:
            return None
        return self._fails._condition(graph, nodes)

    def _eased(self, margin: Rational) -> Set:
        return ~self._holds._eased(-margin)
