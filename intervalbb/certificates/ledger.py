"""Writes a certificate step by step. A step is written only after the checker has accepted it."""

import json
from collections.abc import Callable, Iterable
from typing import Any

from contractors.expressions import conditions
from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation
from intervalbb.checker.case import Case
from intervalbb.checker.intervals import Rejected
from intervalbb.checker.proof import TITLE, Proof
from intervalbb.model.model import Model

_POWERS = ("square", "sqrt", "integer_power", "real_power")


class Ledger:
    def __init__(self, graph: Graph, write: Callable[[str], object], version: int = 1) -> None:
        self.graph, self.proof, self._write = graph, Proof(version), write
        self.ids: dict[int, int] = {}  # the checker's number for each of our nodes
        self._record([TITLE, version])

    @property
    def case(self) -> Case:
        return self.proof.cases[-1]

    def _record(self, step: Iterable[Any]) -> None:
        self._write(json.dumps(list(step), separators=(",", ":"), allow_nan=False) + "\n")

    def take(self, *step: Any) -> None:
        self.proof.step(*step)
        self._record(step)

    def attempt(self, *step: Any, is_worth: Callable[[Case], bool] = lambda _: True) -> bool:
        """Writes the step if it is valid, and empties the case or `is_worth`. Else undoes it."""
        before = self.case
        self.proof.cases[-1], steps = before.copy(), self.proof.steps_in_case
        try:
            self.proof.step(*step)
            is_kept = self.case.is_empty or is_worth(self.case)
        except (Rejected, RecursionError):
            is_kept = False
        if is_kept:
            self._record(step)
        else:
            self.proof.cases[-1], self.proof.steps_in_case = before, steps
        return is_kept

    def id_of(self, root: int) -> int:
        """The checker's number for a node. First writes the nodes that the checker lacks."""
        pending = [root]
        while root not in self.ids:
            op, args, weights, number, name = self.graph[pending[-1]]
            args = () if name == "pi" else args
            if missing := [arg for arg in args if arg not in self.ids]:
                pending += missing[::-1]
                continue
            if (index := pending.pop()) in self.ids:
                continue
            ids = [self.ids[arg] for arg in args]
            line: list[Any]
            if op == "linear":
                terms = ([str(w), k] for w, k in zip(weights, ids, strict=True))
                line = ["sum", str(number), *terms]
            elif op in _POWERS:
                line = ["power", *ids, str(number)]
            else:
                line = [op, name] if op == "variable" else ["pi"] if name == "pi" else [op, *ids]
            self.ids[index] = len(self.proof.graph.nodes)
            self.take("node", self.ids[index], *line)
        return self.ids[root]

    def state(self, model: Model) -> None:
        """Writes the model's variables, bounds and constraints to the certificate."""
        for variable in model.variables:
            self.id_of(variable.node)
        for _, node, lower, upper, is_integer in model.variables:
            ends = (None if end is None else self.id_of(end) for end in (lower, upper))
            self.take("bounds", self.ids[node], *ends, "integer" if is_integer else "real")
        for condition in conditions.All((*model.constraints, *model.disjunctions)).parts:
            self.take("require", self._condition(condition))

    def _condition(self, condition: conditions.Condition) -> list[Any]:
        if isinstance(condition, Relation):
            return [condition.sense, self.id_of(condition.node)]
        assert isinstance(condition, conditions.All | conditions.Any)
        word = "and" if isinstance(condition, conditions.All) else "or"
        return [word, *map(self._condition, condition.parts)]
