"""The value of a node at a point, computed slowly and without the library's arithmetic."""

import math
from fractions import Fraction

import mpmath
from special_oracle import function_of

DIGITS = 60


def as_fraction(number):
    return Fraction(int(number.numerator), int(number.denominator))


def _precise(function, *args):
    with mpmath.workdps(DIGITS):
        value = function(*(mpmath.mpf(arg.numerator) / arg.denominator for arg in args))
        if not isinstance(value, mpmath.mpf) or not mpmath.isfinite(value):
            return None
        if value and abs(mpmath.mag(value)) > 10_000:
            raise OverflowError
        return Fraction(mpmath.nstr(value, DIGITS))


_EXACT = {
    "multiply": lambda x, y: x * y,
    "divide": lambda x, y: x / y if y else None,
    "abs": abs,
    "sign": lambda x: (x > 0) - (x < 0),
    "max": max,
    "min": min,
    "floor": math.floor,
    "ceil": math.ceil,
    "between": lambda low, high: (low + high) / 2,
}


def _power(base, exponent):
    if base == 0 and exponent < 0:
        return None
    if exponent.denominator == 1:
        return base**exponent
    return _precise(mpmath.power, base, exponent)


def _value(node, args):
    if node.op == "select":
        return None if args[0] is None else args[1] if args[0] <= 0 else args[2]
    if None in args:
        return None
    if node.op == "linear":
        terms = zip(map(as_fraction, node.weights), args, strict=True)
        return sum(weight * arg for weight, arg in terms) + as_fraction(node.number)
    if node.number:
        return _power(args[0], as_fraction(node.number))
    if node.op == "pow":
        return _power(*args)
    if node.op == "xlogx":
        return _precise(lambda x: x * mpmath.log(x), *args) if args[0] > 0 else None
    if node.op in _EXACT:
        return _EXACT[node.op](*args)
    return _precise(function_of(mpmath.mp, node.op), *args)


def value_at(graph, root, **point):
    """A Fraction, which is exact for rational operators, or None where the node is undefined."""
    return values_at(graph, [root], point)[0]


def values_at(graph, roots, point):
    values = {}
    for index in graph.reachable(roots):
        node = graph[index]
        args = [values[arg] for arg in node.args]
        value = point[node.name] if node.op == "variable" else _value(node, args)
        values[index] = None if value is None else Fraction(value)
    return [values[root] for root in roots]
