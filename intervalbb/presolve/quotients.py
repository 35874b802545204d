"""Writes `(k*s + c) / s` as `k + c/s`, so that a sum `s`, as in a relative error, occurs once."""

from dataclasses import replace

from contractors.expressions.graph import Graph, Rational
from contractors.expressions.ranges import direction_of
from contractors.expressions.relations import Relation
from intervalbb.model.model import Model
from intervalbb.presolve.ranges import Ranges

# A quotient that stays under this fraction of `k` is kept: `k + c/s` would cancel its digits.
_LEAST_SIZE = 1e-3


def divide_out(model: Model) -> Model:
    graph = model.graph
    assert model.objective is not None
    roots = [model.objective, *(node for node, _ in model.constraints)]
    found = {index: parts for index in graph.reachable(roots) if (parts := _divided(graph, index))}
    if not found:
        return model
    lo, hi, _ = Ranges(model).where_feasible(list(found))
    images = {
        index: graph.scale(rest, graph.power(graph[index].args[1], -1), whole)
        for (index, (whole, rest)), least, most in zip(found.items(), lo, hi, strict=True)
        if float(max(-least, most)) / _LEAST_SIZE > abs(whole)
    }
    objective, *nodes = graph.substitute(roots, images)
    constraints = map(Relation, nodes, (sense for _, sense in model.constraints))
    return replace(model, objective=objective, constraints=tuple(constraints))


def _divided(graph: Graph, index: int) -> tuple[Rational, Rational] | None:
    """`(k, c)` if the node is `(k*s + c) / s`. `c` must not be 0, or `s = 0` would be allowed."""
    node = graph[index]
    if node.op != "divide":
        return None
    (ours, scale, shift), (theirs, unit, offset) = (direction_of(graph, arg) for arg in node.args)
    # A function of a single node already gets its true range.
    if ours != theirs or isinstance(ours, int):
        return None
    rest = shift - offset * scale / unit
    return (scale / unit, rest) if rest else None
