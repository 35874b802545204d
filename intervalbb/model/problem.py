"""The problem as a user states it."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from contractors.arithmetic.mode import in_standard_mode
from contractors.errors import InputError
from contractors.expressions.bounds import Bounded, hull_of, in_some_piece, read_pieces
from contractors.expressions.conditions import Condition
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe, is_matrix, is_sympy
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
    if is_matrix(given) and not (hasattr(given, "tolist") or given.is_symbol):
        return [given]  # iterating over a formula in matrices may give nothing at all
    return list(given) if np.iterable(given) else [given]


class Problem:
    """An objective, bounded variables and constraints, each as text or from SymPy.

    `bounds` maps every variable to `(lower, upper)`, with None for an infinite end, or to SymPy's
    `Union` of intervals and points. `integers` lists the variables that take whole values. A bare
    system has the objective None. `symmetric` lists groups of variables that can trade places.
    Bad input raises `InputError`.
    """

    __slots__ = ("_model", "_unions")
    # The pieces of each variable whose bounds are a union. The model has their hull as its bounds,
    # and one disjunction for each union before all other disjunctions.
    _unions: list[list[Bounded]]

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
        pieces = read_pieces(graph, bounds)
        bounded, self._unions = list(map(hull_of, pieces)), [p for p in pieces if len(p) > 1]
        reader = Reader(graph, bounds)
        with reading("integers"):
            whole = set(map(reader.names.node_of, listed(integers)))
        with reading("the objective"):
            goal = None if objective is None else reader.expression(objective)
        conditions = [in_some_piece(graph, union) for union in self._unions]
        sets, names = [], [each.name for each in bounded]
        for position, constraint in enumerate(listed(constraints)):
            with reading(f"constraints[{position}]"):
                if isinstance(constraint, Set):
                    Placed(constraint, names)  # which checks that its variables have bounds
                    sets.append(constraint)
                else:
                    conditions.append(self._read_constraint(reader, constraint))
        variables = tuple(Variable(*each, is_integer=each.node in whole) for each in bounded)
        self._model = Model(
            graph, variables, goal, maximize=bool(maximize), sets=tuple(sets)
        ).constrained(conditions)
        if symmetric is not None:
            self._model = with_symmetry(self._model, symmetric)

    def _read_constraint(self, reader: Reader, constraint: object) -> Condition:
        return reader.condition(constraint)

    @classmethod
    def _from_model(cls, model: Model) -> Self:
        problem = cls.__new__(cls)
        problem._model, problem._unions = model, []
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


class EquationSystem(Problem):
    """A system in which a bare expression, or a matrix of them, is set equal to zero."""

    __slots__ = ()

    def __init__(self, equations: object, bounds: Mapping[Any, Any]) -> None:
        super().__init__(None, bounds, equations)

    def _read_constraint(self, reader: Reader, constraint: object) -> Condition:
        return reader.equation(constraint)
