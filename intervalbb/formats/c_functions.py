"""Gives the `pow` and `atan2` of a model file the domains that they have in C.

A reader builds the graph's operators, and they are extended here once the bounds are known.
"""

from collections.abc import Sequence

from contractors.expressions import functions
from contractors.expressions.c_domains import Operand, c_atan2, c_power
from contractors.expressions.conditions import select
from contractors.expressions.graph import Graph, Revision
from contractors.expressions.relations import Relation
from intervalbb.formats.ranges import enclose_within_bounds
from intervalbb.model.model import Model
from intervalbb.model.whole import whole_nodes


def power(graph: Graph, base: int, exponent: int) -> int:
    """Builds a power as the text parser does, except that the base may be a negative number."""
    value = graph.value_of(base)
    if value is not None and value < 0:
        return graph.apply("pow", base, exponent)
    return functions.power(graph, base, exponent)


def signed_power(graph: Graph, base: int, exponent: int) -> int:
    """`|base|**exponent`, negated where the base is negative."""
    size, degree = graph.apply("abs", base), graph.value_of(exponent)
    if degree == 1:
        return base
    if degree is not None and degree > 1:  # without a choice, intervals see that it has no jump
        return graph.multiply(base, graph.power(size, degree - 1))
    value = power(graph, size, exponent)
    return select(graph, Relation(base, "<"), graph.scale(-1, value), value)


def with_c_domains(model: Model) -> Model:
    """Extends the model's `pow` and `atan2` calls, unless the bounds show that nothing changes."""
    graph, roots = model.graph, model.roots()
    if not any(node.op in ("pow", "atan2") for node in graph.nodes):
        return model
    nodes = graph.reachable(roots)
    # A call may be an argument of another, so ranges are computed with every call extended.
    scratch = graph.copy()
    general = _extended(scratch, nodes, {})
    args = [arg for i in nodes if graph[i].op in ("pow", "atan2") for arg in graph[i].args]
    lo, hi, _ = enclose_within_bounds(scratch, model.variables, [general[arg] for arg in args])
    whole = whole_nodes(graph, model.variables, nodes)
    known = {arg: Operand(lo[k], hi[k], arg in whole) for k, arg in enumerate(args)}
    image = _extended(graph, nodes, known)
    if all(image[root] == root for root in roots):
        return model
    graph.revisions.add(Revision.C_DOMAIN)
    return model.mapped(image)


def _extended(graph: Graph, nodes: Sequence[int], known: dict[int, Operand]) -> dict[int, int]:
    """Maps each node to its version with C's domains. `known` describes the calls' arguments."""
    image: dict[int, int] = {}
    for index in nodes:
        node = graph[index]
        args = tuple(image[arg] for arg in node.args)
        image[index] = index if args == node.args else graph.rebuild(node, args)
        if node.op in ("pow", "atan2"):
            first, second = (known.get(arg, Operand()) for arg in node.args)
            extend = c_power if node.op == "pow" else c_atan2
            image[index] = extend(graph, image[index], args, first, second)
    return image
