"""Each operator's value, derivatives and backward step, on intervals."""

from functools import reduce

from flint import arb, fmpq

from .functions import DEFINED, LIPSCHITZ, SMOOTH, TWO, UNKNOWN, exp, log, raised
from .graph import Node
from .intervals import ENTIRE, INF, NOUGHT, ONE, POSITIVE, UNIT, ZERO, Interval, NoValue, add
from .intervals import factor_of, holds_zero, hull, inverse, is_bounded, meet, mul, neg, span
from .intervals import square, sub


def value(node: Node, args: list[Interval]) -> tuple[Interval, int]:
    """The range where the node is defined, and its operator's grade. NoValue if it is nowhere."""
    op = node.op
    if op == "sum":
        return reduce(add, map(mul, node.spans, args), node.spans[-1]), SMOOTH
    if node.function:
        return node.function.apply(args[0])
    if op == "pi":
        return span(arb.pi()), SMOOTH
    x, y = args[-2:]
    if op == "multiply":
        return mul(x, y), SMOOTH
    if op == "divide":
        if y == ZERO:
            raise NoValue
        return mul(x, inverse(y)), UNKNOWN if holds_zero(y) else SMOOTH
    if op in ("min", "max"):
        pick = min if op == "min" else max
        is_apart = x[1] < y[0] or y[1] < x[0]
        return (pick(x[0], y[0]), pick(x[1], y[1])), SMOOTH if is_apart else LIPSCHITZ
    if op == "pow":
        grade = SMOOTH if x[0] > NOUGHT else DEFINED if x[0] == NOUGHT < y[0] else UNKNOWN
        return ZERO if meet(x, POSITIVE) == ZERO else exp(mul(y, log(meet(x, POSITIVE)))), grade
    if op == "atan2":
        return _angle(x, y)
    if op == "between":
        return hull(x, y), SMOOTH
    test = args[0]  # the only operator left is select
    if test[1] <= NOUGHT:
        return x, SMOOTH
    return (y, SMOOTH) if test[0] > NOUGHT else (hull(x, y), DEFINED)


def _angle(y: Interval, x: Interval) -> tuple[Interval, int]:
    """The range and grade of `atan2`. Away from the branch cut, the extremes are at corners."""
    # On the cut the angle is pi, so it is negative only where y is.
    whole = NOUGHT if y[0] >= NOUGHT else -arb.pi().upper(), arb.pi().upper()
    if holds_zero(y) and x[0] <= NOUGHT:
        return whole, UNKNOWN if holds_zero(x) else DEFINED
    if not (is_bounded(x) and is_bounded(y)):
        return whole, SMOOTH
    return reduce(hull, (span(arb.atan2(b, a)) for b in y for a in x)), SMOOTH


def slopes(node: Node, z: Interval, args: list[Interval]) -> tuple[Interval, ...]:
    """Encloses the partial derivatives. Valid where the grade is at least LIPSCHITZ."""
    op = node.op
    if op == "sum":
        return node.spans[:-1]
    if node.function:
        return (node.function.slope(meet(args[0], node.function.domain), z),)
    x, y = args[-2:]
    if op == "multiply":
        return y, x
    if op == "divide":
        return inverse(y), neg(mul(z, inverse(y)))
    if op in ("min", "max"):
        pair = (ONE, ZERO) if x[1] < y[0] else (ZERO, ONE) if y[1] < x[0] else ((NOUGHT, UNIT),) * 2
        return pair if op == "min" else pair[::-1]
    if op == "pow":
        return mul(mul(y, z), inverse(x)), mul(z, log(meet(x, POSITIVE)))
    if op == "atan2":
        scale = inverse(add(square(x), square(y)))
        return mul(y, scale), neg(mul(x, scale))
    test = args[0]
    if test[1] <= NOUGHT:
        return ZERO, ONE, ZERO
    return (ZERO, ZERO, ONE) if test[0] > NOUGHT else (ENTIRE,) * 3


def bends(node: Node, z: Interval, args: list[Interval]) -> list[tuple[int, int, Interval]]:
    """The nonzero second derivatives as `(i, j, range)`. Valid where the grade is SMOOTH."""
    if node.function:
        return [(0, 0, node.function.bend(meet(args[0], node.function.domain), z))]
    if node.op not in ("multiply", "divide", "pow", "atan2"):
        return []
    x, y = args
    first, mixed, second = ZERO, ONE, ZERO
    if node.op == "divide":
        mixed, second = neg(inverse(square(y))), mul(mul(TWO, x), raised(y, fmpq(-3)))
    elif node.op == "pow":
        logarithm = log(meet(x, POSITIVE))
        first = mul(mul(y, sub(y, ONE)), mul(z, inverse(square(x))))
        mixed = mul(mul(z, inverse(x)), add(ONE, mul(y, logarithm)))
        second = mul(z, square(logarithm))
    elif node.op == "atan2":
        scale = inverse(square(add(square(x), square(y))))
        second, mixed = mul(mul(TWO, mul(x, y)), scale), mul(sub(square(x), square(y)), scale)
        first = neg(second)
    entries = (0, 0, first), (0, 1, mixed), (1, 0, mixed), (1, 1, second)
    return [entry for entry in entries if entry[2] is not ZERO]


def preimages(node: Node, z: Interval, args: list[Interval]) -> list[Interval]:
    """For each argument, an interval with all its values that can give a result in z."""
    if node.function:
        return [node.function.preimage(z, args[0])]
    if node.op == "sum":
        terms, later, found = list(map(mul, node.spans, args)), [ZERO], []
        for term in terms[:0:-1]:
            later.append(add(later[-1], term))
        rest = sub(z, node.spans[-1])
        for weight, term in zip(node.spans, terms, strict=False):
            found.append(factor_of(sub(rest, later.pop()), weight))
            rest = sub(rest, term)
        return found
    if node.op == "multiply":
        return [factor_of(z, args[1]), factor_of(z, args[0])]
    if node.op == "divide":
        return [mul(z, args[1]), factor_of(args[0], z)]
    limits = {"min": [(z[0], INF)] * 2, "max": [(-INF, z[1])] * 2, "pow": [POSITIVE, ENTIRE]}
    return limits.get(node.op, args)
