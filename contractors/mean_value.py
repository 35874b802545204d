"""Contraction by the mean-value forms of a system's functions."""

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED
from contractors.contractor import Contractor
from contractors.expressions.evaluation import Values
from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation
from contractors.propagation import Propagator
from contractors.system import System


class MeanValue(Contractor):
    """Propagates on `f(c) + sum(slope * (x - c))`; `c`, `f(c)` and the slopes are inputs too."""

    def __init__(self, system: System) -> None:
        self._system, graph, size = system, Graph(), len(system.variables)
        is_kept = ~system.is_linear
        is_kept[len(system.constraints) :] = True
        self._functions = np.flatnonzero(is_kept)
        self._entries = np.flatnonzero(is_kept[system.jacobian.rows])
        counts = (size, size, len(self._functions), len(self._entries))
        points, centres, values, slopes = (
            [graph.variable(f"{kind}{k}") for k in range(count)]
            for kind, count in zip("xcfg", counts, strict=True)
        )
        steps = list(map(graph.subtract, points, centres))
        terms = {k: [value] for k, value in zip(self._functions.tolist(), values, strict=True)}
        for entry, slope in zip(self._entries, slopes, strict=True):
            step = steps[system.jacobian.columns[entry]]
            terms[system.jacobian.rows[entry]].append(graph.multiply(slope, step))
        forms = {k: graph.add(*parts) for k, parts in terms.items()}
        objective = forms.pop(len(system.constraints), None)
        relations = [Relation(form, system.constraints[k].sense) for k, form in forms.items()]
        inputs = points + centres + values + slopes
        form_system = System(graph, inputs, relations, objective, give=system.give)
        self._forms = Propagator(form_system, max_passes=1)

    def contract(self, boxes: Boxes) -> None:
        self.contract_with(boxes, self._system.values_and_slopes(boxes.lo, boxes.hi)[1])

    def contract_with(self, boxes: Boxes, slopes: Values) -> None:
        """As `contract`, given `slopes` that enclose the Jacobian's entries on the boxes."""
        size, before = len(self._system.variables), self._forms.work
        centres = boxes.centres()[:size]
        values = self._system.values(centres, centres)
        # An infinite slope times `x - c = 0` gives zero, so an unproved `f(c)` is made infinite.
        is_known = values.grade[self._functions] >= DEFINED
        value_lo = np.where(is_known, values.lo[self._functions], -np.inf)
        value_hi = np.where(is_known, values.hi[self._functions], np.inf)
        slope_lo, slope_hi = slopes.lo[self._entries], slopes.hi[self._entries]
        lo = np.concatenate((boxes.lo[:size], centres, value_lo, slope_lo, boxes.lo[size:]))
        hi = np.concatenate((boxes.hi[:size], centres, value_hi, slope_hi, boxes.hi[size:]))
        self._forms.contract(Boxes(lo, hi))
        rest = len(lo) - (len(boxes.lo) - size)
        boxes.lo[:size], boxes.lo[size:] = lo[:size], lo[rest:]
        boxes.hi[:size], boxes.hi[size:] = hi[:size], hi[rest:]
        self.work += self._forms.work - before + len(boxes) * self._system.values_tape.size
