"""A problem in exact form: what every reader produces and the solver consumes."""

from dataclasses import dataclass
from typing import NamedTuple

from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation


class Variable(NamedTuple):
    """`lower` and `upper` are constant nodes of the graph, or None for an infinite bound."""

    name: str
    node: int
    lower: int | None
    upper: int | None
    is_integer: bool = False


@dataclass(frozen=True)
class Model:
    """`objective` is None for a bare system of constraints."""

    graph: Graph
    variables: tuple[Variable, ...]
    objective: int | None
    constraints: tuple[Relation, ...] = ()
    maximize: bool = False
