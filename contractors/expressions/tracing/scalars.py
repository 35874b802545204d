"""The traced number that the user's code sees, and ufuncs on single numbers."""

from collections.abc import Callable
from math import isfinite
from numbers import Number, Real
from typing import Any, ClassVar

import numpy as np

from contractors.expressions import conditions
from contractors.expressions.conditions import All, Condition, Not, compare
from contractors.expressions.relations import Relation
from contractors.expressions.tracing.choices import choose
from contractors.expressions.tracing.operations import NAMES, operate
from contractors.expressions.tracing.run import Run, active_run, fatal_errors, refuse
from contractors.expressions.tracing.undefined import is_infinite_somewhere, is_nan
from contractors.expressions.tracing.values import (
    Value,
    condition_of,
    is_infinite,
    is_truth,
    node_of,
)

_SIGNS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}
_LOGIC: dict[str, Callable[..., Condition]] = {
    "logical_and": lambda a, b: All((a, b)),
    "logical_or": lambda a, b: conditions.Any((a, b)),
    "logical_xor": lambda a, b: conditions.Any((All((a, Not(b))), All((Not(a), b)))),
    "logical_not": Not,
}
# What these ufuncs mean if all their operands are truth values.
_ON_TRUTHS = {
    "bitwise_and": "logical_and",
    "multiply": "logical_and",
    "minimum": "logical_and",
    "bitwise_or": "logical_or",
    "add": "logical_or",
    "maximum": "logical_or",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}
_FLOATS = float, np.floating
_PICKS = "multiply", "maximum", "minimum"
_NUMBERS = float, int, Value, Number, np.bool_


class Traced(Value):
    """Acts as a `np.float64`, or as a `np.bool_` if it has a condition."""

    __slots__ = ()
    __hash__ = Value.__hash__
    # Turns a scalar into a traced array, which has NumPy's protocols and methods.
    as_array: ClassVar[Callable[[Any], Any]]
    shape, ndim, size, imag = (), 0, 1, 0.0

    def __array_ufunc__(self, *args: Any, **options: Any) -> Any:
        return Traced.as_array(self).__array_ufunc__(*args, **options)

    def __array_function__(self, *args: Any) -> Any:
        return Traced.as_array(self).__array_function__(*args)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in NAMES and not hasattr(np.ndarray, name):  # as a ufunc on objects asks for it
            return lambda *others: apply(name, self, *others)
        if name == "dtype":
            return np.dtype(float if self.condition is None else bool)
        return getattr(Traced.as_array(self), name)

    @property
    def real(self) -> "Traced":
        return self

    def conjugate(self) -> "Traced":
        return self

    def __round__(self, digits: int | None = None) -> Any:
        return rounded(self, digits or 0)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return apply("floor_divide", self, other), apply("remainder", self, other)


def _operator(name: str, is_reflected: bool = False) -> Callable[..., Any]:
    def method(self: Traced, *others: Any) -> Any:
        operands = (*others, self) if is_reflected else (self, *others)
        if others and not isinstance(others[0], _NUMBERS):
            is_array = isinstance(others[0], list | tuple) or hasattr(others[0], "__array__")
            return getattr(np, name)(*operands) if is_array else NotImplemented
        if name == "add" and self.condition is not None and is_truth(others[0]):
            refuse("adding truth values means `or` in NumPy but not in Python: write | or 1*a + b")
        return apply(name, *operands)

    return method


_BINARY = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "floordiv": "floor_divide",
    "mod": "remainder",
    "pow": "power",
    "and": "bitwise_and",
    "or": "bitwise_or",
    "xor": "bitwise_xor",
}
_OTHERS = dict(zip(("lt", "le", "gt", "ge", "eq", "ne"), _SIGNS, strict=True)) | {
    "neg": "negative",
    "pos": "positive",
    "abs": "absolute",
    "invert": "invert",
    "floor": "floor",
    "ceil": "ceil",
    "trunc": "trunc",
}
for _method, _name in (_BINARY | _OTHERS).items():
    setattr(Traced, f"__{_method}__", _operator(_name))
for _method, _name in _BINARY.items():
    setattr(Traced, f"__r{_method}__", _operator(_name, is_reflected=True))
