"""The nonlinear expressions of OSiL."""

from collections.abc import Callable
from functools import reduce

from contractors.errors import InputError
from contractors.expressions.conditions import FALSE, TRUE, All, Any, Condition, Not, compare
from contractors.expressions.functions import TEXT_FUNCTIONS, Function, divide, named_constant
from contractors.expressions.graph import Graph
from contractors.expressions.names import shorten
from intervalbb.formats.ampl.logic import choose
from intervalbb.formats.c_functions import power, signed_power
from intervalbb.formats.numeric import Collector, exact
from intervalbb.formats.osil.elements import Element

_SAME_NAMES = (
    "abs sqrt exp ln log10 sign floor ceiling erf min max sin cos tan cot sec csc sinh cosh tanh "
    "coth sech csch arcsin arccos arctan arcsinh arccosh arctanh"
)
_FUNCTIONS = {
    **{name: TEXT_FUNCTIONS[name] for name in _SAME_NAMES.split()},
    "plus": Function(Graph.add, 2, 2),
    "sum": Function(Graph.add, 0, None),
    "minus": Function(Graph.subtract, 2, 2),
    "negate": Function(lambda g, x: g.scale(-1, x)),
    "times": Function(Graph.multiply, 2, 2),
    "product": Function(lambda g, *args: reduce(g.multiply, args, g.number(1)), 0, None),
    "divide": Function(divide, 2, 2),
    "power": Function(power, 2, 2),
    "square": Function(lambda g, x: g.power(x, 2)),
    "squareRoot": TEXT_FUNCTIONS["sqrt"],
    "ln": Function(lambda g, x: g.apply("log", x)),
    "log": Function(lambda g, base, x: TEXT_FUNCTIONS["log"].build(g, x, base), 2, 2),
    "signpower": Function(signed_power, 2, 2),
}
_SIGNS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
# Each takes this many conditions.
_LOGIC: dict[str, tuple[int, Callable[..., Condition]]] = {
    "TRUE": (0, lambda: TRUE),
    "FALSE": (0, lambda: FALSE),
    "not": (1, Not),
    "and": (2, lambda a, b: All((a, b))),
    "or": (2, lambda a, b: Any((a, b))),
    "implies": (2, lambda a, b: Any((Not(a), b))),
}
_CONSTANTS = {"PI": "pi", "E": "E"}


def read_expression(collector: Collector, root: Element) -> int:
    order, values = [root], dict[Element, int | Condition]()
    for element in order:
        order += element.children
    for element in reversed(order):
        try:
            values[element] = _value(collector, element, [values.pop(c) for c in element.children])
        except InputError:
            with element.blamed():
                raise
    with root.blamed():
        return _as_number(values[root])


def _as_number(value: int | Condition) -> int:
    if not isinstance(value, int):
        raise InputError("a condition has no value as a number: use it as the test of an <if>")
    return value


def _as_condition(graph: Graph, value: int | Condition) -> Condition:
    """A number counts as true unless it is negative, as in COIN-OR's OS library."""
    return compare(graph, value, ">=", graph.number(0)) if isinstance(value, int) else value


def _value(collector: Collector, element: Element, args: list[int | Condition]) -> int | Condition:
    graph, tag = collector.graph, element.tag
    count = 2 if tag in _SIGNS else 3 if tag == "if" else _LOGIC.get(tag, (len(args),))[0]
    if len(args) != count:
        raise InputError(f"<{tag}> takes {count} argument{'s' * (count != 1)}, not {len(args)}")
    if tag in _SIGNS:
        return compare(graph, _as_number(args[0]), _SIGNS[tag], _as_number(args[1]))
    if tag in _LOGIC:
        return _LOGIC[tag][1](*(_as_condition(graph, arg) for arg in args))
    if tag == "if":
        return choose(graph, _as_condition(graph, args[0]), *map(_as_number, args[1:]))
    return _node(collector, element, list(map(_as_number, args)))


def _node(collector: Collector, element: Element, args: list[int]) -> int:
    graph, tag = collector.graph, element.tag
    if tag in _FUNCTIONS:
        return _FUNCTIONS[tag].call(graph, f"<{tag}>", args)
    if tag == "variable" and not args:
        variable = collector.nodes[element.whole("idx", 0, len(collector.nodes))]
        return graph.scale(exact(element.real("coef", 1.0)), variable)
    if tag == "number" and not args:
        if (kind := element.attributes.get("type", "real")) != "real":
            raise InputError(f"a number of the type {shorten(kind)} is not supported")
        return collector.number(element.real("value", 0.0))
    constant = named_constant(graph, _CONSTANTS.get(tag, ""))
    if constant is None or args:
        raise InputError(f"the operator <{shorten(tag)}> is not supported")
    return constant
