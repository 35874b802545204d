"""A model with some variables replaced by expressions in the others."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.expressions.precise import enclose_tightly
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model
from intervalbb.model.space import Candidate


@dataclass(frozen=True)
class Reduction:
    """Each feasible point of `model` gives one of `original`, with the same value."""

    original: Model
    model: Model
    definitions: Mapping[int, int] = field(default_factory=dict)
    periods: Mapping[int, float] = field(default_factory=dict)  # of variables that were cut to one

    def substitute(
        self, definitions: Mapping[int, int], solved: Container[int] = ()
    ) -> "Reduction":
        """Replaces variables, whose bounds become constraints. No definition may use another.

        `solved` has the equalities that hold wherever the definitions are defined.
        """
        model, graph = self.model, self.model.graph
        constraints = [r for r in model.constraints if r.sense != "==" or r.node not in solved]
        for variable in model.variables:
            if variable.node in definitions:
                if not graph.is_total[definitions[variable.node]]:
                    domain = graph.scale(0, definitions[variable.node], -1)
                    constraints.append(Relation(domain, "<="))
                for smaller, larger in (
                    (variable.lower, variable.node),
                    (variable.node, variable.upper),
                ):
                    if smaller is not None and larger is not None:
                        constraints.append(Relation(graph.subtract(smaller, larger), "<="))
        assert model.objective is not None
        roots = [model.objective, *(node for node, _ in constraints), *self.definitions.values()]
        objective, *nodes = graph.substitute(roots, definitions)
        reduced = replace(
            model,
            variables=tuple(v for v in model.variables if v.node not in definitions),
            objective=objective,
            constraints=tuple(map(Relation, nodes, (sense for _, sense in constraints))),
        )
        earlier = dict(zip(self.definitions, nodes[len(constraints) :], strict=True))
        return Reduction(self.original, reduced, {**earlier, **definitions})

    def project(self, point: Floats) -> Floats:
        """A point of the original, in the variables that are left."""
        kept = {variable.node for variable in self.model.variables}
        point = point[np.array([v.node in kept for v in self.original.variables], dtype=bool)]
        region = self.model.region() if self.periods else None
        for k, variable in enumerate(self.model.variables):
            if region and variable.node in self.periods:
                point[k] = region.lo[k] + (point[k] - region.lo[k]) % self.periods[variable.node]
        return point

    def restore(self, candidate: Candidate) -> Candidate:
        """The candidate in the original variables."""
        if not self.definitions:
            return candidate
        inputs = [variable.node for variable in self.model.variables]
        outputs = [self.definitions.get(v.node, v.node) for v in self.original.variables]
        point, graph = candidate.point, self.model.graph
        lo, hi, _ = around = enclose_tightly(graph, inputs, outputs, point, point)
        restored = np.where(lo == hi, lo, 0.5 * lo + 0.5 * hi)
        if not candidate.witness:
            return Candidate(restored, candidate.value, None)
        if (candidate.witness[0] < candidate.witness[1]).any():
            around = enclose_tightly(graph, inputs, outputs, *candidate.witness)
        return Candidate(restored, candidate.value, (around.lo, around.hi))
