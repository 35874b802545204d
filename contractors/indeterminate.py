"""Propagation that sees through 0/0, 0 times infinity and the like."""

from functools import cached_property

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.contractor import Contractor
from contractors.expressions.relations import Relation
from contractors.inclusion.refinement import Refinement, is_troubled
from contractors.propagation import Propagator
from contractors.system import System

WORK_PER_EFFORT = 10_000  # of the algebra that builds series


class Singularities:
    """A system, a box around all the points that matter, and the forms that are valid in it."""

    def __init__(self, system: System, box: Boxes) -> None:
        self.system, self.box, self.work = system, box, 0.0
        self.may_have_any = bool(self.shown_by(box).any())

    def shown_by(self, boxes: Boxes) -> np.ndarray:
        """Tells on which boxes some function may be undefined or unbounded."""
        return np.asarray(is_troubled(self.system.values(boxes.lo, boxes.hi)).any(axis=0))

    @cached_property
    def refined(self) -> System:
        """The system with second forms. Its graph is a copy, so it has all the original nodes."""
        system, graph = self.system, self.system.graph.copy()
        refinement = Refinement(graph, system.variables, self.box)
        functions, implied = refinement.refined(system.functions, system.constraints)
        self.work = WORK_PER_EFFORT * refinement.effort
        relations = [*map(Relation, functions, (sense for _, sense in system.constraints))]
        objective = None if system.objective is None else functions[-1]
        whole = system.is_integer.tolist()
        return System(graph, system.variables, relations + implied, objective, whole, system.give)


class SeriesForms(Contractor):
    """It does nothing until a box shows a singularity, since the series are slow to build.

    The forms hold within the box of the `Singularities`, and no point outside that has to be kept.
    """

    def __init__(self, singularities: Singularities) -> None:
        self._singularities, self._is_waiting = singularities, singularities.may_have_any
        self._propagator: Propagator | None = None

    def contract(self, boxes: Boxes) -> None:
        system = self._singularities.system
        if self._is_waiting:
            self.work += len(boxes) * system.values_tape.size
            if self._singularities.shown_by(boxes).any():
                refined = self._singularities.refined
                if refined.functions != system.functions:
                    self._propagator = Propagator(refined)
                self.work += self._singularities.work
                self._is_waiting = False
        if self._propagator:
            before = self._propagator.work
            self._propagator.contract(boxes)
            self.work += self._propagator.work - before
        self.is_idle = not (self._is_waiting or self._propagator)