Real.register(Traced)


@fatal_errors
def apply(name: str, *operands: Any) -> Any:
    """The ufunc `name` on single numbers, of which at least one is traced."""
    run, first, last = active_run(), operands[0], operands[-1]
    if is_truth(first) and is_truth(last):
        if name in ("subtract", "negative"):
            refuse("truth values cannot be subtracted or negated: write ^ or ~")
        name = _ON_TRUTHS.get(name, name)
    if name in _LOGIC:
        return Traced(run, condition=_LOGIC[name](*map(condition_of, operands)))
    if name in _SIGNS:
        return Traced(run, condition=_comparison(run, name, first, last))
    if name in ("add", "subtract") and isinstance(first, Value):
        term = first, 1 if name == "add" else -1, node_of(run, last)
        return Traced(first.own_run(), sum_of=term)
    if name in ("isnan", "isinf", "isfinite"):
        return Traced(run, condition=_kind_of_number(run, name, first.node))
    for one, other in ((first, last), (last, first)) if name in _PICKS else ():
        if name == "multiply" and isinstance(one, Value) and one.condition is not None:
            return where(one, other, 0.0 * other) + 0.0 * other  # the zeros keep the domain
        if name != "multiply" and is_infinite(one):
            return other if (one < 0) == (name == "maximum") else one + 0.0 * other
    nodes = [node_of(run, operand) for operand in operands]
    if (key := (name, *nodes)) not in run.memo:
        run.memo[key] = operate(run, name, *nodes)
    return Traced(run, run.memo[key])


def _comparison(run: Run, name: str, left: Any, right: Any) -> Condition:
    graph = run.graph
    for constant, other in ((left, right), (right, left)):
        if isinstance(constant, _FLOATS) and not isfinite(constant):
            _refuse_infinity(run, other.node)
            holds = getattr(np, name)(*(0.0 if each is other else each for each in (left, right)))
            return Relation(graph.scale(0, other.node, -1 if holds else 1), "<=")
    if name in ("equal", "not_equal") and left is right:  # an old way to test for NaN
        undefined = _kind_of_number(run, "isnan", left.node)
        return Not(undefined) if name == "equal" else undefined
    key = node_of(run, left), _SIGNS[name], node_of(run, right)
    if key not in run.memo:
        run.memo[key] = compare(graph, *key)
    return run.memo[key]


def _refuse_infinity(run: Run, node: int) -> None:
    if is_infinite_somewhere(run.graph, node):
        refuse("a value that may be infinite is tested: use a finite number in place of np.inf")


def _kind_of_number(run: Run, name: str, node: int) -> Condition:
    _refuse_infinity(run, node)
    if name == "isnan":
        return is_nan(run, node)
    if name == "isinf" and not run.limits.is_defined(node):
        refuse("isinf cannot follow a value that may have a pole: use np.isfinite")
    not_finite = is_nan(run, node, or_pole=True)
    return Not(not_finite) if name == "isfinite" else not_finite


def where(test: Any, then: Any, otherwise: Any) -> Any:
    """`np.where` on single numbers. The side that is not taken need not be defined."""
    if not isinstance(test, Value):
        return then if test else otherwise
    run = active_run()
    condition = conditions.normalize(run.graph, condition_of(test))
    if (truth := run.limits.truth_of(condition)) is not None:
        return then if truth else otherwise
    if is_truth(then) and is_truth(otherwise):
        sides = All((condition, condition_of(then))), All((Not(condition), condition_of(otherwise)))
        return Traced(run, condition=conditions.Any(sides))
    key = condition, node_of(run, then), node_of(run, otherwise)
    if key not in run.memo:
        run.memo[key] = choose(run.graph, *key)
    return Traced(run, run.memo[key])


def rounded(value: Any, digits: int) -> Any:
    if not isinstance(value, Value):
        return np.round(value, digits)
    run = value.own_run()
    scale = run.graph.number(10 ** abs(int(digits)))
    there, back = ("multiply", "divide") if digits >= 0 else ("divide", "multiply")
    whole = operate(run, "rint", operate(run, there, value.node, scale))
    return Traced(run, operate(run, back, whole, scale))
