"""The special functions that are made from operators, or that choose an operator by a number."""

from contractors.errors import InputError
from contractors.expressions.conditions import select
from contractors.expressions.graph import HALF, Graph
from contractors.expressions.relations import Relation

MAX_ORDER = 100


def _order(g: Graph, name: str, node: int, least: int) -> int:
    value = g.value_of(node)
    if value is None or value.denominator != 1 or not least <= value <= MAX_ORDER:
        raise InputError(f"the order of {name} must be a plain integer from {least} to {MAX_ORDER}")
    return int(value)


def polygamma(g: Graph, order: int, x: int) -> int:
    n = _order(g, "polygamma", order, 0)
    return g.apply(f"polygamma_{n}" if n else "digamma", x)


def besselj(g: Graph, order: int, x: int) -> int:
    n = _order(g, "besselj", order, -MAX_ORDER)
    return g.scale(-1 if n < 0 and n % 2 else 1, g.apply(f"besselj_{abs(n)}", x))


def besseli(g: Graph, order: int, x: int) -> int:
    return g.apply(f"besseli_{abs(_order(g, 'besseli', order, -MAX_ORDER))}", x)


def lambertw(g: Graph, x: int, branch: int | None = None) -> int:
    k = 0 if branch is None else g.value_of(branch)
    if k not in (0, -1):
        raise InputError("the branch of LambertW must be 0 or -1: the others are not real")
    return g.apply("lambertw_lower" if k else "lambertw", x)


def betaln(g: Graph, a: int, b: int) -> int:
    """`log|beta(a, b)|`."""
    return g.linear((w, g.apply("lgamma", x)) for w, x in ((1, a), (1, b), (-1, g.add(a, b))))


def beta(g: Graph, a: int, b: int) -> int:
    """`gamma(a) * gamma(b) / gamma(a + b)`, by logarithms, since the factors overflow early."""
    value = g.apply("exp", betaln(g, a, b))
    for x in (a, b, g.add(a, b)):
        # Left of zero, gamma(x) has the sign of sin(pi*x).
        sign = g.apply("sign", g.apply("sin", g.multiply(g.pi(), x)))
        value = g.multiply(value, g.apply("select", x, sign, g.number(1)))
    return value


def ndtr(g: Graph, x: int) -> int:
    """The normal distribution function."""
    return g.scale(HALF, g.apply("erfc", g.multiply(g.power(g.number(HALF), HALF), g.scale(-1, x))))


def ndtri(g: Graph, p: int) -> int:
    return g.scale(-1, g.multiply(g.power(g.number(2), HALF), g.apply("erfcinv", g.scale(2, p))))


def logit(g: Graph, p: int) -> int:
    return g.subtract(g.apply("log", p), g.apply("log1p", g.scale(-1, p)))


def log_expit(g: Graph, x: int) -> int:
    return g.scale(-1, g.apply("logaddexp", g.number(0), g.scale(-1, x)))


def logsumexp(g: Graph, *args: int) -> int:
    """Halving keeps the graph shallow, and so the derivatives short."""
    if len(args) == 1:
        return args[0]
    half = len(args) // 2
    return g.apply("logaddexp", logsumexp(g, *args[:half]), logsumexp(g, *args[half:]))


def _unless_zero(g: Graph, x: int, y: int, product: int) -> int:
    """`product`, but 0 where x is 0. There, y need only be defined."""
    return select(g, Relation(x, "=="), g.scale(0, y), product)


def xlogy(g: Graph, x: int, y: int) -> int:
    return _unless_zero(
        g, x, y, g.apply("xlogx", x) if x == y else g.multiply(x, g.apply("log", y))
    )


def xlog1py(g: Graph, x: int, y: int) -> int:
    return _unless_zero(g, x, y, g.multiply(x, g.apply("log1p", y)))
