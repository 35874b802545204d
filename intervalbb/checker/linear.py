"""Linear inequalities ("facts") that hold on a case's set, and what their weighted sum proves."""

from collections import defaultdict
from functools import lru_cache
from heapq import heapify, heappop, heappush
from typing import Any

from flint import arb

from .calculus import Evaluation
from .case import Case, is_upper, number, order_of
from .functions import DEFINED, LIPSCHITZ, SMOOTH
from .graph import Graph
from .intervals import INF, NOUGHT, Empty, Interval, add, ball, inverse, is_bounded, mul, neg
from .intervals import point, require, span, square, sub

_MAX_PIECES = 200

_Fact = tuple[list[tuple[arb, int]], arb]  # `sum(weight * node) >= bound`


@lru_cache(maxsize=4096)
def jet_of(
    graph: Graph, argument: int, result: int, t: Interval
) -> tuple[int, Interval, Interval, Interval]:
    """The grade, range and first two derivatives of `result` as `argument` ranges over t."""
    order = order_of(graph, (result,), (argument,))
    require(all(graph.nodes[index].op != "variable" for index in order), "that is no curve")
    found = Evaluation(graph, order, {argument: t})
    return found.grades[result], found.values[result], *found.along(argument, result)


def least_on_piece(
    graph: Graph, argument: int, result: int, sign: int, slope: arb, piece: Interval, centre: arb
) -> arb:
    """A lower bound of `f(t) = sign * (result - slope * t)` where it is defined on the piece."""

    def f(t: Interval) -> tuple[int, Interval, Interval, Interval]:
        jet = jet_of if is_bounded(t) else jet_of.__wrapped__  # infinity has no hash
        grade, z, first, second = jet(graph, argument, result, t)
        if not slope.is_zero():
            z, first = sub(z, mul((slope, slope), t)), sub(first, (slope, slope))
        return (grade, z, first, second) if sign > 0 else (grade, neg(z), neg(first), neg(second))

    node, (grade, natural, slopes, bends) = graph.nodes[result], f(piece)
    inner = graph.nodes[node.args[0]] if node.function else node
    is_direct = node.args == (argument,) or (inner.op == "sum" and inner.args == (argument,))
    curvature = sign * node.function.curvature if node.function and is_direct else 0
    centre = min(max(centre, piece[0]), piece[1])
    steps, (at_grade, at_centre, tangent, _) = sub(piece, (centre, centre)), f((centre, centre))
    bounds = [natural[0]]
    if grade >= LIPSCHITZ:
        bounds.append(add(at_centre, mul(slopes, steps))[0])
    if at_grade == SMOOTH and (grade == SMOOTH or curvature > 0):
        # Taylor's theorem. With a positive second derivative, the parabola has a least value too.
        least = max(bends[0], NOUGHT) if curvature > 0 else bends[0]
        least = least if grade == SMOOTH else NOUGHT
        bend = mul((min(least, NOUGHT), NOUGHT), mul(point(0.5), square(steps)))
        bounds.append(add(add(at_centre, mul(tangent, steps)), bend)[0])
        if least > NOUGHT:
            bounds.append(sub(at_centre, mul(square(tangent), inverse(span(2 * least))))[0])
    if is_bounded(piece) and (grade == SMOOTH or curvature < 0) and not curvature > 0:
        # f lies at most `max(f'') * length**2 / 8` below its chord, which is least at an end.
        ends = [f((end, end)) for end in piece]
        most = NOUGHT if curvature < 0 else max(bends[1], NOUGHT)
        sag = mul((NOUGHT, most), span((piece[1] - piece[0]) ** 2 / 8))
        bounds.append(min(sub(end[1], sag)[0] if end[0] >= DEFINED else -INF for end in ends))
    return max(bounds)


