"""Functions and constants by name: those of the operator table, and those made from them."""

from collections.abc import Callable, Collection, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from gmpy2 import comb, fac, mpq

from contractors.errors import InputError
from contractors.expressions import special
from contractors.expressions.conditions import select
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import HALF, Graph
from contractors.expressions.operators import OPERATORS
from contractors.expressions.ordering import order_value
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape

MAX_FACTORIAL = 1000

# Each constant times 10**40, rounded down.
_DECIMALS = {
    "Catalan": 9159655941772190150546035149323841107741,
    "EulerGamma": 5772156649015328606065120900824024310421,
    "GoldenRatio": 16180339887498948482045868343656381177203,
    "TribonacciConstant": 18392867552141611325518525646532866004241,
}


def named_constant(graph: Graph, name: str) -> int | None:
    if name == "pi":
        return graph.pi()
    if name == "E":
        return graph.apply("exp", graph.number(1))
    if name in _DECIMALS:
        below, above = (graph.number(mpq(_DECIMALS[name] + k, 10**40)) for k in (0, 1))
        return graph.between(below, above, name)
    return None


def divide(graph: Graph, top: int, bottom: int) -> int:
    if graph.value_of(bottom) == 0:
        raise InputError("division by zero")
    return graph.divide(top, bottom)


def power(graph: Graph, base: int, exponent: int) -> int:
    if graph[base].op == "exp" and graph.value_of(graph[base].args[0]) == 1:
        return graph.apply("exp", exponent)
    value, degree = graph.value_of(base), graph.value_of(exponent)
    if value == 0 and degree is not None and degree < 0:
        raise InputError("division by zero")
    if value is not None and value < 0 and degree is None:
        raise InputError(
            "a power of a negative number needs a plain integer exponent: "
            "for an integer variable n, write (-1)**n as cos(pi*n)"
        )
    return graph.apply("pow", base, exponent)


def first_without_value(graph: Graph, constants: Collection[int]) -> int | None:
    """Returns the innermost of these constant nodes that is proved undefined, or None."""
    if not constants:
        return None
    nodes = sorted(constants)
    lo, hi, _ = evaluate(Tape(graph, [], nodes), np.empty((0, 1)), np.empty((0, 1)))
    return next((node for k, node in enumerate(nodes) if not lo[k, 0] <= hi[k, 0]), None)


class Function(NamedTuple):
    """`build(graph, *nodes)` takes from `fewest` to `most` arguments; None is any number."""

    build: Callable[..., int]
    fewest: int = 1
    most: int | None = 1

    def call(self, graph: Graph, name: str, args: Sequence[int]) -> int:
        if len(args) < self.fewest or len(args) > (self.most or len(args)):
            more = "" if self.most == self.fewest else f" or {self.most or 'more'}"
            noun = "argument" if self.most == 1 else "arguments"
            raise InputError(f"{name} takes {self.fewest}{more} {noun}, not {len(args)}")
        return self.build(graph, *args)


def _log(g: Graph, x: int, base: int | None = None) -> int:
    value = g.apply("log", x)
    return value if base is None else divide(g, value, g.apply("log", base))


def _at_zero(g: Graph, x: int, value: int, elsewhere: int) -> int:
    return select(g, Relation(x, "=="), value, elsewhere)


def _heaviside(g: Graph, x: int, at_zero: int | None = None) -> int:
    if at_zero is None or g.value_of(at_zero) == HALF:
        return g.scale(HALF, g.apply("sign", x), HALF)
    zero, one = g.number(0), g.number(1)
    if at_zero in (zero, one):
        return select(g, Relation(x, "<=" if at_zero == zero else "<"), zero, one)
    return _at_zero(g, x, at_zero, select(g, Relation(x, "<="), zero, one))


def _root(g: Graph, x: int, degree: int) -> int:
    return power(g, x, divide(g, g.number(1), degree))


def _real_root(g: Graph, x: int, degree: int) -> int:
    value = g.value_of(degree)
    if value is None or value.denominator != 1:
        raise InputError("the degree of real_root must be a plain integer")
    if value.numerator % 2 == 0:
        return _root(g, x, degree)
    return g.multiply(g.apply("sign", x), _root(g, g.apply("abs", x), degree))


def _mod(g: Graph, x: int, y: int) -> int:
    return g.subtract(x, g.multiply(y, g.apply("floor", divide(g, x, y))))


