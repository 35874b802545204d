"""Values of nodes at a point, where doubles are too coarse: exact if rational, else by Arb.

`ceil(n/10)` at 30 is 3, but intervals of doubles only show that it is 3 or 4. This module is slow,
and is meant for single points.
"""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, TypeAlias

from gmpy2 import mpq

from contractors.arithmetic.balls import working_precision
from contractors.arithmetic.exact import enclose_rational
from contractors.arithmetic.rows import DEFINED, Floats
from contractors.expressions.evaluation import Values, evaluate
from contractors.expressions.graph import MAX_EXPONENT, Graph, Node, Rational
from contractors.expressions.operators import OPERATORS
from contractors.expressions.tape import Tape

# A rational, one of Arb's balls, or None where the node is not proved to be defined.
_Number: TypeAlias = Any
ExactEnds: TypeAlias = tuple[Rational, Rational]

_BITS, _MOST_BITS = 256, 4096
# A rational with more bits becomes a ball, and a ball beyond 2**this counts as not proved. At a
# high precision, the limit is a multiple of that.
_MAX_SIZE_IN_BITS, _SIZE_PER_BIT = 20_000, 4
# An enclosure in doubles of a smaller relative width than this is not recomputed precisely.
_TIGHT = 1e-13


def ball_of(number: _Number) -> Any:
    from flint import arb, fmpq

    is_exact = isinstance(number, mpq)
    return arb(fmpq(int(number.numerator), int(number.denominator))) if is_exact else number


def ends_of(number: _Number) -> ExactEnds:
    if isinstance(number, mpq):
        return number, number
    middle, radius = (
        int(mantissa) * mpq(2) ** int(exponent)
        for mantissa, exponent in (number.mid().man_exp(), number.rad().man_exp())
    )
    return middle - radius, middle + radius


def _kept(number: _Number, max_size: int) -> _Number:
    """Normalizes a result: an exact ball becomes a rational, and a huge number becomes None."""
    if isinstance(number, mpq):
        size = number.numerator.bit_length() + number.denominator.bit_length()
        return number if size <= max_size else _kept(ball_of(number), max_size)
    if number is None or not number.is_finite():
        return None
    if any(abs(part.man_exp()[1]) > max_size for part in (number.mid(), number.rad())):
        tiny = ball_of(mpq(1, 2 ** (max_size // 2)))
        return tiny.union(-tiny) if abs(number) < tiny else None
    return ends_of(number)[0] if number.is_exact() else number


def _chosen(test: _Number, first: _Number, second: _Number) -> _Number:
    """The value of a conditional operator."""
    if test is None:
        return None
    least, most = ends_of(test)
    if most < 0 or least > 0:
        return first if most < 0 else second
    return None if first is None or second is None else ball_of(first).union(ball_of(second))


def _folded(node: Node, args: list[Rational]) -> Rational | None:
    """The node's exact value on rational arguments, or None if `Graph` does not fold it."""
    graph = Graph()
    if node.op == "pow" and (args[0] > 0 or args[0] == 0 < args[1]) and abs(args[1]) < MAX_EXPONENT:
        return graph.value_of(graph.power(graph.number(args[0]), args[1]))
    return graph.value_of(graph.rebuild(node, list(map(graph.number, args))))


def _value(node: Node, args: list[_Number]) -> _Number:
    if node.op == "select" and args[0] is not None and ends_of(args[0])[1] <= 0:
        return args[1]
    if node.op == "meet":
        return args[0]
    if node.op != "linear" and OPERATORS[node.op].is_conditional:
        return _chosen(*args)
    if any(arg is None for arg in args):
        return None
    is_exact = all(isinstance(arg, mpq) for arg in args)
    if node.op == "linear":
        kind = mpq if is_exact else ball_of
        terms = (kind(weight) * kind(arg) for weight, arg in zip(node.weights, args, strict=True))
        return sum(terms, kind(node.number))
    if node.name == "pi" and node.op == "between":
        return ball_of(mpq(0)).pi()
    if is_exact and (value := _folded(node, args)) is not None:
        return value
    operator = OPERATORS[node.op]
    args = [*args, node.number] if operator.has_exponent else args
    balls = list(map(ball_of, args))
    return operator.precise(*balls) if operator.precise else getattr(balls[0], node.op)(*balls[1:])


def precise_ends(
    graph: Graph,
    nodes: Sequence[int],
    inputs: Mapping[int, tuple[float, float] | ExactEnds],
    bits: int = _BITS,
) -> list[ExactEnds | None]:
    """Rational ends for each node, or None unless it is proved to be defined and of modest size.

    `inputs` has an interval for each variable. Only very narrow ones give a useful result.
    """
    max_size = max(_MAX_SIZE_IN_BITS, _SIZE_PER_BIT * bits)
    with working_precision(bits):
        values: dict[int, _Number] = {}
        for index, (lo, hi) in inputs.items():
            if not -inf < lo <= hi < inf:
                values[index] = None
            else:
                values[index] = mpq(lo) if lo == hi else ball_of(mpq(lo)).union(ball_of(mpq(hi)))
        for index in graph.reachable(nodes, inputs):
            args = [values[arg] for arg in graph[index].args]
            values[index] = _kept(_value(graph[index], args), max_size)
        return [None if values[node] is None else ends_of(values[node]) for node in nodes]


def enclose_tightly(
    graph: Graph, inputs: Sequence[int], nodes: Sequence[int], lo: Floats, hi: Floats
) -> Values:
    """Encloses nodes on one tiny box in doubles, and recomputes the wide results precisely."""
    found = evaluate(Tape(graph, inputs, nodes), lo[:, None], hi[:, None])
    least, most, grade = (part[:, 0] for part in found)
    ends = zip(least.tolist(), most.tolist(), grade.tolist(), strict=True)
    wide = [
        k
        for k, (a, b, proved) in enumerate(ends)
        if a < b and (proved < DEFINED or not b - a <= _TIGHT * min(abs(a), abs(b)))
    ]
    if wide:
        sides = dict(zip(inputs, zip(lo.tolist(), hi.tolist(), strict=True), strict=True))
        precise = precise_ends(graph, [nodes[k] for k in wide], sides)
        for k, better in zip(wide, precise, strict=True):
            if better:
                least[k] = max(least[k], enclose_rational(better[0])[0])
                most[k] = min(most[k], enclose_rational(better[1])[1])
                grade[k] = max(grade[k], DEFINED)
    return Values(least, most, grade)


def is_at_most(graph: Graph, left: int, right: int) -> bool | None:
    """Whether `left <= right` for two defined constants, or None if 4096 bits cannot decide."""
    if left == right:
        return True
    difference, bits = graph.subtract(left, right), _BITS
    if (value := graph.value_of(difference)) is not None:
        return bool(value <= 0)
    while bits <= _MOST_BITS:
        (ends,) = precise_ends(graph, [difference], {}, bits)
        if ends and (ends[1] <= 0 or ends[0] > 0):
            return bool(ends[1] <= 0)
        bits *= 4
    return None
