"""Writes operators in terms of those that have a series of their own.

Each result equals its node wherever the node is defined in the neighbourhood. `sign_of(node)` is 1
or -1 if a node has that sign throughout the neighbourhood, and 0 if that is not known.
"""

from collections.abc import Callable

from contractors.expressions.graph import HALF, Graph
from contractors.expressions.operators import OPERATORS

SignOf = Callable[[int], int]


def in_simpler_operators(graph: Graph, index: int, sign_of: SignOf) -> int | None:
    op, args = graph[index][:2]
    x = args[0]
    if definition := OPERATORS[op].definition:
        return definition(graph, *args)
    if op == "tan":
        return graph.divide(graph.apply("sin", x), graph.apply("cos", x))
    if op == "xlogx":
        return graph.multiply(x, graph.apply("log", x))
    if op == "atanh":
        logarithms = (graph.apply("log", graph.scale(sign, x, 1)) for sign in (1, -1))
        return graph.linear(zip((HALF, -HALF), logarithms, strict=True))
    if op == "pow" and sign_of(x) > 0:  # at a base of zero it would not hold
        return graph.apply("exp", graph.multiply(args[1], graph.apply("log", x)))
    if op in ("abs", "sign") and (sign := sign_of(x)):
        return graph.scale(sign, x) if op == "abs" else graph.number(sign)
    if op in ("max", "min") and (sign := sign_of(graph.subtract(*args))):
        return x if (sign > 0) == (op == "max") else args[1]
    return None


def at_infinity(graph: Graph, index: int, sign_of: SignOf) -> int | None:
    """For an operator whose first argument grows without bound."""
    op, (x, *_) = graph[index][:2]
    if op in ("sinh", "cosh", "tanh"):
        rising, falling = (graph.apply("exp", graph.scale(sign, x)) for sign in (1, -1))
        odd, even = (graph.linear(((HALF, rising), (w, falling))) for w in (-HALF, HALF))
        return graph.divide(odd, even) if op == "tanh" else odd if op == "sinh" else even
    if op in ("asinh", "acosh"):
        root = graph.apply("sqrt", graph.scale(1, graph.power(x, 2), 1 if op == "asinh" else -1))
        return graph.apply("log", graph.add(x, root))
    if op in ("floor", "ceil"):
        return graph.linear(((1, x), (1 if op == "ceil" else -1, graph.share())))
    if op == "atan" and (sign := sign_of(x)):
        rest = graph.apply("atan", graph.power(x, -1))
        return graph.linear(((sign * HALF, graph.pi()), (-1, rest)))
    if op == "erf" and (sign := sign_of(x)):
        # For x > 0, erfc(x) * exp(x**2) * sqrt(pi) is 1/(x + 1/(2*d)) for some d >= x.
        fraction = graph.add(x, graph.scale(HALF, graph.divide(graph.share(), x)))
        bell = graph.apply("exp", graph.scale(-1, graph.power(x, 2)))
        tail = graph.divide(bell, graph.multiply(graph.apply("sqrt", graph.pi()), fraction))
        return graph.scale(-1, tail, sign)
    return None if op == "tan" else in_simpler_operators(graph, index, sign_of)
