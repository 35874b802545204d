"""A problem in exact form: what every reader produces and the solver consumes."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from contractors.expressions.bounds import Bounded
from contractors.expressions.conditions import All, Any, Condition, normalize, relations_in
from contractors.expressions.graph import Graph
from contractors.expressions.region import Region
from contractors.expressions.relations import Relation
from contractors.sets.base import Set
from intervalbb.model.ordering import Ordering


class Variable(NamedTuple):
    """`lower` and `upper` are constant nodes of the graph, or None for an infinite bound."""

    name: str
    node: int
    lower: int | None
    upper: int | None
    is_integer: bool = False


class Alternative(NamedTuple):
    """One part of a disjunction. It has to hold where variable `column` has this `value`."""

    column: int
    value: int
    condition: Condition
    is_nested: bool


@dataclass(frozen=True)
class Model:
    """`objective` is None for a bare system of constraints.

    A feasible point also satisfies all `disjunctions` and lies in all `sets`. `start` has a
    file's initial values. `choices` describe disjunctions that are already among the constraints.
    """

    graph: Graph
    variables: tuple[Variable, ...]
    objective: int | None
    constraints: tuple[Relation, ...] = ()
    maximize: bool = False
    disjunctions: tuple[Any, ...] = ()
    sets: tuple[Set, ...] = ()
    start: Mapping[str, float] = field(default_factory=dict)
    choices: tuple[tuple[Alternative, ...], ...] = ()
    symmetric: tuple[tuple[int, ...], ...] = ()  # the positions of interchangeable groups
    ordering: Ordering | None = None  # from symmetries that were found after presolve

    @property
    def is_plain(self) -> bool:
        """Whether it has only relations. Only then may presolve remove variables or split it."""
        return not (self.disjunctions or self.sets or self.choices or self.symmetric)

    def functions(self) -> list[int]:
        """The nodes of the objective and of all relations."""
        relations = relations_in(All((*self.constraints, *self.disjunctions)))
        return ([] if self.objective is None else [self.objective]) + [r.node for r in relations]

    def roots(self) -> list[int]:
        """The nodes of the functions, the variables and their bounds."""
        ends = (node for variable in self.variables for node in variable[1:4])
        return self.functions() + [node for node in ends if node is not None]

    def mapped(self, image: Mapping[int, int]) -> "Model":
        """The model in which each function is replaced by its image."""

        def moved(condition: Condition) -> Condition:
            if isinstance(condition, Relation):
                return Relation(image[condition.node], condition.sense)
            assert isinstance(condition, All | Any)
            return type(condition)(tuple(map(moved, condition.parts)))

        return replace(
            self,
            objective=None if self.objective is None else image[self.objective],
            constraints=tuple(Relation(image[node], sense) for node, sense in self.constraints),
            disjunctions=tuple(Any(tuple(map(moved, each.parts))) for each in self.disjunctions),
        )

    def region(self) -> Region:
        bounded = [Bounded(*variable[:4]) for variable in self.variables]
        return Region.of_variables(self.graph, bounded, [v.is_integer for v in self.variables])

    def constrained(self, conditions: Iterable[Condition]) -> "Model":
        whole = normalize(self.graph, All(tuple(conditions)))
        relations, disjunctions = list(self.constraints), list(self.disjunctions)
        for part in whole.parts if isinstance(whole, All) else (whole,):
            if isinstance(part, Relation):
                relations.append(part)
            elif isinstance(part, Any) and part.parts:
                disjunctions.append(part)
            elif isinstance(part, Any):
                relations.append(Relation(self.graph.number(1), "<="))
        return replace(self, constraints=tuple(relations), disjunctions=tuple(disjunctions))

    def as_minimization(self) -> "Model":
        """The same problem, to be minimized. It has its own graph and sets, which solves change."""
        graph = self.graph.copy()
        objective = graph.number(0) if self.objective is None else self.objective
        objective = graph.scale(-1 if self.maximize else 1, objective)
        return replace(
            self, graph=graph, objective=objective, maximize=False, sets=deepcopy(self.sets)
        )
