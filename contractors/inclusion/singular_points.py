"""Guesses where expressions are singular. A wrong or a missing guess costs only tightness."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil, floor, pi
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from contractors.expressions.graph import HALF, Rational
from contractors.inclusion.algebra import Algebra
from contractors.inclusion.scales import Neighbourhood, term
from contractors.inclusion.series import Expansion

_MOST_PERIODS = 4  # to each side of zero
_MOST_DEPTH, _MOST_DEGREE = 12, 12
_INVERSES = {"exp": "log", "log": "exp", "sinh": "asinh", "tanh": "atanh", "asinh": "sinh"}
_INVERSES |= {"atan": "tan", "asin": "sin", "acos": "cos", "acosh": "cosh", "cosh": "acosh"}
_INVERSES |= {"expm1": "log1p", "log1p": "expm1"}
# For a value of sin, cos or tan: where it is taken and the period, both as multiples of pi.
_ANGLES: dict[tuple[str, Rational | None], tuple[Rational, int]] = {
    ("sin", 0): (0, 1),
    ("sin", 1): (HALF, 2),
    ("sin", -1): (-HALF, 2),
    ("cos", 0): (HALF, 1),
    ("cos", 1): (0, 2),
    ("cos", -1): (1, 2),
    ("tan", 0): (0, 1),
    ("tan", 1): (HALF / 2, 1),
    ("tan", -1): (-HALF / 2, 1),
}


class Place(NamedTuple):
    """Where `node`, a variable or a sum, has the value of the constant node `value`."""

    node: int
    value: int


def singular_places(near: Neighbourhood, roots: Sequence[int]) -> list[Place]:
    """Where a denominator, or the argument of a logarithm or a power, vanishes within the box."""
    graph, solver = near.graph, _Solver(near)
    for index in graph.reachable(roots):
        op, args, _, number, _ = graph[index]
        if op == "divide" or op in ("log", "xlogx", "pow") or (op != "linear" and number < 0):
            solver.solve(args[op == "divide"], graph.number(0))
        elif op == "tan":
            solver.solve(graph.apply("cos", args[0]), graph.number(0))
        elif op == "log1p":
            solver.solve(args[0], graph.number(-1))
        elif op == "atanh":
            for end in (1, -1):
                solver.solve(args[0], graph.number(end))
    return list(solver.places)


class _Solver:
    """Solves `node == value` by undoing one operator after another."""

    def __init__(self, near: Neighbourhood) -> None:
        self._near, self._graph, self._algebra = near, near.graph, near.algebra
        self._tried: set[Place] = set()
        self.places: dict[Place, None] = {}

    def solve(self, index: int, value: int, depth: int = 0) -> None:
        graph, near = self._graph, self._near
        place = Place(index, value := self._algebra.node(self._algebra.of(value)))
        if place in self._tried or graph.is_constant[index] or depth > _MOST_DEPTH:
            return
        self._tried.add(place)
        lo, hi, _ = near.enclose(graph.subtract(index, value))
        if not lo.item() <= 0 <= hi.item():
            return
        inner = list(self._undone(index, value))
        is_sum = graph[index].op == "linear" and len(graph.variables_in([index])) > 1
        if not inner or (is_sum and sum(not graph.is_constant[a] for a in graph[index].args) > 1):
            self.places[place] = None
        for each in inner:
            self.solve(*each, depth + 1)

    def _undone(self, index: int, value: int) -> Iterator[tuple[int, int]]:
        graph, number = self._graph, self._graph.value_of(value)
        op, args, weights, exponent, _ = graph[index]
        varying = [arg for arg in args if not graph.is_constant[arg]]
        if op in ("multiply", "divide") and number == 0:
            yield from ((arg, value) for arg in varying)  # a pole is as singular as a zero
        elif op == "linear" and len(varying) == 1:
            (rest,) = graph.substitute([index], {varying[0]: graph.number(0)})
            if weight := weights[args.index(varying[0])]:
                yield varying[0], graph.scale(1 / weight, graph.subtract(value, rest))
        elif len(varying) > 1 and len(variables := graph.variables_in([index])) == 1:
            yield from ((variables[0], root) for root in self._roots(index, value, variables[0]))
        elif op == "linear" and exponent == number:
            yield from ((arg, graph.number(0)) for arg in varying)
        elif len(varying) != 1:
            return
        elif op == "multiply":
            yield varying[0], graph.divide(value, sum(args) - varying[0])
        elif op == "divide":
            is_top = varying[0] == args[0]
            yield (
                varying[0],
                graph.multiply(value, args[1]) if is_top else graph.divide(args[0], value),
            )
        elif op == "pow" and number == 1:
            yield varying[0], graph.number(int(varying[0] == args[0]))
        elif op == "abs" or graph.split_power(index)[0] != index:
            size = graph.apply("abs", value) if number is not None else value
            root = size if op == "abs" or number == 0 else graph.power(size, 1 / exponent)
            yield from ((args[0], graph.scale(sign, root)) for sign in (1, -1))
        elif op in _INVERSES:
            yield args[0], graph.apply(_INVERSES[op], value)
        elif (op, number) in _ANGLES:
            yield from ((args[0], angle) for angle in self._angles(args[0], *_ANGLES[op, number]))

    def _angles(self, argument: int, first: Rational | int, period: Rational | int) -> list[int]:
        lo, hi = (np.clip(end.item(), -1e9, 1e9) / pi for end in self._near.enclose(argument)[:2])
        least, most = ceil((lo - first) / period - 1e-9), floor((hi - first) / period + 1e-9)
        nearest = min(max(0, least), most)
        turns = range(max(least, nearest - _MOST_PERIODS), min(most, nearest + _MOST_PERIODS) + 1)
        return [self._graph.scale(first + turn * period, self._graph.pi()) for turn in turns]

    def _roots(self, index: int, value: int, variable: int) -> Iterator[int]:
        """Simple numbers at which a function of one variable is exactly `value`."""
        graph, gap = self._graph, self._graph.subtract(index, value)
        trials = {graph.number(whole): None for whole in (0, 1, -1)}
        for root in _real_roots(Algebra(graph, multiplies_out=True), gap, variable):
            size, square = (mpq(Fraction(x).limit_denominator(100)) for x in (root, root * root))
            trials[graph.number(size)] = None
            trials[graph.scale(1 if root > 0 else -1, graph.power(graph.number(square), HALF))] = (
                None
            )
        for trial in trials:
            if Expansion(self._near, {variable: term(self._algebra.of(trial))}, 1).of(gap) == {}:
                yield trial


def _real_roots(algebra: Algebra, index: int, variable: int) -> list[float]:
    """Roughly, if the node is a polynomial in the variable, or one over a power of it."""
    coefficients: dict[int, float] = {}
    for monomial, weight in algebra.of(index).items():
        powers = dict(monomial)
        degree = powers.pop(variable, 0)
        if powers or abs(degree) > _MOST_DEGREE or not 1e-100 < abs(weight) < 1e100:
            return []
        coefficients[degree] = float(weight)
    degrees = range(max(coefficients, default=0), min(coefficients, default=0) - 1, -1)
    roots = np.roots([coefficients.get(degree, 0.0) for degree in degrees])
    return [float(root.real) for root in roots if abs(root.imag) < 1e-3 and abs(root) < 1e9]
