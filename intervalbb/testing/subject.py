"""The code under test: its bounds, how it is called, and which of its exceptions are excused."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from contractors.arithmetic.mode import foreign_code, rounding_direction, standard_mode
from contractors.errors import InputError
from contractors.expressions.interval import Interval
from contractors.expressions.names import describe, is_sympy, name_of, shorten
from intervalbb.model.model import Model
from intervalbb.model.problem import Problem, Values, listed
from intervalbb.model.scipy_forms import named_bounds
from intervalbb.testing.counterexample import box_text, point_text
from intervalbb.testing.oracle import Number
from intervalbb.testing.sampling import Sides


class Summary(NamedTuple):
    """The numbers of boxes that a check judged, and that the code under test refused."""

    judged: int
    refused: int


class Refusal(NamedTuple):
    """In place of an answer: the code raised an error of the kind that a bad domain causes."""

    error: Exception


class Box(dict[str, Interval]):
    """An interval for each variable, found by its name or by its SymPy symbol."""

    def __missing__(self, key: object) -> Interval:
        if not is_sympy(key):
            raise KeyError(key)
        return self[name_of(key)]


def check_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {describe(value)}")


def warn_if_idle(summary: Summary, cause: str) -> None:
    """A check that judged no box could not have failed, which its caller should know."""
    if not summary.judged:
        if summary.refused:
            cause = f"the code under test raised an error on {summary.refused} boxes"
        warnings.warn(f"nothing was checked: {cause}", stacklevel=3)


def read_problem(bounds: Mapping[Any, Any], expression: object, constraints: object) -> Problem:
    problem = (Problem if expression is None else Values)(expression, bounds, constraints)
    if not problem.variables:
        raise InputError("the bounds must name at least one variable")
    if problem._unions:
        raise InputError("the bounds must be one interval for each variable, not a union")
    return problem


def limits_of(model: Model) -> Sides:
    """The doubles within each variable's bounds, or the two around them if there are none."""
    region = model.region()
    if region.is_empty:
        raise InputError("the bounds hold no point")
    ends = (part.tolist() for part in (region.lo, region.inner_lo, region.inner_hi, region.hi))
    return tuple(
        (inner_lo + 0.0, inner_hi + 0.0) if inner_lo <= inner_hi else (lo, hi)
        for lo, inner_lo, inner_hi, hi in zip(*ends, strict=True)
    )


class Subject:
    """A user's function of a box, with the model of the expression or constraints behind it."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        bounds: Any,
        expression: object = None,
        constraints: object = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"expected a function of a box to test, not {describe(function)}")
        self._function, self._rounding = function, rounding_direction()
        self.is_positional = not isinstance(bounds, Mapping)
        with standard_mode():
            bounds = named_bounds(bounds, [function, expression, *listed(constraints)])
            problem = read_problem(bounds, expression, constraints)
            self.model, self.names = problem._model, problem.variables
            self.limits = limits_of(self.model)
        self.variables = [variable.node for variable in self.model.variables]

    def box(self, sides: Sides) -> Any:
        """The box as the function gets it: a list if the bounds were one, and otherwise a dict."""
        intervals = [Interval(lo, hi) for lo, hi in sides]
        return intervals if self.is_positional else Box(zip(self.names, intervals, strict=True))

    def point(self, coordinates: Sequence[Any]) -> Any:
        if self.is_positional:
            return list(coordinates)
        return dict(zip(self.names, coordinates, strict=True))

    def box_text(self, sides: Sides) -> str:
        return box_text(None if self.is_positional else self.names, sides)

    def point_text(self, point: Sequence[Number]) -> str:
        return point_text(None if self.is_positional else self.names, point)

    def answer(self, sides: Sides) -> Any:
        """What the function returns, or a Refusal. Any other exception passes on, with the box."""
        box = self.box(sides)
        try:
            with foreign_code(self._rounding):
                return self._function(box)
        except Exception as error:
            # Our Interval refuses no domain. Its errors are about reversed bounds and the like.
            if isinstance(error, ArithmeticError | ValueError) and not isinstance(
                error, InputError
            ):
                return Refusal(error)
            error.add_note(f"box = {self.box_text(sides)}")
            raise


def title_of(source: object) -> str:
    """A short name for an expression, a constraint or a list of them."""
    if isinstance(source, list | tuple):
        return shorten(" and ".join(map(title_of, source)))
    is_formula = isinstance(source, str) or is_sympy(source)
    return shorten(str(source) if is_formula else getattr(source, "__name__", describe(source)))
