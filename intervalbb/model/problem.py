"""The problem as a user states it."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from contractors.arithmetic.mode import in_standard_mode
from contractors.errors import InputError
from contractors.expressions.bounds import read_bounds
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe, is_sympy
from contractors.expressions.reader import Reader, reading
from contractors.sets.base import Placed, Set
from intervalbb.model.model import Model, Variable
from intervalbb.model.symmetry import with_symmetry


def listed(given: Any) -> list[Any]:
    """An argument as a list. Users may give a single item, or None, in place of one."""
    if given is None:
        return []
    if isinstance(given, str | bytes | Mapping) or (is_sympy(given) and given.is_Atom):
        return [given]
    return list(given) if np.iterable(given) else [given]


class Problem:
    """An objective, bounded variables and constraints, each as text or from SymPy.

    `bounds` maps every variable to `(lower, upper)`, with None for an infinite end. `integers`
    lists the variables that take whole values. A bare system has the objective None.
    `symmetric` lists groups of variables that can trade places. Bad input raises `InputError`.
    """

    __slots__ = ("_model",)

    @in_standard_mode
    def __init__(
        self,
        objective: object,
        bounds: Mapping[Any, Any],
        constraints: Iterable[object] | object = (),
        *,
        maximize: bool = False,
        integers: Iterable[object] = (),
        symmetric: Iterable[object] | None = None,
    ) -> None:
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(f"maximize must be True or False, not {describe(maximize)}")
        graph = Graph()
        bounded = read_bounds(graph, bounds)
        reader = Reader(graph, bounds)
        with reading("integers"):
            whole = set(map(reader.names.node_of, listed(integers)))
        with reading("the objective"):
            goal = None if objective is None else reader.expression(objective)
        conditions, sets, names = [], [], [each.name for each in bounded]
        for position, constraint in enumerate(listed(constraints)):
            with reading(f"constraints[{position}]"):
                if isinstance(constraint, Set):
                    Placed(constraint, names)  # which checks that its variables have bounds
                    sets.append(constraint)
                else:
                    conditions.append(reader.condition(constraint))
        variables = tuple(Variable(*each, is_integer=each.node in whole) for each in bounded)
        self._model = Model(
            graph, variables, goal, maximize=bool(maximize), sets=tuple(sets)
        ).constrained(conditions)
        if symmetric is not None:
            self._model = with_symmetry(self._model, symmetric)

    @classmethod
    def _from_model(cls, model: Model) -> Self:
        problem = cls.__new__(cls)
        problem._model = model
        return problem

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables' names, in the order of `bounds`."""
        return tuple(variable.name for variable in self._model.variables)

    def __repr__(self) -> str:
        model = self._model
        task = "system" if model.objective is None else "maximize" if model.maximize else "minimize"
        constraints = len(model.constraints) + len(model.disjunctions) + len(model.sets)
        counts = (len(model.variables), "variable"), (constraints, "constraint")
        sizes = ", ".join(f"{count} {noun}{'' if count == 1 else 's'}" for count, noun in counts)
        return f"<Problem: {task}, {sizes}>"
