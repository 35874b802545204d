"""Expands expressions about a singular point or at infinity, as series in a small `t > 0`.

A series here is no approximation. It equals its expression at every point of the neighbourhood at
which that is defined. Terms that are cut off are kept as one more coefficient, a node that depends
on `t`. Taylor's remainder is one too, with an unknown constant from 0 to 1 for the intermediate
point. What is gained is that leading terms cancel exactly, before any interval is formed.
"""

from collections.abc import Mapping
from enum import Enum, auto
from math import factorial

import numpy as np
from gmpy2 import mpq

from contractors.arithmetic.rows import SMOOTH
from contractors.expressions.derivatives import gradient
from contractors.expressions.evaluation import evaluate
from contractors.expressions.graph import Node, Rational
from contractors.expressions.operators import OPERATORS
from contractors.expressions.tape import Tape
from contractors.inclusion.algebra import Polynomial, constant, rational_value
from contractors.inclusion.identities import at_infinity, in_simpler_operators
from contractors.inclusion.scales import (
    LOGARITHM,
    UNIT,
    Neighbourhood,
    Scale,
    Series,
    divided,
    frozen,
    term,
    thawed,
    total,
)

# Each of these is smooth inside one interval, so Taylor's theorem holds between any two points.
_ANALYTIC = {"sin", "cos", "sinh", "cosh", "tanh", "erf", "atan", "asinh"}
_ANALYTIC |= {"asin", "acos", "acosh", "atanh", "erfinv", "lambertw", "lambertw_lower"}
_ANALYTIC |= {"loggamma", "log_ndtr", "besselj", "besseli"}
_MOST_MULTIPLIED, _MOST_EXPONENT = 8, 1000  # for a power that is multiplied out, and for any power


class Products(Enum):
    """What becomes of a sum that is a factor or a base."""

    MULTIPLIED_OUT = auto()  # so that terms can cancel
    # These keep it whole, so that a square stays one. They take out its largest or smallest scale.
    LARGEST_OUT = auto()
    SMALLEST_OUT = auto()


