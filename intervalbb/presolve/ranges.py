"""What intervals say about a model's nodes before the search starts."""

from collections.abc import Sequence
from functools import cached_property

from contractors.arithmetic.boxes import Boxes
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.tape import Tape
from contractors.propagation import Propagator
from intervalbb.instance import Instance
from intervalbb.model import Model


class Ranges:
    def __init__(self, model: Model) -> None:
        self._model = model

    @cached_property
    def _instance(self) -> Instance:
        return Instance(self._model)

    @cached_property
    def _feasible_box(self) -> Boxes:
        box = self._instance.root()
        if self._model.constraints:
            Propagator(self._instance.system).contract(box)
        return self._instance.root() if box.is_empty()[0] else box

    def within_bounds(self, nodes: Sequence[int]) -> Values:
        """Valid at every point within the variables' bounds."""
        return self._evaluate(nodes, self._instance.root())

    def where_feasible(self, nodes: Sequence[int]) -> Values:
        """Valid at every feasible point."""
        return self._evaluate(nodes, self._feasible_box)

    def _evaluate(self, nodes: Sequence[int], box: Boxes) -> Values:
        tape = Tape(self._model.graph, self._instance.system.variables, nodes)
        return Values(*(part[:, 0] for part in evaluate(tape, box.lo, box.hi)))