def _count(g: Graph, node: int) -> int:
    value = g.value_of(node)
    if value is None or value.denominator != 1 or not 0 <= value <= MAX_FACTORIAL:
        raise InputError(f"factorial and binomial take plain integers from 0 to {MAX_FACTORIAL}")
    return int(value)


def _factorial(g: Graph, x: int) -> int:
    value = g.value_of(x)
    if value is not None and value.denominator == 1:
        return g.number(mpq(fac(_count(g, x))))
    return g.apply("gamma", g.scale(1, x, 1))


def _one_over(op: str) -> Function:
    return Function(lambda g, x: g.power(g.apply(op, x), -1))


def _of_reciprocal(op: str) -> Function:
    return Function(lambda g, x: g.apply(op, g.power(x, -1)))


def _of_table(op: str) -> Function:
    if op == "log":
        return Function(_log, 1, 2)
    if op == "pow":
        return Function(power, 2, 2)
    if op == "lambertw":
        return Function(special.lambertw, 1, 2)
    if op in ("min", "max"):
        return Function(lambda g, *args: reduce(lambda x, y: g.apply(op, x, y), args), 1, None)
    arity = OPERATORS[op].arity
    return Function(lambda g, *args: g.apply(op, *args), arity, arity)


# Each has the value and the real domain of SymPy's function of that name.
_DERIVED = {
    "pow": Function(power, 2, 2),
    "Pow": Function(power, 2, 2),
    "Rational": Function(divide, 2, 2),
    "root": Function(_root, 2, 2),
    "real_root": Function(_real_root, 2, 2),
    "cbrt": Function(lambda g, x: g.power(x, mpq(1, 3))),
    "hypot": Function(lambda g, x, y: g.power(g.add(g.power(x, 2), g.power(y, 2)), HALF), 2, 2),
    "exp2": Function(lambda g, x: power(g, g.number(2), x)),
    "log2": Function(lambda g, x: _log(g, x, g.number(2))),
    "log10": Function(lambda g, x: _log(g, x, g.number(10))),
    "sec": _one_over("cos"),
    "csc": _one_over("sin"),
    # Not 1/tan(x), which has no value at pi/2.
    "cot": Function(lambda g, x: g.divide(g.apply("cos", x), g.apply("sin", x))),
    "sech": _one_over("cosh"),
    "csch": _one_over("sinh"),
    "coth": _one_over("tanh"),
    "asec": _of_reciprocal("acos"),
    "acsc": _of_reciprocal("asin"),
    "acot": Function(
        lambda g, x: _at_zero(g, x, g.scale(HALF, g.pi()), g.apply("atan", g.power(x, -1)))
    ),
    "asech": _of_reciprocal("acosh"),
    "acsch": _of_reciprocal("asinh"),
    "acoth": _of_reciprocal("atanh"),
    "Heaviside": Function(_heaviside, 1, 2),
    "KroneckerDelta": Function(
        lambda g, x, y: _at_zero(g, g.subtract(x, y), g.number(1), g.number(0)), 2, 2
    ),
    "Mod": Function(_mod, 2, 2),
    "frac": Function(lambda g, x: _mod(g, x, g.number(1))),
    "factorial": Function(_factorial),
    "binomial": Function(lambda g, n, k: g.number(mpq(comb(_count(g, n), _count(g, k)))), 2, 2),
    "order_value": Function(order_value, 2, None),
    "polygamma": Function(special.polygamma, 2, 2),
    "trigamma": Function(lambda g, x: g.apply("polygamma_1", x)),
    "beta": Function(special.beta, 2, 2),
    "besselj": Function(special.besselj, 2, 2),
    "besseli": Function(special.besseli, 2, 2),
}
# SymPy lacks these. Each has the value of SciPy's function of that name, where that is finite.
_OF_SCIPY = {
    "betaln": Function(special.betaln, 2, 2),
    "ndtr": Function(special.ndtr),
    "ndtri": Function(special.ndtri),
    "logit": Function(special.logit),
    "log_expit": Function(special.log_expit),
    "logsumexp": Function(special.logsumexp, 1, None),
    "xlogy": Function(special.xlogy, 2, 2),
    "xlog1py": Function(special.xlog1py, 2, 2),
}

TEXT_FUNCTIONS = (
    _DERIVED
    | _OF_SCIPY
    | {spelling: _of_table(op) for op, record in OPERATORS.items() for spelling in record.spellings}
)
SYMPY_FUNCTIONS = _DERIVED | {
    record.sympy_name: _of_table(op) for op, record in OPERATORS.items() if record.sympy_name
}
