"""Exact algebra on a graph's nodes: polynomials with rational weights, in nodes taken as atoms.

It cancels what the graph must keep, as in `x/x`. So the node of a polynomial may be defined at more
points than the expression that it came from, but it has the same value wherever that is defined.
"""

from collections.abc import Iterable
from math import inf
from typing import TypeAlias

from gmpy2 import mpq, remove

from contractors.errors import InputError
from contractors.expressions.graph import HALF, MAX_EXPONENT, ONE, ZERO, Graph, Rational, is_long
from contractors.interruption import spend

Monomial: TypeAlias = tuple[tuple[int, int], ...]  # sorted atoms, with powers that may be negative
Polynomial: TypeAlias = dict[Monomial, Rational]  # no weight is zero

_MOST_TERMS, _MOST_DEGREE = 120, 12  # past these, a product stays an atom
_SMALL_PRIMES = 2, 3, 5, 7
# The square of sin(pi * key).
_SQUARED_SINES = {mpq(0): 0, mpq(1, 6): mpq(1, 4), mpq(1, 4): HALF, mpq(1, 3): mpq(3, 4), HALF: 1}


def constant(value: Rational | int) -> Polynomial:
    return {(): mpq(value)} if value else {}


def rational_value(polynomial: Polynomial) -> Rational | None:
    return polynomial.get((), ZERO) if polynomial.keys() <= {()} else None


def combination(terms: Iterable[tuple[Rational | int, Polynomial]]) -> Polynomial:
    total: Polynomial = {}
    for factor, polynomial in terms:
        for monomial, weight in polynomial.items():
            total[monomial] = total.get(monomial, ZERO) + factor * weight
    return {monomial: weight for monomial, weight in total.items() if weight}


def monomial_product(first: Monomial, second: Monomial, sign: int = 1) -> Monomial:
    """With the sign -1, the quotient."""
    powers = dict(first)
    for atom, power in second:
        powers[atom] = powers.get(atom, 0) + sign * power
    return tuple(sorted(item for item in powers.items() if item[1]))


def common_factor(polynomials: Iterable[Polynomial]) -> Monomial:
    """The greatest product of positive powers that divides every term."""
    first, *others = [dict(monomial) for each in polynomials for monomial in each] or [{}]
    powers = ((a, min([n, *(other.get(a, 0) for other in others)])) for a, n in first.items())
    return tuple((atom, power) for atom, power in powers if power > 0)


class TooLong(Exception):
    """An algebra has used up its effort. What was being derived has to be dropped."""


# What ends a derivation. The graph refuses an exponent that is too large with an InputError.
TOO_HARD = TooLong, InputError, OverflowError


