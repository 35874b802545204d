"""Sums of terms `c * t**p * L**q * exp(S)` in a small `t > 0`, where `L = -log(t)`.

The coefficients `c` are exact polynomials. Intervals enclose such a sum well even where `t` reaches
zero, once it is written with the right brackets. That is done here. Every way to write it is equal
to it, so the order of the terms, which is partly a guess, affects only how tight the result is.
"""

from collections.abc import Iterable, Sequence
from functools import cmp_to_key
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from contractors.arithmetic.boxes import Boxes, centre_of
from contractors.arithmetic.rows import Floats
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import ONE, ZERO, Rational
from contractors.expressions.tape import Tape
from contractors.inclusion.algebra import (
    Algebra,
    Monomial,
    Polynomial,
    combination,
    common_factor,
    constant,
    monomial_product,
)

# A sign that cannot be shown for all t is tried for t up to each of these.
_REACHES = np.array([4.0**power for power in range(5, -21, -1)])


class Scale(NamedTuple):
    """`t**power * L**logs * exp(S)`, which is positive. `exponent` has the terms of S."""

    power: Rational = ZERO
    logs: Rational = ZERO
    exponent: frozenset[tuple["Scale", Monomial, Rational]] = frozenset()

    def times(self, other: "Scale", raised_to: Rational | int = 1) -> "Scale":
        """This scale, times a power of another."""
        exponent = self.exponent
        if other.exponent:
            exponent = frozen(total([(1, thawed(exponent)), (raised_to, thawed(other.exponent))]))
        power, logs = self.power + raised_to * other.power, self.logs + raised_to * other.logs
        return Scale(power, logs, exponent)


Series: TypeAlias = dict[Scale, Polynomial]  # no coefficient is zero
UNIT, SMALL, LOGARITHM = Scale(), Scale(power=ONE), Scale(logs=ONE)


def term(coefficient: Polynomial, scale: Scale = UNIT) -> Series:
    return {scale: coefficient} if coefficient else {}


def total(terms: Iterable[tuple[Rational | int, Series]]) -> Series:
    groups: dict[Scale, list[tuple[Rational | int, Polynomial]]] = {}
    for factor, series in terms:
        for scale, coefficient in series.items():
            groups.setdefault(scale, []).append((factor, coefficient))
    return {scale: found for scale, parts in groups.items() if (found := combination(parts))}


def divided(series: Series, scale: Scale) -> Series:
    return {own.times(scale, -1): coefficient for own, coefficient in series.items()}


def frozen(series: Series) -> frozenset[tuple[Scale, Monomial, Rational]]:
    return frozenset((scale, *item) for scale, each in series.items() for item in each.items())


def thawed(terms: frozenset[tuple[Scale, Monomial, Rational]]) -> Series:
    ordered = sorted(terms, key=lambda each: (each[0][:2], each[1]))  # so that runs repeat
    return total((weight, {scale: {monomial: ONE}}) for scale, monomial, weight in ordered)


