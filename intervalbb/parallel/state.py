"""All that is needed to take a solve up again."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.expressions.conditions import All, Any, Condition
from contractors.expressions.relations import Relation
from contractors.structure.saving import Saved
from intervalbb.model.model import Model
from intervalbb.model.space import Candidate

VERSION = 2


@dataclass(frozen=True)
class PartState:
    """`layout` is the part's presolved model, with the ordering under which `boxes` were pruned.

    `boxes` is None if its search had not begun.
    """

    layout: str | Model
    cutoff: float
    stalled_lower: float
    points: tuple[Candidate | None, Candidate | None]
    boxes: Iterable[Boxes] | None
    thin_lower: float = inf
    tiles: Saved | None = None


@dataclass(frozen=True)
class State:
    """`lower` and `point` can be used even if presolve, or the tolerance, has changed since."""

    fingerprint: str | Model
    tolerances: tuple[float, float, float]
    lower: float
    point: Floats | None
    nodes: int
    parts: list[PartState]
    # Version 1 was written by a search that could prove false bounds, so only its point is of use.
    version: int = 1


def fingerprint(model: Model | str) -> str:
    """A hash of what the model says, however its nodes are numbered. A hash stays as it is."""
    if isinstance(model, str):
        return model
    graph, hashes = model.graph, dict[int | None, str]({None: ""})

    def digest(*parts: object) -> str:
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    for index in graph.reachable(model.roots()):
        op, args, weights, number, name = graph[index]
        inner = [f"{weights[k] if weights else ''}:{hashes[arg]}" for k, arg in enumerate(args)]
        arrange: Callable[[list[str]], list[str]] = sorted if op in ("linear", "multiply") else list
        hashes[index] = digest(op, str(number), name, arrange(inner))

    def of_condition(condition: Condition) -> str:
        if isinstance(condition, Relation):
            return digest(condition.sense, hashes[condition.node])
        assert isinstance(condition, All | Any)
        return digest(isinstance(condition, All), [of_condition(part) for part in condition.parts])

    variables = [
        (hashes[v.node], hashes[v.lower], hashes[v.upper], bool(v.is_integer))
        for v in model.variables
    ]
    conditions = of_condition(All((*model.constraints, *model.disjunctions)))
    groups = [list(map(int, group)) for group in model.symmetric]
    pairs = model.ordering.pairs if model.ordering else []
    return digest(variables, hashes[model.objective], model.maximize, conditions, groups, *pairs)