class Algebra:
    """Unless it `multiplies_out`, a product of sums with variables stays an atom.

    That keeps what intervals know of such a product, for example that a square is not negative.
    """

    def __init__(self, graph: Graph, multiplies_out: bool = False, effort: float = inf) -> None:
        """`effort` is the number of terms and nodes that it may handle, at some 10 us each."""
        self.effort_left = effort
        self.graph, self._multiplies_out, self._pi = graph, multiplies_out, graph.pi()
        self._known: dict[int, Polynomial] = {}

    def spend(self, effort: int) -> None:
        spend(effort)
        self.effort_left -= effort
        if self.effort_left < 0:
            raise TooLong

    def atom(self, node: int) -> Polynomial:
        value = self.graph.value_of(node)
        return {((node, 1),): ONE} if value is None else constant(value)

    def node(self, polynomial: Polynomial) -> int:
        graph, terms = self.graph, []
        self.spend(1 + sum(map(len, polynomial)))
        for monomial, weight in polynomial.items():
            term = graph.number(1)
            for atom, power in monomial:
                term = graph.multiply(term, graph.power(atom, power))
            terms.append((weight, term))
        return graph.linear(terms)

    def of(self, root: int) -> Polynomial:
        for index in () if root in self._known else self.graph.reachable([root], self._known):
            self._known[index] = self._converted(index)
        return self._known[root]

    def _converted(self, index: int) -> Polynomial:
        node, is_constant = self.graph[index], self.graph.is_constant[index]
        args = [self._known[arg] for arg in node.args]
        may_expand = is_constant or self._multiplies_out
        if node.op == "linear":
            return combination([(1, constant(node.number)), *zip(node.weights, args, strict=True)])
        if node.op == "divide" and args[1]:
            return self.product(args[0], self.power(args[1], -1))
        if node.op == "multiply" and (may_expand or min(map(len, args)) < 2):
            return self.product(*args)
        if node.op in ("square", "integer_power") and args[0]:
            return self.power(args[0], int(node.number), may_expand)
        if node.op in ("exp", "log", "sin", "cos") and is_constant:
            return self.call(node.op, args[0])
        if node.op == "sqrt" and (value := rational_value(args[0])) is not None and value >= 0:
            return self._root(value)
        return self.atom(index)

    def product(self, first: Polynomial, second: Polynomial) -> Polynomial:
        self.spend(1 + min(len(first) * len(second), _MOST_TERMS))
        if len(first) * len(second) > _MOST_TERMS or any(map(is_long, first.values())):
            return self.atom(self.graph.multiply(self.node(first), self.node(second)))
        pairs = ((a * b, m, n) for m, a in first.items() for n, b in second.items())
        return combination(
            (weight, self._reduced(monomial_product(m, n))) for weight, m, n in pairs
        )

    def _reduced(self, monomial: Monomial) -> Polynomial:
        """The square of a number's root is that number."""
        weight, kept = ONE, []
        for atom, power in monomial:
            node = self.graph[atom]
            if node.op == "sqrt" and (number := self.graph.value_of(node.args[0])):
                weight, power = weight * number ** (power // 2), power % 2
            kept += [(atom, power)] if power else []
        return {tuple(kept): weight}

    def power(self, base: Polynomial, exponent: int, may_expand: bool = False) -> Polynomial:
        if len(base) == 1 and abs(exponent) <= _MOST_DEGREE:
            ((monomial, weight),) = base.items()
            if not is_long(weight) and all(abs(n) < MAX_EXPONENT**0.5 for _, n in monomial):
                raised = tuple((atom, power * exponent) for atom, power in monomial)
                return combination([(weight**exponent, self._reduced(raised))])
        if may_expand and 0 < exponent <= _MOST_DEGREE:
            result = base
            for _ in range(exponent - 1):
                result = self.product(result, base)
            return result
        if abs(exponent) <= _MOST_DEGREE:  # as a power of one atom, it can cancel later
            return {((self.node(base), exponent),): ONE}
        return self.atom(self.graph.power(self.node(base), exponent))

    def _root(self, value: Rational) -> Polynomial:
        """Equal roots get one form: sqrt(1/2) and sqrt(8) are both multiples of sqrt(2)."""
        whole, factor = value.numerator * value.denominator, mpq(1, value.denominator)
        for prime in _SMALL_PRIMES if whole else ():
            whole, count = remove(whole, prime * prime)
            factor *= prime**count
        return combination(
            [(factor, self.atom(self.graph.apply("sqrt", self.graph.number(whole))))]
        )

    def call(self, op: str, argument: Polynomial) -> Polynomial:
        """An operator of one argument. Values that have a plainer exact form are given in it."""
        plainer = None
        if op in ("sin", "cos") and argument.keys() <= {((self._pi, 1),)}:
            plainer = self._sine(sum(argument.values(), ZERO) + (HALF if op == "cos" else 0))
        elif op == "log" and len(argument) == 1:
            plainer = self._logarithm(*next(iter(argument.items())))
        elif op == "exp" and argument:
            plainer = self._exponential(argument)
        return self.atom(self.graph.apply(op, self.node(argument))) if plainer is None else plainer

    def _sine(self, half_turns: Rational) -> Polynomial | None:
        sign, angle = (1 if half_turns % 2 < 1 else -1), half_turns % 1
        square = _SQUARED_SINES.get(min(angle, 1 - angle))
        return None if square is None else combination([(sign, self._root(mpq(square)))])

    def _logarithm(self, monomial: Monomial, weight: Rational) -> Polynomial | None:
        """Of a positive number times powers of exponentials."""
        graph = self.graph
        if weight <= 0 or any(graph[atom].op != "exp" for atom, _ in monomial):
            return None
        terms = [(power, self.of(graph[atom].args[0])) for atom, power in monomial]
        for sign, whole in ((1, weight.numerator), (-1, weight.denominator)):
            for prime in _SMALL_PRIMES:
                whole, count = remove(whole, prime)
                terms.append((sign * count, self.atom(graph.apply("log", graph.number(prime)))))
            terms.append((sign, self.atom(graph.apply("log", graph.number(whole)))))
        return combination(terms)

    def _exponential(self, argument: Polynomial) -> Polynomial | None:
        """Of a sum of whole multiples of 1 and of logarithms."""
        graph, result = self.graph, constant(1)
        for monomial, weight in argument.items():
            is_logarithm = (
                len(monomial) == 1 == monomial[0][1] and graph[monomial[0][0]].op == "log"
            )
            if (
                weight.denominator != 1
                or abs(weight) > _MOST_DEGREE
                or (monomial and not is_logarithm)
            ):
                return None
            base = (
                graph[monomial[0][0]].args[0] if monomial else graph.apply("exp", graph.number(1))
            )
            factor = self.of(base) if monomial else self.atom(base)
            if not factor:
                return None
            result = self.product(result, self.power(factor, int(weight), may_expand=True))
        return result
