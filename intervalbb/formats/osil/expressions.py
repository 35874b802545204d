"""The nonlinear expressions of OSiL."""

from functools import reduce

from contractors.errors import InputError
from contractors.expressions.functions import TEXT_FUNCTIONS, Function, divide, named_constant
from contractors.expressions.graph import Graph
from contractors.expressions.names import shorten
from intervalbb.formats.c_functions import power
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
}
_CONSTANTS = {"PI": "pi", "E": "E"}


def read_expression(collector: Collector, root: Element) -> int:
    order, nodes = [root], dict[Element, int]()
    for element in order:
        order += element.children
    for element in reversed(order):
        try:
            nodes[element] = _node(collector, element, [nodes.pop(c) for c in element.children])
        except InputError:
            with element.blamed():
                raise
    return nodes[root]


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
