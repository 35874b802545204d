"""`pow` and `atan2` with the domains that they have in C, and so in NumPy, .nl and OSiL.

The graph's `pow` needs `x > 0`, or `x = 0` and `y > 0`. C's also takes a negative base with a whole
exponent, and has `0**0 = 1`. The graph's `atan2` has no value at the origin, where C's is zero.
`plain` is the graph's own operator on `args`, which is returned if the operands allow it.
"""

from collections.abc import Sequence
from math import inf, lcm
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from contractors.expressions.graph import HALF, MAX_EXPONENT, Graph

# An exponent with at most this many whole values gets an integer power for each. Those are exact
# and smooth at zero, but all of them are evaluated on every box.
_MAX_CASES = 32
_MAX_MULTIPLE = 2**26  # keeps the scaled weights times modest integers exact as doubles


class Operand(NamedTuple):
    """What is known of an argument at all points within the variables' bounds."""

    lo: float = -inf
    hi: float = inf
    is_whole: bool = False

    @property
    def may_be_zero(self) -> bool:
        return self.lo <= 0 <= self.hi


def _at_origin(graph: Graph, x: int, y: int, value: int, elsewhere: int) -> int:
    distance = graph.apply("max", graph.apply("abs", x), graph.apply("abs", y))
    return graph.apply("select", distance, graph.number(value), elsewhere)


def c_atan2(graph: Graph, plain: int, args: Sequence[int], y: Operand, x: Operand) -> int:
    may_be_origin = y.may_be_zero and x.may_be_zero
    return _at_origin(graph, args[0], args[1], 0, plain) if may_be_origin else plain


def c_power(graph: Graph, plain: int, args: Sequence[int], base: Operand, exponent: Operand) -> int:
    x, y = args
    first, last = float(np.ceil(exponent.lo)), float(np.floor(exponent.hi))
    has_zero_to_zero = base.may_be_zero and exponent.may_be_zero
    if not (has_zero_to_zero or (base.lo < 0 and first <= last)):
        return plain
    if exponent.is_whole:
        return _whole_power(graph, x, y, first, last)
    if base.lo >= 0:
        return _at_origin(graph, x, y, 1, plain)
    nearest = graph.apply("floor", graph.scale(1, y, HALF))
    gap = _without_fractions(graph, graph.subtract(y, nearest))
    is_fraction = graph.apply("sign", graph.apply("abs", gap))
    # The test is not positive where x <= 0 and y is whole. It is never zero away from x = 0, so
    # the power is smooth for x > 0, and for x < 0 as soon as presolve has fixed y.
    test = graph.apply("max", graph.scale(1, is_fraction, -HALF), x)
    return graph.apply("select", test, _whole_power(graph, x, nearest, first, last), plain)


def _without_fractions(graph: Graph, index: int) -> int:
    """Clears a sum's denominators: intervals can prove `n - 30` zero, but not `n/10 - 3`."""
    node = graph[index]
    multiple = lcm(*(int(number.denominator) for number in (*node.weights, node.number)))
    return graph.scale(multiple, index) if multiple <= _MAX_MULTIPLE else index


def _whole_power(graph: Graph, x: int, n: int, first: float, last: float) -> int:
    """C's `x**n`, where `n` is a whole number from `first` to `last`."""
    if last - first < _MAX_CASES and max(-first, last) <= MAX_EXPONENT:
        if first == last:  # the term of weight zero keeps the power undefined where n is
            return graph.linear([(1, graph.power(x, int(first))), (0, n)])
        return _by_cases(graph, x, n, int(first), int(last))
    size = graph.apply("pow", graph.apply("abs", x), n)
    # The quarter keeps whole numbers away from the jumps of `floor`.
    half = graph.apply("floor", graph.scale(HALF, n, mpq(1, 4)))
    is_odd = graph.linear([(1, n), (-2, half)])
    test = graph.apply("max", graph.scale(-1, is_odd, HALF), x)
    signed = graph.apply("select", test, graph.scale(-1, size), size)
    return _at_origin(graph, x, n, 1, signed) if first <= 0 <= last else signed


def _by_cases(graph: Graph, x: int, n: int, first: int, last: int) -> int:
    """Builds `x**n` as a binary tree of selects on `n`, with an integer power at each leaf."""
    if first == last:
        return graph.power(x, first)
    middle = (first + last) // 2
    halves = _by_cases(graph, x, n, first, middle), _by_cases(graph, x, n, middle + 1, last)
    return graph.apply("select", graph.scale(1, n, -middle - HALF), *halves)