class Neighbourhood:
    """The points with `0 < t <= reach` whose other variables lie in `box`.

    `reach` only ever shrinks. Whatever was derived here holds for the reach as it is afterwards.
    """

    def __init__(self, algebra: Algebra, variables: Sequence[int], box: Boxes) -> None:
        self.algebra, self.graph, self.reach = algebra, algebra.graph, np.inf
        self.t = self.graph.variable(f"#t after {len(variables)}")  # a variable may be an earlier t
        self._inputs, self._box = [*variables, self.t], box
        self._guesses: dict[int, float] = {}

    def require_positive_logarithm(self) -> None:
        """Any use of L as a scale needs this."""
        self.reach = min(self.reach, 0.5)

    def enclose(self, node: int, reaches: Floats | None = None) -> Values:
        """The node's values for t up to each of some reaches, or else up to the present one."""
        reaches = np.array([self.reach]) if reaches is None else reaches
        lo, hi = (
            np.vstack((np.tile(end[: len(self._inputs) - 1], len(reaches)), last))
            for end, last in ((self._box.lo, np.zeros(len(reaches))), (self._box.hi, reaches))
        )
        tape = Tape(self.graph, self._inputs, [node])
        self.algebra.spend(10 + tape.size // 4)
        return Values(*(row[0] for row in evaluate(tape, lo, hi)))

    def sign_of(self, series: Series) -> int:
        """1 or -1 if the series has that sign throughout, for which the reach may shrink. Or 0."""
        if not series:
            return 0
        node = self.node(divided(series, self.ordered(series)[0]))
        if (value := self.graph.value_of(node)) is not None:
            return (value > 0) - (value < 0)  # terms may cancel only here, if an atom is a sum
        reaches = np.append(self.reach, _REACHES[self.reach > _REACHES])
        lo, hi, _ = self.enclose(node, reaches)
        for reach, least, most in zip(reaches.tolist(), lo, hi, strict=True):
            if least > 0 or most < 0:
                self.reach = reach
                return 1 if least > 0 else -1
        return 0

    def guess(self, coefficient: Polynomial) -> float:
        """A typical value, which proves nothing."""
        if (node := self.algebra.node(coefficient)) not in self._guesses:
            lo, hi, _ = self.enclose(node, _REACHES[-1:])
            self._guesses[node] = centre_of(np.maximum(lo, -1e9), np.minimum(hi, 1e9)).item()
        return self._guesses[node]

    def trend(self, scale: Scale) -> int:
        """1 if the scale grows as t goes to zero, -1 if it vanishes, and 0 if it is 1."""
        self.algebra.spend(3 * len(scale.exponent))
        if scale.exponent and (logarithm := self._logarithm(scale)):
            return 1 if self.guess(logarithm[self.ordered(logarithm)[0]]) > 0 else -1
        leading = -scale.power or scale.logs
        return (leading > 0) - (leading < 0)

    def ordered(self, series: Series) -> list[Scale]:
        """The scales, from the largest down."""
        if not any(scale.exponent for scale in series):
            return sorted(series, key=lambda scale: (scale.power, -scale.logs))
        return sorted(series, key=cmp_to_key(self._compared))

    def _compared(self, first: Scale, second: Scale) -> int:
        return self.trend(second.times(first, -1))

    @staticmethod
    def _logarithm(scale: Scale) -> Series:
        """Without the part that comes from L."""
        return total([(1, thawed(scale.exponent)), (-scale.power, term(constant(1), LOGARITHM))])

    def node(self, series: Series) -> int:
        """By Horner's rule: the growing terms from the largest, the others from the smallest.

        No bracket then has two infinite terms, and no product has zero times infinity.
        """
        scales, graph = self.ordered(series), self.graph
        growing = [scale for scale in scales if self.trend(scale) > 0]
        others = [scale for scale in reversed(scales) if scale not in growing]
        parts = []
        for group in (growing, others):
            bracket, common = graph.number(0), common_factor(series[scale] for scale in group)
            for scale, following in pairwise([*group, UNIT]):
                rest = {monomial_product(m, common, -1): w for m, w in series[scale].items()}
                bracket = graph.add(bracket, self.algebra.node(rest))
                bracket = graph.multiply(bracket, self._scale_node(scale.times(following, -1)))
            parts.append(graph.multiply(bracket, self.algebra.node({common: ONE})))
        return graph.add(*parts)

    def _scale_node(self, scale: Scale) -> int:
        graph, (power, logs, exponent) = self.graph, scale
        if logs or exponent:
            self.require_positive_logarithm()
        if exponent:
            # Where L works against the exponential, a power of t is set aside to overcome it.
            aside = Scale(logs if logs * self.trend(scale) < 0 else ZERO, logs)
            rest = self.node(self._logarithm(scale.times(aside, -1)))
            return graph.multiply(self._scale_node(aside), graph.apply("exp", rest))
        if power * logs > 0:  # with r = power/logs, t**r * L is -xlogx(t**r)/r
            entropy = graph.apply("xlogx", graph.power(self.t, power / logs))
            return graph.power(graph.scale(-logs / power, entropy), logs)
        logarithm = graph.power(self.logarithm(), logs) if logs else graph.number(1)
        return graph.multiply(graph.power(self.t, power), logarithm)

    def logarithm(self) -> int:
        """The node of L."""
        return self.graph.scale(-1, self.graph.apply("log", self.t))
