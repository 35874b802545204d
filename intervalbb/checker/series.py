"""Taylor coefficients of nodes in one variable, as Arb's balls or as exact forms.

The same recurrences serve both. On balls, they succeed only if every operation is analytic on its
argument's whole ball, and the coefficients then hold for each point of the input's ball.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from threading import RLock
from typing import Any

from flint import arb, ctx, fmpq

from .graph import Graph, Node
from .intervals import Rejected, require

Series = list[Any]  # all of one length
Head = Callable[
    ..., Any
]  # (op, *numbers) gives the operator's value; a power also gets its exponent

# Arb's precision belongs to the process, so one thread at a time takes steps.
STEP_LOCK = RLock()
_HALF, _MAX_EXPONENT = fmpq(1, 2), 10_000


@contextmanager
def precision(bits: int) -> Iterator[None]:
    with STEP_LOCK, ctx.workprec(bits):
        yield


def on_balls(op: str, *args: Any) -> arb:
    """Rejects an argument on which the operator may not be analytic."""
    if op == "pi":
        return arb.pi()
    x = arb(args[0])
    if op == "power":
        require(x > 0 or (x < 0 and args[1].q == 1), "a base may be zero")
        found = x ** args[1].p if args[1].q == 1 else x ** arb(args[1])
    else:
        is_inside = {"log": x > 0, "acosh": x > 1, "sign": x > 0 or x < 0}.get(op, True)
        require(abs(x) < 1 if op in ("asin", "acos", "atanh") else is_inside, "an edge is too near")
        found = x.sgn() if op == "sign" else getattr(x, op)()
    require(found.is_finite(), "a value is too large")
    return found


def _product(a: Series, b: Series) -> Series:
    return [sum(a[i] * b[k - i] for i in range(k + 1)) for k in range(len(a))]


def _plus(a: Series, number: Any, factor: int = 1) -> Series:
    return [factor * a[0] + number, *(factor * each for each in a[1:])]


def _step(u: Series, slope: Series, k: int) -> Any:
    """Coefficient k of y, where y' = slope * u'. It needs only the slope's earlier ones."""
    return sum(u[i] * slope[k - i] * i for i in range(1, k + 1)) / k


def _integral(first: Any, slope: Series, u: Series) -> Series:
    return [first, *(_step(u, slope, k) for k in range(1, len(u)))]


def _power(u: Series, exponent: fmpq, head: Head) -> Series:
    if exponent.q == 1 and exponent > 0:
        require(exponent < _MAX_EXPONENT, "an exponent is too large")
        found = u
        for digit in bin(int(exponent.p))[3:]:
            found = _product(found, found)
            found = _product(found, u) if digit == "1" else found
        return found
    found, inverse = [head("power", u[0], exponent)], head("power", u[0], fmpq(-1))
    for k in range(1, len(u)):  # from u * y' = exponent * u' * y
        terms = (u[i] * found[k - i] * (exponent * i - (k - i)) for i in range(1, k + 1))
        found.append(sum(terms) * inverse / k)
    return found


def _pair(u: Series, names: tuple[str, str], sign: int, head: Head) -> tuple[Series, Series]:
    """The functions s and c with s' = c and c' = sign * s."""
    s, c = [head(names[0], u[0])], [head(names[1], u[0])]
    for k in range(1, len(u)):
        s, c = [*s, _step(u, c, k)], [*c, _step(u, s, k) * sign]
    return s, c


def _function(op: str, u: Series, head: Head) -> Series:
    if op == "exp":
        found = [head(op, u[0])]
        for k in range(1, len(u)):
            found.append(_step(u, found, k))
        return found
    if op in ("sin", "cos", "tan", "sinh", "cosh", "tanh"):
        is_circular = not op.endswith("h")
        names = ("sin", "cos") if is_circular else ("sinh", "cosh")
        s, c = _pair(u, names, -1 if is_circular else 1, head)
        return s if op[0] == "s" else c if op[0] == "c" else _product(s, _power(c, fmpq(-1), head))
    if op == "xlogx":
        return _product(u, _function("log", u, head))
    if op == "abs":
        sign = head("sign", u[0])
        return [each * sign for each in u]
    if op == "log":
        return _integral(head(op, u[0]), _power(u, fmpq(-1), head), u)
    square = _product(u, u)
    if op == "erf":
        scale = head("power", head("pi"), -_HALF) * 2
        slope = [each * scale for each in _function("exp", _plus(square, 0, -1), head)]
    elif op in _INVERSES:
        sign, number, factor, exponent = _INVERSES[op]
        slope = _plus(_power(_plus(square, number, factor), exponent, head), 0, sign)
    else:
        raise Rejected(f"{op} has no series")
    return _integral(head(op, u[0]), slope, u)


# The derivative is `sign * (number + factor * u**2) ** exponent`.
_INVERSES = {
    "atan": (1, 1, 1, fmpq(-1)),
    "atanh": (1, 1, -1, fmpq(-1)),
    "asin": (1, 1, -1, -_HALF),
    "acos": (-1, 1, -1, -_HALF),
    "asinh": (1, 1, 1, -_HALF),
    "acosh": (1, -1, 1, -_HALF),
}


def _applied(node: Node, args: list[Series], zeros: Series, head: Head) -> Series:
    op = node.op
    if op == "sum":
        terms = list(zip(node.weights, args, strict=True))
        found = [sum((arg[k] * w for w, arg in terms), zero) for k, zero in enumerate(zeros)]
        return _plus(found, node.number)
    if op == "pi":
        return _plus(zeros, head(op))
    if op == "power":
        return _power(args[0], node.number, head)
    if op in ("multiply", "divide"):
        return _product(args[0], args[1] if op == "multiply" else _power(args[1], fmpq(-1), head))
    if op == "pow":
        return _function("exp", _product(args[1], _function("log", args[0], head)), head)
    require(len(args) == 1, f"{op} has no series")
    return _function(op, args[0], head)


def expand(
    graph: Graph, root: int, given: Mapping[int, Series], zeros: Series, head: Head
) -> Series:
    """`given` has the series of the variable, and of the other nodes that are not looked into."""
    found = dict(given)
    for index in graph.under([root], given):
        node = graph.nodes[index]
        found[index] = _applied(node, [found[arg] for arg in node.args], zeros, head)
    return found[root]
