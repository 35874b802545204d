"""What intervals say about a model's nodes before the search starts."""

from collections.abc import Sequence
from functools import cached_property

from contractors.arithmetic.boxes import Boxes
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.tape import Tape
from contractors.propagation import Propagator
from intervalbb.model.model import Model
from intervalbb.model.space import SearchSpace


class Ranges:
    def __init__(self, model: Model) -> None:
        self._model = model

    @cached_property
    def _space(self) -> SearchSpace:
        return SearchSpace(self._model)

    @cached_property
    def _feasible_box(self) -> Boxes:
        box = self._space.root()
        if self._model.constraints:
            Propagator(self._space.system).contract(box)
        return self._space.root() if box.is_empty()[0] else box

    def within_bounds(self, nodes: Sequence[int]) -> Values:
        """Enclosures of the nodes at all points within the variables' bounds."""
        return self._evaluate(nodes, self._space.root())

    def where_feasible(self, nodes: Sequence[int]) -> Values:
        """Enclosures of the nodes at all feasible points."""
        return self._evaluate(nodes, self._feasible_box)

    def _evaluate(self, nodes: Sequence[int], box: Boxes) -> Values:
        tape = Tape(self._model.graph, self._space.system.variables, nodes)
        return Values(*(part[:, 0] for part in evaluate(tape, box.lo, box.hi)))
