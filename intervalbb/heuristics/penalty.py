"""The continuous quadrant penalty: a smooth function that is zero where the disjunctions hold."""

from collections.abc import Callable

import numpy as np
from gmpy2 import mpq

from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation
from contractors.system import System
from intervalbb.feasibility.gate import Gate
from intervalbb.feasibility.selectors import Selectors
from intervalbb.heuristics.local import LocalSolver
from intervalbb.model.space import SearchSpace

_BETA = 3
# Zeros of the penalty lie this far inside an alternative, as a share of the box.
_MARGIN = mpq(1, 2**16)
_EVALUATIONS = 400


def quadrant_penalty(graph: Graph, a: int, b: int) -> int:
    """Zero unless both are positive; the square of the lesser, blended where they are close.

    With `m <= M` their positive parts, it is `m**2 - max(beta*m - M, 0)**2 / (beta**2 - 1)`.
    """
    zero = graph.number(0)
    a, b = graph.apply("max", a, zero), graph.apply("max", b, zero)
    least, most = graph.apply("min", a, b), graph.apply("max", a, b)
    excess = graph.apply("max", graph.linear(((_BETA, least), (-1, most))), zero)
    return graph.linear(
        ((1, graph.power(least, 2)), (mpq(1, 1 - _BETA**2), graph.power(excess, 2)))
    )


class Penalty:
    """Minimizes the penalty from random starts, under the constraints that have no selector."""

    def __init__(
        self, space: SearchSpace, selectors: Selectors, gate: Gate, should_stop: Callable[[], bool]
    ) -> None:
        self._space, self._gate = space, gate
        model, graph = space.model, space.model.graph
        self._size = size = int(selectors.columns.min())
        hidden = {variable.node for variable in model.variables[size:]}
        plain: list[Relation] = [
            each for each in model.constraints if hidden.isdisjoint(graph.variables_in([each.node]))
        ]
        terms = []
        for start, choice in zip(selectors.starts, model.choices, strict=True):
            if not choice[0].is_nested:  # or else a violation further out covers it
                nodes = selectors.violations[start : start + len(choice)]
                while len(nodes) > 2:
                    nodes = [*nodes[2:], graph.apply("min", *nodes[:2])]
                terms.append(quadrant_penalty(graph, *(graph.scale(1, n, _MARGIN) for n in nodes)))
        is_integer = space.system.is_integer[:size].tolist()
        system = System(graph, space.system.variables[:size], plain, graph.add(*terms), is_integer)
        self._local = LocalSolver(system, should_stop, _EVALUATIONS)

    @property
    def work(self) -> float:
        return self._local.work

    def descend(self, random: np.random.Generator) -> np.ndarray:
        """A point with its selectors set, at which the disjunctions may hold."""
        space, size = self._space, self._size
        point = self._gate.tidy(random.uniform(*space.sampling_box())[:, None])[:, 0]
        bounds = space.inner_lo[:size], space.inner_hi[:size]
        point[:size] = self._local.minimize(point[:size], *bounds, accuracy=0.0)
        return self._gate.tidy(point[:, None])[:, 0]