class Expansion:
    """`given` has the series of some nodes. Nodes that do not depend on those are coefficients."""

    def __init__(
        self,
        near: Neighbourhood,
        given: Mapping[int, Series],
        length: int,
        products: Products = Products.MULTIPLIED_OUT,
    ) -> None:
        self._near, self._algebra, self._graph = near, near.algebra, near.graph
        self._length, self._products = length, products
        self._found: dict[int, Series | None] = dict(given)
        self._coefficients: set[int] = set()
        self._remainders: set[int] = set()
        self._argument = self._graph.variable("#argument")
        self.is_too_short = False  # all exact terms have cancelled where a leading one was needed

    def of(self, root: int) -> Series | None:
        """None if the node is defined nowhere in the neighbourhood."""
        graph, found, pending = self._graph, self._found, [root]
        while pending:
            node = graph[index := pending[-1]]
            args = node.args[:1] if node.op == "meet" else node.args
            waiting = [a for a in args if a not in found and a not in self._coefficients]
            if waiting and index not in found:
                pending += waiting
            elif pending.pop() in found:
                continue
            elif found.keys().isdisjoint(args):
                self._coefficients.add(index)
            else:
                series = self._applied(index, node, [self._known(arg) for arg in args])
                found[index] = series and self._shortened(series)
        return self._known(root)

    def _known(self, index: int) -> Series | None:
        return self._found[index] if index in self._found else term(self._algebra.of(index))

    def leading(self, series: Series) -> Scale:
        scale = self._near.ordered(series)[0]
        self.is_too_short |= self._has_remainder(series[scale])
        return scale

    def _has_remainder(self, coefficient: Polynomial) -> bool:
        return any(atom in self._remainders for monomial in coefficient for atom, _ in monomial)

    def _remainder(self, node: int) -> Polynomial:
        self._remainders.add(node)
        return self._algebra.atom(node)

    def _shortened(self, series: Series) -> Series:
        """All from the first remainder on, or past the length, becomes one remainder."""
        scales = self._near.ordered(series)
        inexact = (k for k, scale in enumerate(scales) if self._has_remainder(series[scale]))
        count = min(next(inexact, self._length), self._length)
        if len(scales) <= count + 1:
            return series
        tail = divided({scale: series[scale] for scale in scales[count:]}, scales[count])
        head = {scale: series[scale] for scale in scales[:count]}
        return head | term(self._remainder(self._near.node(tail)), scales[count])

    def _applied(self, index: int, node: Node, args: list[Series | None]) -> Series | None:
        graph, op, first = self._graph, node.op, args[0]
        if op == "select" and first is not None and (not first or self._near.sign_of(first)):
            return args[2] if self._near.sign_of(first) > 0 else args[1]
        if first is None or op == "meet":
            return first
        if op != "linear" and OPERATORS[op].is_conditional:
            return self._unexpanded(node, args)
        known = [arg for arg in args if arg is not None]
        if len(known) < len(args):
            return None
        if op == "linear":
            return total([(node.number, term(constant(1))), *zip(node.weights, known, strict=True)])
        if op == "multiply":
            return self._product(*known)
        if op == "divide":
            return self._product(first, inverse) if (inverse := self._inverse(known[1])) else None
        if graph.split_power(index)[0] != index and abs(node.number) <= _MOST_EXPONENT:
            return self._power(first, node.number) if first or node.number < 0 else first
        if op == "log":
            return self._logarithm(first) if first else None
        if op == "exp":
            return self._exponential(first)
        if op == "pow" and not any(known):
            return None
        grows = bool(first) and self._near.trend(self._near.ordered(first)[0]) > 0
        rule = at_infinity if grows else in_simpler_operators
        if (equal := rule(graph, index, self._sign_of)) is not None:
            return self.of(equal)
        is_analytic = (OPERATORS[op].family or op) in _ANALYTIC
        if is_analytic and not grows and (series := self._analytic(op, first)) is not None:
            return series
        return self._unexpanded(node, args)

    def _sign_of(self, index: int) -> int:
        return self._near.sign_of(self.of(index) or {})

    def _unexpanded(self, node: Node, args: list[Series | None]) -> Series:
        nodes = [self._graph.undefined() if a is None else self._near.node(a) for a in args]
        return term(self._algebra.atom(self._graph.rebuild(node, nodes)))

    def _whole(self, series: Series, scale: Scale) -> Polynomial:
        """The series over a scale, as one atom."""
        return self._algebra.atom(self._near.node(divided(series, scale)))

    def _kept_whole(self, series: Series) -> Series:
        if self._products == Products.MULTIPLIED_OUT or len(series) < 2:
            return series
        scales = self._near.ordered(series)
        growing = [scale for scale in scales if self._near.trend(scale) > 0]
        scale = growing[-1] if growing and self._products == Products.SMALLEST_OUT else scales[0]
        return term(self._whole(series, scale), scale)

    def _product(self, first: Series, second: Series) -> Series:
        if min(len(first), len(second)) > 1:
            first, second = self._kept_whole(first), self._kept_whole(second)
        pairs = ((a, b, m.times(n)) for m, a in first.items() for n, b in second.items())
        return self._shortened(
            total((1, term(self._algebra.product(a, b), s)) for a, b, s in pairs)
        )

    def _factored(self, series: Series, signs: tuple[int, ...]) -> tuple[Scale, Polynomial, Series]:
        """The series as `scale * c * (1 + z)`. Unless `c` has one of the signs, `z` is zero."""
        scale = self.leading(series)
        leading = series[scale]
        if len(series) == 1:
            return scale, leading, {}
        is_expanded = self._products == Products.MULTIPLIED_OUT and not self._has_remainder(leading)
        if not (is_expanded and self._near.sign_of(term(leading)) in signs):
            return scale, self._whole(series, scale), {}
        rest = divided({own: c for own, c in series.items() if own != scale}, scale)
        return scale, leading, self._product(rest, term(self._algebra.power(leading, -1)))

    def _inverse(self, series: Series) -> Series | None:
        """1/(1 + z) is 1 - z + ... + (-z)**n / (1 + z), for any z but -1."""
        if not series:
            return None
        scale, leading, z = self._factored(series, (1, -1))
        result = term(self._algebra.power(leading, -1), UNIT.times(scale, -1))
        if not z:
            return result
        last = self._graph.power(self._graph.scale(1, self._near.node(z), 1), -1)
        return self._product(
            result, self._horner([constant(1)] * self._length, last, total([(-1, z)]))
        )

    def _power(self, series: Series, exponent: Rational) -> Series | None:
        algebra, graph = self._algebra, self._graph
        if exponent < 0:
            inverse = self._inverse(series)
            return inverse if inverse is None or exponent == -1 else self._power(inverse, -exponent)
        series, is_whole = self._kept_whole(series), exponent.denominator == 1
        if not series:
            return series
        if is_whole and len(series) > 1 and exponent <= _MOST_MULTIPLIED:
            result = series
            for _ in range(int(exponent) - 1):
                result = self._product(result, series)
            return result
        scale, leading, z = self._factored(series, (1, -1) if is_whole else (1,))
        # A fractional power is defined only where the series is not negative, and so `leading`.
        if is_whole:
            raised = algebra.power(leading, int(exponent), rational_value(leading) is not None)
        else:
            raised = algebra.of(graph.power(algebra.node(leading), exponent))
        rest = self._taylor(graph.power(self._argument, exponent), constant(1), z)
        return self._product(term(raised, UNIT.times(scale, exponent)), rest)

    def _logarithm(self, series: Series) -> Series:
        """The series is positive, and so is the scale. So both `leading` and `1 + z` are."""
        graph, (scale, leading, z) = self._graph, self._factored(series, (1,))
        if scale != UNIT:
            self._near.require_positive_logarithm()
        parts = [
            (1, term(self._algebra.call("log", leading))),
            (1, self._taylor(graph.apply("log", self._argument), constant(1), z)),
            (1, thawed(scale.exponent)),
            (-scale.power, term(constant(1), LOGARITHM)),
            (scale.logs, term(self._algebra.atom(graph.apply("log", self._near.logarithm())))),
        ]
        return total(parts)

    def _exponential(self, series: Series) -> Series:
        """The growing terms become a scale, and the vanishing ones a Taylor series."""
        near, growing, others = self._near, dict[Scale, Polynomial](), dict[Scale, Polynomial]()
        vanishing = {scale: c for scale, c in series.items() if near.trend(scale) < 0}
        for scale, coefficient in series.items():
            if near.trend(scale) > 0:
                is_inexact = self._has_remainder(coefficient)
                self.is_too_short |= is_inexact and len(series) < self._length
                (others if scale.exponent or is_inexact else growing)[scale] = coefficient
        power = rational_value(growing.get(LOGARITHM, {}))  # exp(p*L) is t**-p
        if power is None or abs(power) > _MOST_EXPONENT or power.denominator > _MOST_EXPONENT:
            power = mpq(0)
        growing = total([(1, growing), (-power, term(constant(1), LOGARITHM))])
        level = self._algebra.of(near.node(others | term(series.get(UNIT, {}))))
        factor = term(self._algebra.call("exp", level), Scale(-power, exponent=frozen(growing)))
        rest = self._taylor(self._graph.apply("exp", self._argument), {}, vanishing)
        return self._product(factor, rest)

    def _analytic(self, op: str, series: Series) -> Series | None:
        centre, function = series.get(UNIT, {}), self._graph.apply(op, self._argument)
        if OPERATORS[op].grade:  # then the centre has to lie inside the domain
            lo, hi, _ = self._near.enclose(self._algebra.node(centre))
            tape = Tape(self._graph, [self._argument], [function])
            if evaluate(tape, np.array([lo]), np.array([hi])).grade.item() < SMOOTH:
                return None
        return self._taylor(function, centre, {s: c for s, c in series.items() if s != UNIT})

    def _taylor(self, function: int, centre: Polynomial, z: Series) -> Series:
        """`function` of the argument, at `centre + z`, with Lagrange's remainder."""
        graph, coefficients, point = self._graph, [], self._algebra.node(centre)
        length = self._length if self._products == Products.MULTIPLIED_OUT else 1
        for order in range(length if z else 1):
            (value,) = graph.substitute([function], {self._argument: point})
            coefficients.append(self._algebra.of(graph.scale(mpq(1, factorial(order)), value)))
            (function,) = gradient(graph, function, [self._argument])
        if not z:
            return term(coefficients[0])
        between = graph.add(point, graph.multiply(graph.share(), self._near.node(z)))
        (last,) = graph.substitute([function], {self._argument: between})
        return self._horner(coefficients, graph.scale(mpq(1, factorial(length)), last), z)

    def _horner(self, coefficients: list[Polynomial], last: int, z: Series) -> Series:
        result = term(self._remainder(last))
        for coefficient in reversed(coefficients):
            result = total([(1, term(coefficient)), (1, self._product(result, z))])
        return result
