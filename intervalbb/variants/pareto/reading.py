"""Reads several objectives, with their bounds and constraints or with a `Problem`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from contractors.expressions.names import describe
from contractors.expressions.reader import Reader, reading
from intervalbb.model.functions import FunctionReader, check_no_args
from intervalbb.model.model import Model
from intervalbb.model.problem import Problem, listed
from intervalbb.model.scipy_forms import is_function, named_bounds


class Source(NamedTuple):
    """A problem, and the keys by which its variables were given, which may be symbols."""

    problem: Problem
    keys: Sequence[Any]

    @classmethod
    def of(
        cls, objectives: list[Any], bounds: Any, constraints: Any, integers: Any, integrality: Any
    ) -> "Source":
        constraints, integers = listed(constraints), listed(integers)
        if isinstance(bounds, Problem):
            if constraints or integers or integrality is not None:
                raise InputError("a Problem has its own constraints and integers")
            return cls(bounds, bounds.variables)
        is_positional = not isinstance(bounds, Mapping)
        if is_positional and any(isinstance(key, int | np.integer) for key in integers):
            raise InputError("with a list of bounds, write integrality=[True, False, ...]")
        bounds = named_bounds(bounds, [*objectives, *constraints])
        problem = Problem(None, bounds, constraints, integers=integers, integrality=integrality)
        problem._is_positional = is_positional
        return cls(problem, list(bounds))

    def model(self) -> Model:
        """With its own graph. Groups that can trade places in one objective may not in another."""
        model = self.problem._model
        return replace(model, graph=model.graph.copy(), objective=None, symmetric=())

    def read(self, model: Model, given: Mapping[str, Any], args: Any, worst: int = 1) -> list[int]:
        """The nodes of expressions, each of which may be a vector. They are given by their role.

        `worst` is the sign of the infinity by which a function marks a forbidden point.
        """
        if not any(map(is_function, given.values())):
            check_no_args(args)
        reader, functions = (
            Reader(model.graph, self.keys),
            FunctionReader(model.graph, model.variables),
        )
        nodes = []
        for role, each in given.items():
            with reading(role):
                if is_function(each):
                    nodes += functions.array(each, args, worst).ravel().tolist()
                elif isinstance(each, str) and (node := reader.names.find(each)) is not None:
                    nodes.append(node)  # a file's names need not be valid text
                else:
                    nodes += reader.array(each).ravel().tolist()
        return nodes


def tolerances(tol: Any, count: int) -> Floats:
    try:
        numbers = np.broadcast_to(np.asarray(tol), count)
    except ValueError:
        numbers = np.array([None])
    if numbers.dtype.kind not in "iuf" or not ((numbers >= 1e-150) & (numbers <= 1e150)).all():
        wanted = f"a positive number from 1e-150 to 1e150, or one for each of {count} objectives"
        raise InputError(f"tol must be {wanted}, not {describe(tol)}")
    return numbers.astype(float)