def _least_on_curve(
    case: Case, argument: Any, result: Any, sign: int, slope: arb, marks: Any
) -> arb:
    """The least `least_on_piece`. `marks` alternate a piece's centre and its right end."""
    require(len(marks) % 2 == 1 and len(marks) < 2 * _MAX_PIECES, "a bad list of pieces")
    (lo, hi), least = case.ranges[case.known(argument)], INF
    for centre, end in zip(marks[::2], [*map(number, marks[1::2]), hi], strict=True):
        piece = lo, min(max(end, lo), hi)
        found = least_on_piece(
            case.graph, argument, case.known(result), sign, slope, piece, number(centre)
        )
        least, lo = min(least, found), piece[1]
    return least


def curve(case: Case, argument: Any, result: Any, sign: Any, marks: Any) -> None:
    """Bounds a function of one node from below (1) or above (-1)."""
    require(type(sign) is int and abs(sign) == 1, "a sign is 1 or -1")
    least = _least_on_curve(case, argument, result, sign, NOUGHT, marks)
    case.narrow(result, (least, INF) if sign > 0 else (-INF, -least))


def _fact(case: Case, kind: Any, hint: Any, index: Any, *rest: Any) -> _Fact:
    weight, node = number(hint), case.graph.nodes[case.known(index)]
    if kind == "range" and not rest:
        return [(weight, index)], weight * case.ranges[index][weight < NOUGHT]
    if kind == "curve":
        argument, slope, sign = rest[0], number(rest[1]), 1 if weight > NOUGHT else -1
        least = _least_on_curve(case, argument, index, sign, slope, *rest[2:])
        return [(weight, index), (-weight * slope, argument)], abs(weight) * least
    require(kind == "product" and node.op in ("multiply", "divide"), "no such fact")
    z, x, y = (index, *node.args) if node.op == "multiply" else (node.args[0], index, node.args[1])
    # McCormick: (x - a) * (y - b) is not negative if both ends are lower ones, or both upper ones.
    first, second = map(is_upper, rest)
    require(weight > NOUGHT if first == second else weight < NOUGHT, "a weight has the wrong sign")
    a, b = case.ranges[x][first], case.ranges[y][second]
    require(a.is_finite() and b.is_finite(), "a product's end is infinite")
    return [(weight, z), (-weight * b, x), (-weight * a, y)], -weight * a * b


def combine(case: Case, *facts: Any) -> None:
    """Adds up the facts, expands all sum nodes, and propagates the inequality that results."""
    weights, bound = defaultdict[int, arb](lambda: NOUGHT), NOUGHT
    for terms, least in (_fact(case, *fact) for fact in facts):
        bound += least
        for weight, index in terms:
            weights[index] += weight
    heapify(pending := [-index for index in weights])
    while pending:
        node = case.graph.nodes[index := -heappop(pending)]
        if node.op == "sum":
            scale = weights.pop(index)
            bound -= scale * ball(node.spans[-1])
            for arg, inner in zip(node.args, node.spans, strict=False):
                if arg not in weights:
                    heappush(pending, -arg)
                weights[arg] += scale * ball(inner)
    tighten(case, {index: span(weight) for index, weight in weights.items()}, span(bound)[0])


def tighten(
    case: Case, weights: dict[int, Interval], bound: arb, origin: dict[int, Interval] | None = None
) -> None:
    """Narrows each node to what `sum(weight * (node - origin)) >= bound` allows.

    The terms' maxima exceed the bound by `room`, so each term is at least its maximum less `room`.
    """
    origin = origin or dict.fromkeys(weights, point(0))
    tops = {k: mul(weight, sub(case.ranges[k], origin[k]))[1] for k, weight in weights.items()}
    room = span(sum(tops.values(), -bound))[1]
    if room < NOUGHT:
        raise Empty
    for index, weight in weights.items() if room < INF else ():
        if not weight[0] <= NOUGHT <= weight[1]:
            term = span(tops[index] - room)[0], INF
            case.narrow(index, add(origin[index], mul(term, inverse(weight))))
