"""Writes a residual as `sum(coefficient * column)`, where only the columns depend on the data.

With the coefficients taken as independent unknowns, the least sum of squares is a convex problem.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

from contractors.data.residuals import Residuals
from contractors.expressions.derivatives import gradient
from contractors.expressions.graph import HALF, Graph

# For each linear parameter its factor, and under None the part that has no such parameter.
Parts = dict[int | None, int]


class Form(NamedTuple):
    """At each point of a box, `residual * divisor` lies in `sum(coefficient * column)`.

    That holds with the columns enclosed on the box. The first coefficient is 1. The next ones are
    the parameters at `places`, less their centres if the form has `centres`. A form with centres
    needs the nodes `smooth` to be smooth on the box.
    """

    coefficients: list[int]
    columns: list[int]
    places: list[int]
    divisor: int | None = None
    centres: Sequence[int] = ()
    smooth: Sequence[int] = ()


def linear_parts(graph: Graph, root: int, linear: Sequence[int]) -> Parts | None:
    """None unless the node is linear in these variables. Each part is defined where the node is."""
    found: dict[int, Parts] = {variable: {variable: graph.number(1)} for variable in linear}
    for index in graph.reachable([root], linear):
        op, args, weights, number, _ = graph[index]
        varying = [arg for arg in args if arg in found]
        if not varying:
            continue
        if op == "linear":
            terms = [(w, found.get(a, {None: a})) for w, a in zip(weights, args, strict=True)]
            terms.append((number, {None: graph.number(1)}))
            keys = dict.fromkeys(key for _, parts in terms for key in parts)
            found[index] = {k: graph.linear((w, p[k]) for w, p in terms if k in p) for k in keys}
        elif len(varying) == 1 and (op == "multiply" or (op == "divide" and args[0] in found)):
            other = sum(args) - varying[0]
            found[index] = {
                k: graph.apply(op, part, other) for k, part in found[varying[0]].items()
            }
        else:
            return None
    return {None: graph.number(0)} | found.get(root, {None: root})


def linear_parameters(graph: Graph, root: int, parameters: Sequence[int]) -> list[int]:
    """As many as can be found in which the node is linear, all at once."""

    def greedy(order: Sequence[int]) -> list[int]:
        chosen: list[int] = []
        for parameter in order:
            if linear_parts(graph, root, [*chosen, parameter]) is not None:
                chosen.append(parameter)
        return sorted(chosen, key=parameters.index)

    used = [each for each in parameters if each in graph.variables_in([root])]
    return max(greedy(used), greedy(used[::-1]), key=len)


def column_form(residuals: Residuals, root: int, divisor: int | None = None) -> Form:
    """The linear parameters need no splitting here. The others only widen the columns."""
    graph, parameters = residuals.graph, residuals.parameters
    linear = linear_parameters(graph, root, parameters)
    parts = linear_parts(graph, root, linear) or {}
    columns = [parts[key] for key in (None, *linear)]
    return Form([graph.number(1), *linear], columns, list(map(parameters.index, linear)), divisor)


def quotient_form(residuals: Residuals) -> Form | None:
    """`u/v - y` is `(u - y*v) / v`, in which the parameters of a polynomial `v` are linear too.

    The error is then a share of the residual, not of the data, and a pole does no harm.
    """
    graph, fractions = residuals.graph, dict[int, tuple[int, int]]()
    one, varying = graph.number(1), set(residuals.parameters)
    for index in graph.reachable([residuals.node]):
        op, args, weights, number, _ = graph[index]
        varying |= {index} if not varying.isdisjoint(args) else set()
        tops, bottoms = zip(
            *[fractions.get(a, (a, one)) for a in args] or [(one, one)], strict=True
        )
        if op == "divide" and args[1] in varying and bottoms == (one, one):
            fractions[index] = args[0], args[1]
        elif op == "integer_power" and number < 0 and args[0] in varying:
            fractions[index] = one, graph.power(args[0], -number)
        elif len(others := set(bottoms) - {one}) != 1:
            continue
        elif op == "linear":
            (bottom,) = others
            scaled = (
                t if b == bottom else graph.multiply(t, bottom)
                for t, b in zip(tops, bottoms, strict=True)
            )
            terms = [*zip(weights, scaled, strict=True), (number, bottom)]
            fractions[index] = graph.linear(terms), bottom
        elif op in ("multiply", "divide") and bottoms[1] == one:
            fractions[index] = graph.apply(op, *tops), bottoms[0]
        elif op == "multiply" and bottoms[0] == one:
            fractions[index] = graph.multiply(*tops), bottoms[1]
    return (
        column_form(residuals, *fractions[residuals.node]) if residuals.node in fractions else None
    )


def taylor_form(residuals: Residuals) -> Form | None:
    """The second-order form in the nonlinear parameters. None if there are none.

    Let `a = c + s` be the linear parameters, with the factors A, and d the others' steps from their
    centres. Then `r(a) = r(c) + sum(s * A)`, and Taylor's theorem is applied to `r(c)` and each A.
    The terms `s * d * d` are of third order, and just widen the first column.
    """
    graph, parameters = residuals.graph, residuals.parameters
    linear = linear_parameters(graph, residuals.node, parameters)
    others = [
        p for p in graph.variables_in([residuals.node]) if p in parameters and p not in linear
    ]
    if not others:
        return None
    centre = {parameter: graph.variable(f"#centre {parameter}") for parameter in parameters}
    step = {parameter: graph.subtract(parameter, centre[parameter]) for parameter in parameters}
    parts, zero = linear_parts(graph, residuals.node, linear) or {}, graph.number(0)

    def at_centre(node: int) -> int:
        return graph.substitute([node], centre)[0]

    def expansion(node: int) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """The coefficient and the column of each term of first order, and of second order."""
        slopes = dict(zip(others, gradient(graph, node, others), strict=True))
        second = []
        for a, b in combinations_with_replacement(others, 2):
            if (bend := gradient(graph, slopes[a], [b])[0]) != zero:
                second.append(
                    (graph.scale(HALF if a == b else 1, graph.multiply(step[a], step[b])), bend)
                )
        return [(step[each], at_centre(slopes[each])) for each in others], second

    (fixed,) = graph.substitute([residuals.node], {a: centre[a] for a in linear})
    first, second = expansion(fixed)
    terms, rest = [(step[a], at_centre(parts[a])) for a in linear] + first + second, []
    for a in linear:
        first, second = expansion(parts[a])
        terms += [(graph.multiply(step[a], d), slope) for d, slope in first if slope != zero]
        rest += [graph.multiply(graph.multiply(step[a], dd), bend) for dd, bend in second]
    terms.insert(0, (graph.number(1), graph.add(at_centre(residuals.node), *rest)))
    coefficients, columns = map(list, zip(*terms, strict=True))
    places = list(map(parameters.index, linear + others))
    return Form(coefficients, columns, places, None, list(centre.values()), [residuals.node])
