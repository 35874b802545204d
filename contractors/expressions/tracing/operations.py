"""NumPy's and SciPy's ufuncs on nodes, by their names. Each has the real domain of the ufunc."""

from collections.abc import Callable
from functools import reduce

from gmpy2 import mpq

from contractors.expressions.c_domains import c_atan2, c_power
from contractors.expressions.conditions import select
from contractors.expressions.functions import TEXT_FUNCTIONS
from contractors.expressions.graph import HALF, Graph
from contractors.expressions.relations import Relation
from contractors.expressions.tracing.choices import choose
from contractors.expressions.tracing.run import Run, refuse
from contractors.expressions.tracing.undefined import is_nan

_MAX_FACTORS = 1000
_SAME_NAME = (
    "exp exp2 expm1 log log2 log10 log1p sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh "
    "arccosh arctanh hypot sign floor ceil erf erfc erfinv gamma loggamma beta ndtr log_ndtr "
    "expit xlogy gammaln psi betaln erfcinv ndtri logit log_expit logaddexp xlog1py"
)
# The ufuncs that are functions of the text language, with its name for each.
_IN_TEXT = {name: name for name in _SAME_NAME.split()} | {
    "absolute": "abs",
    "fabs": "abs",
    "maximum": "max",
    "minimum": "min",
    "remainder": "Mod",
    "heaviside": "Heaviside",
    "jv": "besselj",
    "iv": "besseli",
}


def call_text_function(graph: Graph, name: str, *args: int) -> int:
    if name not in TEXT_FUNCTIONS:
        refuse(f"{name} is not supported")
    return TEXT_FUNCTIONS[name].call(graph, name, args)


def operate(run: Run, name: str, *args: int) -> int:
    """The node of the ufunc `name` on these nodes."""
    if name in _ON_GRAPH:
        return _ON_GRAPH[name](run.graph, *args)
    if name in _ON_RUN:
        return _ON_RUN[name](run, *args)
    if name == "remainder" and run.graph.value_of(args[1]) == 0:
        return run.graph.undefined()
    if name not in _IN_TEXT:
        refuse(f"{name} is not supported: write it with the functions that the manual lists")
    return call_text_function(run.graph, _IN_TEXT[name], *args)


def _fixed_power(graph: Graph, base: int, exponent: mpq) -> int:
    weight, rest = graph.split_factor(base)
    node = graph[rest]
    is_even = exponent.denominator == 1 and exponent % 2 == 0
    if node.op == "abs" and is_even:  # the kink is only apparent
        return graph.power(graph.scale(weight, node.args[0]), exponent)
    if node.op == "square" and exponent == HALF and weight > 0:  # the slope is not infinite
        return graph.multiply(
            graph.power(graph.number(weight), HALF), graph.apply("abs", *node.args)
        )
    return graph.power(base, exponent)


def _power_of_factors(run: Run, base: int, exponent: mpq) -> int | None:
    """A root of many positive factors as the product of their roots, whose range is far smaller.

    Each factor is positive wherever it is defined, so the value and the domain stay the same.
    """
    graph, factors, pending = run.graph, list[int](), [base]
    if not 0 < abs(exponent) < 1:
        return None
    while pending and len(factors) <= _MAX_FACTORS:
        index = pending.pop()
        is_product = graph[index].op == "multiply"
        (pending if is_product else factors).extend(graph[index].args if is_product else [index])
    if pending or len(factors) < 3 or not all(run.limits.of(f).lo > 0 for f in factors):
        return None
    return reduce(graph.multiply, (graph.power(factor, exponent) for factor in sorted(factors)))


def _power(run: Run, base: int, exponent: int) -> int:
    graph = run.graph
    if (value := graph.value_of(exponent)) is not None:
        return _power_of_factors(run, base, value) or _fixed_power(graph, base, value)
    plain = graph.apply("pow", base, exponent)
    return c_power(graph, plain, (base, exponent), run.limits.of(base), run.limits.of(exponent))


def _arctan2(run: Run, y: int, x: int) -> int:
    plain = run.graph.apply("atan2", y, x)
    return c_atan2(run.graph, plain, (y, x), run.limits.of(y), run.limits.of(x))


def _ignoring_nan(op: str) -> Callable[[Run, int, int], int]:
    def build(run: Run, x: int, y: int) -> int:
        unless_y = choose(run.graph, is_nan(run, y), x, run.graph.apply(op, x, y))
        return choose(run.graph, is_nan(run, x), y, unless_y)

    return build


def _trunc(g: Graph, x: int) -> int:
    zero = g.number(0)
    above, below = g.apply("max", x, zero), g.apply("min", x, zero)
    return g.add(g.apply("floor", above), g.apply("ceil", below))


def _rint(g: Graph, x: int) -> int:
    """Rounds half to even. The first term steps up at 0.5, 2.5 ..., and the second at 1.5 ..."""
    quarter = mpq(1, 4)
    return g.add(
        g.apply("ceil", g.scale(HALF, x, -quarter)), g.apply("floor", g.scale(HALF, x, quarter))
    )


def _signed(g: Graph, size: int, x: int) -> int:
    return select(g, Relation(x, "<"), g.scale(-1, size), size)


def _bessel(name: str, order: int) -> Callable[[Graph, int], int]:
    return lambda g, x: call_text_function(g, name, g.number(order), x)


_ON_GRAPH: dict[str, Callable[..., int]] = {
    "add": Graph.add,
    "subtract": Graph.subtract,
    "multiply": Graph.multiply,
    "divide": Graph.divide,
    "negative": lambda g, x: g.scale(-1, x),
    "positive": lambda g, x: x,
    "conjugate": lambda g, x: x,
    "reciprocal": lambda g, x: g.power(x, -1),
    "square": lambda g, x: _fixed_power(g, x, mpq(2)),
    "sqrt": lambda g, x: _fixed_power(g, x, HALF),
    "cbrt": lambda g, x: call_text_function(g, "real_root", x, g.number(3)),
    "floor_divide": lambda g, x, y: g.apply("floor", g.divide(x, y)),
    "fmod": lambda g, x, y: g.subtract(x, g.multiply(y, _trunc(g, g.divide(x, y)))),
    "trunc": _trunc,
    "rint": _rint,
    "copysign": lambda g, x, y: _signed(g, g.apply("abs", x), y),
    "deg2rad": lambda g, x: g.multiply(g.scale(mpq(1, 180), g.pi()), x),
    "rad2deg": lambda g, x: g.divide(g.scale(180, x), g.pi()),
    "sinc": lambda g, x: g.apply("sinc", g.multiply(g.pi(), x)),
    "j0": _bessel("besselj", 0),
    "j1": _bessel("besselj", 1),
    "i0": _bessel("besseli", 0),
    "i1": _bessel("besseli", 1),
}
_ON_GRAPH |= {"radians": _ON_GRAPH["deg2rad"], "degrees": _ON_GRAPH["rad2deg"]}
_ON_RUN: dict[str, Callable[..., int]] = {
    "power": _power,
    "float_power": _power,
    "arctan2": _arctan2,
    "fmax": _ignoring_nan("max"),
    "fmin": _ignoring_nan("min"),
}
NAMES = frozenset((*_IN_TEXT, *_ON_GRAPH, *_ON_RUN))
