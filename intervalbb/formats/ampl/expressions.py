"""The expressions of an .nl file: operators come before their operands."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

from contractors.errors import InputError
from contractors.expressions import conditions
from contractors.expressions.conditions import FALSE, TRUE, All, Condition, Not, compare, select
from contractors.expressions.functions import TEXT_FUNCTIONS
from contractors.expressions.graph import Graph, Revision
from contractors.expressions.relations import Relation
from intervalbb.formats.ampl.cursors import Cursor
from intervalbb.formats.ampl.logic import choose
from intervalbb.formats.c_functions import power, signed_power
from intervalbb.formats.numeric import exact

_MAX_DISTINCT = 300
_PIECEWISE_LINEAR = 64


class _Operation(NamedTuple):
    """`kinds` has "n" for each numeric operand and "c" for each condition; "n*" is a list."""

    kinds: str
    build: Callable[..., int | Condition]

    @property
    def may_skip_operands(self) -> bool:
        """An operator that starts with a condition may leave its later operands unevaluated."""
        return self.kinds[0] == "c"


class _ZeroDivisor(InputError):
    """A constant division by zero. It is an error unless its operand may be skipped."""


def _divide(g: Graph, top: int, bottom: int) -> int:
    if g.value_of(bottom) == 0:
        raise _ZeroDivisor("division by zero")
    return g.divide(top, bottom)


def _power(g: Graph, base: int, exponent: int) -> int:
    if g.value_of(base) == 0 and (g.value_of(exponent) or 0) < 0:
        raise _ZeroDivisor("division by zero")
    return power(g, base, exponent)


def _call(name: str, g: Graph, *args: int) -> int:
    return TEXT_FUNCTIONS[name].call(g, name, args)


def _truncated(g: Graph, x: int) -> int:
    return select(g, Relation(x, "<="), g.apply("ceil", x), g.apply("floor", x))


def _count(g: Graph, *parts: Condition) -> int:
    return g.add(*(choose(g, part, g.number(1), g.number(0)) for part in parts))


def _all_different(g: Graph, *args: int) -> Condition:
    if len(args) > _MAX_DISTINCT:
        raise InputError(f"alldiff has too many operands: the limit is {_MAX_DISTINCT}")
    # AMPL evaluates all operands, so zero weights make `first` undefined wherever any operand is.
    first = g.linear([(1, args[0]), *((0, arg) for arg in args[2:] if not g.is_total[arg])])
    if first != args[0]:
        g.revisions.add(Revision.ORDERED_LOGIC)
    return All(tuple(compare(g, a, "!=", b) for a, b in combinations((first, *args[1:]), 2)))


def _branch(g: Graph, test: Condition, then: Condition, otherwise: Condition) -> Condition:
    if otherwise == TRUE:
        return conditions.Any((Not(test), then))
    return conditions.Any((All((test, then)), All((Not(test), otherwise))))


def _comparison(sign: str) -> _Operation:
    return _Operation("nn", lambda g, a, b: compare(g, a, sign, b))


_FUNCTIONS = {
    **dict(enumerate(("floor", "ceil", "abs"), 13)),
    **dict(enumerate(("tanh", "tan", "sqrt", "sinh", "sin", "log10", "log", "exp", "cosh"), 37)),
    **{46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos"},
}
# From 62 on: atleast, atmost, exactly and their negations, which compare a number with a count.
_SIGNS = {22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!="}
_SIGNS |= {62: "<=", 63: ">=", 66: "==", 67: ">", 68: "<", 69: "!="}
_OPERATIONS = {
    **{code: _Operation("n", partial(_call, name)) for code, name in _FUNCTIONS.items()},
    **{code: _comparison(sign) for code, sign in _SIGNS.items()},
    **dict.fromkeys((5, 76, 78), _Operation("nn", _power)),
    0: _Operation("nn", Graph.add),
    1: _Operation("nn", Graph.subtract),
    2: _Operation("nn", Graph.multiply),
    3: _Operation("nn", _divide),
    4: _Operation(
        "nn", lambda g, a, b: g.subtract(a, g.multiply(b, _truncated(g, _divide(g, a, b))))
    ),
    6: _Operation("nn", lambda g, a, b: g.apply("max", g.subtract(a, b), g.number(0))),
    11: _Operation("n*", partial(_call, "min")),
    12: _Operation("n*", partial(_call, "max")),
    16: _Operation("n", lambda g, x: g.scale(-1, x)),
    20: _Operation("cc", lambda g, *parts: conditions.Any(parts)),
    21: _Operation("cc", lambda g, *parts: All(parts)),
    34: _Operation("c", lambda g, part: Not(part)),
    35: _Operation("cnn", choose),
    48: _Operation("nn", partial(_call, "atan2")),
    54: _Operation("n*", Graph.add),
    55: _Operation("nn", lambda g, a, b: _truncated(g, _divide(g, a, b))),
    59: _Operation("c*", _count),
    60: _Operation("n*", lambda g, x, *rest: _count(g, *(compare(g, x, "==", y) for y in rest))),
    70: _Operation("c*", lambda g, *parts: All(parts)),
    71: _Operation("c*", lambda g, *parts: conditions.Any(parts)),
    72: _Operation("ccc", _branch),
    73: _Operation("cc", lambda g, a, b: _branch(g, a, b, Not(b))),
    74: _Operation("n*", _all_different),
    75: _Operation("n*", lambda g, *args: Not(_all_different(g, *args))),
    77: _Operation("n", lambda g, x: g.power(x, 2)),
    79: _Operation("n", lambda g, x: g.apply("expit", x)),
    80: _Operation("nn", signed_power),
}
_REFUSED = {56: "precision", 57: "round", 58: "trunc", 61: "symbolic numberof", 65: "symbolic if"}


def _piecewise_linear(g: Graph, *args: int) -> int:
    """`args` alternate slopes and breakpoints, and end with x. The function is 0 at x = 0."""
    x, slopes, zero = args[-1], args[:-1:2], g.number(0)
    terms = [g.multiply(slopes[0], x)]
    for before, after, at in zip(slopes, slopes[1:], args[1:-1:2], strict=False):
        ramps = (g.apply("max", g.subtract(point, at), zero) for point in (x, zero))
        terms.append(g.multiply(g.subtract(after, before), g.subtract(*ramps)))
    return g.add(*terms)


class Expressions:
    """Reads expressions. `nodes` has the variables, and the defined variables read so far."""

    def __init__(self, graph: Graph, cursor: Cursor, nodes: Mapping[int, int]) -> None:
        self._graph, self._cursor, self._nodes = graph, cursor, nodes

    def variable(self) -> int:
        index = self._cursor.integer()
        if index not in self._nodes:
            raise InputError(f"variable {index} is not defined")
        return self._nodes[index]

    def read(self, kind: str) -> Any:
        """Reads one expression: as a node if `kind` is "n", and as a condition if it is "c"."""
        pending: list[tuple[_Operation, int, list[Any]]] = []
        while True:
            letter = self._cursor.letter()
            if letter == "o":
                pending.append((*self._operation(), []))
                continue
            value: Any = self._leaf(letter)
            while pending:
                operation, count, operands = pending[-1]
                place = 0 if "*" in operation.kinds else len(operands)
                operands.append(self._as_kind(operation.kinds[place], value))
                if len(operands) < count:
                    break
                try:
                    value = pending.pop()[0].build(self._graph, *operands)
                except _ZeroDivisor:
                    if not any(outer.may_skip_operands and done for outer, _, done in pending):
                        raise
                    value = self._graph.undefined()
            else:
                return self._as_kind(kind, value)

    def _operation(self) -> tuple[_Operation, int]:
        code = self._cursor.integer()
        if code == _PIECEWISE_LINEAR:
            operation, count = _Operation("n*", _piecewise_linear), 2 * self._cursor.count()
        elif code in _OPERATIONS:
            operation = _OPERATIONS[code]
            count = self._cursor.count() if "*" in operation.kinds else len(operation.kinds)
        else:
            raise InputError(f"the operator {_REFUSED.get(code, f'o{code}')} is not supported")
        if not count:
            raise InputError(f"the operator o{code} has no operands")
        return operation, count

    def _leaf(self, letter: str) -> int:
        if letter == "v":
            return self.variable()
        if letter == "n":
            return self._graph.number(exact(self._cursor.real()))
        if letter in "sl":
            return self._graph.number(self._cursor.integer(2 if letter == "s" else 4))
        if letter in "fh":
            raise InputError("external functions and strings are not supported")
        raise InputError(f"expected an expression, not {letter!r}")

    def _as_kind(self, kind: str, value: int | Condition) -> int | Condition:
        graph = self._graph
        if not isinstance(value, int):
            return value if kind == "c" else _count(graph, value)
        if kind == "n":
            return value
        number = graph.value_of(value)
        if number is None:
            return compare(graph, value, "!=", graph.number(0))
        return TRUE if number else FALSE
