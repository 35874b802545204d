"""Proves that a feasible point exists whose objective value is at least as good as claimed."""

from typing import Any

from flint import arb, arb_mat

from .algebra import Expander, Polynomial
from .calculus import Evaluation
from .case import Condition, number, relations_in
from .functions import DEFINED, LIPSCHITZ
from .graph import Graph
from .intervals import NOUGHT, ONE, Interval, ball, require, span

_MAX_UNKNOWNS = 2000


def check_witness(
    graph: Graph, whole: Condition, integers: frozenset[int], values: Any, unknowns: Any, zeros: Any
) -> None:
    """Checks that a point meets the condition `whole`.

    `values` gives each variable the value of a node. Those nodes may mention the `unknowns`, each
    `[variable, centre, radius]`, which are proved to have values at which the nodes `zeros` vanish.
    """
    image = {graph.index(variable): graph.index(node) for variable, node in values}
    are_variables = all(graph.nodes[variable].op == "variable" for variable in image)
    require(are_variables, "that is no variable")
    for node in (graph.nodes[image[variable]] for variable in integers):
        is_whole = node.op == "sum" and not node.args and node.number.q == 1
        require(is_whole, "an integer is not whole")
    roots = [node for _, node in relations_in(whole)]
    require(image.keys() >= set(graph.variables_in(roots)), "a variable has no value")
    definitions, image = list(image.values()), graph.substitute(roots, image)
    rows = [image[graph.index(node)] for node in zeros]
    box = {graph.index(v): span(number(c) + arb(0, abs(number(r)))) for v, c, r in unknowns}
    order = graph.under([*definitions, *rows, *(image[root] for root in roots)])
    require(sorted(box) == [i for i in order if graph.nodes[i].op == "variable"], "wrong unknowns")
    found = Evaluation(graph, order, _zero_within(graph, order, box, rows) if box else box)
    is_valid = len(rows) == len(box) and all(found.grades[n] >= DEFINED for n in definitions)
    require(is_valid, "bad values")
    expander = Expander(graph, lambda _: False)

    def holds(condition: Condition) -> bool:
        kind, *parts = condition
        if kind in ("and", "or"):
            return (all if kind == "and" else any)(map(holds, parts))
        lo, hi = found.values[node := image[parts[0]]]
        if found.grades[node] < DEFINED or lo > NOUGHT:
            return False
        if kind == "<" or (kind == "<=" and hi <= NOUGHT):
            return bool(hi < NOUGHT or kind == "<=")
        if node in rows or lo == NOUGHT == hi or not (form := expander.expand(node)):
            return True
        return any(_are_proportional(form, expander.expand(row)) for row in rows)

    for position, part in enumerate(whole[1:]):
        require(holds(part), f"the point is not shown to meet requirement {position}")


def _are_proportional(a: Polynomial, b: Polynomial) -> bool:
    return a.keys() == b.keys() and len({str(a[term] / b[term]) for term in a}) == 1


def _zero_within(
    graph: Graph, order: list[int], box: dict[int, Interval], rows: list[int]
) -> dict[int, Interval]:
    """Krawczyk: if `c - C F(c) + (I - C J)(X - c)` lies strictly inside X, it holds a zero of F."""
    require(len(rows) == len(box) <= _MAX_UNKNOWNS, "it needs one equation for each unknown")
    centre = {variable: ball(side).mid().lower() for variable, side in box.items()}
    whole = Evaluation(graph, order, box)
    middle = Evaluation(graph, order, {v: (c, c) for v, c in centre.items()})
    require(all(whole.grades[row] >= LIPSCHITZ for row in rows), "an equation is not regular")
    gradients = (whole.gradient({row: ONE}) for row in rows)
    jacobian = arb_mat([[ball(gradient[variable]) for variable in box] for gradient in gradients])
    identity = arb_mat([[int(a == b) for a in box] for b in box])
    inverse = jacobian.mid().solve(identity, nonstop=True, algorithm="approx").mid()
    offsets = arb_mat([[ball(box[variable]) - c] for variable, c in centre.items()])
    residuals = arb_mat([[ball(middle.values[row])] for row in rows])
    steps = (identity - inverse * jacobian) * offsets - inverse * residuals
    image = {variable: span(c + steps[k, 0]) for k, (variable, c) in enumerate(centre.items())}
    is_inside = (
        lo < image[v][0] and image[v][1] < hi and lo <= centre[v] <= hi
        for v, (lo, hi) in box.items()
    )
    require(all(is_inside), "no zero is shown to exist")
    return image
