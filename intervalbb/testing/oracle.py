"""True values of expressions: exact where they are rational, and otherwise as Arb's balls.

No kernel runs here, so these values can judge the library's own enclosures too.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from operator import mul
from typing import Any, TypeAlias, TypeVar

from flint import arb, fmpq
from gmpy2 import mpq

from contractors.arithmetic.balls import Ball, working_precision
from contractors.expressions.graph import Graph, Node
from contractors.expressions.operators import OPERATORS

# A rational or a ball. The end of an interval may also be an infinite float.
Number: TypeAlias = Any
Point: TypeAlias = tuple[Number, ...]
_Answer = TypeVar("_Answer")

# Telling sin(x) from x at the smallest double takes 2150 bits.
PRECISIONS = (192, 640, 2560, 8192)
# In place of a value. More bits may turn UNKNOWN into a number, but not UNDEFINED.
UNKNOWN, UNDEFINED = object(), object()
NO_HEIGHT = arb("-inf")

_LONGEST_RATIONAL = 20_000  # bits
_GOOD_ESTIMATE = 64  # correct bits
_REMEMBERED = 2048  # points


def is_number(value: object) -> bool:
    return value is not UNKNOWN and value is not UNDEFINED


def as_ball(number: Number) -> Ball:
    if type(number) is mpq:
        return arb(fmpq(int(number.numerator), int(number.denominator)))
    return arb(number) if isinstance(number, float) else number


def as_rational(exact: Ball) -> Number:
    """The midpoint of a ball, or the ball itself if that would take too many digits."""
    mantissa, exponent = map(int, exact.mid().man_exp())
    return mantissa * mpq(2) ** exponent if abs(exponent) <= _LONGEST_RATIONAL else exact


def is_below(a: Number, b: Number) -> bool:
    """Whether `a < b` is proved."""
    return bool(as_ball(a) < as_ball(b) if arb in (type(a), type(b)) else a < b)


def is_at_most(a: Number, b: Number) -> bool:
    """Whether `a <= b` is proved."""
    return bool(as_ball(a) <= as_ball(b) if arb in (type(a), type(b)) else a <= b)


def _size(number: Number) -> int:
    return int(number.numerator.bit_length() + number.denominator.bit_length())


def _sum(node: Node, *terms: Number) -> Number:
    exact, rest = node.number, None
    for weight, term in zip(node.weights, terms, strict=True):
        if type(term) is mpq:
            exact += weight * term
        else:
            term = term if weight == 1 else as_ball(weight) * term
            rest = term if rest is None else rest + term
    return exact if rest is None else rest + as_ball(exact) if exact else rest


def _branch(node: Node, test: Number, first: Number, second: Number) -> Number:
    if not is_number(test):
        return test
    takes_first = is_at_most(test, mpq(0)) if node.op == "select" else test < 0
    return first if takes_first else second if test > 0 else UNKNOWN


def _exact_power(base: Number, exponent: Number) -> Number | None:
    if base == 0:
        return base if exponent > 0 else None
    is_short = exponent.denominator == 1 and _size(base) * abs(exponent) <= _LONGEST_RATIONAL
    return base ** int(exponent) if is_short else None


_EXACT: dict[str, Callable[..., Number | None]] = {
    "multiply": mul,
    "divide": lambda x, y: x / y if y else None,
    "square": lambda x: x * x,
    "integer_power": _exact_power,
    "real_power": _exact_power,
    "pow": lambda x, y: _exact_power(x, y) if x >= 0 else None,
}


def _operation(node: Node) -> Callable[..., Number]:
    """The node's value as a function of its arguments, which are numbers."""
    if node.op == "linear":
        return partial(_sum, node)
    if node.op == "between" and node.name == "pi":
        return lambda *_: arb.pi()
    operator = OPERATORS[node.op]
    exact = _EXACT.get(node.op, operator.exact)
    precise = operator.precise or getattr(arb, node.op)
    exponent = (node.number,) if operator.has_exponent else ()

    def on_balls(*balls: Ball) -> Ball | None:
        ball = precise(*balls)
        return ball if ball is not None and ball.is_finite() else None

    def operation(*args: Number) -> Number:
        args += exponent
        if exact and arb not in map(type, args) and (value := exact(*args)) is not None:
            return mpq(value)
        balls = list(map(as_ball, args))
        if (ball := on_balls(*balls)) is not None:
            return as_rational(ball) if ball.is_exact() else ball
        # This only saves time: a point that is wrongly called undefined is left out.
        is_outside = not operator.is_total and all(
            on_balls(*map(end, balls)) is None for end in (arb.lower, arb.upper)
        )
        return UNDEFINED if is_outside else UNKNOWN

    return operation


def _step(node: Node) -> Callable[..., Number]:
    """As `_operation`, for arguments that may have no value."""
    if node.op in ("select", "one_sided"):
        return partial(_branch, node)
    operation = _operation(node)

    def step(*args: Number) -> Number:
        for arg in args:
            if arg is UNKNOWN or arg is UNDEFINED:
                return arg
        value = operation(*args)
        return as_ball(value) if type(value) is mpq and _size(value) > _LONGEST_RATIONAL else value

    return step


class Oracle:
    """Evaluates the nodes `roots` at points, whose coordinates belong to the nodes `variables`."""

    def __init__(self, graph: Graph, variables: Sequence[int], roots: Sequence[int]) -> None:
        self.roots, self._variables = roots, variables
        self._steps = [
            (index, _step(graph[index]), graph[index].args)
            for index in graph.reachable(roots, variables)
        ]
        self.evaluations = 0
        # Corners and landmarks come up again and again.
        self._root_at = lru_cache(_REMEMBERED)(lambda point, bits: self.values(point)[roots[0]])

    def values(self, point: Sequence[Number]) -> dict[int, Number]:
        """The value of every node, at Arb's present precision. Coordinates may be balls."""
        self.evaluations += 1
        values = dict(zip(self._variables, point, strict=True))
        for index, step, args in self._steps:
            values[index] = step(*[values[arg] for arg in args])
        return values

    def decide(
        self,
        point: Point,
        question: Callable[[Number], _Answer | None],
        precisions: Sequence[int] = PRECISIONS,
    ) -> _Answer | None:
        """Asks about the first root's value with ever more bits, until the answer is not None."""
        for bits in precisions:
            with working_precision(bits):
                value = self._root_at(point, bits)
                if value is UNDEFINED:
                    break
                if value is not UNKNOWN and (answer := question(value)) is not None:
                    return answer
        return None

    def height(self, point: Point, sign: int = 1) -> Ball:
        """An estimate of `sign` times the first root, to guide a search; NO_HEIGHT if it has none.

        It is an exact ball and not a double, so that it neither overflows nor underflows.
        """

        def estimate(value: Number) -> Ball | None:
            ball = as_ball(value)
            return ball.mid() if ball.rel_accuracy_bits() >= _GOOD_ESTIMATE else None

        if (middle := self.decide(point, estimate, PRECISIONS[:-1])) is None:
            return NO_HEIGHT
        return middle if sign > 0 else middle.neg(exact=True)

    def is_defined_on(self, sides: Sequence[tuple[float, float]]) -> bool:
        """Whether the roots are proved to have a value at every point of a box."""
        with working_precision(PRECISIONS[0]):
            balls = [mpq(lo) if lo == hi else arb(lo).union(arb(hi)) for lo, hi in sides]
            if not all(as_ball(ball).is_finite() for ball in balls):
                return False
            values = self.values(balls)
        return all(is_number(values[root]) for root in self.roots)
