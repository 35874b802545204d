"""The problem as a user states it."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, Self, TypeVar

import numpy as np

from contractors.arithmetic.mode import in_standard_mode
from contractors.errors import InputError
from contractors.expressions.array_bounds import indices_among
from contractors.expressions.bounds import Bounded, hull_of, in_some_piece, read_pieces
from contractors.expressions.conditions import Condition
from contractors.expressions.graph import Graph
from contractors.expressions.names import describe, is_array_symbol, is_matrix, is_sympy
from contractors.expressions.reader import Reader, reading
from contractors.notebook import summary_html
from contractors.sets.base import Placed, Set
from contractors.sets.quantifiers import Untraced
from intervalbb.model.functions import FunctionReader, OnArrays, check_no_args, traced_quantifier
from intervalbb.model.listing import lines_of_model
from intervalbb.model.model import Model, Variable
from intervalbb.model.positions import by_position, with_named_start
from intervalbb.model.scipy_forms import is_function, is_python_form, named_bounds, whole_positions
from intervalbb.model.symmetry import with_symmetry

_Outcome = TypeVar("_Outcome")


def listed(given: Any) -> list[Any]:
    """An argument as a list. Users may give a single item, or None, in place of one."""
    if given is None:
        return []
    if isinstance(given, str | bytes | Mapping) or (is_sympy(given) and given.is_Atom):
        return [given]
    if is_array_symbol(given) and not is_matrix(given):
        return [given]  # iterating over an IndexedBase never ends
    if is_matrix(given) and not (hasattr(given, "tolist") or given.is_symbol):
        return [given]  # iterating over a formula in matrices may give nothing at all
    return list(given) if np.iterable(given) else [given]


class Problem:
    """An objective, bounded variables and constraints, as text, from SymPy, or as NumPy code.

    `bounds` maps every variable to `(lower, upper)`, with None for an infinite end, or to SymPy's
    `Union` of intervals and points. `integers` lists the variables that take whole values. A bare
    system has the objective None. `symmetric` lists groups of variables that can trade places.

    With Python functions, `bounds`, `constraints`, `args` and `integrality` may be as in SciPy.
    Bad input raises `InputError`.
    """

    __slots__ = ("_is_positional", "_model", "_unions")
    # The pieces of each variable whose bounds are a union. The model has their hull as its bounds,
    # and one disjunction for each union before all other disjunctions.
    _unions: list[list[Bounded]]
    _is_positional: bool  # the bounds were a list, so results have arrays

    @in_standard_mode
    def __init__(
        self,
        objective: object,
        bounds: Any,
        constraints: Iterable[object] | object = (),
        *,
        maximize: bool = False,
        integers: Iterable[object] = (),
        symmetric: Iterable[object] | None = None,
        args: Any = (),
        integrality: Any = None,
    ) -> None:
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(f"maximize must be True or False, not {describe(maximize)}")
        graph, constraints = Graph(), listed(constraints)
        self._is_positional = not isinstance(bounds, Mapping)
        bounds = named_bounds(bounds, [objective, *constraints])
        pieces = read_pieces(graph, bounds)
        bounded, self._unions = list(map(hull_of, pieces)), [p for p in pieces if len(p) > 1]
        reader = Reader(graph, bounds)
        whole = self._whole_nodes(reader, listed(integers), integrality)
        variables = tuple(Variable(*each, is_integer=each.node in whole) for each in bounded)
        functions = FunctionReader(graph, variables)
        with reading("the objective"):
            if isinstance(objective, OnArrays) or is_function(objective):
                goal: int | None = functions.expression(
                    objective, args, self._worst(bool(maximize))
                )
            else:
                goal = None if objective is None else reader.expression(objective)
                check_no_args(args if goal is not None else ())
        conditions = [in_some_piece(graph, union) for union in self._unions]
        sets, names = [], [each.name for each in bounded]
        for position, constraint in enumerate(constraints):
            with reading(f"constraints[{position}]"):
                if isinstance(constraint, Untraced):
                    sets.append(traced_quantifier(graph, variables, constraint))
                elif isinstance(constraint, Set):
                    Placed(constraint, names)  # which checks that its variables have bounds
                    sets.append(constraint)
                elif isinstance(constraint, OnArrays) or is_python_form(constraint):
                    conditions.append(self._trace_constraint(functions, constraint, args))
                else:
                    conditions.append(self._read_constraint(reader, constraint))
        self._model = Model(
            graph, variables, goal, maximize=bool(maximize), sets=tuple(sets)
        ).constrained(conditions)
        if symmetric is not None:
            self._model = with_symmetry(self._model, symmetric)

    def _read_constraint(self, reader: Reader, constraint: object) -> Condition:
        return reader.condition(constraint)

    def _trace_constraint(self, reader: FunctionReader, constraint: object, _: Any) -> Condition:
        return reader.condition(constraint)

    def _worst(self, maximize: bool) -> int:
        """The sign of the infinity with which the objective may mark a point as forbidden."""
        return -1 if maximize else 1

    def _whole_nodes(self, reader: Reader, integers: list[Any], integrality: Any) -> set[int]:
        nodes, whole = list(reader.names.nodes.values()), set[int]()
        with reading("integers"):
            for key in integers:
                if self._is_positional and isinstance(key, Integral | np.bool_):
                    raise InputError("with a list of bounds, write integrality=[True, False, ...]")
                indices = indices_among(reader.names.nodes, key) if is_array_symbol(key) else []
                whole.update(map(reader.names.node_of, [key[at] for at in indices] or [key]))
        with reading("integrality"):
            marked = [] if integrality is None else whole_positions(integrality, len(nodes))
        return whole.union(nodes[k] for k in marked)

    def _options(self, options: Mapping[str, Any]) -> Mapping[str, Any]:
        return with_named_start(options, self.variables, self._is_positional)

    def _presented(self, outcome: _Outcome) -> _Outcome:
        return by_position(outcome) if self._is_positional else outcome

    @classmethod
    def _from_model(cls, model: Model) -> Self:
        problem = cls.__new__(cls)
        problem._model, problem._unions, problem._is_positional = model, [], False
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

    def _repr_html_(self) -> str:
        return summary_html(repr(self).strip("<>"), lines_of_model(self._model))


class EquationSystem(Problem):
    """A system in which a bare expression, or a matrix of them, is set equal to zero."""

    __slots__ = ()

    def __init__(self, equations: object, bounds: Any, args: Any = ()) -> None:
        if not any(map(is_function, equations := listed(equations))):
            check_no_args(args)
        super().__init__(None, bounds, equations, args=args)

    def _trace_constraint(self, reader: FunctionReader, constraint: object, args: Any) -> Condition:
        return reader.equation(constraint, args)

    def _read_constraint(self, reader: Reader, constraint: object) -> Condition:
        return reader.equation(constraint)


class Values(Problem):
    """A problem in which all the objective's values count, so that none may be infinite."""

    __slots__ = ()

    def _worst(self, maximize: bool) -> int:
        return 0
