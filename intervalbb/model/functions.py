"""Reads the objectives and constraints that are Python functions, or SciPy's objects."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from inspect import Parameter, signature
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.rows import Indices
from contractors.errors import InputError
from contractors.expressions.bounds import Bounded
from contractors.expressions.c_domains import Operand
from contractors.expressions.conditions import All, Condition, normalize
from contractors.expressions.graph import Graph
from contractors.expressions.names import spelling
from contractors.expressions.region import Region
from contractors.expressions.relations import Relation
from contractors.expressions.tracing import Checked
from contractors.sets.algebra import set_of
from contractors.sets.base import Set
from contractors.sets.quantifiers import Untraced
from intervalbb.model.model import Variable
from intervalbb.model.scipy_forms import between, is_scipys, linear_rows, parts_of_dict


class OnArrays(NamedTuple):
    """A Python form whose arrays are these slices of the variables, and not one of them all."""

    source: Any
    arrays: tuple[slice, ...]


class FunctionReader:
    """A function gets the variables as one array, or one by one if its parameters are their names.

    If `inputs` is given, the function gets these nodes in place of the first variables.
    """

    def __init__(
        self, graph: Graph, variables: Sequence[Variable], inputs: Sequence[int] = ()
    ) -> None:
        self._graph, self._variables = graph, variables
        self._inputs = np.array(inputs or [v.node for v in variables], dtype=np.int64)

    def expression(self, source: Any, args: Any = (), worst: int = 0) -> int:
        """`worst` is the sign of the infinity that marks a forbidden point, if there is one."""
        nodes = self._checked(source, args).values(worst)
        if nodes.size != 1:
            raise InputError(f"it must return one number, not an array of shape {nodes.shape}")
        return int(nodes.item())

    def array(self, source: Any, args: Any = (), worst: int = 0) -> Indices:
        return self._checked(source, args).values(worst)

    def condition(self, source: Any, args: Any = ()) -> Condition:
        graph = self._graph
        form, arrays = source if isinstance(source, OnArrays) else (source, (slice(None),))
        if is_scipys(form, "Bounds"):
            return between(graph, self._inputs[arrays[0]].tolist(), form.lb, form.ub)
        if is_scipys(form, "LinearConstraint"):
            rows = linear_rows(graph, form.A, self._inputs[arrays[0]].tolist())
            return between(graph, list(rows), form.lb, form.ub)
        if is_scipys(form, "NonlinearConstraint"):
            return between(graph, self._entries(OnArrays(form.fun, arrays), ()), form.lb, form.ub)
        if callable(form):
            return self._checked(source, args).condition()
        function, own_args, upper = parts_of_dict(form)
        return between(graph, self._entries(OnArrays(function, arrays), own_args), 0, upper)

    def equation(self, source: Any, args: Any = ()) -> Condition:
        """As `condition`, but each number that a bare function returns is set equal to zero."""
        if not callable(source):
            return self.condition(source)
        if (checked := self._checked(source, args)).returns_truths:
            return checked.condition()
        return All(tuple(Relation(node, "==") for node in checked.values().ravel().tolist()))

    def _entries(self, source: Any, args: Any) -> list[int]:
        return self._checked(source, args).values().ravel().tolist()

    def _checked(self, source: Any, args: Any) -> Checked:
        function, arrays = source if isinstance(source, OnArrays) else (source, (slice(None),))
        if not callable(function):
            raise InputError(f"expected a function, not a {type(function).__name__}")
        names = [variable.name for variable in self._variables[: len(self._inputs)]]
        places = {names[k]: k for array in arrays for k in range(len(names))[array]}
        parameters = parameters_of(function)[: len(places)]
        inputs: list[Any] = [self._inputs[array] for array in arrays]
        if sorted(parameters) == sorted(places):
            inputs = [int(self._inputs[places[name]]) for name in parameters]
        return Checked(self._graph, _with_args(function, args), inputs, self._sides())

    def _sides(self) -> dict[int, Operand]:
        variables = self._variables
        bounded, is_whole = [Bounded(*v[:4]) for v in variables], [v.is_integer for v in variables]
        region = Region.of_variables(self._graph, bounded, is_whole)
        sides = zip(variables, region.lo.tolist(), region.hi.tolist(), strict=True)
        return {v.node: Operand(min(lo, hi), max(lo, hi), v.is_integer) for v, lo, hi in sides}


def traced_quantifier(graph: Graph, variables: Sequence[Variable], quantifier: Untraced) -> Set:
    """Its function gets the variables and the parameters as two arrays, or one by one by name."""
    graph, size = graph.copy(), len(variables)
    parameters = [Variable(*each) for each in quantifier.declared.placed_in(graph)]
    for name in {spelling(v.name) for v in variables} & {spelling(p.name) for p in parameters}:
        raise InputError(f"{name} is both a variable and a parameter")
    source = OnArrays(quantifier.function, (slice(size), slice(size, None)))
    condition = FunctionReader(graph, (*variables, *parameters)).condition(source)
    return quantifier.close(set_of(graph, normalize(graph, condition)))


def parameters_of(function: Any, required_only: bool = False) -> list[str]:
    with suppress(TypeError, ValueError):
        parameters = list(signature(function).parameters.values())
        parameters = [p for p in parameters if p.default is p.empty or not required_only]
        return [each.name for each in parameters if each.kind <= Parameter.POSITIONAL_OR_KEYWORD]
    return []


def _with_args(function: Callable[..., object], args: Any) -> Callable[..., object]:
    extra = args if isinstance(args, tuple) else (args,)  # as in SciPy

    def call(*variables: Any) -> object:
        return function(*variables, *extra)

    vars(call)["__wrapped__"] = function  # for messages
    return call


def check_no_args(args: Any) -> None:
    if not (isinstance(args, tuple) and not args):
        raise InputError("args are for a Python function, and none was given")
