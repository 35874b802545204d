"""The built-in functions, and calls of those that a file defines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

from gmpy2 import mpq

from contractors.errors import InputError
from contractors.expressions.definitions import continued
from contractors.expressions.derivatives import gradient
from contractors.expressions.graph import Graph
from intervalbb.formats.minibex.algebra import Algebra
from intervalbb.formats.minibex.intervals import Intervals
from intervalbb.formats.minibex.limits import check_size
from intervalbb.formats.minibex.values import (
    Matrix,
    Unbounded,
    Value,
    describe,
    nodes_of,
    scalar,
    shape_of,
    shaped,
)

_UNARY = (
    *("sqrt", "exp", "abs", "sign", "floor", "ceil"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinc"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
_OPERATORS = {name: (name, 1) for name in _UNARY} | {
    "ln": ("log", 1),
    "sqr": ("square", 1),
    "atan2": ("atan2", 2),
    "chi": ("select", 3),
}


@dataclass(frozen=True)
class Function:
    """`build` takes `count` values, or more if `is_variadic`."""

    build: Callable[..., Value]
    count: int = 1
    is_variadic: bool = False

    def call(self, name: str, args: Sequence[Value]) -> Value:
        if len(args) < self.count or (len(args) > self.count and not self.is_variadic):
            wanted = f"{self.count}{' or more' if self.is_variadic else ''}"
            noun = "argument" if wanted == "1" else "arguments"
            raise InputError(f"{name} takes {wanted} {noun}, not {len(args)}")
        return self.build(*args)


def built_in_functions(algebra: Algebra, intervals: Intervals) -> dict[str, Function]:
    graph = algebra.graph

    def apply(op: str, *args: Value) -> int:
        return graph.apply(op, *map(scalar, args))

    def end(side: int, value: Value) -> Value:
        found = intervals.ends(value)[side]
        return Unbounded(found, found) if isinstance(found, float) else found

    return {name: Function(partial(apply, op), n) for name, (op, n) in _OPERATORS.items()} | {
        "pow": Function(algebra.power, 2),
        "min": Function(lambda *args: reduce(partial(apply, "min"), args), 2, True),
        "max": Function(lambda *args: reduce(partial(apply, "max"), args), 2, True),
        "inf": Function(partial(end, 0)),
        "sup": Function(partial(end, 1)),
        "mid": Function(intervals.middle),
        "atanhc": Function(lambda x: _cardinal_atanh(graph, scalar(x), 1)),
        "atanhccc": Function(lambda x: _cardinal_atanh(graph, scalar(x), 3)),
        "trace": Function(partial(_trace, algebra)),
        "cross": Function(partial(_cross, graph), 2),
        "diff": Function(partial(_jacobian, algebra), 2, True),
    }


def _cardinal_atanh(graph: Graph, x: int, n: int) -> int:
    """The sum of x**(2*k) / (n + 2*k) over k >= 0, for n = 1 or 3."""
    top = graph.linear([(1, graph.apply("atanh", x)), (-1 if n == 3 else 0, x)])
    square = graph.power(x, 2)
    below = graph.scale(mpq(1, n + 2), square, mpq(1, n))
    # The terms from k = 2 on are at most those of a geometric series.
    gap = graph.divide(graph.power(x, 4), graph.scale(-(n + 4), square, n + 4))
    return continued(graph, x, graph.divide(top, graph.power(x, n)), below, gap)


def _trace(algebra: Algebra, value: Value) -> int:
    rows, columns = shape_of(value)
    if rows != columns:
        raise InputError(f"trace needs a square matrix, not {describe((rows, columns))}")
    algebra.budget.spend(rows * columns)
    return algebra.graph.add(*nodes_of(value)[:: columns + 1])


def _cross(graph: Graph, left: Value, right: Value) -> Value:
    for value in (left, right):
        if shape_of(value) not in ((3, 1), (1, 3)):
            raise InputError(f"cross needs vectors of 3, not {describe(shape_of(value))}")
    a, b = nodes_of(left), nodes_of(right)
    entries = [
        graph.subtract(graph.multiply(a[i], b[j]), graph.multiply(a[j], b[i]))
        for i, j in ((1, 2), (2, 0), (0, 1))
    ]
    return Matrix(shape_of(left), entries)


def _jacobian(algebra: Algebra, value: Value, *symbols: Value) -> Value:
    """A row for each entry of `value`, and a column for each entry of the symbols."""
    graph = algebra.graph
    if 1 not in shape_of(value):
        raise InputError(f"diff needs a scalar or a vector, not {describe(shape_of(value))}")
    nodes, variables = nodes_of(value), []
    for symbol in symbols:
        variables += nodes_of(symbol)
        check_size(len(nodes), len(variables))
    if any(graph[variable].op != "variable" for variable in variables):
        raise InputError("the arguments of diff after the first must be variables")
    entries = []
    for node in nodes:
        algebra.budget.spend(20 * _size(graph, graph.reachable([node])) + 4 * len(variables))
        # The term of weight zero keeps the derivative undefined where the operand is.
        slopes = gradient(graph, node, variables)
        entries += [graph.linear([(1, slope), (0, node)]) for slope in slopes]
    return shaped((len(nodes), len(variables)), entries)


def _size(graph: Graph, nodes: Sequence[int]) -> int:
    return sum(len(graph[node].args) for node in nodes)


def defined_function(
    algebra: Algebra, intervals: Intervals, parameters: Sequence[Value], result: Value, start: int
) -> Function:
    """A function that copies a body, which was read on `parameters` into the nodes from `start`."""
    graph, roots = algebra.graph, nodes_of(result)
    body = graph.reachable(roots)
    unknowns = [node for node in body if node >= start and node in intervals.unknowns]
    cost = 8 * _size(graph, body) + len(roots) + sum(len(nodes_of(p)) for p in parameters)

    def build(*args: Value) -> Value:
        algebra.budget.spend(cost)
        # An interval written in the body may take another value in each call.
        images = {node: scalar(intervals.spanning(*graph[node].args)) for node in unknowns}
        for position, (parameter, arg) in enumerate(zip(parameters, args, strict=True), 1):
            if shape_of(arg) != shape_of(parameter):
                wanted, found = describe(shape_of(parameter)), describe(shape_of(arg))
                raise InputError(f"argument {position} must be {wanted}, not {found}")
            images.update(zip(nodes_of(parameter), nodes_of(arg), strict=True))
        known = len(graph.nodes)
        entries = graph.substitute(roots, images)
        algebra.budget.spend(_size(graph, range(known, len(graph.nodes))) // 4)
        return shaped(shape_of(result), entries)

    return Function(build, len(parameters))
