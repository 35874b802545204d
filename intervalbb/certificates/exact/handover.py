"""Gives a case that has a margin to the ordinary search."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from math import inf

from flint import arb
from gmpy2 import mpq

from contractors.errors import InputError
from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation
from intervalbb.certificates.exact.bench import Bench, Exhausted, Failed
from intervalbb.certificates.tree import Tree, Unproved
from intervalbb.checker.case import Case
from intervalbb.model.model import Model, Variable

# Tells whether the solver soon proves that a model has no feasible point, and the work it took.
# It is told whether to be thorough.
IsInfeasible = Callable[[Model, bool], tuple[bool, float]]
BY_SEARCH = "splitting boxes where there is a margin"  # the reason for a case without steps
_MOST_CASES = 3000


def _model_of(case: Case) -> Model:
    """It has the same points as the case, which must have no disjunctions."""
    graph, image = Graph(), dict[int, int]()
    for index in case.graph.under([*case.variables, *(node for _, node in case.relations)]):
        op, args, weights, number, name, *_ = case.graph.nodes[index]
        ours = [image[arg] for arg in args]
        if op == "sum":
            terms = zip((mpq(str(weight)) for weight in weights), ours, strict=True)
            image[index] = graph.linear(terms, mpq(str(number)))
        elif op == "power":
            image[index] = graph.power(ours[0], mpq(str(number)))
        elif op == "between":
            image[index] = graph.between(ours[0], ours[1], f"#{index}")
        elif op in ("variable", "pi"):
            image[index] = graph.variable(name) if op == "variable" else graph.pi()
        else:
            image[index] = graph.apply(op, *ours)

    def end(value: arb) -> int | None:
        mantissa, exponent = value.man_exp() if value.is_finite() else (0, inf)
        return (
            graph.number(int(mantissa) * mpq(2) ** int(exponent)) if abs(exponent) < 900 else None
        )

    variables = (
        Variable(
            graph[image[v]].name,
            image[v],
            end(case.ranges[v][0]),
            end(case.ranges[v][1]),
            v in case.integers,
        )
        for v in case.variables
    )
    relations = dict.fromkeys(Relation(image[node], kind) for kind, node in case.relations)
    kept = tuple(r for r in relations if graph.value_of(r.node) is None)
    return Model(graph, tuple(variables), None, kept)


def hand_over(
    bench: Bench, is_infeasible: IsInfeasible, is_written: bool, is_thorough: bool = False
) -> None:
    """Unless the proof `is_written`, the solver's word is enough to take the case off."""
    bench.spend(0)
    try:
        model = _model_of(bench.case)
    except (InputError, KeyError):  # a huge exponent, or an operator that only the checker has
        raise Failed from None
    is_empty, work = is_infeasible(model, is_thorough)
    bench.work_left -= work
    if not is_empty:
        raise Failed
    if not is_written:
        bench.ledger.proof.cases.pop()
        bench.reasons.append(BY_SEARCH)
        return
    graph, ledger = model.graph, copy(bench.ledger)
    ledger.graph = graph
    ledger.ids = dict(zip((v.node for v in model.variables), bench.case.variables, strict=True))
    inequalities = [relation for relation in model.constraints if relation.sense != "=="]
    always = Relation(graph.number(-1), "<=")
    goal = max(inequalities, key=lambda each: len(graph.reachable([each.node])), default=always)
    others, count = tuple(r for r in model.constraints if r != goal), len(bench.case.relations)
    bench.take("deduce", *([sense, ledger.id_of(node)] for node, sense in (goal, *others)))
    bench.take("keep", *range(count, count + 1 + len(others)))
    try:
        tree = Tree(ledger, replace(model, objective=goal.node, constraints=others), 0.0, None)
        tree.grow(lambda: "out of time" if bench.should_stop() else None, _MOST_CASES)
    except Unproved:
        raise Exhausted if bench.should_stop() else Failed from None
